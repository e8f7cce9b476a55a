"""A fixed measure as the kernel sees it: the target, or the states already visited.

Its value at x is the integral of k(x, y) over the measure. It is made of weighted points and of
Gaussians, for which the integral is another Gaussian with the kernel's covariance added.
"""

import math
from typing import NamedTuple

import numpy as np

from kernel_ergodic_ros.arrays import Array
from kernel_ergodic_ros.ergodic.compiled.gaussians import cholesky, position_axes
from kernel_ergodic_ros.ergodic.compiled.jit import entry, inlined, inner
from kernel_ergodic_ros.ergodic.compiled.lanes import (
    GAUSSIAN,
    LANES,
    Lanes,
    blank,
    exp2,
    lanes,
    maximum,
    minimum,
    splat,
)
from kernel_ergodic_ros.ergodic.compiled.pairs import pair_sum
from kernel_ergodic_ros.ergodic.compiled.tangents import minus, pack, pull

# A bound that is more deviations than this from a component cuts off under 0.1 % of it.
FAR_WALL = 3.1


class Field(NamedTuple):
    points: Array  # packed
    point_weights: Array  # one row
    origins: Array  # (k, width, LANES): each Gaussian's packed mean, in every lane
    heights: Array  # (k,)
    whiteners: Array  # (k, dimension, dimension), lower triangular
    wall_counts: Array  # (k,)
    walls: Array  # (k, positions, dimension + 2): a direction in whitened errors, an offset and a width


@entry
def field_of(
    points: Array,
    point_weight: float,
    weights: Array,
    means: Array,
    covariances: Array,
    box: Array,
    sharp_axes: int,
    centre: Array,
    bandwidth: Array,
) -> Field:
    """The Gaussians count only inside the box. The first `sharp_axes` axes are left unsmoothed."""
    count, dimension, width = len(weights), len(bandwidth), len(centre)
    point_weights = blank(1, len(points))
    for n in range(len(points)):
        point_weights[0, n] = point_weight
    origins = np.zeros((count, width, LANES), np.float32)
    whiteners = np.zeros((count, dimension, dimension), np.float32)
    walls = np.zeros((count, box.shape[1], dimension + 2), np.float32)
    heights, wall_counts = np.empty(count), np.empty(count, np.int64)
    packed_means, widened = pack(means, centre, bandwidth), np.empty((dimension, dimension))
    for k in range(count):
        for axis in range(width):
            for lane in range(LANES):
                origins[k, axis, lane] = packed_means[axis, k]
        for i in range(dimension):
            for j in range(dimension):
                widened[i, j] = covariances[k, i, j] / (bandwidth[i] * bandwidth[j])
            widened[i, i] += i >= sharp_axes
        factor, whitener = cholesky(widened), np.zeros((dimension, dimension))
        heights[k] = weights[k]
        for i in range(dimension):
            heights[k] /= factor[i, i]
            for j in range(i + 1):
                rest = 1.0 * (i == j)
                for m in range(j, i):
                    rest -= factor[i, m] * whitener[m, j]
                whiteners[k, i, j] = whitener[i, j] = rest / factor[i, i]
        wall_counts[k] = _find_walls(means[k], factor, whitener, box, bandwidth, walls[k])
    return Field(
        pack(points, centre, bandwidth), point_weights, origins, heights, whiteners, wall_counts, walls
    )


