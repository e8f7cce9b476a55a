"""The insertion figures of docs/trials.md: every arm, variant and baseline, on seeds that were not tuned on.

    python benchmarks/insertion.py                  # about two hours on two cores; it goes on if interrupted
    python benchmarks/insertion.py --part arms      # one table

A trial counts as inserted only if the monitor said so and the simulator agrees.
"""

import argparse
import itertools
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from kernel_ergodic_ros.evaluation.insertion.attempt import is_in_reach
from kernel_ergodic_ros.evaluation.insertion.job import Job
from kernel_ergodic_ros.evaluation.insertion.journal import Journal
from kernel_ergodic_ros.evaluation.insertion.summary import rows_of, table_of
from kernel_ergodic_ros.evaluation.plots import plot_success
from kernel_ergodic_ros.sim.arms import ARMS
from kernel_ergodic_ros.sim.scenarios import NO_WAY_IN, SCENARIOS
from kernel_ergodic_ros.sim.teacher import STYLES
from kernel_ergodic_ros.sim.toy_box import SHAPES

SEEDS = range(500, 1000)  # tuning uses higher ones
STEPS = 1000  # so that only the 60 s are a budget
DEAD_END_STEPS = 80  # about 20 s
TASKS = list(itertools.product(SCENARIOS, SHAPES))


def jobs(
    count: int,
    variants: Sequence[str] = ("",),
    arms: Sequence[str] = tuple(ARMS),
    methods: Sequence[str] = ("ergodic",),
    steps: int = STEPS,
) -> list[Job]:
    """`count` of each scenario and shape. The seed draws the arm's faults, so each task has its own."""
    rows = itertools.product(range(count), variants, enumerate(TASKS), arms, methods)
    return [
        Job(
            *task, method, SEEDS[(len(TASKS) * trial + index) % len(SEEDS)], variant, arm=arm, max_steps=steps
        )
        for trial, variant, (index, task), arm, method in rows
    ]


PARTS = {
    "arms": jobs(40),
    "methods": jobs(10, methods=("ergodic", "patterned", "spiral")),
    "turned": jobs(25, ("wall", "slope"), arms=("sawyer", "fr3")),
    "teachers": jobs(10, ("heights", *STYLES)),
    "dead-ends": jobs(12, NO_WAY_IN, steps=DEAD_END_STEPS),
    "varied": jobs(14, ("varied",)),
    "changes": jobs(3, ("slippery", "rough", "moved", "wide", "short", "sweeping")),
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--part", action="append", choices=PARTS, help="default: all")
    parser.add_argument("--out", type=Path, default=Path("runs/insertion"), help="default: %(default)s")
    parser.add_argument("--most", type=int, help="trials of each scenario and shape in a row; default: all")
    options = parser.parse_args()
    journal, of_default = Journal(options.out), {}
    for part in options.part or PARTS:
        wanted = [
            job for job in PARTS[part] if not options.most or job.seed < SEEDS[0] + options.most * len(TASKS)
        ]
        in_reach = [job for job in wanted if job in journal.results or is_in_reach(job)]
        results = journal.sweep(in_reach)
        results = [replace(one, success=one.success and one.outcome == "inserted") for one in results]
        of_default |= {result.job: result for result in results if result.job.method == "ergodic"}
        print(f"# {part}: {len(wanted) - len(in_reach)} starts were out of reach")
        for keys in (
            ("arm", "variant", "method"),
            ("arm", "scenario") if part == "arms" else ("variant", "method"),
        ):
            print(table_of(rows_of(results, keys)), end="\n\n", flush=True)
        if part == "methods":
            plot_success(results, options.out / "methods.png")
    print(table_of(rows_of(list(of_default.values()), ["method"])))


if __name__ == "__main__":
    main()
