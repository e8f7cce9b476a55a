"""The figures of docs/rigid-cells.md: stiff and heavy arms, a low max_force, and tight pegs in and out.

    python benchmarks/rigid.py [--table arms] [--trials 50] [--first-seed 500]

A trial counts as inserted only if the monitor said so and the simulator agrees.
"""

import argparse
import itertools
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np

from kernel_ergodic_ros.api import insert
from kernel_ergodic_ros.evaluation.insertion.attempt import run_trial
from kernel_ergodic_ros.evaluation.insertion.job import Job, Result
from kernel_ergodic_ros.evaluation.running import in_parallel
from kernel_ergodic_ros.evaluation.tables import table
from kernel_ergodic_ros.insertion.settings import MonitorSettings
from kernel_ergodic_ros.sim.arms import SERVO_CONTROLLERS, TORQUE_CONTROLLERS
from kernel_ergodic_ros.sim.parts.part import Part

sys.path.append(str(Path(__file__).parents[1] / "test"))
from support.cells import D_SHAFT, LARGE, SMALL, TIGHT, ServoCell, SimulatedCell

CYCLES = 10


def jobs(seeds: range, pegs: tuple[Part, ...], arms: tuple[str, ...], **more: object) -> list[Job]:
    """The pegs take turns, and so do the arms."""
    return [
        replace(
            Job("paper", peg.name, "ergodic", seed, arm=arm, max_steps=1000, part=peg.description), **more
        )
        for seed, (arm, peg) in zip(seeds, itertools.cycle(itertools.product(arms, pegs)))
    ]


def once(job: Job) -> list[Result]:
    result = run_trial(job)
    return [replace(result, success=result.success and result.outcome == "inserted")]


def through_servo(job: Job) -> list[Result]:
    rng = np.random.default_rng(job.seed)
    rate, lag = rng.choice([100, 125, 250, 500]), rng.uniform(0, 0.04)
    cell = ServoCell(job.seed, job.peg, rate=rate, lag=lag, stiffness=job.stiffness)
    result = insert(cell.demonstration, cell.arm, **cell.told)
    return [Result.of(job, vars(result) | {"truly_inserted": cell.is_in, "peak_force": cell.peak_force})]


def in_and_out(job: Job) -> list[Result]:
    """A cycle counts if the peg went in and came out. Those after a peg that stayed in have failed too."""
    cell, results, kept = SimulatedCell(job.arm, job.seed, job.peg), [], {}
    while len(results) < CYCLES:
        cell.arm.peak_force, cell.was_in = 0.0, False
        result = insert(cell.demonstration, cell, withdraw=True, **cell.told, **kept)
        one = Result.of(job, vars(result) | {"truly_inserted": cell.was_in, "peak_force": cell.peak_force})
        results.append(replace(one, success=one.success and result.withdrawn))
        if result.outcome == "fault":
            print(f"{job.shape}, seed {job.seed}: {result.reason}", file=sys.stderr)
        if result.inserted and not result.withdrawn:
            break
        kept = {"calibration": result.calibration, "hole": result.hole}
    return results + results[-1:] * (CYCLES - len(results))


def rows_of(name: str, seeds: range) -> dict[str, list[Job]]:
    both = (LARGE, SMALL)
    if name == "arms":
        return {
            kind: jobs(seeds, both, arms, variant="varied", controller=kind)
            for kinds, arms in ((TORQUE_CONTROLLERS, ("sawyer", "fr3")), (SERVO_CONTROLLERS, ("ur5e",)))
            for kind in kinds
        }
    if name == "gentle":
        return {arm: jobs(seeds, both, (arm,), max_force=15.0) for arm in ("sawyer", "fr3", "ur5e")}
    if name == "servo":
        return {f"{k / 1000:g} kN/m": jobs(seeds, both, ("ur5e",), stiffness=k) for k in (1e4, 1e5, 1e6)}
    return {peg.name: jobs(seeds[: -(-len(seeds) // CYCLES)], (peg,), ("ur5e",)) for peg in (TIGHT, D_SHAFT)}


def cells_of(results: list[Result]) -> list[str]:
    limit = results[0].job.max_force or MonitorSettings().max_force
    peaks = np.array([one.peak_force for one in results]) / limit
    seconds = [one.capped_seconds for one in results]
    return [
        f"{sum(one.success for one in results)}/{len(results)}",
        f"{sum(one.false_success for one in results)}",
        *(f"{value:.1f}" for value in (np.mean(seconds), np.median(seconds), limit * peaks.max())),
        *(f"{np.sum(peaks > share)}" for share in (1, 1.2)),
    ]


TABLES = {"arms": once, "gentle": once, "cycles": in_and_out, "servo": through_servo}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--table", action="append", choices=TABLES, help="default: all")
    parser.add_argument("--trials", type=int, default=50, help="in each row")
    parser.add_argument("--first-seed", type=int, default=500)
    options = parser.parse_args()
    header = ["in", "false", "mean s", "median s", "peak N", "over max_force", "by 20 %"]
    for name in options.table or TABLES:
        rows = rows_of(name, range(options.first_seed, options.first_seed + options.trials))
        done = [*itertools.chain(*in_parallel(TABLES[name], [*itertools.chain(*rows.values())]))]
        cells = [[row, *cells_of([one for one in done if one.job in some])] for row, some in rows.items()]
        print(table([name, *header], cells), end="\n\n", flush=True)


if __name__ == "__main__":
    main()
