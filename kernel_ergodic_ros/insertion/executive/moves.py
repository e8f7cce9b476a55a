"""The steps that an insertion's script is written in.

A script is a generator that the tracker resumes once for each sample. It yields a stretch to send it
to the arm, and None to wait. Scripts work in the task frame, on an arm without sag: readings are turned
on their way in, and waypoints are offset and turned back on their way out.
"""

import math
from collections.abc import Callable, Generator, Sequence

import numpy as np

from kernel_ergodic_ros.arrays import Array
from kernel_ergodic_ros.geometry import se3
from kernel_ergodic_ros.insertion.arm import Stretch
from kernel_ergodic_ros.insertion.calibration import Calibration
from kernel_ergodic_ros.insertion.detours import BERTH, UNMEASURED_BERTH
from kernel_ergodic_ros.insertion.executive.sag_observer import SagObserver
from kernel_ergodic_ros.insertion.fixture import Fixture
from kernel_ergodic_ros.insertion.settings import MonitorSettings, TrackerSettings
from kernel_ergodic_ros.insertion.task import Outcome, Phase, Reading, Tare, Task
from kernel_ergodic_ros.insertion.tuning import tuned

Script = Generator[Stretch | None, None, bool]

REHEARSAL_SPEED = 0.3
# Real arms accelerate gently and pause between stretches, so only a long delay is a stall.
STALL_FACTOR = 4.0
STALL_SECONDS = 5.0


class Finished(Exception):
    """Raised in a script to end the insertion."""

    def __init__(self, outcome: Outcome, reason: str) -> None:
        super().__init__(reason)
        self.outcome = outcome


def never() -> bool:
    return False


