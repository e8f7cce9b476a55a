"""Takes evenly spaced poses from a stream that arrives at any faster rate."""

from kernel_ergodic_ros.arrays import Array
from kernel_ergodic_ros.errors import InputError
from kernel_ergodic_ros.geometry import se3
from kernel_ergodic_ros.insertion.sensing.samples import Continuity, clock_jump, invalid_sample

_SLACK = 1e-6  # s; stamps are rounded
_HAND_SPEEDS = (1.0, 5.0)  # m/s and rad/s, which the arm may have when a recording begins


class Resampler:
    """Goes by the poses' own stamps, so a late message or a busy machine does not shift a sample."""

    def __init__(self, period: float) -> None:
        self._period = period
        self._began = 0.0
        self._count = 0
        self._continuity = Continuity(_HAND_SPEEDS)
        self._previous: tuple[float, Array] | None = None

    def add(self, time: float, pose: Array) -> list[tuple[float, Array]]:
        """The samples that have fallen due, with their times since the first."""
        if self._previous is None:
            self._began, self._previous = time, (time, pose)
        time_before, pose_before = self._previous
        elapsed = time - time_before
        problem = invalid_sample(time, pose) or clock_jump(elapsed) or self._continuity.check(time, pose)
        if problem:
            raise InputError(problem)
        self._previous = time, pose
        samples = []
        while (due := self._count * self._period) <= time - self._began + _SLACK:
            fraction = min((self._began + due - time_before) / elapsed, 1.0) if elapsed else 1.0
            samples.append((round(due, 6), se3.interpolate(pose_before, pose, fraction)))
            self._count += 1
        return samples
