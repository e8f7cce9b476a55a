"""Scores any trajectory by the plain metric."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from kernel_ergodic_ros.arrays import Array
from kernel_ergodic_ros.ergodic import bandwidth as rules
from kernel_ergodic_ros.ergodic.arguments import checked_box
from kernel_ergodic_ros.ergodic.compiled.bandwidth import RULE_SAMPLES
from kernel_ergodic_ros.ergodic.compiled.tangents import Scaling
from kernel_ergodic_ros.ergodic.kernel import kernel
from kernel_ergodic_ros.ergodic.measures import measure_of
from kernel_ergodic_ros.ergodic.measures.samples import SampleMeasure
from kernel_ergodic_ros.ergodic.metric import target_constant, target_field
from kernel_ergodic_ros.ergodic.mixture import Mixture
from kernel_ergodic_ros.ergodic.request import Domain, from_rows, to_rows
from kernel_ergodic_ros.ergodic.targets import Target, space_of
from kernel_ergodic_ros.errors import InputError
from kernel_ergodic_ros.geometry.spaces import Space, unmasked_rows

MAX_STATES = 20_000  # the time is quadratic in them
USUAL_STATES = 200  # the bandwidth suits this many, whatever is scored, so that scores compare
SAMPLES = 2048  # stand for a target that has no closed form
BLOCK = 16  # states at a time, which bounds the memory


def discrepancy(states: ArrayLike, model: Target, bounds: Any = None) -> float:
    """How far the states are from ergodic: the smoothed metric with its constant. Lower is better.

    It is 0 for a perfect match, and under 2 always. `bounds` cut the target as they do in `plan`.
    """
    space = space_of(model)
    scored = space.checked("states", unmasked_rows("states", states))
    if not 1 <= len(scored) <= MAX_STATES:
        raise InputError(f"there are {len(scored)} states; give from 1 to {MAX_STATES}, such as every n-th")
    box = checked_box(space, bounds)
    start = to_rows(space, scored[:1].copy())
    start[:, : box.shape[1]] = start[:, : box.shape[1]].clip(*box)
    measure = measure_of(model, Domain(space, start, box, seed=0))
    probes = measure.sample(RULE_SAMPLES)
    bandwidth = rules.neighbour_rule(space, probes, Scaling(probes[0], measure.shape()), USUAL_STATES)[
        : space.dimension
    ]
    if isinstance(model, Mixture) and bounds is None:
        field = sum(target_field(model, block, bandwidth)[0].sum() for block in _blocks(scored)) / len(scored)
        constant = target_constant(model, bandwidth)
    else:
        if isinstance(measure, SampleMeasure) and len(measure.rows) <= SAMPLES:
            samples, masses = from_rows(space, measure.rows), measure.masses()
        else:
            samples, masses = from_rows(space, measure.sample(SAMPLES)), np.full(SAMPLES, 1 / SAMPLES)
        field = _mean_kernels(space, scored, samples, masses, bandwidth).mean()
        constant = float(_mean_kernels(space, samples, samples, masses, bandwidth) @ masses)
    pairs = _mean_kernels(space, scored, scored, np.full(len(scored), 1 / len(scored)), bandwidth).mean()
    return float(pairs - 2 * field + constant)


def _mean_kernels(space: Space, states: Array, sources: Array, masses: Array, bandwidth: Array) -> Array:
    """At each state, over the sources."""
    return np.concatenate(
        [kernel(space, block[:, None], sources, bandwidth) @ masses for block in _blocks(states)]
    )


def _blocks(states: Array) -> list[Array]:
    return np.split(states, range(BLOCK, len(states), BLOCK))
