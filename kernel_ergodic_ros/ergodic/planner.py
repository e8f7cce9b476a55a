"""Plan an ergodic trajectory on R^n, SO(3) or SE(3). docs/method.md explains the steps."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from kernel_ergodic_ros.arrays import Array
from kernel_ergodic_ros.ergodic import request as checks
from kernel_ergodic_ros.ergodic.compiled.descent import minimise
from kernel_ergodic_ros.ergodic.compiled.limits import follow
from kernel_ergodic_ros.ergodic.measures import Measure, MixtureMeasure, SampleMeasure
from kernel_ergodic_ros.ergodic.mixture import Mixture
from kernel_ergodic_ros.ergodic.problem import optimise, pose_problem
from kernel_ergodic_ros.ergodic.request import Request
from kernel_ergodic_ros.ergodic.targets import Density, Samples, Target
from kernel_ergodic_ros.errors import InputError
from kernel_ergodic_ros.geometry.spaces import Space, space_named


@dataclass(frozen=True, eq=False)
class Plan:
    """A trajectory and its controls. Velocities on a group are body twists, rotation first.

    First order:   states[t + 1] = states[t] exp(dt controls[t]).
    Second order:  velocities[t + 1] = velocities[t] + dt controls[t],
                   states[t + 1] = states[t] exp(dt velocities[t + 1]).
    On R^n, read x exp(e) as x + e.
    """

    states: Array  # (steps, width); the first is the start
    controls: Array  # (steps - 1, dimension)
    velocities: Array  # (steps, dimension): the one with which each state is reached
    dt: float
    bandwidth: Array  # the kernel's standard deviation along each axis
    iterations: int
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
    start = space.checked("start", start, axes=1)
    dt = checks.positive("dt", dt)
    velocity = np.zeros(space.dimension)
    if start_velocity is not None:
        velocity = checks.per_axis("start_velocity", space, start_velocity)
    request = Request(
        space=space,
        start=checks.to_rows(space, start[None]),
        steps=checks.whole(
            "steps", steps, 1, checks.MAX_PAPER_STEPS if metric == "paper" else checks.MAX_STEPS
        ),
        dt=dt,
        order=checks.whole("order", order, 1, 2),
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
    problem = pose_problem(request, _measure(model, request), _given_bandwidth(space, bandwidth), by_paper)
    rows, done, converged = optimise(problem, minimise)
    velocities = (
        follow(rows, space.rotates, request.box, request.max_move, request.max_turn)[:, : space.dimension]
        / dt
    )
    velocities[0] = velocity
    controls = velocities[1:].copy() if request.order == 1 else (velocities[1:] - velocities[:-1]) / dt
    used = problem.frame.bandwidth[: space.dimension]
    return Plan(checks.from_rows(space, rows), controls, velocities, dt, used, done, converged)


def warm_up() -> None:
    """Load the compiled code, or compile it if this is its first use, so that no later plan waits."""
    model = Mixture("SE3", np.ones(1), np.array([[0, 0, 0, 0, 0, 0, 1]]), 0.01 * np.eye(6)[None])
    visited = model.sample(500, np.random.default_rng(0))
    plan(model, visited[-1], 10, visited=visited, max_speed=1.0, max_angular_speed=1.0)
    plan(model, visited[-1], 10, metric="paper")


def _measure(model: Target, request: Request) -> Measure:
    if isinstance(model, Mixture):
        return MixtureMeasure(model, request)
    if isinstance(model, Samples):
        return SampleMeasure(checks.to_rows(request.space, model.states), request)
    raise InputError("a Density cannot be planned for yet")


def _given_bandwidth(space: Space, bandwidth: Any) -> Array | None:
    if bandwidth is None or (isinstance(bandwidth, str) and bandwidth in ("neighbours", "paper")):
        return None
    if isinstance(bandwidth, str):
        raise InputError(f"bandwidth is {bandwidth!r}; give standard deviations, 'neighbours' or 'paper'")
    deviations = checks.per_axis("bandwidth", space, bandwidth)
    for deviation in deviations.tolist():
        checks.positive("bandwidth", deviation)
    return checks.padded(space, deviations, 1.0)
