"""What one trial is, and what came of it. Both are plain data, fit for a journal or another machine."""

import functools
import json
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from kernel_ergodic_ros.insertion.task import STEP_BUDGET
from kernel_ergodic_ros.sim.arms import DEFAULT_ARM
from kernel_ergodic_ros.sim.parts.part import Part

METHODS = ("ergodic", "spiral", "paper", "replay", "replay-lowered")
ON_REQUEST = ("spiral-leaning", "patterned", "greedy")  # these show what the tilt and the planner add
BUDGET_SECONDS = 60.0
PATIENCE_SECONDS = 1800.0  # even a trial with no limit has to end


@dataclass(frozen=True)
class Job:
    scenario: str
    shape: str
    method: str
    seed: int
    variant: str = ""
    unlimited: bool = False
    second_attempt: bool = False  # a first success is saved into the model, and only the next try counts
    arm: str = DEFAULT_ARM
    max_steps: int = STEP_BUDGET
    part: str = ""  # the description of a part, as JSON; `shape` is then its name
    cycles: int = 1  # insertions at one fixture, each from a new start and with learning; the last counts
    success_test: str = "zero_force"
    # Each of the next three replaces the arm's own, or what a varied arm would draw.
    controller: str | None = None
    stiffness: float | None = None  # N/m, of the structure and the mount together
    apparent_mass: float | None = None  # kg
    max_force: float | None = None  # N, in place of the default
    max_lean: float | None = None  # rad, likewise
    knows_part: bool = False  # the search is given the part, and so its outline

    @property
    def peg(self) -> str | Part:
        return _part(self.part) if self.part else self.shape

    @property
    def max_seconds(self) -> float:
        return PATIENCE_SECONDS if self.unlimited else BUDGET_SECONDS


@functools.lru_cache
def _part(description: str) -> Part:
    return Part.from_dict(json.loads(description))


@dataclass(frozen=True)
class Result:
    job: Job
    success: bool  # the simulator's word: the peg was in at the end
    false_success: bool  # the monitor said that it was in, and it was not
    missed_success: bool  # it was in, and was pulled out again or never recognised
    outcome: str
    steps: int
    seconds: float  # robot time, from the start in the air to the verdict
    peak_force: float
    wall_seconds: float = 0.0
    touch_seconds: float = 0.0  # when the peg first touched anything

    @classmethod
    def of(cls, job: Job, verdict: Mapping[str, Any]) -> "Result":
        """From a run's verdict. It counts as a success only if the monitor and the simulator agree."""
        claimed, truth = verdict["inserted"], bool(verdict["truly_inserted"])
        figures = (verdict[key] for key in ("outcome", "steps", "seconds", "peak_force"))
        return cls(job, claimed and truth, claimed and not truth, truth and not claimed, *figures)

    @property
    def capped_seconds(self) -> float:
        return min(self.seconds, self.job.max_seconds) if self.success else self.job.max_seconds
