"""The arguments of `plan`, checked and put in the form that the compiled code takes."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from numbers import Integral, Real
from typing import Any

import numpy as np

from kernel_ergodic_ros.arrays import Array
from kernel_ergodic_ros.errors import InputError
from kernel_ergodic_ros.geometry.spaces import Space, finite_array, number_array

MAX_STEPS = 100_000
MAX_PAPER_STEPS = 10_000  # the paper's metric is quadratic in them
MAX_DIMENSION = 200
MAX_VISITED = 2_000_000
MAX_ITERATIONS = 100_000
METRICS = ("smoothed", "paper")

RunningCost = Callable[[Array, Array], tuple[Any, Any, Any]]


@dataclass
class Request:
    """States are compiled rows, so those of SO(3) have a position of zero in front."""

    space: Space
    start: Array  # (1, width)
    steps: int
    dt: float
    order: int
    box: Array  # (2, positions), or (2, 0) without bounds
    seed: int
    visited: Array
    metric: str
    max_move: float  # in a step; infinite without a limit
    max_turn: float
    first_step: Array  # the start's velocity times dt
    effort: float
    iterations: int

    @property
    def limited(self) -> bool:
        return self.max_move < math.inf or self.max_turn < math.inf


def to_rows(space: Space, states: Array) -> Array:
    return np.hstack([np.zeros((len(states), 3)), states]) if space.name == "SO3" else states


def from_rows(space: Space, rows: Array) -> Array:
    return rows[:, 3:].copy() if space.name == "SO3" else rows


def padded(space: Space, tangent: Array, filler: float) -> Array:
    """One number an axis, with SO(3)'s three missing axes filled in."""
    return np.concatenate([tangent, np.full(3, filler)]) if space.name == "SO3" else tangent


def whole(name: str, value: Any, low: int, high: int) -> int:
    is_whole = type(value) is int or (isinstance(value, Integral) and not isinstance(value, bool))
    if not is_whole or not low <= value <= high:
        raise InputError(f"{name} is {value!r}; it must be a whole number from {low} to {high}")
    return int(value)


def positive(name: str, value: Any, low: float = 1e-12, high: float = 1e12) -> float:
    is_number = type(value) is float or (isinstance(value, Real) and not isinstance(value, bool))
    if not is_number or not low <= value <= high:
        raise InputError(f"{name} is {value!r}; it must be a number from {low:g} to {high:g}")
    return float(value)


def speed_limit(name: str, value: Any, applies: bool, space: Space) -> float:
    if value is None or (isinstance(value, float) and value == math.inf):
        return math.inf
    if not applies:
        raise InputError(f"{name} does not apply to {space.name}")
    return positive(name, value)


def checked_box(space: Space, bounds: Any, start: Array) -> Array:
    if bounds is None:
        return np.empty((2, 0))
    if not space.positions:
        raise InputError(f"bounds are on position, and {space.name} has none")
    lower, upper = lower_and_upper("bounds", bounds, space.positions)
    for axis, (low, high, value) in enumerate(zip(lower, upper, start.tolist(), strict=False)):
        if not low <= value <= high:
            raise InputError(
                f"start is outside the bounds: {value:g} on axis {axis} is not in [{low:g}, {high:g}]"
            )
    return np.array([lower, upper])


def lower_and_upper(name: str, values: Any, size: int) -> tuple[list[float], list[float]]:
    """From a pair, each half of which is one number or `size` of them; infinities are allowed."""
    try:
        lower, upper = values
    except (TypeError, ValueError):
        raise InputError(f"{name} needs a pair (lower, upper)") from None
    lower, upper = _numbers(name, lower, size), _numbers(name, upper, size)
    for low, high in zip(lower, upper, strict=True):
        if not low < high:
            cause = "holds NaN" if math.isnan(low) or math.isnan(high) else "needs each lower under its upper"
            raise InputError(f"{name} {cause}")
    return lower, upper


def _numbers(name: str, values: Any, size: int) -> list[float]:
    if type(values) is float:
        return [values] * size
    half = number_array(name, values)
    if half.shape not in ((), (size,)):
        raise InputError(f"each half of {name} needs one number or {size}, not shape {half.shape}")
    return half.tolist() if half.ndim else [half.item()] * size


def checked_visits(space: Space, visited: Any) -> Array:
    if visited is None or (isinstance(visited, list | tuple) and not visited) or _no_rows(visited):
        return to_rows(space, np.empty((0, space.width)))
    states = space.checked("visited", visited)
    if len(states) > MAX_VISITED:
        raise InputError(f"visited has {len(states)} states; the limit is {MAX_VISITED}")
    return to_rows(space, states)


def _no_rows(values: Any) -> bool:
    return isinstance(values, np.ndarray) and values.shape[:1] == (0,)


def per_axis(name: str, space: Space, values: Any) -> Array:
    """One number for all axes, or one for each."""
    array = finite_array(name, values)
    if array.shape not in ((), (space.dimension,)):
        raise InputError(
            f"{name} needs one number or {space.dimension} on {space.name}, not shape {array.shape}"
        )
    return np.broadcast_to(array, space.dimension).copy()


def returned(name: str, values: Any, shape: tuple[int, ...]) -> Array:
    """What a user's function gave back, checked."""
    array = finite_array(f"the result of {name}", values)
    if array.shape != shape:
        raise InputError(f"{name} must return shape {shape}, not {array.shape}")
    return array
