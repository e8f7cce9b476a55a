"""Many states summed up as a few Gaussians, so that their cost no longer grows with their number."""

import numpy as np

from kernel_ergodic_ros.arrays import Array
from kernel_ergodic_ros.ergodic.compiled import poses
from kernel_ergodic_ros.ergodic.compiled.jit import entry, inner
from kernel_ergodic_ros.ergodic.compiled.lanes import blank, if_less, lanes, minimum, splat
from kernel_ergodic_ros.ergodic.compiled.tangents import chart, minus, pack


@entry
def merge(
    rows: Array, pivots: Array, reach: float, centre: Array, bandwidth: Array
) -> tuple[Array, Array, Array]:
    """The count, mean and covariance of the rows nearest to each pivot.

    Rows more than `reach` bandwidths from their pivot are left out.
    """
    dimension, width = len(bandwidth), len(centre)
    states, packed_pivots = pack(rows, centre, bandwidth), pack(pivots, centre, bandwidth)
    flat_pivots = chart(packed_pivots, centre, bandwidth)
    nearest = _nearest(chart(states, centre, bandwidth), flat_pivots, len(pivots), reach)
    origins, errors = blank(width, len(rows)), blank(dimension, len(rows))
    for axis in range(width):
        for n in range(states.shape[1]):
            origins[axis, n] = packed_pivots[axis, max(int(nearest[0, n]), 0)]
    minus(states, origins, bandwidth, errors)
    counts, sums = np.zeros(len(pivots)), np.zeros((len(pivots), dimension))
    moments, means = np.zeros((len(pivots), dimension, dimension)), pivots.copy()
    for n in range(len(rows)):
        cell = int(nearest[0, n])
        if cell >= 0:
            counts[cell] += 1
            for i in range(dimension):
                sums[cell, i] += errors[i, n]
                for j in range(i + 1):
                    moments[cell, i, j] += errors[i, n] * errors[j, n]
    for cell in range(len(pivots)):
        mean, count = sums[cell], max(counts[cell], 1.0)
        for i in range(dimension):
            mean[i] *= bandwidth[i] / count
            means[cell, i] += mean[i]
            for j in range(i + 1):
                covariance = moments[cell, i, j] * bandwidth[i] * bandwidth[j] / count - mean[i] * mean[j]
                moments[cell, i, j] = moments[cell, j, i] = covariance
        if width > dimension:
            turn, move = (mean[0], mean[1], mean[2]), (mean[3], mean[4], mean[5])
            poses.write_pose(means[cell], poses.exact_plus(poses.pose_in(pivots[cell]), turn, move))
    return counts, means, moments


@inner
def _nearest(coordinates: Array, pivots: Array, count: int, reach: float) -> Array:
    """The number of each state's nearest pivot, or -1 if none is within reach."""
    numbers = blank(1, coordinates.shape[1])
    x, number = lanes(coordinates), lanes(numbers)
    for block in range(x.shape[1]):
        best, best_number = splat(reach * reach), splat(-1.0)
        for pivot in range(0, count, 4):  # the padding repeats the last pivot, so it never wins
            r0 = r1 = r2 = r3 = splat(0.0)
            for axis in range(len(coordinates)):
                here = x[axis, block]
                d0, d1 = here - pivots[axis, pivot], here - pivots[axis, pivot + 1]
                d2, d3 = here - pivots[axis, pivot + 2], here - pivots[axis, pivot + 3]
                r0, r1, r2, r3 = r0 + d0 * d0, r1 + d1 * d1, r2 + d2 * d2, r3 + d3 * d3
            first, second = minimum(r0, r1), minimum(r2, r3)
            offset = if_less(second, first, if_less(r3, r2, 3.0, 2.0), if_less(r1, r0, 1.0, 0.0))
            square = minimum(first, second)
            best_number = if_less(square, best, offset + pivot, best_number)
            best = minimum(square, best)
        number[0, block] = best_number
    return numbers
