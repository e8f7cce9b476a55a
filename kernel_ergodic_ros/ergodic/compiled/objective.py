"""What the planner minimises: the kernel ergodic metric, control effort, and penalties on the limits.

With n states, v visits and a kernel that peaks at 1, the metric is scaled by (n + v)^2 / 2 and its
constant terms are dropped: half the pair sum, plus the memory's field, less n + v times the target's.
"""

import math
from typing import NamedTuple

import numpy as np

from kernel_ergodic_ros.arrays import Array
from kernel_ergodic_ros.ergodic.compiled.fields import Field, add_field, ones
from kernel_ergodic_ros.ergodic.compiled.jit import entry, inner
from kernel_ergodic_ros.ergodic.compiled.lanes import blank, lanes, maximum, minimum, splat, sqrt, total
from kernel_ergodic_ros.ergodic.compiled.pairs import pair_sum
from kernel_ergodic_ros.ergodic.compiled.riccati import riccati_gains, riccati_solve
from kernel_ergodic_ros.ergodic.compiled.tangents import minus, plus, pull, to_body

# The rows of `Objective.weights`, each with a number for every step.
MASK, TARGET, MEMORY, EFFORT, STIFFNESS, LINEAR_SLACK, ANGULAR_SLACK = range(7)
# For each neighbour of a state: the LQR subproblem's state weight, and the weight of a speed limit.
CURVATURE, LIMIT_STIFFNESS = 0.2, 3.0
# With no speed limit the LQR answer overshoots, so the first step takes this share. L-BFGS scales the rest.
FIRST_STRIDE = 0.3


class Objective(NamedTuple):
    target: Field
    memory: Field
    bandwidth: Array
    weights: Array  # (7, padded steps); the slacks are the speed limits' Lagrange multipliers
    laps: Array  # (laps, 3): first step, stride and count of the states that repel each other
    order: int
    first_step: Array  # the start's velocity, in bandwidths a step
    reach: Array  # (2, dimension): a bandwidth as a share of the linear and of the angular limit, or 0
    box: Array  # (3, positions): packed lower and upper bounds, and the inverse square of their unit
    gains: Array


@entry
def weigh(
    crowding: Array, count: int, laps: int, visits: float, first: int, order: int, effort: float, reach: Array
) -> tuple[Array, Array]:
    """The objective's weights and Riccati gains, from the target's field along the first guess.

    The metric holds a state the more stiffly the more neighbours it has. Every other weight is set
    in proportion to that, which makes the balance the same at any scale and in any part of the target.
    """
    weights, limits = blank(7, count), blank(1, reach.shape[1])
    q, r1, r2 = np.zeros(count), np.zeros(count), np.zeros(count)
    typical, tightest = 0.0, 0.0
    for t in range(count):
        q[t] = 1 + count / laps * crowding[0, t]
        typical += q[t] / count
    for axis in range(reach.shape[1]):
        tightest = max(tightest, reach[0, axis] + reach[1, axis])
    stiffness = LIMIT_STIFFNESS * typical / max(tightest, 1e-9) ** 1.25
    for axis in range(reach.shape[1]):  # a limit binds at about half of the steps
        limits[0, axis] = 0.5 * stiffness * (reach[0, axis] + reach[1, axis]) ** 2
    for t in range(count):
        weights[MASK, t], weights[TARGET, t], weights[MEMORY, t] = 1, -(count + visits) / laps, 1 / laps
        if t >= first:
            weights[EFFORT, t], weights[STIFFNESS, t] = effort * math.sqrt(q[t] * q[t - 1]), stiffness
        r1[t], r2[t] = weights[EFFORT, t] * (order == 1), weights[EFFORT, t] * (order == 2)
    for t in range(count):
        q[t] *= CURVATURE
    gains = riccati_gains(q, r1, r2, limits, first, count)
    for t in range(count if tightest == 0 else 0):
        for axis in range(reach.shape[1]):
            gains[t, 0, axis] *= FIRST_STRIDE
    return weights, gains


@entry
def packed_box(box: Array, centre: Array, bandwidth: Array, stiffness: float) -> Array:
    """The bounds as `Objective.box`."""
    packed, rotates = np.empty((3, box.shape[1])), len(centre) > len(bandwidth)
    for axis in range(box.shape[1]):
        for side in range(2):
            packed[side, axis] = (box[side, axis] - centre[axis]) / (1.0 if rotates else bandwidth[axis])
        packed[2, axis] = stiffness / (
            (bandwidth[3] * bandwidth[4] * bandwidth[5]) ** (2 / 3) if rotates else 1
        )
    return packed


