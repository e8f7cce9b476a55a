"""Terms of the objective that call a user's code, and the built-in dynamics' problem with such terms."""

import functools
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from kernel_ergodic_ros.arrays import Array
from kernel_ergodic_ros.ergodic.compiled import objective as compiled
from kernel_ergodic_ros.ergodic.compiled.descent import minimiser
from kernel_ergodic_ros.ergodic.compiled.objective import Objective
from kernel_ergodic_ros.ergodic.compiled.tangents import unpack
from kernel_ergodic_ros.ergodic.measures import DensityMeasure
from kernel_ergodic_ros.ergodic.problem import Minimise, Problem
from kernel_ergodic_ros.ergodic.request import Request, RunningCost, from_rows, returned
from kernel_ergodic_ros.errors import InputError
from kernel_ergodic_ros.geometry import se3, so3

# Takes states and controls as users see them, adds to the slopes by each, and returns its cost.
Term = Callable[[Array, Array, Array, Array], float]


def user_terms(problem: Problem, running_cost: RunningCost | None) -> list[Term]:
    terms: list[Term] = []
    if running_cost is not None:
        terms.append(functools.partial(_running_cost, running_cost, problem.neighbours))
    if isinstance(problem.measure, DensityMeasure) and problem.request.metric == "paper":
        terms.append(functools.partial(_attraction, problem.measure, problem.frame.bandwidth))
    return terms


def _running_cost(
    function: RunningCost, weight: float, states: Array, controls: Array, by_states: Array, by_controls: Array
) -> float:
    """Weighted so that a cost of 1 is about what it takes to drive the states out of a region."""
    result: Any = function(states[1:].copy(), controls.copy())
    if not isinstance(result, tuple | list) or len(result) != 3:
        raise InputError("running_cost must return (costs, slopes by the states, slopes by the controls)")
    by_states[1:] += weight * returned("running_cost's slopes by the states", result[1], by_states[1:].shape)
    by_controls += weight * returned("running_cost's slopes by the controls", result[2], controls.shape)
    return weight * returned("running_cost", result[0], (len(controls),)).sum()


def _attraction(
    measure: DensityMeasure, bandwidth: Array, states: Array, _: Array, by_states: Array, __: Array
) -> float:
    space, mass = measure.request.space, len(states) + len(measure.request.visited)
    values, slopes = measure.sharp_values(states[:, : space.width], bandwidth)
    by_states[:, : space.dimension] -= mass * slopes
    return -mass * values.sum()


def minimise_with(problem: Problem, terms: Sequence[Term]) -> Minimise:
    return minimiser(functools.partial(evaluate_with, problem, terms), compiled.solve, compiled.moved)


def evaluate_with(
    problem: Problem, terms: Sequence[Term], objective: Objective, packed: Array
) -> tuple[float, Array]:
    """The compiled objective, plus the terms."""
    request, dimension = problem.request, problem.request.space.dimension
    cost, gradient = compiled.evaluate(objective, packed)
    states = from_rows(request.space, unpack(packed, problem.guess.rows, *problem.frame))
    steps = request.space.minus(states[1:], states[:-1])
    controls = steps / request.dt
    if request.order == 2:
        controls = np.diff(controls, axis=0, prepend=request.first_step[None, :dimension] / request.dt)
        controls /= request.dt
    by_states, by_controls = np.zeros((len(states), dimension)), np.zeros_like(controls)
    cost += sum(term(states, controls, by_states, by_controls) for term in terms)
    _pull_back(request, steps, by_controls, by_states)
    gradient[:dimension, : len(states)] += (by_states * problem.frame.bandwidth[:dimension]).T
    return cost, gradient


def _pull_back(request: Request, steps: Array, by_controls: Array, by_states: Array) -> None:
    """Controls follow from the states, so slopes by the former are added to those by the latter."""
    by_steps = by_controls / request.dt
    if request.order == 2:
        by_steps = -np.diff(by_steps, axis=0, append=0.0) / request.dt
    by_after = by_before = by_steps
    if request.space.rotates:
        inverse = se3.right_jacobian_inverse if request.space.positions else so3.right_jacobian_inverse
        by_after, by_before = (np.einsum("tij,ti->tj", inverse(way * steps), by_steps) for way in (1, -1))
    by_states[1:] += by_after
    by_states[:-1] -= by_before
