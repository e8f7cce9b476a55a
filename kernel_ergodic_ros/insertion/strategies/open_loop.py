"""The base of searches that follow each pass to its end, whatever the peg feels."""

from abc import ABC, abstractmethod

import numpy as np

from kernel_ergodic_ros.arrays import Array
from kernel_ergodic_ros.insertion.search.protocol import Contact, Planner

FLAT_PRESS = 2.0  # times the press: a flat peg passes over the hole quickly, and must drop in that time


class OpenLoopSearch(ABC):
    """Plays one pass after another. After an interruption it goes on from where it was."""

    def __init__(self) -> None:
        self._remaining = np.empty((0, 7))
        self._reached = 0

    @abstractmethod
    def next_pass(self, start: Array, planner: Planner) -> Array:
        """(n, 7) waypoints."""

    def fell_off(self, pose: Array) -> None:
        """A pass goes on regardless."""
        return

    def propose(self, start: Array, planner: Planner) -> Array:
        self._remaining, self._reached = self._remaining[self._reached :], 0
        if not len(self._remaining):
            self._remaining = self.next_pass(start, planner)
        return self._remaining

    def feel(self, contact: Contact) -> bool:
        self._reached = contact.reached
        return False
