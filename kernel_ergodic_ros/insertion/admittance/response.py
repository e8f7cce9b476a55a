"""Identifies how the pose, or a contact's force, follows the commanded position.

A bank of models, each a delay and two first-order lags, runs beside the arm, so that every sample costs the
same. The answer is the worst of the models that fit nearly as well as the best.
"""

import math
from collections import deque

import numpy as np

from kernel_ergodic_ros.arrays import Array

_DELAYS = np.array([0, 2, 4, 7, 10, 14, 18, 22, 26, 30, 35, 40, 45, 50, 60]) / 1000  # s
_LAGS = np.array([3, 6, 10, 15, 20, 25, 30, 35, 40, 50, 60, 75, 100, 140, 200]) / 1000  # s, in all
_PAIRS = np.array([(0.0, 0.0), *((lag, 0.0) for lag in _LAGS), *((lag / 2, lag / 2) for lag in _LAGS)])
DELAY, FIRST, SECOND = np.array([(delay, *pair) for delay in _DELAYS for pair in _PAIRS]).T
LOOP_DELAY = DELAY + (FIRST + SECOND) / 2  # a lag costs a loop about half as much margin as a delay does
DEAD_TIME = DELAY + SECOND / 2  # an arm that is told to stay where it is goes on as if for so long


class Models:
    def __init__(self, position: Array) -> None:
        self.positions = np.tile(position, (len(DELAY), 1))  # where each model has the arm now
        self._inner = self.positions.copy()
        self._sent = deque([(0.0, *position)])

    def advance(self, elapsed: float, command: Array) -> None:
        """`command` has been in force for `elapsed` seconds."""
        now = self._sent[-1][0] + elapsed
        self._sent.append((now, *command.tolist()))
        while now - self._sent[1][0] > _DELAYS[-1]:
            self._sent.popleft()
        times, *axes = np.array(self._sent).T
        late = np.column_stack([np.interp(now - _DELAYS, times, axis) for axis in axes])
        first, second = -np.expm1(-elapsed / np.maximum([FIRST, SECOND], 1e-9))[..., None]
        self._inner += first * (late.repeat(len(_PAIRS), axis=0) - self._inner)
        self.positions += second * (self._inner - self.positions)


class Regression:
    """Of a measured vector on each model's position, with a gain and an offset."""

    def __init__(self) -> None:
        self.count = 0
        self._means, self._scatter = np.zeros((len(DELAY), 6)), np.zeros((len(DELAY), 6, 6))

    @property
    def mean(self) -> Array:
        return self._means[0, 3:]

    def add(self, positions: Array, measured: Array) -> None:
        self.count += 1
        change = -self._means
        change[:, :3] += positions
        change[:, 3:] += measured
        self._means += change / self.count
        self._scatter += np.einsum("ni,nj->nij", change * (1 - 1 / self.count), change)

    def fit(self, projection: Array) -> tuple[Array, Array, Array]:
        """For each model: its gain, and the standard deviations of its position and of what it leaves."""
        weights = np.kron(np.eye(4)[[0, 1, 3]].reshape(3, 2, 2), projection).reshape(3, 36)
        xx, xy, yy = weights @ self._scatter.reshape(-1, 36).T / self.count
        xx = np.maximum(xx, 1e-24)
        return xy / xx, np.sqrt(xx), np.sqrt(np.maximum(yy - xy**2 / xx, 0.0))

    def plausible(self, misfits: Array) -> Array:
        """Errors are seldom independent, so a long record does not rule out much more than a short one."""
        return misfits <= misfits.min() * math.sqrt(1.03 + 10 / self.count)
