"""Planning for a user's dynamics: iLQR in the inputs, linearised afresh in every iteration."""

import dataclasses
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from kernel_ergodic_ros.arrays import Array
from kernel_ergodic_ros.ergodic.compiled import lqr
from kernel_ergodic_ros.ergodic.compiled import objective as compiled
from kernel_ergodic_ros.ergodic.compiled.descent import minimiser
from kernel_ergodic_ros.ergodic.compiled.lanes import blank
from kernel_ergodic_ros.ergodic.compiled.tangents import pack
from kernel_ergodic_ros.ergodic.costs import Term
from kernel_ergodic_ros.ergodic.dynamics import System
from kernel_ergodic_ros.ergodic.problem import WALL_STIFFNESS, Problem, Progress
from kernel_ergodic_ros.ergodic.pursuit import pursue
from kernel_ergodic_ros.ergodic.request import Request, from_rows, to_rows
from kernel_ergodic_ros.errors import InputError

# Both for each neighbour of a state: the cost of an input of 1, and the LQR subproblem's weight on it.
INPUT_COST, INPUT_DAMPING = 0.005, 0.2
WALL_ROUNDS = 6

# The cost of states and inputs, and its slopes by each.
Cost = Callable[[Array, Array], tuple[float, Array, Array]]


@dataclass
class Motion:
    states: Array
    inputs: Array
    # Set once it has been evaluated: the feedback about it, and the inverse Hessians by each input.
    gains: Array = dataclasses.field(init=False)
    inverses: Array = dataclasses.field(init=False)


@dataclass
class Descent:
    """A problem for the optimiser. A direction is an addition to the inputs, with the feedback on."""

    system: System
    cost: Cost
    bandwidth: Array
    curvature: float  # of the cost by a state, in bandwidths
    damping: float

    def evaluate(self, motion: Motion) -> tuple[float, Array]:
        cost, by_states, by_inputs = self.cost(motion.states, motion.inputs)
        jacobians = self.system.jacobians(motion.states, motion.inputs, self.bandwidth)
        q = np.zeros_like(by_states)
        q[:, : len(self.bandwidth)] = self.curvature / self.bandwidth**2
        motion.gains, motion.inverses = lqr.feedback(jacobians, q, self.damping)
        return cost, _packed(lqr.closed_loop_gradient(jacobians, motion.gains, by_states, by_inputs))

    def solve(self, motion: Motion, gradient: Array) -> Array:
        return _packed(np.einsum("tij,jt->ti", motion.inverses, gradient[:, : len(motion.inputs)]))

    def moved(self, motion: Motion, direction: Array, length: float) -> Motion:
        inputs = motion.inputs + length * direction[:, : len(motion.inputs)].T
        return Motion(self.system.roll_out(inputs, (motion.states, motion.gains)), inputs)


_minimise: Any = minimiser(Descent.evaluate, Descent.solve, Descent.moved)


def _packed(by_step: Array) -> Array:
    packed = blank(by_step.shape[1], len(by_step))
    packed[:, : len(by_step)] = by_step.T
    return packed


def steer(problem: Problem, system: System, horizon: int, terms: Sequence[Term]) -> tuple[Motion, Progress]:
    request, bandwidth = problem.request, problem.frame.bandwidth[: system.space.dimension]
    inputs = pursue(request, system, from_rows(system.space, problem.guess.rows), bandwidth, horizon)
    motion, progress = Motion(system.roll_out(inputs), inputs), Progress(converged=request.iterations > 0)
    if request.steps == 1:
        return motion, progress
    box, weight = request.box.copy(), problem.neighbours
    for attempt in range(WALL_ROUNDS):
        cost = ergodic_cost(
            problem, system, terms, compiled.packed_box(box, *problem.frame, WALL_STIFFNESS * 4**attempt)
        )
        descent = Descent(system, cost, bandwidth, compiled.CURVATURE * weight, INPUT_DAMPING * weight)
        motion, *made = _minimise(
            descent, motion, request.iterations - progress.iterations, problem.tolerance
        )
        progress.add(*made)
        overshoot = _overshoot(request, motion)
        if not overshoot.any():
            return motion, progress
        # States cannot be clipped, as the controls would no longer lead to them. Move the walls in.
        margin = np.where(overshoot > 0, overshoot + 0.02 * bandwidth[-box.shape[1] :], 0)
        box += np.minimum(margin, 0.1 * (box[1] - box[0])) * [[1], [-1]]
    raise InputError(
        f"no controls were found that keep these dynamics within the bounds; the best was {overshoot.max():g}"
        " outside. Start further inside, or allow more control or more iterations"
    )


def _overshoot(request: Request, motion: Motion) -> Array:
    """(2, positions): how far the states pass each bound."""
    lower, upper = request.box
    positions = motion.states[:, : len(lower)]
    return np.maximum([lower - positions.min(axis=0), positions.max(axis=0) - upper], 0)


def ergodic_cost(problem: Problem, system: System, terms: Sequence[Term], box: Array) -> Cost:
    """The compiled objective with these walls, and a cost on the inputs in place of its effort and limits."""
    space, frame, weights = system.space, problem.frame, problem.objective.weights.copy()
    weights[compiled.EFFORT :] = 0
    objective = problem.objective._replace(weights=weights, box=box)
    effort = problem.request.effort * INPUT_COST * problem.neighbours

    def cost(states: Array, inputs: Array) -> tuple[float, Array, Array]:
        rows = np.ascontiguousarray(to_rows(space, states[:, : space.width]))
        total, gradient = compiled.evaluate(objective, pack(rows, *frame))
        by_states, by_controls = np.zeros((len(states), system.size)), np.zeros_like(inputs)
        by_states[:, : space.dimension] = (gradient.T / frame.bandwidth)[: len(states), : space.dimension]
        total += sum(term(states, system.controls(inputs), by_states, by_controls) for term in terms)
        total += 0.5 * effort * (inputs**2).sum()
        return total, by_states, by_controls * system.control_slopes(inputs) + effort * inputs

    return cost
