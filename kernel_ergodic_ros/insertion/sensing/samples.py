"""What can be told from the samples alone. Each check returns the problem in words, or nothing."""

import math
from collections import deque

import numpy as np

from kernel_ergodic_ros.arrays import Array
from kernel_ergodic_ros.geometry import so3
from kernel_ergodic_ros.insertion.arm import ArmState

CLOCK_JUMP_SECONDS = 0.5
STOPPED_CLOCK_SAMPLES = 15
POSE_SLACK = (0.002, 0.03)  # m and rad, for noise
SPEED_GAIN = (0.5, 5.0)  # m/s and rad/s that an arm can gain from one sample to the next
MEMORY = 0.8  # of speeds and periods, at each sample; those in a burst are stamped too close together
REFRESH_SECONDS = (0.01, 0.1)  # the least and the most for which a pose is taken to have been moving
ROUNDING = 1e-6  # of a force that has been through single precision
FEWEST_FORCES = 4  # of which it can be told that they are one reading


def invalid_sample(time: float, pose: Array, wrench: Array | None = None) -> str:
    if not math.isfinite(time):
        problem = f"the sample's time is {time}"
    elif not np.isfinite(pose).all():
        problem = "the pose holds NaN or infinity"
    elif abs(pose[3:] @ pose[3:] - 1) > 0.02:
        problem = "the pose's quaternion is not of unit length"
    elif wrench is not None and not np.isfinite(wrench).all():
        problem = "the wrench holds NaN or infinity"
    else:
        return ""
    return f"{problem}; check the client or the driver that fills it in"


def clock_jump(elapsed: float) -> str:
    if 0 <= elapsed <= CLOCK_JUMP_SECONDS:
        return ""
    return f"the arm's clock jumped by {elapsed:+.3f} s; stamp its samples by one steady clock"


class Continuity:
    """Notices a pose that no arm could have reached from the one before, at first at these speeds."""

    def __init__(self, speeds: tuple[float, float] = (0.0, 0.0)) -> None:
        self.unchanged_seconds = 0.0  # for which the pose has been exactly the same
        self._time = 0.0
        self._pose: list[float] | None = None
        self._speeds, self._period = list(speeds), 0.0

    def check(self, time: float, pose: Array) -> str:
        elapsed = min(max(time - self._time, 0.0), CLOCK_JUMP_SECONDS)
        before, now = self._pose, pose.tolist()  # in floats, since a client may give 1,000 a second
        self._time, self._pose = time, now
        if before is None:
            return ""
        if now == before:
            self.unchanged_seconds += elapsed
            return ""
        shortest, longest = REFRESH_SECONDS
        seconds = max(elapsed, min(elapsed + self.unchanged_seconds, longest), shortest, self._period)
        self.unchanged_seconds, self._period = 0.0, max(min(elapsed, longest), MEMORY * self._period)
        cosine = abs(pose[3:].dot(before[3:])) / math.hypot(*now[3:]) / math.hypot(*before[3:])
        step = math.dist(now[:3], before[:3]), 2 * math.acos(min(cosine, 1.0))
        if any(step[i] > POSE_SLACK[i] + (2 * self._speeds[i] + SPEED_GAIN[i]) * seconds for i in (0, 1)):
            return (
                f"the pose jumped by {1000 * step[0]:.0f} mm and {math.degrees(step[1]):.0f} degrees in one "
                "sample, which no arm can do; check its source for an empty pose, a second publisher, "
                "or a change of frame or tool"
            )
        self._speeds = [max(step[i] / seconds, MEMORY * self._speeds[i]) for i in (0, 1)]
        return ""


class Liveness:
    """Notices a clock that jumps or stops, and a force sensor that repeats itself."""

    def __init__(self, stale_seconds: float) -> None:
        self._stale_seconds = stale_seconds
        self._recent: deque[ArmState] = deque()
        self._same_time_count = 0
        self._due_at = -math.inf

    @property
    def force_has_changed(self) -> bool:
        """Within the last few samples."""
        return not _is_one_reading(list(self._recent)[-FEWEST_FORCES:])

    def check(self, state: ArmState) -> str:
        recent = self._recent
        elapsed = state.time - recent[-1].time if recent else 0.0
        if jump := clock_jump(elapsed):
            return jump
        self._same_time_count = self._same_time_count + 1 if elapsed == 0 else 0
        if self._same_time_count > STOPPED_CLOCK_SAMPLES:
            return "the arm's clock has stopped: its poses all carry one stamp; check that its client runs"
        recent.append(state)
        while len(recent) > FEWEST_FORCES and state.time - recent[1].time > self._stale_seconds:
            recent.popleft()
        if state.time < self._due_at or state.time - recent[0].time <= self._stale_seconds:
            return ""
        if len(recent) < FEWEST_FORCES or self.force_has_changed:
            self._due_at = list(recent)[-FEWEST_FORCES:][0].time + self._stale_seconds
            return ""
        self._due_at = state.time + self._stale_seconds / 10
        if not _is_one_reading(list(recent)):
            return ""
        return (
            f"the force sensor is dead or slow: it has given one reading for over stale_seconds "
            f"({self._stale_seconds:g} s); check it, or raise stale_seconds if it is refreshed less often"
        )


def _is_one_reading(states: list[ArmState]) -> bool:
    """A live sensor is never free of noise. A frozen one may yet be turned by the live pose, and offset."""
    forces = np.array([state.wrench[:3] for state in states])
    sizes = np.linalg.norm(forces, axis=1)
    tolerance = ROUNDING * max(sizes.max(), 1.0)
    if np.ptp(sizes) <= tolerance or not np.ptp(forces[:, 2]):
        return True
    turns = so3.to_matrix(so3.normalised([state.pose[3:] for state in states]))
    turns, forces = (turns - turns[0]).reshape(-1, 3), (forces - forces[0]).ravel()
    reading = np.linalg.lstsq(turns, forces, rcond=None)[0]
    return bool(np.abs(turns @ reading - forces).max() <= 10 * tolerance)
