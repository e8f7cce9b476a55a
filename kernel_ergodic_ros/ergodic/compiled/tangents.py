"""Packed states, and the differences between them, for vectors and for poses.

A packed vector is (x - centre) / bandwidth. A packed pose is only centred, as its bandwidth turns
with it; it shows itself by having one row more than the bandwidth has axes. While a gradient by
poses is being summed it is a torque and a force on the world's axes; `to_body` finishes it.
"""

import numpy as np

from kernel_ergodic_ros.arrays import Array
from kernel_ergodic_ros.ergodic.compiled import poses
from kernel_ergodic_ros.ergodic.compiled.jit import entry, inlined, inner
from kernel_ergodic_ros.ergodic.compiled.lanes import blank, lanes, splat, sqrt
from kernel_ergodic_ros.ergodic.compiled.poses import Vector, accumulate, pose_at, put, rotate, vector_at

FARTHEST = 1e12  # squares stay finite in float32


@entry
def pack(rows: Array, centre: Array, bandwidth: Array) -> Array:
    """The padding repeats the last state, so that it is a valid one."""
    count, width = rows.shape
    packed = blank(width, count)
    rotates = width > len(bandwidth)
    for axis in range(width):
        origin = 0.0 if rotates and axis > 2 else centre[axis]
        scale = 1.0 if rotates else 1 / bandwidth[axis]
        for column in range(packed.shape[1]):
            value = (rows[min(column, count - 1), axis] - origin) * scale
            packed[axis, column] = min(max(value, -FARTHEST), FARTHEST)
    return packed


@entry
def unpack(packed: Array, guess: Array, centre: Array, bandwidth: Array) -> Array:
    """Rows, as `guess` plus the change since it was packed: what has not moved keeps all its digits."""
    before = pack(guess, centre, bandwidth)
    rows = np.empty(guess.shape)
    for axis in range(len(packed)):
        scale = 1.0 if len(packed) > len(bandwidth) else bandwidth[axis]
        for t in range(len(rows)):
            rows[t, axis] = guess[t, axis] + scale * (packed[axis, t] - before[axis, t])
    return rows


@inlined
def pose_scales(bandwidth: Array, power: float) -> tuple[Vector, Vector]:
    b = bandwidth
    turn = b[0] ** power, b[1] ** power, b[2] ** power
    return poses.spread(turn), poses.spread((b[3] ** power, b[4] ** power, b[5] ** power))


@inner
def minus(states: Array, origins: Array, bandwidth: Array, errors: Array) -> None:
    """errors = log(origins^-1 states) / bandwidth. One block of origins serves every block of states."""
    x, origin, error = lanes(states), lanes(origins), lanes(errors)
    stride = int(origin.shape[1] > 1)
    if len(states) == len(bandwidth):
        for axis in range(len(states)):
            for block in range(x.shape[1]):
                error[axis, block] = x[axis, block] - origin[axis, block * stride]
        return
    per_turn, per_move = pose_scales(bandwidth, -1.0)
    for block in range(x.shape[1]):
        turn, shift, cosine = poses.relative(pose_at(origin, block * stride), pose_at(x, block))
        put(error, 0, block, poses.product(per_turn, turn))
        put(error, 3, block, poses.product(per_move, poses.twist_of(turn, shift, cosine)))


@inner
def pull(
    states: Array, origins: Array, bandwidth: Array, slopes: Array, by_states: Array, by_origins: Array
) -> None:
    """The chain rule through `minus`: add to the gradients what `slopes` by its errors imply.

    `by_origins` has no columns where the origins are fixed.
    """
    x, origin, slope = lanes(states), lanes(origins), lanes(slopes)
    by_x, by_origin = lanes(by_states), lanes(by_origins)
    stride = int(origin.shape[1] > 1)
    if len(states) == len(bandwidth):
        for axis in range(len(states)):
            for block in range(x.shape[1]):
                by_x[axis, block] += slope[axis, block]
            for block in range(by_origin.shape[1]):
                by_origin[axis, block] -= slope[axis, block]
        return
    per_turn, per_move = pose_scales(bandwidth, -1.0)
    for block in range(x.shape[1]):
        a = pose_at(origin, block * stride)
        turn, shift, cosine = poses.relative(a, pose_at(x, block))
        by_turn = poses.product(per_turn, vector_at(slope, 0, block))
        by_move = poses.product(per_move, vector_at(slope, 3, block))
        torque, force = poses.pull_back(turn, shift, cosine, by_turn, by_move)
        world_force = rotate(a[1], force)
        accumulate(by_x, 0, block, rotate(a[1], torque))
        accumulate(by_x, 3, block, world_force)
        if block < by_origin.shape[1]:
            reaction = rotate(a[1], poses.add(torque, 1.0, poses.cross(shift, force)))
            accumulate(by_origin, 0, block, poses.scaled(-1.0, reaction))
            accumulate(by_origin, 3, block, poses.scaled(-1.0, world_force))


@inner
def to_body(states: Array, bandwidth: Array, gradient: Array) -> None:
    """Make a summed gradient one by right perturbations, in bandwidths."""
    if len(states) > len(bandwidth):
        x, by_x = lanes(states), lanes(gradient)
        turn_scale, move_scale = pose_scales(bandwidth, 1.0)
        for block in range(x.shape[1]):
            back = poses.inverse(pose_at(x, block)[1])
            put(by_x, 0, block, poses.product(turn_scale, rotate(back, vector_at(by_x, 0, block))))
            put(by_x, 3, block, poses.product(move_scale, rotate(back, vector_at(by_x, 3, block))))


@entry
def plus(states: Array, direction: Array, length: float, bandwidth: Array) -> Array:
    """The states moved by `length` times `direction`; on poses, exp to first order."""
    moved = blank(len(states), states.shape[1])
    x, step, y = lanes(states), lanes(direction), lanes(moved)
    if len(states) == len(bandwidth):
        for axis in range(len(states)):
            for block in range(x.shape[1]):
                y[axis, block] = x[axis, block] + length * step[axis, block]
        return moved
    turn_scale, move_scale = pose_scales(bandwidth, 1.0)
    for block in range(x.shape[1]):
        position, q = pose_at(x, block)
        half_turn = poses.scaled(0.5 * length, poses.product(turn_scale, vector_at(step, 0, block)))
        move = poses.product(move_scale, vector_at(step, 3, block))
        shrink = 1.0 / sqrt((1.0 + poses.dot(half_turn, half_turn)) * (poses.dot(q[0], q[0]) + q[1] * q[1]))
        vector, w = poses.compose(q, (poses.scaled(shrink, half_turn), shrink))
        put(y, 0, block, poses.add(position, length, rotate(q, move)))
        put(y, 3, block, vector)
        y[6, block] = w
    return moved


@inner
def chart(states: Array, centre: Array, bandwidth: Array) -> Array:
    """Flat coordinates, in bandwidths, that are good enough to say which packed states are neighbours."""
    if len(states) == len(bandwidth):
        return states
    coordinates = blank(6, states.shape[1])
    x, flat = lanes(states), lanes(coordinates)
    middle = (
        poses.spread((0.0, 0.0, 0.0)),
        (poses.spread((centre[3], centre[4], centre[5])), splat(centre[6])),
    )
    per_turn, per_move = pose_scales(bandwidth, -1.0)
    for block in range(x.shape[1]):
        turn, shift, _ = poses.relative(middle, pose_at(x, block))
        put(flat, 0, block, poses.product(per_turn, turn))
        put(flat, 3, block, poses.product(per_move, shift))
    return coordinates
