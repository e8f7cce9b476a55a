"""The kernel summed over pairs of packed states, with its gradient: where the planner's time goes.

The kernel is exp(-|log(a^-1 b) / bandwidth|^2 / 2), so it peaks at 1.
"""

from typing import Any

import numpy as np

from kernel_ergodic_ros.arrays import Array
from kernel_ergodic_ros.ergodic.compiled import poses
from kernel_ergodic_ros.ergodic.compiled.jit import entry, inlined, inner
from kernel_ergodic_ros.ergodic.compiled.lanes import (
    GAUSSIAN,
    LANES,
    Lanes,
    any_less,
    blank,
    exp2,
    lanes,
    splat,
    total,
)
from kernel_ergodic_ros.ergodic.compiled.poses import accumulate, add, dot, pose_at, rotate, scaled
from kernel_ergodic_ros.ergodic.compiled.tangents import pose_scales

# Squared bandwidths past which a pair is skipped: the kernel is under 1e-6 there.
OUT_OF_SIGHT = 28.0


@entry
def pair_sum(
    sources: Array,
    weights: Array,
    states: Array,
    mask: Array,
    bandwidth: Array,
    mutual: bool,
    values: Array,
    gradient: Array,
) -> None:
    """Add to each state's value its mask times the weighted kernels of all sources; likewise its gradient.

    If `mutual`, the sources are the states and the weights their mask. Each pair is then worked out
    once, and the values add up to half of the double sum. Weights, mask and values are single rows.
    """
    if len(states) == 2:
        _plane_pairs(sources, weights, states, mask, mutual, values, gradient)
    elif len(states) == len(bandwidth):
        _vector_pairs(sources, weights, states, mask, mutual, values, gradient)
    else:
        _pose_pairs(sources, weights, states, mask, bandwidth, mutual, values, gradient)


@inlined
def _plane_pair(x: Lanes, y: Lanes, source: Any, share: Lanes, sums: Any, pull: Any) -> tuple[Any, Any]:
    """Add one source's kernel to the states' value and slopes, and the reaction to its own pull."""
    dx, dy = x - source[0], y - source[1]
    kernel = share * source[2] * exp2(GAUSSIAN * (dx * dx + dy * dy))
    by_x, by_y = kernel * dx, kernel * dy
    return (sums[0] + kernel, sums[1] - by_x, sums[2] - by_y), (pull[0] + by_x, pull[1] + by_y)


