"""From a request to an objective and a first guess, and from those to a trajectory within the limits."""

import functools
import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from kernel_ergodic_ros.arrays import Array
from kernel_ergodic_ros.ergodic import bandwidth as rules
from kernel_ergodic_ros.ergodic.bootstrap import Guess, bootstrap, draws_needed, lap_count
from kernel_ergodic_ros.ergodic.compiled import objective as compiled
from kernel_ergodic_ros.ergodic.compiled.fields import Field, field_values
from kernel_ergodic_ros.ergodic.compiled.limits import follow
from kernel_ergodic_ros.ergodic.compiled.objective import LINEAR_SLACK, Objective
from kernel_ergodic_ros.ergodic.compiled.tangents import pack, unpack
from kernel_ergodic_ros.ergodic.measures import DensityMeasure, Frame, Measure, empty_field, memory_field
from kernel_ergodic_ros.ergodic.request import Request, from_rows

# For each neighbour of a state, against a control of one bandwidth a step. Under a speed limit
# length is scarce, so it costs more.
EFFORT, LIMITED_EFFORT = 0.003, 0.01
WALL_STIFFNESS = 3.0
TOLERANCE, LIMITED_TOLERANCE = 0.0006, 0.006  # for each step
ROUNDS = 3

Minimise = Callable[[Objective, Array, int, float], Any]  # as in compiled/descent.py


@dataclass
class Problem:
    request: Request
    measure: Measure
    frame: Frame
    guess: Guess
    packed_guess: Array
    objective: Objective
    crowding: Array  # the target's field at each state of the guess

    @property
    def neighbours(self) -> float:
        """How many states the kernel of a typical one sees, itself included."""
        return 1 + float(self.crowding.sum()) / len(self.guess.laps)

    @property
    def tolerance(self) -> float:
        """Independent draws miss the least cost by about half a unit each; this is a small share of that.

        With more axes the descent has a longer tail, which no longer improves the coverage. Under a
        speed limit the useful gains come slowly too, so there the share stays small.
        """
        if self.request.limited:
            return LIMITED_TOLERANCE * self.request.steps
        return TOLERANCE * min(self.request.space.dimension, 6) ** 2 * self.request.steps


@dataclass
class Progress:
    converged: bool
    iterations: int = 0
    evaluations: int = 0

    def add(self, iterations: int, evaluations: int, converged: bool) -> None:
        self.iterations += iterations
        self.evaluations += evaluations
        self.converged = bool(converged)


def pose_problem(
    request: Request, measure: Measure, bandwidth: Array | None, by_paper: bool, free: bool
) -> Problem:
    """Unless every state is `free`, those that only lead from a distant start to the target stay."""
    draws = measure.draw(max(draws_needed(request), rules.DRAWS + rules.PROBES))
    if bandwidth is None:
        shape, states = measure.shape(), (request.steps + len(request.visited)) // lap_count(request)
        bandwidth = rules.neighbour_rule(request.space, draws, shape, states)
        if by_paper:
            sample = draws[: min(max(request.steps, rules.DRAWS), 1000)]
            gradient_at = functools.partial(_metric_gradient, measure, sample)
            bandwidth = rules.paper_rule(request.space, shape, bandwidth, gradient_at)
    frame = Frame(draws[0], bandwidth)
    target = guide = measure.sharp_field(frame) if request.metric == "paper" else measure.field(frame)
    if request.metric == "paper" and isinstance(measure, DensityMeasure):
        guide = measure.field(frame)  # its sharp field is a term that calls the user's code
    memory = memory_field(request.visited, draws, frame)
    guess = bootstrap(request, draws, guide, memory, frame)
    guess = guess._replace(first=1) if free else guess
    packed = pack(guess.rows, *frame)
    crowding = field_values(guide, packed, request.steps, bandwidth)
    objective = _objective(request, frame, target, memory, guess, crowding)
    return Problem(request, measure, frame, guess, packed, objective, crowding)


