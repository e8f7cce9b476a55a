"""A mixture's Gaussians in float64: cutting them to the bounds, and drawing from what is left.

A box is (2, positions): the lower and the upper bounds, with no columns where there are none.
"""

import math

import numpy as np

from kernel_ergodic_ros.arrays import Array
from kernel_ergodic_ros.ergodic.compiled import poses
from kernel_ergodic_ros.ergodic.compiled.jit import entry, inner

# Deviations between a component and the bounds past which none of it counts as inside.
OUTSIDE = 5.0
TRIES = 12


@inner
def cholesky(matrix: Array) -> Array:
    """The lower factor. An axis with no variance gets a column of zeros."""
    size = len(matrix)
    factor = np.zeros((size, size))
    for i in range(size):
        for j in range(i + 1):
            rest = matrix[i, j]
            for k in range(j):
                rest -= factor[i, k] * factor[j, k]
            if i == j:
                factor[i, i] = math.sqrt(max(rest, 0.0))
            elif factor[j, j] > 0:
                factor[i, j] = rest / factor[j, j]
    return factor


@inner
def position_axes(mean: Array, dimension: int) -> Array:
    """Row a is how the world's coordinate a changes with a perturbation of `mean`."""
    axes = np.zeros((dimension, dimension))
    for a in range(dimension):
        if len(mean) == dimension:
            axes[a, a] = 1
        elif a < 3:
            unit = 1.0 * (a == 0), 1.0 * (a == 1), 1.0 * (a == 2)
            axes[a, 3], axes[a, 4], axes[a, 5] = poses.rotate(poses.inverse(poses.pose_in(mean)[1]), unit)
    return axes


@inner
def _cut_normal(low: float, high: float) -> tuple[float, float, float]:
    """The mass, mean and variance of a standard normal between two limits."""
    if low > OUTSIDE or high < -OUTSIDE:
        return 0.0, 0.0, 1.0
    low, high = max(low, -40.0), min(high, 40.0)
    at_low, at_high = math.exp(-0.5 * low * low), math.exp(-0.5 * high * high)
    peak = 1 / math.sqrt(2 * math.pi)
    if high - low < 0.01:
        return 0.5 * peak * (at_low + at_high) * (high - low), 0.5 * (low + high), (high - low) ** 2 / 12
    mass = 0.5 * (math.erf(high / math.sqrt(2)) - math.erf(low / math.sqrt(2)))
    mean = peak * (at_low - at_high) / mass
    return mass, mean, 1 + peak * (low * at_low - high * at_high) / mass - mean * mean


@entry
def truncate(
    weights: Array, means: Array, covariances: Array, box: Array
) -> tuple[float, Array, Array, Array]:
    """The mass inside the box, and each component's share of it, mean perturbation and covariance.

    One axis at a time, taking what is left as Gaussian again (Mendell and Elston's method).
    """
    count, dimension = covariances.shape[:2]
    masses, offsets, cut = np.empty(count), np.zeros((count, dimension)), covariances.copy()
    spread, inside = np.empty(dimension), 0.0
    for k in range(count):
        masses[k] = weights[k]
        axes = position_axes(means[k], dimension)
        for a in range(box.shape[1]):
            middle, variance = means[k, a], 0.0
            for i in range(dimension):
                spread[i] = 0
                for j in range(dimension):
                    spread[i] += cut[k, i, j] * axes[a, j]
                middle += axes[a, i] * offsets[k, i]
                variance += axes[a, i] * spread[i]
            deviation = math.sqrt(variance)
            mass, shift, left = _cut_normal(
                (box[0, a] - middle) / deviation, (box[1, a] - middle) / deviation
            )
            masses[k] *= mass
            for i in range(dimension):
                offsets[k, i] += spread[i] * shift / deviation
                for j in range(dimension):
                    cut[k, i, j] -= (1 - max(left, 1e-14)) * spread[i] * spread[j] / variance
        inside += masses[k]
    for k in range(count):
        masses[k] /= inside
    return inside, masses, offsets, cut


@entry
def typical_deviations(shares: Array, covariances: Array, dimension: int) -> Array:
    """The geometric mean over the components, for the first `dimension` axes. The others get 1."""
    deviations = np.empty(covariances.shape[1])
    for axis in range(len(deviations)):
        logs = 0.0
        for k in range(len(shares) if axis < dimension else 0):
            logs += shares[k] * math.log(covariances[k, axis, axis])
        deviations[axis] = math.exp(0.5 * logs)
    return deviations


@inner
def _fill_normal(values: Array, state: Array) -> None:
    """Marsaglia's polar method on SplitMix64: a seed means the same draws under any NumPy."""
    filled = 0
    while filled < len(values):
        state[0] += np.uint64(0x9E3779B97F4A7C15)
        bits = (state[0] ^ (state[0] >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
        bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
        bits ^= bits >> np.uint64(31)
        u, v = np.int32(bits) / 2.0**31, np.int32(bits >> np.uint64(32)) / 2.0**31
        square = u * u + v * v
        if 0 < square < 1:
            scale = math.sqrt(-2 * math.log(square) / square)
            values[min(filled + 1, len(values) - 1)] = v * scale
            values[filled] = u * scale
            filled += 2


@entry
def draw(
    shares: Array,
    means: Array,
    covariances: Array,
    offsets: Array,
    cut: Array,
    box: Array,
    count: int,
    seed: int,
) -> Array:
    """Rows drawn inside the box. Components take turns, so that every prefix has the right shares."""
    dimension, width = covariances.shape[1], means.shape[1]
    chosen, owed = np.empty(count, np.int64), np.zeros(len(shares))
    for n in range(count):
        most = 0
        for k in range(len(shares)):
            owed[k] += shares[k]
            most = k if owed[k] > owed[most] else most
        chosen[n] = most
        owed[most] -= 1
    rows, normal, error = np.empty((count, width)), np.empty(dimension), np.empty(dimension)
    state = np.empty(1, np.uint64)
    state[0] = seed
    for k in range(len(shares)):
        whole, inside = cholesky(covariances[k]), cholesky(cut[k])
        mean = means[k]
        for n in range(count):
            if chosen[n] != k:
                continue
            # If the component itself keeps missing the box, draw from the Gaussian of its part inside.
            for attempt in range(2 * TRIES):
                _fill_normal(normal, state)
                for i in range(dimension):
                    value = 0.0 if attempt < TRIES else offsets[k, i]
                    for j in range(i + 1):
                        value += (whole[i, j] if attempt < TRIES else inside[i, j]) * normal[j]
                    error[i] = value
                    rows[n, i] = mean[i] + value
                if width > dimension:
                    turn, move = (error[0], error[1], error[2]), (error[3], error[4], error[5])
                    poses.write_pose(rows[n], poses.exact_plus(poses.pose_in(mean), turn, move))
                missed = False
                for a in range(box.shape[1]):
                    missed |= not box[0, a] <= rows[n, a] <= box[1, a]
                    rows[n, a] = min(max(rows[n, a], box[0, a]), box[1, a])
                if not missed:
                    break
    return rows