@entry
def evaluate(objective: Objective, states: Array) -> tuple[float, Array]:
    """The cost, and its gradient by right perturbations of the states, in bandwidths."""
    weights, bandwidth, laps = objective.weights, objective.bandwidth, objective.laps
    values, gradient = blank(1, states.shape[1]), blank(len(bandwidth), states.shape[1])
    if len(laps) == 1:
        mask = weights[MASK : MASK + 1]
        pair_sum(states, mask, states, mask, bandwidth, True, values, gradient)
    for lap in range(len(laps) if len(laps) > 1 else 0):
        first, stride, count = laps[lap, 0], laps[lap, 1], laps[lap, 2]
        members, mask = blank(len(states), count), ones(count)
        lap_values, lap_gradient = blank(1, count), blank(len(bandwidth), count)
        for axis in range(len(states)):
            for n in range(members.shape[1]):
                members[axis, n] = states[axis, first + stride * min(n, count - 1)]
        pair_sum(members, mask, members, mask, bandwidth, True, lap_values, lap_gradient)
        for n in range(count):
            values[0, first + stride * n] = lap_values[0, n]
            for axis in range(len(bandwidth)):
                gradient[axis, first + stride * n] = lap_gradient[axis, n]
    add_field(objective.target, states, weights[TARGET : TARGET + 1], bandwidth, values, gradient)
    add_field(objective.memory, states, weights[MEMORY : MEMORY + 1], bandwidth, values, gradient)
    _add_motion(
        states, bandwidth, weights, objective.order, objective.first_step, objective.reach, values, gradient
    )
    _add_bounds(states, objective.box, weights, values, gradient)
    to_body(states, bandwidth, gradient)
    cost, value = 0.0, lanes(values)
    for block in range(value.shape[1]):
        cost += total(value[0, block])
    return cost, gradient


@inner
def _delayed(packed: Array) -> Array:
    """Column t is column t - 1; the first stays."""
    delayed = blank(len(packed), packed.shape[1])
    for axis in range(len(packed)):
        delayed[axis, 0] = packed[axis, 0]
        for t in range(packed.shape[1] - 1):
            delayed[axis, t + 1] = packed[axis, t]
    return delayed


@inner
def _add_advanced(packed: Array, target: Array) -> None:
    """The transpose of `_delayed`, but for the first column, which is the fixed start's."""
    for axis in range(len(packed)):
        for t in range(packed.shape[1] - 1):
            target[axis, t] += packed[axis, t + 1]


@inner
def _add_motion(
    states: Array,
    bandwidth: Array,
    weights: Array,
    order: int,
    first_step: Array,
    reach: Array,
    values: Array,
    gradient: Array,
) -> None:
    """Effort, and the speed limits' penalties.

    Effort is quadratic in a small control and linear in a large one, so that a jump between distant
    modes does not drag states into the gap.
    """
    dimension, size = len(bandwidth), states.shape[1]
    before, steps, slopes = _delayed(states), blank(dimension, size), blank(dimension, size)
    minus(states, before, bandwidth, steps)
    for axis in range(dimension):
        steps[axis, 0] = first_step[axis]
    earlier = _delayed(steps) if order == 2 else blank(dimension, size)
    step, slope, other, weight, value = (
        lanes(steps),
        lanes(slopes),
        lanes(earlier),
        lanes(weights),
        lanes(values),
    )
    for block in range(step.shape[1]):
        square = splat(0.0)
        for axis in range(dimension):
            control = step[axis, block] - other[axis, block]
            square += control * control
        root = sqrt(1.0 + square)
        value[0, block] += weight[EFFORT, block] * (root - 1.0)
        factor = weight[EFFORT, block] / root
        for axis in range(dimension):
            slope[axis, block] = factor * (step[axis, block] - other[axis, block])
            other[axis, block] = 0.0 - slope[axis, block]
    if order == 2:
        _add_advanced(earlier, slopes)
    for limit in range(2):
        if reach[limit, 0] + reach[limit, dimension - 1] == 0:
            continue
        for block in range(step.shape[1]):
            square = splat(1e-12)
            for axis in range(dimension):
                share = reach[limit, axis] * step[axis, block]
                square += share * share
            speed = sqrt(square)
            excess = maximum(speed - 1.0 + weight[LINEAR_SLACK + limit, block], 0.0)
            tension = weight[STIFFNESS, block] * excess
            value[0, block] += 0.5 * tension * excess
            for axis in range(dimension):
                slope[axis, block] += (
                    tension / speed * (reach[limit, axis] * reach[limit, axis]) * step[axis, block]
                )
    by_before = blank(dimension, size)
    pull(states, before, bandwidth, slopes, gradient, by_before)
    _add_advanced(by_before, gradient)


@inner
def _add_bounds(states: Array, box: Array, weights: Array, values: Array, gradient: Array) -> None:
    x, by_x, weight, value = lanes(states), lanes(gradient), lanes(weights), lanes(values)
    forces = 3 * (len(states) - len(gradient))
    for axis in range(box.shape[1]):
        for block in range(x.shape[1]):
            outside = x[axis, block] - minimum(maximum(x[axis, block], box[0, axis]), box[1, axis])
            push = box[2, axis] * weight[MASK, block] * outside
            value[0, block] += 0.5 * push * outside
            by_x[forces + axis, block] += push


@entry
def solve(objective: Objective, states: Array, gradient: Array) -> Array:
    """The LQR subproblem's answer to a gradient; its negative is iLQR's descent direction."""
    return riccati_solve(objective.gains, gradient)


@entry
def moved(objective: Objective, states: Array, direction: Array, length: float) -> Array:
    return plus(states, direction, length, objective.bandwidth)
