"""Where an arm is told to stay, so that a wrong pose or a wrong frame neither throws it nor loads it."""

import math
from collections.abc import Sequence

import numpy as np

from kernel_ergodic_ros.arrays import Array
from kernel_ergodic_ros.geometry import se3
from kernel_ergodic_ros.insertion.arm import NO_SAG

LOADED, UNLOADED = 15.0, 5.0  # N, at which relief begins and ends
STEP_SECONDS = 0.1  # for the force to answer a step; it is read in the second half
FLED = 0.008  # m from where the hold should leave the tip; an unknown sag is less
AT_REST = 0.003  # m in a step; an arm that moves more may yet strike something
FLIGHT_GAIN = 0.6  # of the load, that a step takes off it
FIRST_STEP = 0.002  # m
SOFTEST_SPRING = 200.0  # N/m; a step that takes less force off has not worked
TRIES, MOST_STEPS = 3, 20


class Track:
    """The goals that a controller has had since its arm last held."""

    def __init__(self, start: Array, first_force: Array) -> None:
        self.first_force = first_force
        self.goal = self.sound_goal = self._start = start  # the latest, and that at the latest new pose
        self._lower, self._upper = np.zeros(6), np.zeros(6)

    def passed(self, waypoints: Array) -> None:
        offsets = se3.difference(np.vstack([waypoints, self.goal]), self._start)
        self._lower = np.minimum(self._lower, offsets.min(axis=0))
        self._upper = np.maximum(self._upper, offsets.max(axis=0))

    def within(self, pose: Array) -> Array:
        """The nearest pose in the range of these goals. An arm that has fled from them would flee again."""
        return se3.displaced(self._start, se3.difference(pose, self._start).clip(self._lower, self._upper))


class Relief:
    """Moves a hold's goal along a force that stays on the tool.

    The wrench may be wrong too. It is believed if it resists an arm that has fled from its goal. Otherwise
    the steps go on only while the force falls and the tip stays, and are kept once they have halved the load.
    """

    def __init__(
        self,
        goal: Array,
        tip: Array,
        unloaded_force: Array,
        stiffness: float,
        is_blind: bool,
        sag: Sequence[float] = NO_SAG,
    ) -> None:
        """`is_blind` says that the pose is frozen. The only step is then to `goal` itself."""
        self.is_over, self._is_blind = False, is_blind
        self._goal = self._kept_goal = goal
        self._rest = goal[:3] - sag[:3]  # where the tip should be
        self._unloaded_force, self._stiffness = unloaded_force, stiffness
        self._forces: list[Array] = []
        self._seconds, self._steps, self._failures = 0.0, 0, 0
        self._step, self._tip = np.zeros(3), tip  # the last step, and the tip before it
        self._load = self._first_load = 0.0

    def feel(self, elapsed: float, tip: Array, force: Array) -> Array | None:
        """A new goal, if one is due."""
        if self.is_over:
            return None
        self._seconds += elapsed
        if self._seconds > STEP_SECONDS / 2:
            self._forces.append(force - self._unloaded_force)
        if self._seconds < STEP_SECONDS:
            return None
        force, self._forces, self._seconds = np.mean(self._forces, axis=0), [], 0.0
        if self._is_blind:
            self.is_over = True
            return self._kept_goal
        self._steps += 1
        before, flight = self._goal, tip - self._rest
        is_fleeing = math.hypot(*flight) > FLED and force @ flight < 0
        is_loaded = math.hypot(*force) > (UNLOADED if self._step.any() else LOADED)
        if is_fleeing and is_loaded:
            self._step = force * min(FLIGHT_GAIN / self._stiffness, math.hypot(*flight) / math.hypot(*force))
            self._kept_goal = self._goal + np.pad(self._step, (0, 4))
        else:
            self._step = self._probing_step(tip, force) * is_loaded
        is_settled, self._tip = not is_loaded and math.dist(tip, self._tip) < AT_REST, tip
        self.is_over = is_settled or self._failures >= TRIES or self._steps == MOST_STEPS
        goes_on = self._step.any() and not self.is_over
        self._goal = self._goal + np.pad(self._step, (0, 4)) if goes_on else self._kept_goal
        return None if np.array_equal(self._goal, before) else self._goal

    def _probing_step(self, tip: Array, force: Array) -> Array:
        load, length = math.hypot(*force), math.hypot(*self._step)
        fall, self._load = self._load - load, load
        if not length:
            self._first_load = load
        elif load < self._first_load / 2:
            self._kept_goal = self._goal
        if load < UNLOADED:
            return np.zeros(3)
        if not length:
            return force / load * FIRST_STEP
        if fall < SOFTEST_SPRING * length or (tip - self._tip) @ self._step > length**2 / 2:
            # Ringing can spoil a step, but one that has changed nothing is not worth another try.
            self._failures += TRIES if abs(fall) < 2 * SOFTEST_SPRING * length else 1
            return np.zeros(3)
        return force / load * length * min(2.0, load / fall)
