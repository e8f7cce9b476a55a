"""Choosing the kernel's standard deviations: this project's rule, and the paper's."""

import math
from collections.abc import Callable

import numpy as np

from kernel_ergodic_ros.arrays import Array
from kernel_ergodic_ros.ergodic.compiled.tours import crowding_scale
from kernel_ergodic_ros.geometry.spaces import Space

DRAWS, PROBES = 96, 32
# Past this many radians a Gaussian kernel wraps round the group.
WIDEST_TURN = 0.6


def neighbour_rule(space: Space, draws: Array, shape: Array, states: int) -> Array:
    """`shape`, scaled until each of so many states drawn from the target has about sqrt(states) neighbours.

    With too few, the metric cannot see a gap in the coverage. With too many, it cannot see detail.
    """
    wanted = 1 / math.sqrt(min(max(states, 100), 1000))
    probes = draws[DRAWS : DRAWS + PROBES]
    return _capped(
        space, shape * crowding_scale(draws[:DRAWS], probes, draws[0], shape, space.dimension, wanted)
    )


def paper_rule(space: Space, shape: Array, guess: Array, gradient_at: Callable[[Array], Array]) -> Array:
    """The bandwidth at which draws from the target are nearest to a minimum of the paper's metric.

    `gradient_at` gives that metric's gradient there, for a kernel that peaks at 1 and in bandwidths.
    The kernel is isotropic on R^n, as in the paper. On a group, whose axes differ in unit, it has `shape`.
    """
    shape = shape if space.rotates else np.ones(len(shape))
    axes = slice(space.dimension)
    middle = np.log(guess / shape)[axes].mean()

    def log_size(log_scale: float) -> float:
        bandwidth = _capped(space, math.exp(log_scale) * shape)
        slopes = gradient_at(bandwidth)[axes] * (shape / bandwidth)[axes, None]
        return math.log(max(np.linalg.norm(slopes).item(), 1e-300)) - np.log(bandwidth[axes]).sum()

    for span in (2.0, 0.25):
        middle = min(middle + np.linspace(-span, span, 17), key=log_size)
    return _capped(space, math.exp(middle) * shape)


def _capped(space: Space, bandwidth: Array) -> Array:
    if space.rotates:
        bandwidth[:3] = np.minimum(bandwidth[:3], WIDEST_TURN)
    return bandwidth
