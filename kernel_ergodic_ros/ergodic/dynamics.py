"""A user's own dynamics: stepping them (eq. 69), and linearising them (eq. 38) by finite differences."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from kernel_ergodic_ros.arrays import Array
from kernel_ergodic_ros.ergodic import arguments as checks
from kernel_ergodic_ros.errors import InputError
from kernel_ergodic_ros.geometry.spaces import Space, finite_array

MOST_CONTROLS = MOST_EXTRAS = 50


@dataclass(frozen=True, eq=False)
class Dynamics:
    """states[t + 1] = states[t] exp(dt rate(states[t], controls[t])), or on R^n the sum.

    A state is laid out like a mean of the target, followed by any further numbers, such as a heading.
    `rate` takes (n, width) states and (n, m) controls, and returns a row for each: the velocity in
    the target's space, then the rates of the further numbers.
    """

    rate: Callable[[Array, Array], ArrayLike]
    control_bounds: Any  # (lower, upper), with a finite number for each control

    def __post_init__(self) -> None:
        if not callable(self.rate):
            raise InputError("the dynamics' rate must be a function")
        bounds = finite_array("control_bounds", self.control_bounds)
        if bounds.ndim != 2 or len(bounds) != 2 or not 1 <= bounds.shape[1] <= MOST_CONTROLS:
            raise InputError(f"control_bounds needs (lower, upper), each of 1 to {MOST_CONTROLS} numbers")
        checks.lower_and_upper("control_bounds", bounds, bounds.shape[1])
        bounds.flags.writeable = False
        object.__setattr__(self, "control_bounds", bounds)


def full_start(space: Space, start: ArrayLike) -> Array:
    """The start of a user's system, checked."""
    state = finite_array("start", start)
    if state.ndim != 1 or not space.width <= len(state) <= space.width + MOST_EXTRAS:
        raise InputError(
            f"start needs {space.width} numbers on {space.name} and at most {MOST_EXTRAS} more,"
            f" not shape {state.shape}"
        )
    state[: space.width] = space.checked("start", state[: space.width], axes=1)
    return state


class System:
    """Dynamics driven by unbounded *inputs*: a control is the tanh of one, scaled to its bounds."""

    def __init__(self, dynamics: Dynamics, space: Space, start: Array, dt: float) -> None:
        self.space, self.start, self.dt = space, start, dt
        self._rate, (self._lower, self._upper) = dynamics.rate, dynamics.control_bounds
        self._middle, self._half = (self._upper + self._lower) / 2, (self._upper - self._lower) / 2
        self.size, self.inputs = len(start) - space.rotates, len(self._middle)

    def controls(self, inputs: Array) -> Array:
        return np.minimum(np.maximum(self._middle + self._half * np.tanh(inputs), self._lower), self._upper)

    def control_derivatives(self, inputs: Array) -> Array:
        return self._half * (1 - np.tanh(inputs) ** 2)

    def rates(self, states: Array, inputs: Array) -> Array:
        rates = self._rate(states.copy(), self.controls(inputs))
        return checks.returned("the dynamics' rate", rates, (len(states), self.size))

    def step(self, states: Array, inputs: Array) -> Array:
        return self.plus(states, self.dt * self.rates(states, inputs))

    def plus(self, states: Array, steps: Array) -> Array:
        if not self.space.rotates:
            return states + steps
        width, dimension = self.space.width, self.space.dimension
        moved = self.space.plus(states[:, :width], steps[:, :dimension])
        return np.hstack([moved, states[:, width:] + steps[:, dimension:]])

    def minus(self, states: Array, origins: Array) -> Array:
        if not self.space.rotates:
            return states - origins
        width = self.space.width
        errors = self.space.minus(states[:, :width], origins[:, :width])
        return np.hstack([errors, states[:, width:] - origins[:, width:]])

    def roll_out(self, inputs: Array, feedback: tuple[Array, Array] | None = None) -> Array:
        """The states. `feedback`, a reference and the gains about it, corrects `inputs` in place."""
        states = np.tile(self.start, (len(inputs) + 1, 1))
        for t in range(len(inputs)):
            if feedback is not None:
                inputs[t] += feedback[1][t] @ self.minus(states[t : t + 1], feedback[0][t : t + 1])[0]
            states[t + 1] = self.step(states[t : t + 1], inputs[t : t + 1])
        return states

    def jacobians(self, states: Array, inputs: Array, bandwidth: Array) -> Array:
        """(steps - 1, size, size + inputs): each next state's gradient by the state and by the input."""
        extras = 1 + np.abs(states[:, self.space.width :]).max(axis=0)
        sizes = 1e-5 * np.concatenate([bandwidth, extras, np.ones(self.inputs)])
        nudges = np.repeat(np.vstack([np.diag(sizes), -np.diag(sizes)]), len(inputs), axis=0)
        before, after, driven = (
            np.tile(part, (2 * len(sizes), 1)) for part in (states[:-1], states[1:], inputs)
        )
        reached = self.step(self.plus(before, nudges[:, : self.size]), driven + nudges[:, self.size :])
        ahead, behind = self.minus(reached, after).reshape(2, len(sizes), len(inputs), self.size)
        return np.ascontiguousarray((ahead - behind).transpose(1, 2, 0) / (2 * sizes))
