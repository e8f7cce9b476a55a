"""Judges one insertion, sample by sample: whether the peg is in, and whether the arm must stop."""

from collections import deque

import numpy as np

from kernel_ergodic_ros.arrays import Array
from kernel_ergodic_ros.insertion import limits
from kernel_ergodic_ros.insertion.arm import ArmState
from kernel_ergodic_ros.insertion.settings import MonitorSettings
from kernel_ergodic_ros.insertion.task import Phase, Reading, Task
from kernel_ergodic_ros.insertion.walls import Walls

SMOOTHING_SECONDS = 0.045


class Monitor:
    """Success is depth and zero z force, held, with the hole's walls felt on two opposing sides.

    The first verdict, success or fault, is final.
    """

    def __init__(self, settings: MonitorSettings) -> None:
        self.settings = settings
        self.inserted = False
        self.fault = ""
        self.peak_force = 0.0
        self._phase = Phase.APPROACH
        self._liveness: limits.Liveness | None = None
        self._bias: Array = np.zeros(6)
        self._tared = False
        self._tare_samples: list[ArmState] = []
        self._recent: deque[ArmState] = deque()
        self._walls = Walls(settings.wall_force)
        self._settled_since: float | None = None

    def trip(self, cause: str) -> None:
        """Record a fault, such as one that only the caller's clock can show. No cause is no fault."""
        if not self.inserted and not self.fault:
            self.fault = cause

    def update(self, state: ArmState, task: Task) -> Reading:
        invalid = limits.invalid_sample(state.pose, state.wrench)
        if invalid:
            self.trip(invalid)
            return self._reading(state, np.zeros(3))
        if task.phase != self._phase:
            self._enter(task.phase)
        self._check_limits(state, task)
        if self._phase == Phase.TARE and not self._tared:
            self._tare(state)
        force = self._smoothed_force(state)
        if self._phase == Phase.SEAT and self._tared and not self.fault and not self.inserted:
            self.inserted = self._is_seated(state, force, task.lid_height - state.pose[2])
        return self._reading(state, force)

    def _enter(self, phase: Phase) -> None:
        self._phase = phase
        self._walls = Walls(self.settings.wall_force)
        self._settled_since = None
        if phase == Phase.TARE:
            self._tared, self._tare_samples = False, []

    def _check_limits(self, state: ArmState, task: Task) -> None:
        if self._liveness is None:
            self._liveness = limits.Liveness(state, self.settings.stale_seconds)
            self._bias = state.wrench  # a rough tare, so that the force limit also guards the approach
        wrench = state.wrench - self._bias
        self.peak_force = max(self.peak_force, float(np.sqrt(wrench[:3] @ wrench[:3])))
        self.trip(
            self._liveness.check(state)
            or limits.overload(wrench, self.settings)
            or limits.out_of_bounds(state.pose[:3], task, self.settings)
        )

    def _tare(self, state: ArmState) -> None:
        self._tare_samples.append(state)
        if state.time - self._tare_samples[0].time >= self.settings.tare_seconds:
            self._bias = np.mean([sample.wrench for sample in self._tare_samples], axis=0)
            self._tared = True

    def _smoothed_force(self, state: ArmState) -> Array:
        self._recent.append(state)
        while abs(state.time - self._recent[0].time) > SMOOTHING_SECONDS:
            self._recent.popleft()
        return (sum(sample.wrench for sample in self._recent) / len(self._recent) - self._bias)[:3]

    def _is_seated(self, state: ArmState, force: Array, depth: float) -> bool:
        deep = depth >= self.settings.success_depth  # False while the lid's height is unknown
        if deep:
            self._walls.feel(state.time, state.pose[:2], force[:2])
        if not (deep and abs(force[2]) <= self.settings.zero_force):
            self._settled_since = None
            return False
        if self._settled_since is None:
            self._settled_since = state.time
        held = state.time - self._settled_since >= self.settings.hold_seconds
        sensor_alive = self._liveness is not None and self._liveness.force_changed_at == state.time
        return held and sensor_alive and self._walls.count == 2

    def _reading(self, state: ArmState, force: Array) -> Reading:
        return Reading(
            state.time,
            state.pose,
            force,
            self._phase,
            self._tared,
            self._walls.count,
            self.inserted,
            self.fault,
        )
