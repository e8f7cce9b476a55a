"""What the tracker and the monitor tell each other, and how an insertion ends."""

import math
from dataclasses import dataclass
from enum import Enum
from typing import Any

from kernel_ergodic_ros.arrays import Array
from kernel_ergodic_ros.ergodic.mixture import DOWN
from kernel_ergodic_ros.insertion.keep_out import Boxes

STEP_BUDGET = 300


class Phase(str, Enum):
    APPROACH = "approach"
    TARE = "tare"
    TOUCH = "touch"
    SEARCH = "search"
    SEAT = "seat"


class Outcome(str, Enum):
    INSERTED = "inserted"
    OUT_OF_BUDGET = "out_of_budget"
    OFF_BOX = "off_box"
    REHEARSED = "rehearsed"
    CANCELLED = "cancelled"
    REFUSED = "refused"
    FAULT = "fault"


@dataclass(frozen=True)
class Ending:
    outcome: Outcome
    reason: str
    withdrawn: bool | None = None  # whether the peg came out again; None unless that was tried

    @property
    def inserted(self) -> bool:
        return self.outcome == Outcome.INSERTED or self.withdrawn is not None


@dataclass(frozen=True)
class Verdict:
    ending: Ending
    steps: int = 0
    seconds: float = 0.0  # robot time
    peak_force: float = 0.0
    truly_inserted: bool | None = None  # only a simulator knows

    @property
    def inserted(self) -> bool:
        return self.ending.inserted

    def to_dict(self) -> dict[str, Any]:
        return {
            "inserted": self.inserted,
            "withdrawn": bool(self.ending.withdrawn),
            "truly_inserted": self.truly_inserted,
            "outcome": self.ending.outcome.value,
            "reason": self.ending.reason,
            "steps": self.steps,
            "seconds": round(self.seconds, 3),
            "peak_force": round(self.peak_force, 2),
        }


@dataclass(frozen=True)
class Tare:
    """What the wrench reads while the arm moves in the air."""

    bias: Array  # (6,) the middle of its range, in base axes
    axial_stray: float  # N; how far the smoothed force strays from that, along the axis
    lateral_stray: float  # N, across it
    torque_stray: float  # Nm
    drag: float = 0.0  # N of the controller's spring that it took to move the arm
    angular_drag: float = 0.0  # Nm that it took to turn it


@dataclass(frozen=True)
class Task:
    """What the tracker is doing, for the monitor to judge."""

    phase: Phase
    lower: Array  # (3,) corners of the box around the start and the target
    upper: Array
    lid_height: float = math.nan  # from the base, against the axis
    axis: tuple[float, ...] = DOWN  # which way is in
    tare: Tare | None = None  # until there is one, the monitor's own tare serves
    keep_out: Boxes = ()

    def depth_of(self, position: Array) -> float:
        """Under the lid; NaN while its height is unknown."""
        return self.lid_height + float(position @ self.axis)


@dataclass(frozen=True)
class Reading:
    """The monitor's view of one sample, in the base frame."""

    time: float
    pose: Array  # (7,)
    wrench: Array  # (6,) as measured
    force: Array  # (3,) tared and smoothed
    torque: Array  # (3,) likewise
    phase: Phase  # the phase in which the monitor judged it
    tared: bool = False
    walls: int = 0  # opposing walls felt while seating: 0, 1 or 2
    inserted: bool = False
    fault: str = ""
    slip: float = 0.0  # m of the depth that may only be the peg sliding in the grasp