def optimise(problem: Problem, minimise: Minimise) -> tuple[Array, Progress]:
    """The best rows under the built-in dynamics.

    The speed limits are an augmented Lagrangian: between rounds, each step's penalty starts earlier
    by as much as that step was over. What little is then left is for `follow` to remove.
    """
    request, objective, guess = problem.request, problem.objective, problem.guess
    rows, states = guess.rows, problem.packed_guess
    progress = Progress(converged=request.iterations > 0)
    for _ in range(ROUNDS if progress.converged and guess.first < request.steps else 0):
        states, *made = minimise(
            objective, states, request.iterations - progress.iterations, problem.tolerance
        )
        progress.add(*made)
        rows = unpack(states, guess.rows, *problem.frame)
        rows[0] = request.start[0]  # its quaternion has been normalised in float32
        if not request.limited or not progress.converged:
            break
        excess = speed_shares(request, rows) - 1
        if excess.max() < 0.02:
            break
        slack = objective.weights[LINEAR_SLACK:, : request.steps]
        slack[:] = np.maximum(slack + excess, 0)
    return rows, progress


def speed_shares(request: Request, rows: Array) -> Array:
    """(2, steps): each step as a share of the linear and of the angular limit."""
    squares = follow(rows.copy(), request.space.rotates, np.empty((2, 0)), math.inf, math.inf) ** 2
    turning = 3 * request.space.rotates
    moves, turns = squares[:, turning:].sum(axis=1), squares[:, :turning].sum(axis=1)
    return np.array([np.sqrt(moves) / request.max_move, np.sqrt(turns) / request.max_turn])


def _objective(
    request: Request, frame: Frame, target: Field, memory: Field, guess: Guess, crowding: Array
) -> Objective:
    bandwidth, turning = frame.bandwidth, 3 * request.space.rotates
    reach = np.zeros((2, len(bandwidth)))
    if request.limited:
        reach[0, turning:] = np.minimum(bandwidth[turning:] / request.max_move, 1e6)
        reach[1, :turning] = np.minimum(bandwidth[:turning] / request.max_turn, 1e6)
    effort = request.effort * (LIMITED_EFFORT if request.limited else EFFORT)
    visits = float(len(request.visited))
    weights, gains = compiled.weigh(
        crowding, request.steps, len(guess.laps), visits, guess.first, request.order, effort, reach
    )
    box = compiled.packed_box(request.box, *frame, WALL_STIFFNESS)
    first_step = request.first_step / bandwidth
    return Objective(
        target, memory, bandwidth, weights, guess.laps, request.order, first_step, reach, box, gains
    )


def _metric_gradient(measure: Measure, rows: Array, bandwidth: Array) -> Array:
    """Of the paper's metric."""
    frame, count = Frame(rows[0], bandwidth), len(rows)
    objective = metric_alone(
        measure.sharp_field(frame), empty_field(rows.shape[1], len(bandwidth)), bandwidth, count
    )
    gradient = compiled.evaluate(objective, pack(rows, *frame))[1]
    if isinstance(measure, DensityMeasure):
        slopes = measure.sharp_values(from_rows(measure.request.space, rows), bandwidth)[1].T
        gradient[: len(slopes), :count] -= count * slopes * bandwidth[: len(slopes), None]
    return gradient


def metric_alone(target: Field, memory: Field, bandwidth: Array, steps: int, visits: int = 0) -> Objective:
    """The objective with no effort and no limits."""
    reach, crowding = np.zeros((2, len(bandwidth))), np.zeros((1, steps), np.float32)
    weights, gains = compiled.weigh(crowding, steps, 1, float(visits), 1, 1, 0.0, reach)
    laps, at_rest = np.array([(0, 1, steps)]), np.zeros(len(bandwidth))
    return Objective(target, memory, bandwidth, weights, laps, 1, at_rest, reach, np.empty((3, 0)), gains)


def pairs_alone(width: int, bandwidth: Array, steps: int, gains: Array) -> Objective:
    """And with no target and no memory either."""
    nothing = empty_field(width, len(bandwidth))
    return metric_alone(nothing, nothing, bandwidth, steps)._replace(gains=gains)
