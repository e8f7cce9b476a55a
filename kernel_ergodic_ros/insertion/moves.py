"""The steps that an insertion's script is written in.

A script is a generator that the tracker resumes once for each sample. It yields a stretch to send it
to the arm, and None to wait.
"""

import math
from collections.abc import Callable, Generator, Sequence

import numpy as np

from kernel_ergodic_ros.arrays import Array
from kernel_ergodic_ros.geometry import so3
from kernel_ergodic_ros.insertion.arm import Stretch
from kernel_ergodic_ros.insertion.settings import TrackerSettings
from kernel_ergodic_ros.insertion.site import Site
from kernel_ergodic_ros.insertion.task import Outcome, Phase, Reading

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
    reading: Reading  # the latest

    def __init__(self, settings: TrackerSettings, site: Site) -> None:
        self.settings = settings
        self.phase = Phase.APPROACH
        self.lid_height = math.nan if settings.rehearse else settings.lid_height
        self.reached = 0
        self.site = site
        self.first_wall_force: Array = np.zeros(3)
        self._walls = 0
        self.lid_spot = site.place.pose[:2]  # where the lid has that height

    def take(self, reading: Reading, reached: int) -> None:
        """The tracker calls this before it resumes the script."""
        if reading.walls and not self._walls:
            self.first_wall_force = reading.force
        self.reading, self.reached, self._walls = reading, reached, reading.walls

    @property
    def depth(self) -> float:
        return self.lid_under(self.reading.pose) - float(self.reading.pose[2])

    def lid_under(self, pose: Array) -> float:
        return float(self.lid_height + self.site.slope @ (pose[:2] - self.lid_spot))

    def set_lid_height_here(self, height: float) -> None:
        self.lid_height, self.lid_spot = height, self.reading.pose[:2]

    def wait(self, seconds: float, until: Callable[[], bool] = never) -> Script:
        """True as soon as `until` holds; False if the time ran out first."""
        deadline = self.reading.time + seconds
        while not until():
            if self.reading.time >= deadline:
                return False
            yield None
        return True

    def follow(
        self,
        phase: Phase,
        waypoints: Array | Sequence[Array],
        until: Callable[[], bool] = never,
        speed: float = math.inf,
    ) -> Script:
        """True as soon as `until` holds; False if the arm passed the last waypoint first."""
        settings = self.settings
        pace = REHEARSAL_SPEED if settings.rehearse else 1.0
        stretch = Stretch(
            np.array(waypoints),
            settings.stiffness,
            pace * min(speed, settings.max_linear_speed),
            pace * settings.max_angular_speed,
            settings.min_step_seconds / pace,
        )
        deadline = self.reading.time + STALL_SECONDS + STALL_FACTOR * _duration(stretch, self.reading.pose)
        self.phase = phase
        yield stretch
        while not until():
            if self.reached >= len(stretch.waypoints):
                return False
            if self.reading.time > deadline:
                raise Finished(Outcome.FAULT, f"the arm stalled after waypoint {self.reached} of a stretch")
            yield None
        return True


def _duration(stretch: Stretch, start: Array) -> float:
    poses = np.vstack([start, stretch.waypoints])
    moving = np.linalg.norm(np.diff(poses[:, :3], axis=0), axis=1) / stretch.max_linear_speed
    turning = so3.angle(poses[:-1, 3:], poses[1:, 3:]) / stretch.max_angular_speed
    return float(np.maximum(np.maximum(moving, turning), stretch.min_step_seconds).sum())
