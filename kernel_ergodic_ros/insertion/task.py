"""What the tracker and the monitor tell each other, and how an insertion ends."""

import math
from dataclasses import dataclass
from enum import Enum
from typing import Any

from kernel_ergodic_ros.arrays import Array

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


@dataclass(frozen=True)
class Verdict:
    ending: Ending
    steps: int = 0
    seconds: float = 0.0  # robot time
    peak_force: float = 0.0
    truly_inserted: bool | None = None  # only a simulator knows

    @property
    def inserted(self) -> bool:
        return self.ending.outcome == Outcome.INSERTED

    def to_dict(self) -> dict[str, Any]:
        return {
            "inserted": self.inserted,
            "truly_inserted": self.truly_inserted,
            "outcome": self.ending.outcome.value,
            "reason": self.ending.reason,
            "steps": self.steps,
            "seconds": round(self.seconds, 3),
            "peak_force": round(self.peak_force, 2),
        }


@dataclass(frozen=True)
class Task:
    """What the tracker is doing, for the monitor to judge."""

    phase: Phase
    lower: Array  # (3,) corners of the box around the start and the target
    upper: Array
    lid_height: float = math.nan


@dataclass(frozen=True)
class Reading:
    """The monitor's view of one sample."""

    time: float
    pose: Array  # (7,)
    force: Array  # (3,) tared and smoothed, base axes
    phase: Phase  # the phase in which the monitor judged it
    tared: bool = False
    walls: int = 0  # opposing walls felt while seating: 0, 1 or 2
    inserted: bool = False
    fault: str = ""
