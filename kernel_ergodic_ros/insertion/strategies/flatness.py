"""Tells a dip of a fraction of a millimetre from the errors in what is known of the lid.

On plain lid the tip's height is linear in its position, its lean and the press. The factors are unknown: they
are the lid's slope, the reach of the peg's low edge, and the arm's give. A Kalman filter learns them.
"""

import math
from collections import deque

import numpy as np

from kernel_ergodic_ros.insertion.strategies.protocol import Contact
from kernel_ergodic_ros.insertion.tuning import EDGE

NOISE = 0.0002  # m, of a sample; it stands for errors that last a few samples too
DIP = 0.00022  # m
DOUBTS = 1.5  # standard deviations of the prediction by which a dip must be deeper still
SMOOTHING = 0.035  # s, of a dip
STRIDE = 0.0095  # s between the samples that are learnt from, at the usual speed
DELAY = 10  # strides before one is learnt from, since a dip begins gently
_GIVE = 3e-5  # m/N
_SLOPE, _EDGE_DOUBT = 0.025, 0.08


class Flatness:
    """A peg that is slower by `slowness` dips more gently, so it is learnt from more seldom."""

    def __init__(self, first: Contact, peg_size: float, slowness: float) -> None:
        self._origin, self._stride = first.pose[:2], slowness * STRIDE
        self._factors = np.array([0.0, 0.0, 0.0, EDGE * peg_size, -_GIVE, 0.0, 0.0])
        doubts = [0.0002, _SLOPE, _SLOPE, _EDGE_DOUBT * peg_size, _GIVE / 2, *[_EDGE_DOUBT * peg_size] * 2]
        self._covariance = np.diag(doubts) ** 2
        self._force = first.force[2]
        self._recent: deque[Contact] = deque(maxlen=DELAY)
        self._dips: deque[tuple[float, float]] = deque([(first.time, 0.0)])
        self._doubt = 0.0

    @property
    def dip(self) -> float:
        """How far the peg is under where plain lid would hold it, in m."""
        return sum(dip for _, dip in self._dips) / len(self._dips)

    @property
    def is_dipping(self) -> bool:
        return self.dip > DIP + DOUBTS * self._doubt

    def feel(self, contact: Contact, learn: bool) -> None:
        terms = self._terms(contact)
        self._dips.append((contact.time, float(terms @ self._factors + contact.depth)))
        while contact.time - self._dips[0][0] > SMOOTHING:
            self._dips.popleft()
        self._doubt = math.sqrt(terms @ self._covariance @ terms)
        if self.is_dipping or not learn:
            self._recent.clear()
            return
        if self._recent and contact.time - self._recent[-1].time < self._stride:
            return
        if len(self._recent) == DELAY:
            self._learn(self._recent[0])
        self._recent.append(contact)

    def was_wrong(self) -> None:
        """A dip led to nothing, so the lid may be lower here than was thought."""
        self._factors[0] -= min(max(self.dip, 0.0), 2 * DIP)
        self._covariance[0, 0] += DIP**2

    def _terms(self, contact: Contact) -> np.ndarray:
        shift, lean = contact.pose[:2] - self._origin, contact.lean
        return np.array([1.0, *shift, math.hypot(*lean), contact.force[2] - self._force, *lean])

    def _learn(self, contact: Contact) -> None:
        terms = self._terms(contact)
        spread = self._covariance @ terms
        gain = spread / (terms @ spread + NOISE**2)
        self._factors += gain * (-contact.depth - terms @ self._factors)
        self._covariance -= np.outer(gain, spread)
        self._covariance[0, 0] += 1e-5**2
