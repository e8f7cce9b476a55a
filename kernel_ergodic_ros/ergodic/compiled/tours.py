"""The bootstrap: choose among draws from the target, put them in order, and pace the result."""

import math

import numpy as np

from kernel_ergodic_ros.arrays import Array
from kernel_ergodic_ros.ergodic.compiled import poses
from kernel_ergodic_ros.ergodic.compiled.fields import ones
from kernel_ergodic_ros.ergodic.compiled.jit import entry, inlined, inner
from kernel_ergodic_ros.ergodic.compiled.lanes import (
    LANES,
    blank,
    if_less,
    lanes,
    least,
    minimum,
    splat,
    sqrt,
)
from kernel_ergodic_ros.ergodic.compiled.pairs import pair_sum
from kernel_ergodic_ros.ergodic.compiled.tangents import chart, pack

TAKEN = 1e18  # a coordinate that nothing is near


@entry
def nearest_neighbour_tour(stops: Array, centre: Array, bandwidth: Array) -> Array:
    """The rows in the order of always going to the nearest one left, from the first."""
    coordinates = chart(pack(stops, centre, bandwidth), centre, bandwidth)
    dimension, left = len(coordinates), len(stops)
    numbers, here = blank(1, left), blank(dimension, 1)
    names, tour = np.empty(left, np.int64), np.empty(stops.shape)
    for n in range(coordinates.shape[1]):
        numbers[0, n] = n
        if n < left:
            names[n] = n
        else:
            coordinates[0, n] = TAKEN
    x, number = lanes(coordinates), lanes(numbers)
    nearest = 0
    for t in range(len(stops)):
        for axis in range(stops.shape[1]):
            tour[t, axis] = stops[names[nearest], axis]
        left -= 1  # the last one left fills the gap
        names[nearest] = names[left]
        for axis in range(dimension):
            here[axis, 0] = coordinates[axis, nearest]
            coordinates[axis, nearest] = coordinates[axis, left]
        coordinates[0, left] = TAKEN
        best, best_number = splat(np.inf), splat(0.0)
        for block in range((left + LANES - 1) // LANES):
            square = splat(0.0)
            for axis in range(dimension):
                gap = x[axis, block] - here[axis, 0]
                square += gap * gap
            best_number = if_less(square, best, number[0, block], best_number)
            best = minimum(square, best)
        nearest = int(least(if_less(least(best), best, np.inf, best_number)))
    return tour


@entry
def insertion_tour(stops: Array, centre: Array, bandwidth: Array) -> Array:
    """The rows as a path from the first, with each next one put in where it adds the least length.

    Unlike the nearest-neighbour tour, this leaves no stragglers to jump back for.
    """
    coordinates = chart(pack(stops, centre, bandwidth), centre, bandwidth)
    dimension, count = len(coordinates), len(stops)
    # Of the leg that leaves each stop. A length of minus infinity means that there is none yet.
    ends, lengths, numbers = blank(dimension, count), blank(1, count), blank(1, count)
    following, last = np.empty(count, np.int64), 0
    for n in range(coordinates.shape[1]):
        numbers[0, n], lengths[0, n] = n, -np.inf
    x, end, length, number = lanes(coordinates), lanes(ends), lanes(lengths), lanes(numbers)
    for n in range(1, count):
        best, best_number = splat(np.inf), splat(0.0)
        for block in range((n + LANES - 1) // LANES):
            there = back = splat(0.0)
            for axis in range(dimension):
                gap, end_gap = x[axis, block] - coordinates[axis, n], end[axis, block] - coordinates[axis, n]
                there, back = there + gap * gap, back + end_gap * end_gap
            detour = sqrt(there) + sqrt(back) - length[0, block]
            best_number = if_less(detour, best, number[0, block], best_number)
            best = minimum(detour, best)
        if least(best) < _distance(coordinates, last, n):
            before = int(least(if_less(least(best), best, np.inf, best_number)))
            following[n], lengths[0, n] = following[before], _distance(coordinates, n, following[before])
        else:
            before, last = last, n
        following[before], lengths[0, before] = n, _distance(coordinates, before, n)
        for axis in range(dimension):
            ends[axis, n], ends[axis, before] = ends[axis, before], coordinates[axis, n]
    tour, stop = np.empty(stops.shape), 0
    for t in range(count):
        for axis in range(stops.shape[1]):
            tour[t, axis] = stops[stop, axis]
        stop = following[stop]
    return tour


@inlined
def _distance(coordinates: Array, a: int, b: int) -> float:
    square = 0.0
    for axis in range(len(coordinates)):
        square += (coordinates[axis, a] - coordinates[axis, b]) ** 2
    return math.sqrt(square)


@entry
def herd(
    candidates: Array,
    count: int,
    target: Array,
    memory: Array,
    visits: float,
    centre: Array,
    bandwidth: Array,
) -> Array:
    """Which candidates to visit: again and again, the one where the visits fall furthest short.

    `target` and `memory` are those fields at the candidates, and `visits` is the memory's mass.
    """
    packed, mask = pack(candidates, centre, bandwidth), ones(len(candidates))
    source, weight = blank(len(packed), 1), ones(1)
    unused, chosen = blank(len(bandwidth), len(candidates)), np.empty(count, np.int64)
    for n in range(count):
        best, lowest = 0, np.inf
        for c in range(len(candidates)):
            surplus = memory[0, c] - (visits + n + 1) * target[0, c]
            if surplus < lowest:
                best, lowest = c, surplus
        chosen[n] = best
        memory[0, best] = np.inf
        for axis in range(len(packed)):
            source[axis, 0] = packed[axis, best]
        pair_sum(source, weight, packed, mask, bandwidth, False, memory, unused)
    return chosen


@entry
def leg_steps(tour: Array, rotates: bool, max_move: float, max_turn: float) -> Array:
    """How many steps each leg of a tour needs under the limits: at least one, not a whole number."""
    steps = np.empty(len(tour) - 1)
    for leg in range(len(steps)):
        move = turn = 0.0
        for axis in range(3 if rotates else tour.shape[1]):
            move += (tour[leg + 1, axis] - tour[leg, axis]) ** 2
        if rotates:
            rotation = poses.exact_log(poses.pose_in(tour[leg]), poses.pose_in(tour[leg + 1]))[0]
            turn = poses.dot(rotation, rotation)
        steps[leg] = max(1.0, math.sqrt(move) / max_move, math.sqrt(turn) / max_turn)
    return steps


@entry
def paced(tour: Array, durations: Array, rotates: bool, count: int) -> Array:
    """`count` rows, one step apart, along a tour whose legs take `durations` steps."""
    rows = np.empty((count, tour.shape[1]))
    leg, begun = 0, 0.0
    for t in range(count):
        while leg < len(durations) - 1 and t > begun + durations[leg]:
            begun += durations[leg]
            leg += 1
        _interpolate(tour[leg], tour[leg + 1], min((t - begun) / durations[leg], 1.0), rotates, rows[t])
    return rows


@inner
def _interpolate(a: Array, b: Array, fraction: float, rotates: bool, row: Array) -> None:
    if rotates:
        turn = poses.exact_log(poses.pose_in(a), poses.pose_in(b))[0]
        poses.write_pose(
            row, poses.exact_plus(poses.pose_in(a), poses.scaled(fraction, turn), (0.0, 0.0, 0.0))
        )
    for axis in range(3 if rotates else len(a)):
        row[axis] = a[axis] + fraction * (b[axis] - a[axis])


@entry
def crowding_scale(
    draws: Array, probes: Array, centre: Array, shape: Array, dimension: int, wanted: float
) -> float:
    """The multiple of `shape` at which the kernel between a draw and a probe is typically `wanted`.

    For one Gaussian of deviation s the mean kernel is (1 + 2 s^2 / h^2)^(-d/2). Each round reads s
    off the kernel measured, and solves that for h. The mean over draws is geometric, so that one
    very narrow component does not decide alone.
    """
    scale = 0.5 * math.sqrt(dimension)
    weights, mask, unused = ones(len(probes)), ones(len(draws)), blank(len(shape), len(draws))
    bandwidth = np.empty(len(shape))
    for _ in range(8):
        for axis in range(len(shape)):
            bandwidth[axis] = scale * shape[axis]
        values = blank(1, len(draws))
        sources, states = pack(probes, centre, bandwidth), pack(draws, centre, bandwidth)
        pair_sum(sources, weights, states, mask, bandwidth, False, values, unused)
        logs = 0.0
        for n in range(len(draws)):
            logs += math.log(0.1 * wanted + values[0, n] / len(probes))
        measured = math.exp(logs / len(draws)) - 0.1 * wanted
        ratio = (max(measured, 1e-9) ** (-2 / dimension) - 1) / (wanted ** (-2 / dimension) - 1)
        scale *= math.sqrt(min(max(ratio, 1 / 16), 16.0))
        if 0.7 < ratio < 1.4:
            break
    return scale
