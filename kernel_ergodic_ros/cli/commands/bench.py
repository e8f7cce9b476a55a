"""Rerun the paper's benchmark: the planner beside its peers, in 2 to 6 dimensions and on SE(3).

Prints the tables, and writes them with the scaling figure and results.json to --out.
The whole run takes about 20 minutes, nearly all of it in the peers.

examples:
  kernel-ergodic bench --quick
  kernel-ergodic bench --peer-problems 10 --peers benchmarks/lqrax_peers.py
"""

import argparse
import json
import os
import runpy
from pathlib import Path
from typing import Any

from kernel_ergodic_ros.console import DONE, say, whole_number
from kernel_ergodic_ros.errors import InputError, SetupError

DIMENSIONS = (2, 3, 4, 5, 6)
# Each count's flag, what it counts, and its default in a whole run and in a quick one.
COUNTS = {
    "problems": ("problems a row for the planner", 100, 5),
    "peer-problems": ("of those, the ones that the peers get too", 100, 1),
    "scaling-problems": ("problems on SE(3) and for the long plans", 20, 1),
}
MOST = 100_000


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--quick", action="store_true", help="few problems, for about a minute")
    for flag, (meaning, whole, quick) in COUNTS.items():
        add(f"--{flag}", type=whole_number, metavar="N", help=f"{meaning} (default: {whole}; quick: {quick})")
    add("--dimension", type=int, action="append", choices=DIMENSIONS, help="only this one; may be repeated")
    add("--peers", type=Path, metavar="FILE.py", help="run this file, and add its PEERS")
    add("--seed", type=whole_number, default=0, metavar="N", help="of the first problem (default: 0)")
    add("--out", type=Path, default=Path("runs/bench"), metavar="DIR", help="default: %(default)s")
    add("--json", action="store_true", help="print one JSON object in place of the tables")


def run(options: argparse.Namespace) -> int:
    problems, peer_problems, scaling_problems = (_count(options, flag) for flag in COUNTS)
    if options.seed > 2**31:
        raise InputError(f"--seed is {options.seed}; it must be at most {2**31}")
    more_peers = _peers_in(options.peers) if options.peers else ()
    options.out.mkdir(parents=True, exist_ok=True)
    if not os.access(options.out, os.W_OK):
        raise InputError(f"cannot write to {options.out}; choose another --out")
    from kernel_ergodic_ros.cli.outputs import check_output, check_own_files
    from kernel_ergodic_ros.evaluation import plots
    from kernel_ergodic_ros.evaluation.planner import baselines, suite, summary, targets
    from kernel_ergodic_ros.formats.storage import replace_file

    check_output(options.out / "results.json")
    check_output(options.out / "scaling.png")
    check_own_files([options.out / "tables.md"])
    scope = suite.Scope(
        dimensions=sorted(set(options.dimension or DIMENSIONS)),
        problems=problems,
        peer_problems=min(peer_problems, problems),
        tuning_problems=1 if options.quick else 3,
        scaling_problems=scaling_problems,
        seed=options.seed,
    )
    results = suite.run(scope, [*baselines.PEERS, *more_peers])
    results["targets"] = targets.targets(results)
    text = summary.markdown(results)
    replace_file(options.out / "results.json", json.dumps(results, indent=1) + "\n")
    replace_file(options.out / "tables.md", text + "\n")
    plots.plot_scaling(results, options.out / "scaling.png")
    say(f"wrote results.json, tables.md and scaling.png to {options.out}")
    print(json.dumps(results) if options.json else text)
    return DONE


def _count(options: argparse.Namespace, flag: str) -> int:
    given, least = getattr(options, flag.replace("-", "_")), int(flag == "problems")
    if given is not None and not least <= given <= MOST:
        raise InputError(f"--{flag} is {given}; it must be from {least} to {MOST}")
    _, whole, quick = COUNTS[flag]
    return given if given is not None else quick if options.quick else whole


def _peers_in(path: Path) -> Any:
    if not path.is_file() or path.suffix != ".py":
        raise InputError(f"--peers needs a Python file, and {path} is not one")
    try:
        names = runpy.run_path(str(path))
    except ImportError as error:
        raise SetupError(f"{path} needs {error.name}, which is not installed") from None
    if "PEERS" not in names:
        raise InputError(f"{path} defines no PEERS")
    return names["PEERS"]