@inner
def _plane_pairs(
    sources: Array, weights: Array, states: Array, mask: Array, mutual: bool, values: Array, gradient: Array
) -> None:
    """`_vector_pairs` for the commonest space, where everything fits in registers and one pass will do."""
    x, present, value, by_x = lanes(states), lanes(mask), lanes(values), lanes(gradient)
    for i in range(0, sources.shape[1], 4):
        a = sources[0, i], sources[1, i], weights[0, i]
        b = sources[0, i + 1], sources[1, i + 1], weights[0, i + 1]
        c = sources[0, i + 2], sources[1, i + 2], weights[0, i + 2]
        d = sources[0, i + 3], sources[1, i + 3], weights[0, i + 3]
        on_a = on_b = on_c = on_d = splat(0.0), splat(0.0)
        own_block = splat(0.5 if mutual else 1.0)
        for block in range(max(i // LANES if mutual else 0, 0), x.shape[1]):
            here_x, here_y, share = x[0, block], x[1, block], present[0, block] * own_block
            sums, own_block = (value[0, block], by_x[0, block], by_x[1, block]), splat(1.0)
            sums, on_a = _plane_pair(here_x, here_y, a, share, sums, on_a)
            sums, on_b = _plane_pair(here_x, here_y, b, share, sums, on_b)
            sums, on_c = _plane_pair(here_x, here_y, c, share, sums, on_c)
            sums, on_d = _plane_pair(here_x, here_y, d, share, sums, on_d)
            value[0, block], by_x[0, block], by_x[1, block] = sums
        for axis in range(2 if mutual else 0):
            gradient[axis, i] += total(on_a[axis])
            gradient[axis, i + 1] += total(on_b[axis])
            gradient[axis, i + 2] += total(on_c[axis])
            gradient[axis, i + 3] += total(on_d[axis])


@inner
def _vector_pairs(
    sources: Array, weights: Array, states: Array, mask: Array, mutual: bool, values: Array, gradient: Array
) -> None:
    """Four sources at a time, to share the loads and hide the exponential's latency."""
    kernels = blank(4, states.shape[1])
    x, present, value, by_x, kernel = (
        lanes(states),
        lanes(mask),
        lanes(values),
        lanes(gradient),
        lanes(kernels),
    )
    axes, blocks = x.shape
    zero = splat(0.0)
    for i in range(0, sources.shape[1], 4):
        w0, w1, w2, w3 = weights[0, i], weights[0, i + 1], weights[0, i + 2], weights[0, i + 3]
        if w0 == 0 and w1 == 0 and w2 == 0 and w3 == 0:
            continue
        first = max(i // LANES if mutual else 0, 0)
        for block in range(first, blocks):
            r0 = r1 = r2 = r3 = zero
            for axis in range(axes):
                here = x[axis, block]
                d0, d1 = here - sources[axis, i], here - sources[axis, i + 1]
                d2, d3 = here - sources[axis, i + 2], here - sources[axis, i + 3]
                r0, r1, r2, r3 = r0 + d0 * d0, r1 + d1 * d1, r2 + d2 * d2, r3 + d3 * d3
            kernel[0, block], kernel[1, block], kernel[2, block], kernel[3, block] = r0, r1, r2, r3
        for block in range(first, blocks):
            # Within the sources' own block, each pair comes up from both ends.
            share = present[0, block] * (0.5 if mutual and block == first else 1.0)
            k0, k1 = (
                share * w0 * exp2(GAUSSIAN * kernel[0, block]),
                share * w1 * exp2(GAUSSIAN * kernel[1, block]),
            )
            k2, k3 = (
                share * w2 * exp2(GAUSSIAN * kernel[2, block]),
                share * w3 * exp2(GAUSSIAN * kernel[3, block]),
            )
            kernel[0, block], kernel[1, block], kernel[2, block], kernel[3, block] = k0, k1, k2, k3
            value[0, block] += (k0 + k1) + (k2 + k3)
        for axis in range(axes):
            s0, s1, s2, s3 = (
                sources[axis, i],
                sources[axis, i + 1],
                sources[axis, i + 2],
                sources[axis, i + 3],
            )
            g0 = g1 = g2 = g3 = zero
            for block in range(first, blocks):
                here = x[axis, block]
                k0, k1, k2, k3 = kernel[0, block], kernel[1, block], kernel[2, block], kernel[3, block]
                d0, d1, d2, d3 = here - s0, here - s1, here - s2, here - s3
                g0, g1, g2, g3 = g0 + k0 * d0, g1 + k1 * d1, g2 + k2 * d2, g3 + k3 * d3
                by_x[axis, block] = by_x[axis, block] - k0 * d0 - k1 * d1 - k2 * d2 - k3 * d3
            if mutual:
                gradient[axis, i] += total(g0)
                gradient[axis, i + 1] += total(g1)
                gradient[axis, i + 2] += total(g2)
                gradient[axis, i + 3] += total(g3)


@inner
def _pose_pairs(
    sources: Array,
    weights: Array,
    states: Array,
    mask: Array,
    bandwidth: Array,
    mutual: bool,
    values: Array,
    gradient: Array,
) -> None:
    """In three short passes for each source: one long one would stall on its own chain of results."""
    x, present, value, by_x = lanes(states), lanes(mask), lanes(values), lanes(gradient)
    blocks = x.shape[1]
    scratch = blank(14, states.shape[1])
    kept = lanes(scratch)
    seen = np.empty(blocks, np.int64)
    per_turn, per_move = pose_scales(bandwidth, -2.0)
    # The logarithm's linear half is never shorter than the translation.
    per_shift = 1 / max(bandwidth[3], bandwidth[4], bandwidth[5]) ** 2
    zero = splat(0.0)
    for i in range(sources.shape[1]):
        if weights[0, i] == 0:
            continue
        position, (vector, w) = pose_at(sources, i)
        a = poses.spread(position), (poses.spread(vector), splat(w))
        first = max(i // LANES if mutual else 0, 0)
        count = 0
        for block in range(first, blocks):
            turn, shift, cosine = poses.relative(a, pose_at(x, block))
            poses.put(kept, 0, count, turn)
            poses.put(kept, 3, count, shift)
            kept[6, count] = cosine
            seen[count] = block
            nearest = dot(poses.product(per_turn, turn), turn) + per_shift * dot(shift, shift)
            count += any_less(nearest, OUT_OF_SIGHT)
        for n in range(count):
            block = seen[n]
            turn = poses.vector_at(kept, 0, n)
            move = poses.twist_of(turn, poses.vector_at(kept, 3, n), kept[6, n])
            by_turn, by_move = poses.product(per_turn, turn), poses.product(per_move, move)
            share = present[0, block] * (weights[0, i] * (0.5 if mutual and block == first else 1.0))
            kernel = share * exp2(GAUSSIAN * (dot(by_turn, turn) + dot(by_move, move)))
            value[0, block] += kernel
            poses.put(kept, 7, n, scaled(zero - kernel, by_turn))
            poses.put(kept, 10, n, scaled(zero - kernel, by_move))
        torques = forces = (zero, zero, zero)
        for n in range(count):
            turn, shift = poses.vector_at(kept, 0, n), poses.vector_at(kept, 3, n)
            by_turn, by_move = poses.vector_at(kept, 7, n), poses.vector_at(kept, 10, n)
            torque, force = poses.pull_back(turn, shift, kept[6, n], by_turn, by_move)
            accumulate(by_x, 0, seen[n], rotate(a[1], torque))
            accumulate(by_x, 3, seen[n], rotate(a[1], force))
            if mutual:
                torques = add(add(torques, -1.0, torque), -1.0, poses.cross(shift, force))
                forces = add(forces, -1.0, force)
        if mutual:
            torques, forces = rotate(a[1], torques), rotate(a[1], forces)
            for axis in range(3):
                gradient[axis, i] += total(torques[axis])
                gradient[3 + axis, i] += total(forces[axis])
