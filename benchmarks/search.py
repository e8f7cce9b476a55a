"""The figures of docs/search.md: tasks in which coverage matters, and what the planner adds to the belief.

    python benchmarks/search.py                          # it goes on if interrupted
    python benchmarks/search.py --table planner --trials 10

A trial counts as inserted only if the monitor said so and the simulator agrees.
"""

import argparse
import itertools
import math
import time
from dataclasses import replace
from pathlib import Path
from typing import Any
from unittest import mock

import numpy as np

from kernel_ergodic_ros.evaluation.insertion.attempt import run_trial
from kernel_ergodic_ros.evaluation.insertion.job import Job
from kernel_ergodic_ros.evaluation.insertion.journal import Journal
from kernel_ergodic_ros.evaluation.insertion.summary import figures_of, table_of
from kernel_ergodic_ros.insertion.search import HoleSearch
from kernel_ergodic_ros.insertion.search.belief import Belief
from kernel_ergodic_ros.sim.parts import load_part

FIRST_SEED = 500  # tuning uses seeds from 1000
ARMS = ("sawyer", "fr3")


def task(part: str, scenario: str = "paper", **fields: Any) -> Job:
    return Job(scenario, part, "ergodic", 0, max_steps=1000, part=load_part(part).description, **fields)


TASKS = {
    "upright": task("connector", max_lean=math.radians(2)),
    "wide": task("connector", variant="vague"),
    "any yaw": task("d-shaft", variant="any-yaw"),
    "two sites": task("connector", "two-sites"),
    "askew": task("d-shaft", variant="askew"),
    **{name: task(name) for name in ("nut", "plug", "cuboid", "dowel")},
}
TABLES = {
    "outline": {name: replace(job, knows_part=True) for name, job in TASKS.items()},
    "size alone": TASKS,
    "planner": {
        f"{name}, {method}": replace(TASKS[name], knows_part=True, method=method)
        for name, method in itertools.product(list(TASKS)[:4], ("ergodic", "patterned", "greedy"))
    },
}


def milliseconds(owner: type, method: str) -> str:
    """Of each call in a few trials, after one that loads the planner."""
    original, seconds = getattr(owner, method), []

    def timed(*arguments: Any) -> Any:
        began, result = time.perf_counter(), original(*arguments)
        seconds.append(time.perf_counter() - began)
        return result

    run_trial(TASKS["nut"])
    with mock.patch.object(owner, method, timed):
        for job in list(TASKS.values())[:4]:
            run_trial(replace(job, seed=FIRST_SEED))
    median, most = 1000 * np.quantile(seconds, (0.5, 0.99))
    return f"{median:.1f} ms, and {most:.1f} for the slowest 1 %"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--table", action="append", choices=[*TABLES, "time"], help="default: all")
    parser.add_argument("--out", type=Path, default=Path("runs/search"), help="default: %(default)s")
    parser.add_argument("--trials", type=int, default=100, help="of a row; the two arms take turns")
    options = parser.parse_args()
    journal = Journal(options.out)
    for table in options.table or [*TABLES, "time"]:
        print(f"# {table}")
        if table == "time":
            print(f"an update: {milliseconds(Belief, 'feel')}; a plan: {milliseconds(HoleSearch, 'propose')}")
            continue
        rows = []
        for name, job in TABLES[table].items():
            jobs = [replace(job, seed=FIRST_SEED + n, arm=ARMS[n % 2]) for n in range(options.trials)]
            done = [
                replace(one, success=one.success and one.outcome == "inserted") for one in journal.sweep(jobs)
            ]
            rows.append({"task": name, **figures_of(done)})
        print(table_of(rows), end="\n\n", flush=True)


if __name__ == "__main__":
    main()
