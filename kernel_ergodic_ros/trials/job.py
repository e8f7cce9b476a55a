"""What one trial is, and what came of it. Both are plain data, fit for a journal or another machine."""

from dataclasses import dataclass

METHODS = ("ergodic", "spiral", "paper", "replay", "replay-lowered")
ON_REQUEST = ("spiral-leaning",)  # shows how much of the default search's lead is the lean alone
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

    @property
    def max_seconds(self) -> float:
        return PATIENCE_SECONDS if self.unlimited else BUDGET_SECONDS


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
    wall_seconds: float

    @property
    def capped_seconds(self) -> float:
        return min(self.seconds, self.job.max_seconds) if self.success else self.job.max_seconds
