"""`insert` on a rigid plate in Drake, under Drake's own controllers. It needs .ci/install-drake.

python benchmarks/drake_insertion.py [--rows stiffness:30x23 position:12x8] [--trials 10] [--reasons]
"""

import argparse
import functools
import sys
from pathlib import Path

from kernel_ergodic_ros.api import insert
from kernel_ergodic_ros.evaluation.insertion.job import Job, Result
from kernel_ergodic_ros.evaluation.insertion.summary import figures_of
from kernel_ergodic_ros.evaluation.running import in_parallel
from kernel_ergodic_ros.evaluation.tables import table
from kernel_ergodic_ros.insertion.settings import MonitorSettings

ROWS = [f"{arm}:{peg}" for arm in ("stiffness", "position") for peg in ("30x23", "12x8")]
MAX_FORCE = MonitorSettings().max_force


def trial(job: Job, **timing: float) -> tuple[Result, str]:
    sys.path.append(str(Path(__file__).parents[1] / "test"))
    from support.drake_cell import CELLS

    cell = CELLS[job.arm](job.seed, job.shape, **timing)
    result = insert(cell.demonstration, cell, **cell.told)
    truth = {"truly_inserted": cell.is_in, "peak_force": cell.peak_force}
    return Result.of(job, vars(result) | truth), result.reason


def cells_of(results: list[Result]) -> list[object]:
    figures = figures_of(results)
    return [
        f"{figures['successes']}/{figures['trials']}",
        figures["false_successes"],
        f"{figures['mean_seconds_capped']:.1f}",
        f"{figures['peak_force']:.1f}",
        sum(result.peak_force > MAX_FORCE for result in results),
    ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--rows", nargs="+", choices=ROWS, default=ROWS)
    parser.add_argument("--first-seed", type=int, default=500)
    parser.add_argument("--trials", type=int, default=50, help="in each row")
    parser.add_argument("--rate", type=float, help="of the samples, in Hz; otherwise each arm's own")
    parser.add_argument("--lag", type=float, default=0.0, help="of the goals, in s")
    parser.add_argument("--workers", type=int, default=-1, help="processes; otherwise one a core")
    parser.add_argument("--reasons", action="store_true", help="also print how each trial ended")
    options = parser.parse_args()

    seeds = range(options.first_seed, options.first_seed + options.trials)
    rows = [tuple(row.split(":")) for row in options.rows]
    jobs = [Job("", peg, "ergodic", seed, arm=arm) for arm, peg in rows for seed in seeds]
    timing = {"lag": options.lag} | ({"rate": options.rate} if options.rate else {})
    groups: dict[tuple[str, ...], list[Result]] = {row: [] for row in rows}
    for result, reason in in_parallel(functools.partial(trial, **timing), jobs, workers=options.workers):
        job = result.job
        groups[job.arm, job.shape].append(result)
        if options.reasons:
            verdict = "in" if result.success else "FALSE" if result.false_success else "out"
            figures = f"{result.seconds:.1f} s, {result.peak_force:.1f} N"
            print(f"{job.arm}:{job.shape} seed {job.seed}: {verdict}, {figures}: {reason}", flush=True)
    header = ["control", "peg", "in", "false", "mean s", "peak N", f"over {MAX_FORCE:g} N"]
    print(table(header, ([*row, *cells_of(results)] for row, results in groups.items())))


if __name__ == "__main__":
    main()
