"""Keeps the estimate of the sag up to date while the peg works.

Whenever the arm is nearly still, its spring balances the contact wrench and the sag. So what the wrench does
not explain of the spring's stretch is sag, or friction that acts like it.
"""

import math

import numpy as np

from kernel_ergodic_ros.arrays import Array
from kernel_ergodic_ros.geometry import se3
from kernel_ergodic_ros.insertion.tuning import LIGHT_FORCE, Tuning

PERIOD = 0.045  # s between updates
MEMORY = 0.4  # s
STILL = (0.01, 0.1)  # m/s and rad/s, at which an update counts half
PRESS_CHANGE, DRAG_CHANGE = 0.7, 0.4  # at most: times the press, and the drag, which may eat all of it
UPWARD = np.array([1, 1, 3, 1, 1, 1])  # times that, since a lighter press does no harm


class SagObserver:
    def __init__(self, tuning: Tuning, drag: float) -> None:
        self.offset = self._measured = tuning.offset
        self._stiffness = np.array(tuning.stiffness)
        # A wrench that goes wrong must not wind the spring up.
        largest = PRESS_CHANGE * tuning.press_force + DRAG_CHANGE * drag
        self._bound = largest * np.repeat([1.0, 0.3], 3) / self._stiffness
        self._still = min(STILL[0], LIGHT_FORCE / tuning.damping)
        self._time = -math.inf
        self._before: tuple[Array, Array] | None = None

    def expect(self, friction: float) -> None:
        """Friction that holds the peg up acts like sag, and would take this much off the press."""
        self.offset = self._measured - np.eye(6)[2] * min(friction / self._stiffness[2], self._bound[2])

    def is_due(self, time: float) -> bool:
        return time - self._time >= PERIOD

    def observe(self, time: float, goal: Array, pose: Array, wrench: Array) -> None:
        seconds, self._time = time - self._time, time
        before, self._before = self._before, (goal, pose)
        if before is None:
            return
        motion = se3.difference(pose, before[1]) / seconds
        # The last joint turns the peg almost by itself, so a change of yaw disturbs nothing else.
        unrest = np.full(
            6, motion[:3] @ motion[:3] / self._still**2 + motion[3:5] @ motion[3:5] / STILL[1] ** 2
        )
        unrest[5] += (2 * motion[5] / STILL[1]) ** 2
        # The wrench is smoothed, and so about half an update old.
        stretch = (se3.difference(goal, pose) + se3.difference(*before)) / 2
        change = stretch + wrench / self._stiffness - self.offset
        offset = self.offset + change * min(seconds / MEMORY, 1.0) / (1 + unrest**2)
        self.offset = np.clip(offset, self._measured - self._bound, self._measured + UPWARD * self._bound)