class Moves:
    reading: Reading  # the latest, in the base frame
    force: Array  # its tared force, in the task frame

    def __init__(
        self, settings: TrackerSettings, limits: MonitorSettings, fixture: Fixture, arm: Calibration
    ) -> None:
        self.settings, self.limits, self.fixture = settings, limits, fixture
        self.phase = Phase.APPROACH
        self.pose = fixture.start
        self.reached = 0  # of the script's waypoints
        self._passed, self._own = (
            0,
            np.empty(0),
        )  # of those sent, with detours; and which of them are the script's
        self.wall_forces = np.zeros((4, 3))  # with which each wall was proved
        self.soft_surface: float | None = None  # N/m of one that the peg met, and that gave way
        self.adapt_to(arm)
        self._walls = 0
        self._axial_height = math.nan
        self._goals, self._seconds, self._reached_at = fixture.start[None], np.empty(0), 0.0

    def adapt_to(self, arm: Calibration) -> None:
        self.calibration, self.tuning, self._tare = arm, tuned(arm, self.settings, self.limits), None
        self.sag = SagObserver(self.tuning)
        if arm.pose is not None:
            bias = (arm.bias.reshape(2, 3) @ self.fixture.frame.axes.T).ravel()
            strays = float(arm.stray[2]), arm.lateral_stray, math.hypot(*arm.stray[3:])
            self._tare = Tare(bias, *strays, arm.drag)

    @property
    def task(self) -> Task:
        fixture = self.fixture
        return Task(
            self.phase,
            fixture.lower,
            fixture.upper,
            self._axial_height,
            fixture.axis,
            self._tare,
            fixture.keep_out,
        )

    def take(self, reading: Reading, reached: int) -> None:
        """The tracker calls this before it resumes the script."""
        frame = self.fixture.frame
        self.pose, self.force = frame.poses_from_base(reading.pose), frame.vectors_from_base(reading.force)
        self.wall_forces[self._walls : reading.walls] = self.force
        if reached != self._passed:
            self._reached_at = reading.time
        self.reading, self._passed, self._walls = reading, reached, reading.walls
        self.reached = int(self._own.searchsorted(reached)) if len(self._own) else reached
        if self._tare and self.sag.is_due(reading.time):
            wrench = np.concatenate([self.force, frame.vectors_from_base(reading.torque)])
            self.sag.observe(reading.time, self.goal, self.pose, wrench)

    @property
    def depth(self) -> float:
        return self.fixture.lid_height - float(self.pose[2])

    @property
    def compression(self) -> float:
        """Of the spring, along the axis."""
        return float(self.offset(self.pose)[2] - self.goal[2])

    @property
    def torque_beyond_stray(self) -> float:
        return math.hypot(*self.reading.torque) - math.hypot(*self.calibration.stray[3:])

    @property
    def goal(self) -> Array:
        """Where the controller's goal is now, with its offset, going by the count of waypoints passed."""
        if self._passed >= len(self._seconds):
            return self._goals[-1]
        share = min((self.reading.time - self._reached_at) / self._seconds[self._passed], 1.0)
        return se3.interpolate(self._goals[self._passed], self._goals[self._passed + 1], share)

    def offset(self, poses: Array) -> Array:
        """The goals that put the arm at these poses."""
        return se3.displaced(poses, self.sag.offset)

    def set_lid_height(self, height: float, near: Array) -> None:
        """The monitor knows one height, so a leaning lid's is given for the position where it matters."""
        self.fixture.lid_height = height
        self._axial_height = self.fixture.axial_height(near)

    def wait(self, seconds: float, until: Callable[[], bool] = never) -> Script:
        """True as soon as `until` holds; False if the time ran out first."""
        deadline = self.reading.time + seconds
        while not until():
            if self.reading.time >= deadline:
                return False
            yield None
        return True

    def send(self, phase: Phase, waypoints: Array | Sequence[Array], speed: float = math.inf) -> Stretch:
        """The stretch, for the script to yield."""
        settings, frame = self.settings, self.fixture.frame
        pace = REHEARSAL_SPEED if settings.rehearse else 1.0
        goals = self.offset(self._with_detours(phase, np.array(waypoints)))
        stretch = Stretch(
            frame.poses_to_base(goals),
            self.tuning.stiffness,
            pace * min(speed, settings.max_linear_speed),
            pace * settings.max_angular_speed,
            settings.min_step_seconds / pace,
            tuple(frame.rotation.tolist()),
            settings.rehearse,
            tuple((self.sag.offset.reshape(2, 3) @ frame.axes.T).ravel().tolist()),
        )
        self._goals = np.vstack([self.goal, goals])
        self._seconds = stretch.segment_seconds(self._goals)
        self.phase, self.reached, self._passed, self._reached_at = phase, 0, 0, self.reading.time
        return stretch

    def follow(
        self,
        phase: Phase,
        waypoints: Array | Sequence[Array],
        until: Callable[[], bool] = never,
        speed: float = math.inf,
    ) -> Script:
        """True as soon as `until` holds; False if the goal passed the last waypoint first."""
        began = self.reading.time
        yield self.send(phase, waypoints, speed)
        deadline = began + STALL_SECONDS + STALL_FACTOR * self._seconds.sum()
        while not until():
            if self._passed >= len(self._seconds):
                return False
            if self.reading.time > deadline:
                raise Finished(
                    Outcome.FAULT,
                    f"the arm stalled after waypoint {self.reached} of a stretch, so its driver does not "
                    "move the goal; look at the driver's log",
                )
            yield None
        return True

    def go(self, phase: Phase, pose: Array, until: Callable[[], bool], speed: float = math.inf) -> Script:
        """Like `follow`, but then gives the lagging arm its time to get there."""
        return (yield from self.follow(phase, [pose], until, speed)) or (
            yield from self.wait(2 * (self.tuning.lag[0] + self.tuning.step_seconds), until)
        )

    def _with_detours(self, phase: Phase, waypoints: Array) -> Array:
        """A peg in the hole, and one that only holds or rises, must not be pushed sideways."""
        self._own, way = np.empty(0), waypoints[:, :3] - self.pose[:3]
        if not self.fixture.keep_out or phase == Phase.SEAT or self.depth > self.tuning.catch_depth:
            return waypoints
        if not way[:, :2].any() and way[:, 2].min() >= 0:
            return waypoints
        pressing = phase == Phase.SEARCH and not self.settings.rehearse
        for berth in (UNMEASURED_BERTH, BERTH) if self.calibration.pose is None else (BERTH,):
            if detour := self.fixture.detours.around(self.pose, waypoints, berth, pressing):
                path, self._own = detour
                return path
        raise Finished(
            Outcome.REFUSED,
            "keep_out leaves no way to the taught region that is wide enough; "
            "start on the other side of the boxes, or make them smaller",
        )
