"""Notices a loop that rings or bounces: the wrench throws the tool back, again and again."""

import math

import numpy as np

from kernel_ergodic_ros.arrays import Array

MEMORY = 0.1  # s over which the wrench's level is taken
LONGEST_PERIOD = 0.6  # s
DECAY = 0.6  # of one recoil, that the next must reach; a well damped loop leaves far less
RECOILS = 3


class Ringing:
    """For a force, or for a torque."""

    def __init__(self) -> None:
        self._level = np.zeros(3)
        self._peak = self._last_peak = self._seconds = 0.0
        self._count = 0

    def feel(self, elapsed: float, felt: Array, spring: Array, threshold: float) -> bool:
        """True at the end of each recoil that shows too little damping."""
        self._seconds += elapsed
        self._level += min(elapsed / MEMORY, 1.0) * (felt - self._level)
        # It must both overcome the spring and have risen: a goal that backs away does only the first.
        way = felt / max(math.hypot(*felt), 1e-9)
        recoil = float(min((felt + spring) @ way, (felt - self._level) @ way))
        if recoil > (threshold / 4 if self._peak else threshold):
            self._peak = max(self._peak, recoil)
            return False
        if not self._peak:
            return False
        goes_on = self._seconds < LONGEST_PERIOD and self._peak > DECAY * self._last_peak
        self._count = self._count + 1 if goes_on else 1
        self._last_peak, self._peak, self._seconds = self._peak, 0.0, 0.0
        if self._count < RECOILS:
            return False
        self._count -= 2  # the next recoil is still of the old damping's making
        return True
