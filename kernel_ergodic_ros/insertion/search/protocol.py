"""What the tracker asks of a search, and what a search may ask of the planner."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol

from kernel_ergodic_ros.arrays import Array
from kernel_ergodic_ros.ergodic.mixture import Mixture
from kernel_ergodic_ros.insertion.fixture import Fixture
from kernel_ergodic_ros.insertion.tuning import Tuning


@dataclass(frozen=True)
class PlanRequest:
    """One call of the planner, which may be on another machine and keeps no state."""

    target: Mixture
    start: Array  # (7,)
    steps: int  # rows of the answer, the first being `start`
    visited: Array  # (n, 7)
    dt: float
    max_linear_speed: float
    max_angular_speed: float
    metric: str = "smoothed"
    bandwidth: tuple[float, ...] = ()  # kernel standard deviations, rotation first; empty for the default
    seed: int = 0


Planner = Callable[[PlanRequest], Array]


@dataclass(frozen=True)
class Contact:
    """One sample of the arm while it searches, in the task frame."""

    time: float
    pose: Array  # (7,) measured
    force: Array  # (3,) tared
    twist: float  # tared torque about z
    depth: float  # of the tool below the lid's top face; negative above it
    lean: Array  # (2,) rad, towards the peg's low edge
    reached: int  # waypoints of the present proposal that the goal has passed


class Search(Protocol):
    """Chooses where to look next, in the task frame, as if the arm had no sag and cut no corner.

    Its methods are never called at the same time.
    """

    def propose(self, start: Array, planner: Planner) -> Array:
        """The next (n, 7) waypoints, from the reference pose `start`. May take a while."""

    def feel(self, contact: Contact) -> bool:
        """Take in a sample, quickly. True cuts the present proposal short."""

    def fell_off(self, pose: Array) -> None:
        """The peg dropped here, and found no hole around it."""


SearchFactory = Callable[[Fixture, Tuning], Search]  # called once the arm is measured and the lid is found
