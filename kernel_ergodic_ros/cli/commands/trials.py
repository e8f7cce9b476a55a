"""Compare search methods over many simulated insertions.

Leave out --scenario, --shape or --method to run all of them, or repeat one to run several.
Finished trials are kept in --out, so the same command goes on after an interruption.

examples:
  kernel-ergodic trials --scenario paper --method ergodic --method spiral --trials 20
  kernel-ergodic trials --method ergodic --variant rough --json
"""

import argparse
import itertools
import json
from pathlib import Path

from kernel_ergodic_ros.console import DONE, say, whole_number
from kernel_ergodic_ros.errors import InputError
from kernel_ergodic_ros.sim.scenarios import SCENARIOS, VARIANTS
from kernel_ergodic_ros.sim.scene import SHAPES
from kernel_ergodic_ros.trials.job import METHODS, ON_REQUEST, Job

MAX_TRIALS = 10_000


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--scenario", action="append", choices=SCENARIOS, help="the box and the scripted teacher")
    add("--shape", action="append", choices=SHAPES, help="the peg and its hole")
    add(
        "--method",
        action="append",
        choices=METHODS + ON_REQUEST,
        help="the search; the last is run only if named",
    )
    add("--trials", type=whole_number, default=20, metavar="N", help="for each row (default: %(default)s)")
    add("--seed", type=whole_number, default=0, metavar="N", help="of a row's first trial (default: 0)")
    add("--variant", choices=VARIANTS, default="", help="a change to the friction, the box or the teacher")
    add("--unlimited", action="store_true", help="lift the budget of 300 steps and 60 s")
    add("--second-attempt", action="store_true", help="save a first success, and measure the next attempt")
    add("--jobs", type=whole_number, default=0, metavar="N", help="trials at a time (default: one a core)")
    add("--backend", choices=("loky", "dask", "ray"), default="loky", help="of joblib (default: loky)")
    add("--out", type=Path, default=Path("runs/trials"), metavar="DIR", help="default: %(default)s")
    add("--json", action="store_true", help="print one JSON object in place of the table")


def run(options: argparse.Namespace) -> int:
    if not 1 <= options.trials <= MAX_TRIALS:
        raise InputError(f"--trials is {options.trials}; it must be from 1 to {MAX_TRIALS}")
    from kernel_ergodic_ros.trials import summary, sweep
    from kernel_ergodic_ros.trials.journal import Journal

    rows = itertools.product(
        dict.fromkeys(options.scenario or SCENARIOS),
        dict.fromkeys(options.shape or SHAPES),
        dict.fromkeys(options.method or METHODS),
    )
    jobs = [
        Job(scenario, shape, method, seed, options.variant, options.unlimited, options.second_attempt)
        for scenario, shape, method in rows
        for seed in range(options.seed, options.seed + options.trials)
    ]
    journal = Journal(options.out)
    with sweep.backend_named(options.backend):
        results = sweep.run_sweep(jobs, journal, options.jobs or -1)
    plot = options.out.resolve() / "success.png"
    summary.plot_success(results, plot)
    figures = summary.rows_of(results)
    say(f"simulated in MuJoCo; each trial is in {journal.path}, and the plot is {plot}")
    print(json.dumps({"results": figures, "plot": str(plot)}) if options.json else summary.table_of(figures))
    return DONE
