"""The figures of docs/safety.md: what a wrong sample, a stop or a wrong wrench does to a simulated cell.

python benchmarks/faults.py [FIRST_SEED]
"""

import itertools
import sys
from pathlib import Path
from typing import Any

import numpy as np

from kernel_ergodic_ros.evaluation.running import in_parallel
from kernel_ergodic_ros.evaluation.tables import table

sys.path.append(str(Path(__file__).parents[1] / "test"))
from support.cells import CONVENTIONS, SUDDEN, attempt, cell_named

ARMS = ("lab", "sawyer", "fr3", "fr3-currents", "ur5e")
TRIALS = 8  # of each fault on each arm
LATEST = 6.0  # s into a goal at which a sudden fault may begin


def trial(case: tuple[str, str, int]) -> Any:
    fault, arm, seed = case
    since = np.random.default_rng(seed).uniform(0.1, LATEST) if fault in SUDDEN else 0.0
    return attempt((SUDDEN | CONVENTIONS)[fault][0](cell_named(arm, seed), since))


def main() -> None:
    first = int(sys.argv[1]) if sys.argv[1:] else 500
    seeds = np.arange(first, first + TRIALS * len(ARMS)).tolist()
    cases = [
        (fault, arm, seed)
        for fault in SUDDEN | CONVENTIONS
        for arm, seed in zip(itertools.cycle(ARMS), seeds)
    ]
    done, rows = list(zip(cases, in_parallel(trial, cases), strict=True)), []
    for fault, (_, words) in (SUDDEN | CONVENTIONS).items():
        met = [after for case, after in done if case[0] == fault and after.late > 0]
        ended = [after for after in met if not after.result.inserted]
        sudden = [f"{max(after.top_speed for after in met):.2f}", f"{max(after.late for after in ended):.2f}"]
        named = sum(words in after.result.reason for after in ended)
        peak = f"{max(after.peak_force for after in met):.0f}"
        rows.append(
            [fault, len(met), len(met) - len(ended), named, peak, *(sudden if fault in SUDDEN else "  ")]
        )
    header = ["fault", "trials", "inserted", "named", "peak N", "top m/s", "ended after s"]
    print(table(header, [list(map(str, row)) for row in rows]))


if __name__ == "__main__":
    main()
