"""The LQR subproblem of iLQR for a point mass or a rigid body, one axis at a time.

It minimises, over perturbations z of the states from `first` on,

    sum of  q z_t^2 + r1 (z_t - z_t-1)^2 + r2 (z_t - 2 z_t-1 + z_t-2)^2 - 2 gradient_t z_t.

The differences are the perturbations of the velocity and of the acceleration, so one recursion on
the state (z_t-1, z_t-2) serves both orders. Its gains do not depend on the trajectory.
"""

import numpy as np

from kernel_ergodic_ros.arrays import Array
from kernel_ergodic_ros.ergodic.compiled.jit import inner
from kernel_ergodic_ros.ergodic.compiled.lanes import LANES, blank, lanes, splat


@inner
def riccati_gains(q: Array, r1: Array, r2: Array, limits: Array, first: int, count: int) -> Array:
    """(count, 3, axes): the feed-forward gain and the two feedback gains.

    `q`, `r1` and `r2` hold a number for each step; `limits`, one row, adds to r1 for each axis.
    """
    gains = np.zeros((count, 3, limits.shape[1]), np.float32)
    gain, limit = lanes(gains), lanes(limits)
    for block in range(limit.shape[1]):
        p11 = p12 = p22 = splat(0.0)
        for t in range(count - 1, first - 1, -1):
            velocity = limit[0, block] + r1[t]
            inverse = 1.0 / (p11 + velocity + q[t] + r2[t])
            coupling = velocity + 2 * r2[t] - p12
            last, second_last = coupling * inverse, -r2[t] * inverse
            p11 = p22 + velocity + 4 * r2[t] - coupling * last
            p12 = r2[t] * last - 2 * r2[t]
            p22 = r2[t] + r2[t] * second_last
            gain[t, 0, block], gain[t, 1, block], gain[t, 2, block] = inverse, last, second_last
    return gains


@inner
def riccati_solve(gains: Array, gradient: Array) -> Array:
    """The backward and the forward pass, with the axes side by side in lanes."""
    count, dimension = len(gains), len(gradient)
    by_step, solution = blank(count, dimension), blank(dimension, gradient.shape[1])
    for axis in range(dimension):
        for t in range(count):
            by_step[t, axis] = gradient[axis, t]
    gain, z = lanes(gains), lanes(by_step)
    for block in range((dimension + LANES - 1) // LANES):
        near = far = splat(0.0)
        for t in range(count - 1, -1, -1):
            pull = z[t, block] + near
            near, far = far + gain[t, 1, block] * pull, gain[t, 2, block] * pull
            z[t, block] = gain[t, 0, block] * pull
        near = far = splat(0.0)
        for t in range(count):
            near, far = z[t, block] + gain[t, 2, block] * far + gain[t, 1, block] * near, near
            z[t, block] = near
    for axis in range(dimension):
        for t in range(count):
            solution[axis, t] = by_step[t, axis]
    return solution
