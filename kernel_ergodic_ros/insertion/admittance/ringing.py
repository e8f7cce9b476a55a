"""Notices a loop that rings or bounces: the wrench throws the tool back, again and again."""

import math

import numpy as np

from kernel_ergodic_ros.arrays import Array

MEMORY = 0.1  # s over which the wrench's level is taken
PATIENCE, LEAST_PATIENCE = 10.0, 0.1  # loop delays, and s besides, within which the next recoil must come
DECAY = 0.6  # of one recoil, that the next must reach; a well damped loop leaves far less
RECOILS = 3


class Ringing:
    """For a force, or for a torque."""

    def __init__(self) -> None:
        self._level, self._way = np.zeros((2, 3))
        self._peak = self._last_peak = self._seconds = self._lasted = 0.0
        self._count = 0

    def feel(
        self, elapsed: float, felt: Array, spring: Array, threshold: float, dead_time: float, delay: float
    ) -> bool:
        """True at the end of each recoil that shows too little damping."""
        self._seconds += elapsed
        self._level += min(elapsed / MEMORY, 1.0) * (felt - self._level)
        # It must both overcome the spring and have risen: a goal that backs away does only the first.
        way = self._way = self._way if self._peak else felt / max(math.hypot(*felt), 1e-9)
        recoil = float(np.min([felt @ way, (felt + spring) @ way, (felt - self._level) @ way]))
        if recoil > (threshold / 4 if self._peak else threshold):
            self._peak, self._lasted = (
                max(self._peak, recoil),
                self._lasted + elapsed * (recoil > threshold / 2),
            )
            return False
        lasted, self._lasted = self._lasted, 0.0
        if lasted < dead_time + elapsed / 2:  # it was over before the loop could answer, as an impact is
            self._peak = 0.0
            return False
        goes_on = self._seconds < LEAST_PATIENCE + PATIENCE * delay and self._peak > DECAY * self._last_peak
        self._count = self._count + 1 if goes_on else 1
        self._last_peak, self._peak, self._seconds = self._peak, 0.0, 0.0
        if self._count < RECOILS:
            return False
        self._count -= 2  # the next recoil is still of the old damping's making
        return True
