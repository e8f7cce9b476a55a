"""Plan an ergodic trajectory on R^n, SO(3) or SE(3). docs/method.md explains the steps."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from kernel_ergodic_ros.arrays import Array
from kernel_ergodic_ros.ergodic import request as checks
from kernel_ergodic_ros.ergodic.compiled.descent import minimise
from kernel_ergodic_ros.ergodic.compiled.limits import follow
from kernel_ergodic_ros.ergodic.costs import Term, minimise_with, user_terms
from kernel_ergodic_ros.ergodic.dynamics import Dynamics, System, full_start
from kernel_ergodic_ros.ergodic.measures import DensityMeasure, Measure, MixtureMeasure, SampleMeasure
from kernel_ergodic_ros.ergodic.mixture import Mixture
from kernel_ergodic_ros.ergodic.problem import Minimise, Problem, optimise, pose_problem
from kernel_ergodic_ros.ergodic.pursuit import probe
from kernel_ergodic_ros.ergodic.request import Request, RunningCost
from kernel_ergodic_ros.ergodic.steering import steer
from kernel_ergodic_ros.ergodic.targets import Density, Samples, Target
from kernel_ergodic_ros.ergodic.threads import FEWEST_STEPS, minimise_on_threads
from kernel_ergodic_ros.errors import InputError
from kernel_ergodic_ros.geometry.spaces import Space, space_named


@dataclass(frozen=True, eq=False)
class Plan:
    """A trajectory and its controls. Velocities on a group are body twists, rotation first.

    First order:   states[t + 1] = states[t] exp(dt controls[t]).
    Second order:  velocities[t + 1] = velocities[t] + dt controls[t],
                   states[t + 1] = states[t] exp(dt velocities[t + 1]).
    On R^n, read x exp(e) as x + e. A user's Dynamics has its own rule, and its own states and controls.
    """

    states: Array  # (steps, width); the first is the start
    controls: Array  # (steps - 1, dimension)
    velocities: Array  # (steps, dimension): the one with which each state is reached
    dt: float
    bandwidth: Array  # the kernel's standard deviation along each axis
    iterations: int
    evaluations: int  # of the objective and its gradient
    converged: bool


def plan(
    model: Target,
    start: ArrayLike,
    steps: int = 200,
    dt: float = 0.1,
    order: int = 1,
    bounds: Any = None,
    seed: int = 0,
    *,
    visited: ArrayLike | None = None,
    metric: str = "smoothed",
    bandwidth: ArrayLike | str | None = None,
    max_speed: float | None = None,
    max_angular_speed: float | None = None,
    start_velocity: ArrayLike | None = None,
    dynamics: Dynamics | None = None,
    running_cost: RunningCost | None = None,
    effort: float = 1.0,
    iterations: int = 300,
) -> Plan:
    """A trajectory of `steps` states from `start` whose time is shared out as `model` says.

    docs/python.md describes every argument. One that is not usable raises InputError.
    """
    if not isinstance(model, Mixture | Samples | Density):
        raise InputError(f"model must be a Mixture, Samples or a Density, not {type(model).__name__}")
    space = space_named(model.space)
    checks.whole("the dimension", space.dimension, 1, checks.MAX_DIMENSION)
    if not isinstance(metric, str) or metric not in checks.METRICS:
        raise InputError(f"metric is {metric!r}; choose one of {', '.join(checks.METRICS)}")
    if running_cost is not None and not callable(running_cost):
        raise InputError("running_cost must be a function")
    dt, order, system = checks.positive("dt", dt), checks.whole("order", order, 1, 2), None
    if dynamics is not None:
        limits = {"max_speed": max_speed, "max_angular_speed": max_angular_speed}
        system = _system(
            dynamics, space, start, dt, order=order - 1 or None, start_velocity=start_velocity, **limits
        )
    start = space.checked("start", start if system is None else system.start[: space.width], axes=1)
    velocity = np.zeros(space.dimension)
    if start_velocity is not None:
        if order == 1:
            raise InputError("start_velocity needs order=2: at first order the velocity is the control")
        velocity = checks.per_axis("start_velocity", space, start_velocity)
    request = Request(
        space=space,
        start=checks.to_rows(space, start[None]),
        steps=checks.whole(
            "steps", steps, 1, checks.MAX_PAPER_STEPS if metric == "paper" else checks.MAX_STEPS
        ),
        dt=dt,
        order=order,
        box=checks.checked_box(space, bounds, start),
        seed=checks.whole("seed", seed, 0, 2**64 - 1) % 2**63,
        visited=checks.checked_visits(space, visited),
        metric=metric,
        max_move=dt * checks.speed_limit("max_speed", max_speed, space.positions > 0, space),
        max_turn=dt * checks.speed_limit("max_angular_speed", max_angular_speed, space.rotates, space),
        first_step=checks.padded(space, dt * velocity, 0.0),
        effort=checks.positive("effort", effort, 0.0, 1e6),
        iterations=checks.whole("iterations", iterations, 0, checks.MAX_ITERATIONS),
    )
    by_paper = metric == "paper" if bandwidth is None else isinstance(bandwidth, str) and bandwidth == "paper"
    given, measure = _given_bandwidth(space, bandwidth), _measure(model, request)
    if system is not None:
        request, horizon = probe(request, system, measure.shape())
    problem = pose_problem(request, measure, given, by_paper, free=running_cost is not None)
    terms = user_terms(problem, running_cost)
    if system is None:
        rows, progress = optimise(problem, _minimiser(problem, terms))
        states, controls, velocities = _within_limits(request, rows, velocity)
    else:
        motion, progress = steer(problem, system, horizon, terms)
        states, controls = motion.states, system.controls(motion.inputs)
        velocities = np.vstack([np.zeros(system.size), system.minus(states[1:], states[:-1]) / dt])
    used = problem.frame.bandwidth[: space.dimension]
    return Plan(
        states, controls, velocities, dt, used, progress.iterations, progress.evaluations, progress.converged
    )


def _minimiser(problem: Problem, terms: list[Term]) -> Minimise:
    if terms:
        return minimise_with(problem, terms)
    long = problem.request.steps >= FEWEST_STEPS and len(problem.guess.laps) > 1
    return minimise_on_threads if long else minimise


def _within_limits(request: Request, rows: Array, start_velocity: Array) -> tuple[Array, Array, Array]:
    """The states, controls and velocities."""
    space = request.space
    steps = follow(rows, space.rotates, request.box, request.max_move, request.max_turn)
    velocities = steps[:, : space.dimension] / request.dt
    velocities[0] = start_velocity
    controls = (
        velocities[1:].copy() if request.order == 1 else (velocities[1:] - velocities[:-1]) / request.dt
    )
    return checks.from_rows(space, rows), controls, velocities


def _system(dynamics: Any, space: Space, start: ArrayLike, dt: float, **unused: Any) -> System:
    if not isinstance(dynamics, Dynamics):
        raise InputError(f"dynamics must be a Dynamics, not {type(dynamics).__name__}")
    for name, value in unused.items():
        if value is not None:
            raise InputError(f"{name} is for the built-in dynamics; put it in your own, or their bounds")
    return System(dynamics, space, full_start(space, start), dt)


def warm_up() -> None:
    """Load the compiled code, or compile it if this is its first use, so that later plans need not wait."""
    model = Mixture("SE3", np.ones(1), np.array([[0, 0, 0, 0, 0, 0, 1]]), 0.01 * np.eye(6)[None])
    visited = model.sample(500, np.random.default_rng(0))
    plan(model, visited[-1], 10, visited=visited, max_speed=1.0, max_angular_speed=1.0)
    for metric in checks.METRICS:
        plan(model, visited[-1], 10, metric=metric)


def _measure(model: Target, request: Request) -> Measure:
    if isinstance(model, Mixture):
        return MixtureMeasure(model, request)
    if isinstance(model, Samples):
        return SampleMeasure(checks.to_rows(request.space, model.states), request)
    return DensityMeasure(model, request)


def _given_bandwidth(space: Space, bandwidth: Any) -> Array | None:
    if bandwidth is None or (isinstance(bandwidth, str) and bandwidth in ("neighbours", "paper")):
        return None
    if isinstance(bandwidth, str):
        raise InputError(f"bandwidth is {bandwidth!r}; give standard deviations, 'neighbours' or 'paper'")
    deviations = checks.per_axis("bandwidth", space, bandwidth)
    for deviation in deviations.tolist():
        checks.positive("bandwidth", deviation)
    return checks.padded(space, deviations, 1.0)
