"""The arguments of `plan`, checked and put in the form that the compiled code takes."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from kernel_ergodic_ros.arrays import Array
from kernel_ergodic_ros.ergodic.arguments import checked_box, limit, per_axis, positive, whole
from kernel_ergodic_ros.ergodic.compiled.limits import Limits
from kernel_ergodic_ros.ergodic.compiled.obstacles import clearances
from kernel_ergodic_ros.ergodic.obstacles import obstacle_rows
from kernel_ergodic_ros.errors import InputError
from kernel_ergodic_ros.geometry.spaces import Space, finite_array, unmasked_rows

MAX_STEPS = 100_000  # of all robots together
MAX_PAPER_STEPS = 10_000  # the paper's metric is quadratic in them
MAX_VISITED = 2_000_000
MAX_ITERATIONS = 100_000
METRICS = ("smoothed", "paper")
NO_LIMITS = Limits(math.inf, math.inf, math.inf, math.inf)

RunningCost = Callable[[Array, Array], tuple[Any, Any, Any]]


class Arguments(NamedTuple):
    """Those of `plan` after the start, as they were given."""

    steps: Any
    dt: Any
    order: Any
    bounds: Any
    seed: Any
    visited: Any
    metric: Any
    bandwidth: Any
    max_speed: Any
    max_angular_speed: Any
    max_acceleration: Any
    max_angular_acceleration: Any
    obstacles: Any
    start_velocity: Any
    dynamics: Any
    running_cost: Any
    effort: Any
    iterations: Any


@dataclass(slots=True)
class Domain:
    """Where a target is sampled. States are compiled rows, so those of SO(3) have a zero position."""

    space: Space
    starts: Array  # a row for each robot
    box: Array  # (2, positions), or (2, 0) without bounds
    seed: int


@dataclass(slots=True)
class Request(Domain):
    steps: int  # of each robot
    dt: float
    order: int
    visited: Array
    metric: str
    bandwidth: Array | str  # or the name of a rule
    limits: Limits
    obstacles: Array
    velocities: Array  # at the starts
    first_steps: Array  # those times dt, on the compiled code's axes
    effort: float
    iterations: int
    count: int = field(init=False)  # of all robots' states
    limited: bool = field(init=False)
    limits_acceleration: bool = field(init=False)

    def __post_init__(self) -> None:
        self.count, self.limited = self.steps * len(self.starts), min(self.limits) < math.inf
        self.limits_acceleration = min(self.limits.move_change, self.limits.turn_change) < math.inf


def checked_request(space: Space, starts: Array, given: Arguments) -> Request:
    """`starts` have been checked as states."""
    if not isinstance(given.metric, str) or given.metric not in METRICS:
        raise InputError(f"metric is {given.metric!r}; choose one of {', '.join(METRICS)}")
    if given.running_cost is not None and not callable(given.running_cost):
        raise InputError("running_cost must be a function")
    dt, order = positive("dt", given.dt), whole("order", given.order, 1, 2)
    most_steps = (MAX_PAPER_STEPS if given.metric == "paper" else MAX_STEPS) // len(starts)
    velocities = checked_velocities(space, given.start_velocity, len(starts), order)
    limits = NO_LIMITS
    if (
        not given.max_speed
        is given.max_angular_speed
        is given.max_acceleration
        is given.max_angular_acceleration
        is None
    ):
        limits = _checked_limits(space, dt, order, given)
    request = Request(
        space=space,
        starts=to_rows(space, starts),
        box=checked_box(space, given.bounds),
        seed=whole("seed", given.seed, 0, 2**64 - 1) % 2**63,
        steps=whole("steps", given.steps, 1, most_steps),
        dt=dt,
        order=order,
        visited=checked_visits(space, given.visited),
        metric=given.metric,
        bandwidth=_checked_bandwidth(space, given.bandwidth, given.metric),
        limits=limits,
        obstacles=obstacle_rows(space, given.obstacles),
        velocities=velocities,
        first_steps=padded(space, velocities if given.start_velocity is None else dt * velocities, 0.0),
        effort=positive("effort", given.effort, 0.0, 1e6),
        iterations=whole("iterations", given.iterations, 0, MAX_ITERATIONS),
    )
    _check_starts(request)
    return request


def _checked_limits(space: Space, dt: float, order: int, given: Arguments) -> Limits:
    limits = Limits(
        dt * limit("max_speed", given.max_speed, space.positions > 0, space),
        dt * limit("max_angular_speed", given.max_angular_speed, space.rotates, space),
        dt * dt * limit("max_acceleration", given.max_acceleration, space.positions > 0, space),
        dt * dt * limit("max_angular_acceleration", given.max_angular_acceleration, space.rotates, space),
    )
    if order == 1 and min(limits.move_change, limits.turn_change) < math.inf:
        raise InputError("a limit on acceleration needs order=2: at first order the velocity is the control")
    return limits


def start_name(robot: int, robots: int) -> str:
    return f"start {robot}" if robots > 1 else "start"


def _check_starts(request: Request) -> None:
    robots, (lower, upper) = len(request.starts), request.box.tolist()
    for robot, start in enumerate(request.starts.tolist()):
        for axis, (low, high, value) in enumerate(zip(lower, upper, start, strict=False)):
            if not low <= value <= high:
                place = f"{value:g} on axis {axis} is not in [{low:g}, {high:g}]"
                raise InputError(f"{start_name(robot, robots)} is outside the bounds: {place}")
    if len(request.obstacles) and clearances(request.obstacles, request.starts).min() < 0:
        gaps = np.array([clearances(obstacle[None], request.starts) for obstacle in request.obstacles])
        number, robot = np.argwhere(gaps < 0)[0].tolist()
        raise InputError(f"{start_name(robot, robots)} is inside obstacle {number}")


def checked_velocities(space: Space, given: Any, robots: int, order: int) -> Array:
    if given is None:
        return np.zeros((robots, space.dimension))
    if order == 1:
        raise InputError("start_velocity needs order=2: at first order the velocity is the control")
    velocities = finite_array("start_velocity", given)
    if velocities.shape == (robots, space.dimension):
        return velocities
    return np.tile(per_axis("start_velocity", space, velocities), (robots, 1))


def checked_visits(space: Space, visited: Any) -> Array:
    if visited is None or (isinstance(visited, list | tuple) and not visited) or _no_rows(visited):
        return to_rows(space, np.empty((0, space.width)))
    states = space.checked("visited", unmasked_rows("visited", visited))
    if len(states) > MAX_VISITED:
        raise InputError(f"visited has {len(states)} states; the limit is {MAX_VISITED}")
    return to_rows(space, states)


def _no_rows(values: Any) -> bool:
    return isinstance(values, np.ndarray) and values.shape[:1] == (0,)


def _checked_bandwidth(space: Space, bandwidth: Any, metric: str) -> Array | str:
    if bandwidth is None:
        return "paper" if metric == "paper" else "neighbours"
    if isinstance(bandwidth, str):
        if bandwidth not in ("neighbours", "paper"):
            raise InputError(f"bandwidth is {bandwidth!r}; give standard deviations, 'neighbours' or 'paper'")
        return bandwidth
    deviations = per_axis("bandwidth", space, bandwidth)
    for deviation in deviations.tolist():
        positive("bandwidth", deviation)
    return padded(space, deviations, 1.0)


def to_rows(space: Space, states: Array) -> Array:
    return np.hstack([np.zeros((len(states), 3)), states]) if space.name == "SO3" else states


def from_rows(space: Space, rows: Array) -> Array:
    return rows[:, 3:].copy() if space.name == "SO3" else rows


def padded(space: Space, tangents: Array, filler: float) -> Array:
    """One number an axis, with SO(3)'s three missing axes filled in."""
    return (
        np.concatenate([tangents, np.full_like(tangents, filler)], axis=-1)
        if space.name == "SO3"
        else tangents
    )