@inner
def _find_walls(
    mean: Array, factor: Array, whitener: Array, box: Array, bandwidth: Array, walls: Array
) -> int:
    """Smoothing a cut Gaussian multiplies it by the chance that the draw which the kernel saw was inside.

    Given the whitened error y, that draw is normal with mean (L - L^-T) y and covariance I - L^-T L^-1,
    where L is `factor`. The chance is taken as a product over the axes that have a bound nearby.
    """
    dimension, count = len(bandwidth), 0
    axes = position_axes(mean, dimension)
    for a in range(box.shape[1]):
        length = widened = whitened = 0.0
        for i in range(dimension):
            outward = inward = 0.0
            for j in range(dimension):
                outward += factor[j, i] * axes[a, j] * bandwidth[j]
                inward += whitener[i, j] * axes[a, j] * bandwidth[j]
            walls[count, i] = outward - inward
            length += (axes[a, i] * bandwidth[i]) ** 2
            widened += outward * outward
            whitened += inward * inward
        below, above = mean[a] - box[0, a], box[1, a] - mean[a]
        if min(below, above) < FAR_WALL * math.sqrt(max(widened - length, 0.0)):
            deviation = math.sqrt(max(length - whitened, 1e-12 * length))
            for i in range(dimension):  # face away from the nearer wall, whose tail needs the digits
                walls[count, i] /= deviation if below < above else -deviation
            walls[count, dimension] = min(below, above) / deviation
            walls[count, dimension + 1] = min((below + above) / deviation, 1e9)
            count += 1
    return count


@inlined
def _normal_cdf(t: Lanes) -> tuple[Lanes, Lanes]:
    """And its slope. Page's logistic form, within 2e-4."""
    t = minimum(maximum(t, -7.0), 7.0)
    odds = exp2(2 * GAUSSIAN * t * (1.5976 + 0.070566 * t * t))
    chance = 1.0 / (1.0 + odds)
    return chance, chance * chance * odds * (1.5976 + 3 * 0.070566 * t * t)


@entry
def add_field(
    field: Field, states: Array, weights: Array, bandwidth: Array, values: Array, gradient: Array
) -> None:
    """Add the field at each state, times that state's weight, to `values`; likewise to `gradient`."""
    if field.points.shape[1]:
        pair_sum(field.points, field.point_weights, states, weights, bandwidth, False, values, gradient)
    dimension, whiteners, walls = len(bandwidth), field.whiteners, field.walls
    errors, slopes = blank(dimension, states.shape[1]), blank(dimension, states.shape[1])
    unused, scratch = blank(dimension, 0), blank(1, states.shape[1])
    y, slope, density, weight, value = (
        lanes(errors),
        lanes(slopes),
        lanes(scratch),
        lanes(weights),
        lanes(values),
    )
    blocks = y.shape[1]
    for k in range(len(field.heights)):
        minus(states, field.origins[k], bandwidth, errors)
        for block in range(blocks):
            square = splat(0.0)
            for i in range(dimension - 1, -1, -1):
                whitened = splat(0.0)
                for j in range(i + 1):
                    whitened += whiteners[k, i, j] * y[j, block]
                y[i, block] = whitened
                slope[i, block] = 0.0 - whitened
                square += whitened * whitened
            density[0, block] = field.heights[k] * weight[0, block] * exp2(GAUSSIAN * square)
        for wall in range(field.wall_counts[k]):
            for block in range(blocks):
                t = splat(walls[k, wall, dimension])
                for i in range(dimension):
                    t += walls[k, wall, i] * y[i, block]
                near, near_slope = _normal_cdf(t)
                far, far_slope = _normal_cdf(t - walls[k, wall, dimension + 1])
                chance = maximum(near - far, 1e-12)
                density[0, block] *= chance
                log_slope = (near_slope - far_slope) / chance
                for i in range(dimension):
                    slope[i, block] += walls[k, wall, i] * log_slope
        for block in range(blocks):
            value[0, block] += density[0, block]
            for j in range(dimension):
                by_error = splat(0.0)
                for i in range(j, dimension):
                    by_error += whiteners[k, i, j] * slope[i, block]
                slope[j, block] = by_error * density[0, block]
        pull(states, field.origins[k], bandwidth, slopes, gradient, unused)


@entry
def ones(count: int) -> Array:
    """The mask of `count` packed states."""
    mask = blank(1, count)
    for n in range(count):
        mask[0, n] = 1
    return mask


@entry
def field_values(field: Field, states: Array, count: int, bandwidth: Array) -> Array:
    """One row: the field at `count` packed states."""
    values = blank(1, count)
    add_field(field, states, ones(count), bandwidth, values, blank(len(bandwidth), count))
    return values
