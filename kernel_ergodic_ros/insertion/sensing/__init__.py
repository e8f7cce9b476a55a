"""Stands in front of all that uses a sample, and says why one cannot be trusted. docs/safety.md has more."""

import math

import numpy as np

from kernel_ergodic_ros.arrays import Array
from kernel_ergodic_ros.geometry import se3
from kernel_ergodic_ros.insertion.arm import ArmState, Spring
from kernel_ergodic_ros.insertion.contact import SMOOTHING_SECONDS
from kernel_ergodic_ros.insertion.sensing.balance import LEAST_FORCE, LIGHT_LOAD, Balance, Load, lead_in_words
from kernel_ergodic_ros.insertion.sensing.conventions import Conventions
from kernel_ergodic_ros.insertion.sensing.samples import Continuity, Liveness, invalid_sample
from kernel_ergodic_ros.insertion.settings import MonitorSettings
from kernel_ergodic_ros.insertion.task import Phase, Task
from kernel_ergodic_ros.insertion.tuning import contact_force

PERIOD = 0.0195  # s between judgements of the load, whatever the client's rate
REPEAT_PATIENCE = 3.0  # times the longest for which this client has repeated a pose, and then gone on


class Sensing:
    """Give each sample to `check_sample`, and if that finds nothing, to `check_load`."""

    def __init__(self, settings: MonitorSettings) -> None:
        self.liveness = Liveness(settings.stale_seconds)
        self._settings = settings
        self._continuity, self._conventions = Continuity(), Conventions()
        self._balance: Balance | None = None
        self._origin: Array | None = None
        self._recent: list[ArmState] = []
        self._judged_at = -math.inf
        self._has_touched = self._has_searched = False
        self._longest_repeat = 0.0
        self._spring_then: Spring | None = None  # when the pose last changed

    def check_sample(self, state: ArmState) -> str:
        repeated = self._continuity.unchanged_seconds
        if problem := (
            invalid_sample(state.time, state.pose, state.wrench)
            or self.liveness.check(state)
            or self._continuity.check(state.time, state.pose)
        ):
            return problem
        if self._origin is None:
            self._origin = state.pose
        elif self._continuity.unchanged_seconds:
            return self._frozen_pose(state)
        else:
            self._spring_then, self._longest_repeat = state.spring, max(self._longest_repeat, repeated)
        return ""

    def check_load(self, state: ArmState, wrench: Array, task: Task) -> str:
        """`wrench` is tared and smoothed."""
        self._recent.append(state)
        if state.time - self._judged_at < PERIOD:
            return ""
        self._judged_at = state.time
        self._recent = [each for each in self._recent if state.time - each.time <= SMOOTHING_SECONDS]
        force, pressing = math.hypot(*wrench[:3]), np.array(task.axis)
        self._has_searched |= task.phase == Phase.SEARCH and self._has_touched
        is_pressing = task.phase == Phase.TOUCH and not self._has_searched
        if state.spring is not None:
            load = self._load(state.spring, wrench)
            self._balance = self._balance or Balance(load, self._settings.max_force)
            drags = (task.tare.drag, task.tare.angular_drag) if task.tare else None
            if problem := self._balance.check(load, drags, is_pressing and not self._has_touched):
                return self.explained(problem)
            # Friction can keep a force on after the spring has gone slack.
            is_pushing = self._balance.has_answered and math.hypot(*load.spring[:3]) > force > LEAST_FORCE
            # A wedged peg can turn a push in any direction.
            if is_pushing and self._has_touched and not is_pressing and task.phase != Phase.SEAT:
                is_pressing, pressing = True, load.spring[:3]
        if task.tare is None or not is_pressing:
            return ""
        if force < contact_force(max(task.tare.axial_stray, task.tare.lateral_stray)):
            return ""
        self._has_touched = True
        return self._conventions.check(state.pose, pressing, wrench)

    def explained(self, problem: str) -> str:
        """A problem with the load, and what the wrench's convention may have to do with it."""
        suspicion = self._conventions.suspicion() if problem else ""
        return f"{problem}. Also, {suspicion}" if suspicion else problem

    def _load(self, spring: Spring, wrench: Array) -> Load:
        """Over the time for which the wrench is smoothed."""
        assert self._origin is not None
        states = self._recent
        poses = np.array([state.pose for state in states])
        goals = np.array([(state.spring or spring).goal for state in states])
        offsets = se3.difference([poses, goals], [np.broadcast_to(self._origin, poses.shape), poses])
        pose, lead = offsets.mean(axis=1)
        stiffness = spring.stiffness
        return Load(states[-1].time, pose, lead, stiffness @ lead, wrench, stiffness[:3, :3].trace() / 3)

    def _frozen_pose(self, state: ArmState) -> str:
        """A coarse or a slow pose repeats itself, and so does that of an arm whose goal is at rest."""
        seconds = self._continuity.unchanged_seconds
        patience = self._settings.stale_seconds + REPEAT_PATIENCE * self._longest_repeat
        if seconds <= patience or state.spring is None or self._spring_then is None:
            return ""
        moved = se3.difference(state.spring.goal, self._spring_then.goal)
        if (np.linalg.norm((state.spring.stiffness @ moved).reshape(2, 3), axis=1) < LIGHT_LOAD).all():
            return ""
        return (
            f"the arm does not follow, or its pose is frozen: that has stayed exactly the same for over "
            f"stale_seconds, while the goal moved by {lead_in_words(moved)}; look for a protective stop, "
            "and check that the pose is live"
        )
