"""Proves contact by a surface's stiffness.

A wrench that is estimated from joint torques reads the arm's own friction as a force. That force is level
while the arm moves, and gives way once it is pushed harder. A surface's force rises while the peg stays put.
"""

import math
from collections import deque
from typing import NamedTuple

from kernel_ergodic_ros.arrays import Array

SMOOTHING_SECONDS = 0.045  # of the wrench that every force threshold is held against
SOFTEST_SURFACE = 4000.0  # N/m, with the give of the arm and the grasp
POSE_NOISE = 0.0004  # m
FIRM_SECONDS = 0.08  # for which the surface must bear the force
BOTTOM_SECONDS = 0.6  # the same for a bottom, since a wobble takes about so long to free a jam
RISE_SECONDS = 2.0  # in which the force must have risen
OPPOSING_COSINE = -0.7


class _Sample(NamedTuple):
    time: float
    position: Array
    force: Array


class Surface:
    """Feels for something that stands firm against `least_force`."""

    def __init__(
        self, least_force: float, firm_seconds: float = FIRM_SECONDS, rise_seconds: float = RISE_SECONDS
    ) -> None:
        self._least_force, self._firm_seconds, self._rise_seconds = least_force, firm_seconds, rise_seconds
        self._samples: deque[_Sample] = deque()

    def normal(self, time: float, position: Array, force: Array) -> Array | None:
        """Take in a sample. The direction of the surface's force once it is proved; otherwise None."""
        self._samples.append(_Sample(time, position, force))
        while time - self._samples[0].time > self._rise_seconds:
            self._samples.popleft()
        size = math.sqrt(force @ force)
        if size < self._least_force:
            return None
        normal = force / size
        for earlier in reversed(self._samples):
            rise = size - max(float(earlier.force @ normal), 0.0)  # a surface cannot have pulled
            advance = (earlier.position - position) @ normal
            if abs(advance) > POSE_NOISE + max(rise, 0.0) / SOFTEST_SURFACE:
                return None
            if time - earlier.time < self._firm_seconds:
                if size - rise < self._least_force:
                    return None
            elif rise >= self._least_force:
                return normal
        return None


class Walls:
    """Tells a peg in a hole from one that hangs beside the box: only a hole blocks it both ways."""

    def __init__(self, least_force: float, needed: int) -> None:
        self._surface, self._needed = Surface(least_force), needed
        self._normals: list[Array] = []

    @property
    def count(self) -> int:
        return len(self._normals)

    @property
    def complete(self) -> bool:
        return self.count == self._needed

    def feel(self, time: float, position: Array, lateral_force: Array, deep: bool) -> None:
        normal = self._surface.normal(time, position, lateral_force)
        if normal is not None and deep and not self.complete and self._is_next(normal):
            self._normals.append(normal)

    def _is_next(self, normal: Array) -> bool:
        """Walls come in opposing pairs, and the second pair lies across the first."""
        if self.count % 2:
            return bool(normal @ self._normals[-1] < OPPOSING_COSINE)
        return all(abs(normal @ earlier) < -OPPOSING_COSINE for earlier in self._normals[:1])
