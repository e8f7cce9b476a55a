"""Judges one insertion, sample by sample: whether the peg is in, and whether the arm must stop."""

import math
from collections import deque

import numpy as np

from kernel_ergodic_ros.arrays import Array
from kernel_ergodic_ros.insertion import limits
from kernel_ergodic_ros.insertion.arm import ArmState
from kernel_ergodic_ros.insertion.contact import BOTTOM_SECONDS, POSE_NOISE, SMOOTHING_SECONDS, Surface, Walls
from kernel_ergodic_ros.insertion.sensing import Sensing
from kernel_ergodic_ros.insertion.settings import MonitorSettings
from kernel_ergodic_ros.insertion.slip import SlipGauge
from kernel_ergodic_ros.insertion.task import Phase, Reading, Tare, Task
from kernel_ergodic_ros.insertion.tuning import (
    contact_force,
    max_torque,
    wall_force,
    walls_needed,
    zero_force,
)


class Monitor:
    """Success is depth and zero force along the axis, held, with stiff walls felt on two opposing sides.

    With the `success_test` "bottom", a stiff surface under the peg takes the place of zero force.
    The first verdict, success or fault, is final.
    """

    def __init__(self, settings: MonitorSettings) -> None:
        self.settings = settings
        self.inserted = False
        self.fault = ""
        self.peak_force = 0.0
        self.zero_force = zero_force(settings, 0.0)  # the threshold in force
        self._phase = Phase.APPROACH
        self._sensing, self._slip = Sensing(settings), SlipGauge()
        self._bias: Array = np.zeros(6)
        self._tared = False
        self._lateral_stray = self._axial_stray = 0.0
        self._torque_stray: float | None = None
        self._tare_samples: list[ArmState] = []
        self._recent: deque[ArmState] = deque()
        self._walls: Walls | None = None
        self._lasting = limits.Lasting()
        self._settled_since: float | None = None
        self._settled_depth = 0.0

    def trip(self, cause: str) -> None:
        """Record a fault, such as one that only the caller's clock can show. No cause is no fault."""
        if not self.inserted and not self.fault:
            self.fault = cause

    def update(self, state: ArmState, task: Task) -> Reading:
        if problem := self._sensing.check_sample(state) or state.fault:
            self.trip(problem)
            return self._reading(state, np.zeros(6))
        if task.phase != self._phase:
            self._enter(task.phase)
        if not self._recent:
            self._bias = state.wrench  # a rough tare, so that the force limit also guards the approach
        if self._phase == Phase.TARE and not self._tared:
            self._tare(state)
        if task.tare:
            self._adopt(task.tare)
        wrench = self._smoothed_wrench(state)
        self.trip(self._sensing.check_load(state, wrench, task))
        self.trip(self._broken_limit(state, wrench, task))
        if self._tared:
            axis = np.array(task.axis)
            self._slip.feel(state.time, state.pose, axis, -wrench[:3] @ axis, self._phase == Phase.SEAT)
        if self._phase == Phase.SEAT and self._tared and not self.fault and not self.inserted:
            self.inserted = self._is_seated(state, wrench[:3], task)
        return self._reading(state, wrench)

    def _enter(self, phase: Phase) -> None:
        self._phase, self._walls, self._settled_since = phase, None, None
        if phase == Phase.TARE:
            self._tared, self._tare_samples = False, []
            self._slip.clear()

    def _broken_limit(self, state: ArmState, smoothed: Array, task: Task) -> str:
        wrench, settings = state.wrench - self._bias, self.settings
        self.peak_force = max(self.peak_force, math.hypot(*wrench[:3].tolist()))
        force, torque = self._lasting.sizes(state.time, wrench)
        # A hole stops a turning wrist with an impact that is over at once.
        torque = 0.0 if math.isnan(settings.max_torque) else torque
        overload = limits.overload(
            max(force, math.hypot(*smoothed[:3])),
            max(torque, math.hypot(*smoothed[3:])),
            settings.max_force,
            max_torque(settings, self._torque_stray),
        )
        return self._sensing.explained(overload) or limits.out_of_bounds(state.pose[:3], task, self.settings)

    def _tare(self, state: ArmState) -> None:
        self._tare_samples.append(state)
        if state.time - self._tare_samples[0].time >= self.settings.tare_seconds:
            self._bias = np.mean([sample.wrench for sample in self._tare_samples], axis=0)
            self._tared = True

    def _adopt(self, tare: Tare) -> None:
        """The tracker's tare is made in motion, so it is free of the friction that one at rest takes in."""
        self._bias, self._lateral_stray, self._axial_stray = tare.bias, tare.lateral_stray, tare.axial_stray
        self.zero_force = zero_force(self.settings, tare.axial_stray)
        self._torque_stray = tare.torque_stray

    def _smoothed_wrench(self, state: ArmState) -> Array:
        self._recent.append(state)
        while abs(state.time - self._recent[0].time) > SMOOTHING_SECONDS:
            self._recent.popleft()
        return sum(sample.wrench for sample in self._recent) / len(self._recent) - self._bias

    def _is_seated(self, state: ArmState, force: Array, task: Task) -> bool:
        depth, axial = task.depth_of(state.pose[:3]), force @ task.axis
        deep = depth >= self.settings.success_depth  # False while the lid's height is unknown
        if self._walls is None or depth < self.settings.success_depth / 2:  # it has left any that it felt
            stray = self._lateral_stray
            self._walls = Walls(wall_force(self.settings, stray), walls_needed(stray))
            firm_seconds = max(self.settings.hold_seconds, BOTTOM_SECONDS)
            self._bottom = Surface(wall_force(self.settings, self._axial_stray), firm_seconds)
        self._walls.feel(state.time, state.pose[:3], force - axial * np.array(task.axis), deep)
        deep = depth - self._slip_bound >= self.settings.success_depth
        if self.settings.success_test == "bottom":
            firm = self._bottom.normal(state.time, np.array([-depth]), np.array([max(-axial, 0.0)]))
            # A rising force would excuse a peg that still creeps down a tight hole.
            if self._settled_since is None or abs(depth - self._settled_depth) > 2 * POSE_NOISE:
                self._settled_since, self._settled_depth = state.time, depth
            held = state.time - self._settled_since >= BOTTOM_SECONDS
            return deep and held and firm is not None and self._is_proved(self._walls)
        if not (deep and abs(axial) <= self.zero_force):
            self._settled_since = None
            return False
        if self._settled_since is None:
            self._settled_since = state.time
        held = state.time - self._settled_since >= self.settings.hold_seconds
        return held and self._is_proved(self._walls)

    def _is_proved(self, walls: Walls) -> bool:
        return walls.complete and self._sensing.liveness.force_has_changed

    @property
    def _slip_bound(self) -> float:
        return self._slip.slip(contact_force(self._axial_stray))

    @property
    def _wall_count(self) -> int:
        return self._walls.count if self._walls else 0

    def _reading(self, state: ArmState, tared: Array) -> Reading:
        return Reading(
            state.time,
            state.pose,
            state.wrench,
            tared[:3],
            tared[3:],
            self._phase,
            self._tared,
            self._wall_count,
            self.inserted,
            self.fault,
            self._slip_bound,
        )
