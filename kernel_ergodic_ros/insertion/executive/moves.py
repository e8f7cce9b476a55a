"""The steps that an insertion's script is written in.

A script is a generator that the tracker resumes once for each sample. It yields a stretch to send it
to the arm, and None to wait. Scripts work in the task frame, on an arm without sag: readings are turned
on their way in, and waypoints are offset and turned back on their way out.
"""

import dataclasses
import math
from collections.abc import Callable, Generator, Sequence

import numpy as np

from kernel_ergodic_ros.arrays import Array
from kernel_ergodic_ros.geometry import se3
from kernel_ergodic_ros.insertion.admittance import Admittance
from kernel_ergodic_ros.insertion.arm import NOT_BEGUN, Stretch
from kernel_ergodic_ros.insertion.calibration import Calibration
from kernel_ergodic_ros.insertion.detours import BERTH, UNMEASURED_BERTH
from kernel_ergodic_ros.insertion.executive.sag_observer import SagObserver
from kernel_ergodic_ros.insertion.fixture import Fixture
from kernel_ergodic_ros.insertion.governor import Governor
from kernel_ergodic_ros.insertion.settings import MonitorSettings, TrackerSettings
from kernel_ergodic_ros.insertion.structure import Sample
from kernel_ergodic_ros.insertion.task import Outcome, Phase, Reading, Tare, Task
from kernel_ergodic_ros.insertion.tuning import tuned
from kernel_ergodic_ros.insertion.waypoints import WaypointFollower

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
        self,
        settings: TrackerSettings,
        limits: MonitorSettings,
        fixture: Fixture,
        arm: Calibration,
        admittance: Admittance | None = None,
    ) -> None:
        self.settings, self.limits, self.fixture = settings, limits, fixture
        self.phase, self._admittance = Phase.APPROACH, admittance
        self.pose = fixture.start
        self.reached = 0  # of the script's waypoints
        self._passed = 0  # of those sent, with any detours and backing off
        self._own = np.empty(0)  # the count of those at which each of the script's is reached
        self.backed_off = ""  # the limit at which the governor has cut the latest stretch short
        self._eased: Array | None = None  # where the goal backs off to, for one step
        self._eased_at = -math.inf
        self.samples: list[Sample] = []  # of the latest touch
        self._governor = Governor()
        self.wall_forces = np.zeros((4, 3))  # with which each wall was proved
        self.soft_surface: float | None = None  # N/m of one that the peg met, and that gave way
        self.adapt_to(arm)
        self._walls = 0
        self._axial_height = math.nan
        self._goals, self._seconds, self._reached_at = fixture.start[None], np.empty(0), 0.0
        self._sent: Stretch | None = None
        self._superseded: WaypointFollower | None = None  # moves the goal until that stretch has begun

    def adapt_to(self, arm: Calibration) -> None:
        if self._admittance and arm.structure:
            self._admittance.allow_for(arm.structure.impedance)
        arm = arm.under(self._admittance) if self._admittance else arm
        self.calibration, self.tuning, self._tare = arm, tuned(arm, self.settings, self.limits), None
        self.sag, self._governor.tuning = SagObserver(self.tuning, arm.drag), self.tuning
        if arm.pose is not None:
            bias = (arm.bias.reshape(2, 3) @ self.fixture.frame.axes.T).ravel()
            strays = float(arm.stray[2]), arm.lateral_stray, math.hypot(*arm.stray[3:])
            self._tare = Tare(bias, *strays, arm.drag, arm.angular_drag)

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

    def resume(self, script: Script, reading: Reading, reached: int) -> Stretch | None:
        """Run the script on by one sample. A stretch comes from it, or from the governor."""
        self.take(reading, reached)
        must_back_off = self._must_back_off()
        self.backed_off = must_back_off or self.backed_off
        stretch = None if reached == NOT_BEGUN else next(script)  # it waits for an answer to its stretch
        if stretch is None and must_back_off:
            self._own = np.zeros(self.reached)
            return self._stretch(np.empty((0, 7)), math.inf, math.inf)
        return stretch

    def take(self, reading: Reading, reached: int) -> None:
        frame, arm, time = self.fixture.frame, self.calibration, reading.time
        if self._admittance and arm.structure and arm.loop and arm.loop.damping != self._admittance.damping:
            self.adapt_to(arm)
        self.pose, self.force = frame.poses_from_base(reading.pose), frame.vectors_from_base(reading.force)
        self.wall_forces[self._walls : reading.walls] = self.force
        if reached == NOT_BEGUN and self._sent and self._superseded:
            self._goals[0] = self._superseded.advance(time - self.reading.time)
            self._seconds = self._sent.segment_seconds(self._goals)
        if reached != self._passed:
            self._reached_at = time
        self.reading, self._passed, self._walls = reading, max(reached, 0), reading.walls
        self.reached = int(self._own.searchsorted(self._passed, "right"))
        self._wrench = np.concatenate([self.force, frame.vectors_from_base(reading.torque)])
        if self._tare and arm.structure and self.sag.is_due(time):  # it needs the real stiffness
            self.sag.observe(time, self.goal, self.pose, self._wrench)
        force = frame.vectors_from_base(reading.wrench[:3]) - arm.bias[:3] if self._tare else self.force
        self._peak = math.hypot(*force)  # not smoothed
        if self.phase == Phase.TOUCH:
            self.samples.append(Sample(time, self.pose[2], force[2], self.compression))

    def _must_back_off(self) -> str:
        time, slack = self.reading.time, self.offset(self.pose)
        lead = se3.difference(self.goal, slack)
        if limit := self._governor.must_back_off(
            time, self.phase, self.pose[2], lead, self._wrench, self._peak
        ):
            self._eased, self._eased_at = self._governor.eased(slack, lead), time
        elif time >= self._eased_at + self.tuning.step_seconds:
            self._eased = None
        return limit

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

    @property
    def aim(self) -> Array:
        """The goal, without its offset."""
        return se3.displaced(self.goal, -self.sag.offset)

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

    def send(
        self,
        phase: Phase,
        waypoints: Array | Sequence[Array],
        speed: float = math.inf,
        is_clear: bool = False,
    ) -> Stretch:
        """The stretch, for the script to yield. `is_clear` says that the tip can strike nothing on it."""
        path, own = self._with_detours(phase, np.array(waypoints))
        self.phase, self.reached, self.backed_off = phase, 0, ""
        self._own = own + 1 + (self._eased is not None)
        goals = self.offset(path)
        if is_clear:
            return self._stretch(goals, speed, math.inf)
        speeds = self._governor.speeds(phase, self.depth, np.vstack([self.goal, goals]))
        if len(goals) == 1:
            start = self.goal if self._eased is None else self._eased
            speeds = self._governor.hastened(speeds, *se3.difference([start, *goals], self.offset(self.pose)))
        return self._stretch(goals, min(speed, speeds[0]), speeds[1])

    def follow(
        self,
        phase: Phase,
        waypoints: Array | Sequence[Array],
        until: Callable[[], bool] = never,
        speed: float = math.inf,
        is_clear: bool = False,
    ) -> Script:
        """True as soon as `until` holds; False if the goal passed the last waypoint first, or backed off."""
        began = self.reading.time
        yield self.send(phase, waypoints, speed, is_clear)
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

    def pause(self) -> Stretch:
        """Leave the goal where it is, for the script to yield."""
        return self.send(self.phase, [self.aim])

    def press(self, goal: Array, until: Callable[[], bool] = never, speed: float = math.inf) -> Script:
        """Load or unload a tip that rests on a surface."""
        return (yield from self.follow(Phase.TOUCH, [goal], until, speed, is_clear=True))

    def _stretch(self, goals: Array, speed: float, angular_speed: float) -> Stretch:
        """Every goal leaves through here, and backs off first if the governor says so."""
        settings, frame = self.settings, self.fixture.frame
        pace = REHEARSAL_SPEED if settings.rehearse else 1.0
        goals = goals if self._eased is None else np.vstack([self._eased, goals])
        stretch = Stretch(
            frame.poses_to_base(goals),
            tuple((self.tuning.stiffness / np.repeat([self.calibration.gain, 1.0], 3)).tolist()),
            pace * min(speed, settings.max_linear_speed),
            pace * min(angular_speed, settings.max_angular_speed),
            settings.min_step_seconds / pace,
            tuple(frame.rotation.tolist()),
            settings.rehearse,
            tuple((self.sag.offset.reshape(2, 3) @ frame.axes.T).ravel().tolist()),
        )
        start, left = self.goal, self._goals[min(self._passed + 1, len(self._seconds)) :]
        self._superseded = WaypointFollower(start, dataclasses.replace(self._sent or stretch, waypoints=left))
        self._sent, self._goals = stretch, np.vstack([start, goals])
        self._seconds = stretch.segment_seconds(self._goals)
        self._passed, self._reached_at = 0, self.reading.time
        return stretch

    def _with_detours(self, phase: Phase, waypoints: Array) -> tuple[Array, Array]:
        """A peg in the hole, and one that only holds or rises, must not be pushed sideways."""
        direct, way = (waypoints, np.arange(len(waypoints))), waypoints[:, :3] - self.pose[:3]
        if not self.fixture.keep_out or phase == Phase.SEAT or self.depth > self.tuning.catch_depth:
            return direct
        if not way[:, :2].any() and way[:, 2].min() >= 0:
            return direct
        pressing = phase == Phase.SEARCH and not self.settings.rehearse
        for berth in (UNMEASURED_BERTH, BERTH) if self.calibration.pose is None else (BERTH,):
            if detour := self.fixture.detours.around(self.pose, waypoints, berth, pressing):
                return detour
        raise Finished(
            Outcome.REFUSED,
            "keep_out leaves no way to the taught region that is wide enough; "
            "start on the other side of the boxes, or make them smaller",
        )
