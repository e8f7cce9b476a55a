"""Compare search methods over many simulated insertions.

Leave out --scenario, --shape or --method to run all of them, or repeat one to run several.
With --part, the scenario is paper unless one is named.
--arm may be repeated too; without it the arm is the Sawyer with its faults.
Finished trials are kept in --out, so the same command goes on after an interruption.

examples:
  kernel-ergodic trials --scenario paper --method ergodic --method spiral --trials 20
  kernel-ergodic trials --arm fr3 --arm ur5e --method ergodic --variant rough --json
"""

import argparse
import itertools
import json
from pathlib import Path

from kernel_ergodic_ros.console import DONE, drawn, say, whole_number
from kernel_ergodic_ros.errors import InputError
from kernel_ergodic_ros.evaluation.insertion.job import METHODS, ON_REQUEST, Job
from kernel_ergodic_ros.insertion.task import STEP_BUDGET
from kernel_ergodic_ros.sim.arms import ARMS, DEFAULT_ARM
from kernel_ergodic_ros.sim.parts import load_part
from kernel_ergodic_ros.sim.scenarios import SCENARIOS, VARIANTS
from kernel_ergodic_ros.sim.toy_box import SHAPES

MAX_TRIALS = 10_000


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--arm", action="append", choices=ARMS, help=f"the simulated arm (default: {DEFAULT_ARM})")
    add("--scenario", action="append", choices=SCENARIOS, help="the box and the scripted teacher")
    add("--shape", action="append", choices=SHAPES, help="a toy peg and its hole")
    add(
        "--part",
        action="append",
        default=[],
        metavar="NAME|FILE",
        help="a part of the library, or a YAML file",
    )
    add(
        "--method",
        action="append",
        choices=METHODS + ON_REQUEST,
        help="the search; the last three are run only if named",
    )
    add("--outline", action="store_true", help="tell the search each part's outline, and not only its size")
    add("--trials", type=whole_number, default=20, metavar="N", help="for each row (default: %(default)s)")
    add("--seed", type=whole_number, default=0, metavar="N", help="of a row's first trial (default: 0)")
    add("--variant", choices=VARIANTS, default="", help="a change to the box, the teacher or the arm")
    add(
        "--steps",
        type=whole_number,
        default=STEP_BUDGET,
        metavar="N",
        help="the budget (default: %(default)s)",
    )
    add("--unlimited", action="store_true", help="lift the budgets of --steps and of 60 s")
    add("--second-attempt", action="store_true", help="save a first success, and measure the next attempt")
    add(
        "--cycles",
        type=whole_number,
        default=1,
        metavar="N",
        help="insert N times with learning, and measure the last",
    )
    add("--jobs", type=whole_number, default=0, metavar="N", help="trials at a time (default: one a core)")
    add("--backend", choices=("loky", "dask", "ray"), default="loky", help="of joblib (default: loky)")
    add("--out", type=Path, default=Path("runs/trials"), metavar="DIR", help="default: %(default)s")
    add("--json", action="store_true", help="print one JSON object in place of the table")


def run(options: argparse.Namespace) -> int:
    if not 1 <= options.trials <= MAX_TRIALS:
        raise InputError(f"--trials is {options.trials}; it must be from 1 to {MAX_TRIALS}")
    if options.cycles < 1:
        raise InputError("--cycles is 0; it must be 1 or more")
    if options.steps < 1:
        raise InputError(f"--steps is {options.steps}; the search needs at least one step")
    from kernel_ergodic_ros.cli.outputs import check_output
    from kernel_ergodic_ros.evaluation import plots, running
    from kernel_ergodic_ros.evaluation.insertion import summary
    from kernel_ergodic_ros.evaluation.insertion.journal import Journal

    pegs = [(shape, "") for shape in options.shape or (() if options.part else SHAPES)]
    pegs += [(part.name, part.description) for part in map(load_part, options.part)]
    rows = itertools.product(
        dict.fromkeys(options.arm or [DEFAULT_ARM]),
        dict.fromkeys(options.scenario or (SCENARIOS[:1] if options.part else SCENARIOS)),
        dict.fromkeys(pegs),
        dict.fromkeys(options.method or METHODS),
    )
    shared = options.variant, options.unlimited, options.second_attempt
    jobs = [
        Job(
            scenario,
            shape,
            method,
            seed,
            *shared,
            arm=arm,
            max_steps=options.steps,
            part=part,
            cycles=options.cycles,
            knows_part=options.outline,
        )
        for arm, scenario, (shape, part), method in rows
        for seed in range(options.seed, options.seed + options.trials)
    ]
    picture = options.out.resolve() / "success.png"
    check_output(picture)
    journal = Journal(options.out)
    with running.backend_named(options.backend):
        results = journal.sweep(jobs, options.jobs or -1)
    plot = drawn(picture, lambda path: plots.plot_success(results, path))
    figures = summary.rows_of(results)
    say(f"simulated in MuJoCo; each trial is in {journal.path}, and the plot is {plot}")
    print(json.dumps({"results": figures, "plot": plot}) if options.json else summary.table_of(figures))
    return DONE
