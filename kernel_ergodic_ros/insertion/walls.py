"""Tells a peg in a hole from one that hangs beside the box: only a hole blocks it both ways."""

from collections import deque

import numpy as np

from kernel_ergodic_ros.arrays import Array

PUSH_SECONDS = 0.1
# Some arms read a force that follows their direction of travel, so a wall must also stop the peg.
STILL_DISTANCE = 0.001
OPPOSING_COSINE = -0.5


class Walls:
    def __init__(self, wall_force: float) -> None:
        self._wall_force = wall_force
        self._push: deque[tuple[float, Array, Array]] = deque()
        self._first_direction: Array | None = None
        self.count = 0

    def feel(self, time: float, position_xy: Array, force_xy: Array) -> None:
        size = float(np.hypot(*force_xy))
        if size < self._wall_force:
            self._push.clear()
            return
        direction = force_xy / size
        self._push.append((time, position_xy, direction))
        while len(self._push) > 1 and time - self._push[1][0] >= PUSH_SECONDS:
            self._push.popleft()
        began, position_then, direction_then = self._push[0]
        steady = time - began >= PUSH_SECONDS and direction @ direction_then > 0
        if not steady or np.hypot(*(position_xy - position_then)) > STILL_DISTANCE:
            return
        if self._first_direction is None:
            self._first_direction, self.count = direction, 1
        elif direction @ self._first_direction < OPPOSING_COSINE:
            self.count = 2
