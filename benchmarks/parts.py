"""The figures of docs/parts.md, on seeds that were not tuned on.

    python benchmarks/parts.py                     # it goes on if interrupted
    python benchmarks/parts.py --table contact     # one table

A trial counts as inserted only if the monitor said so and the simulator agrees.
"""

import argparse
import itertools
import json
from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from kernel_ergodic_ros.evaluation.insertion.attempt import is_in_reach, run_trial
from kernel_ergodic_ros.evaluation.insertion.contact import Probe
from kernel_ergodic_ros.evaluation.insertion.job import Job, Result
from kernel_ergodic_ros.evaluation.insertion.journal import Journal
from kernel_ergodic_ros.evaluation.insertion.summary import figures_of, table_of
from kernel_ergodic_ros.evaluation.running import in_parallel
from kernel_ergodic_ros.evaluation.tables import table
from kernel_ergodic_ros.sim.parts import library, load_part

FIRST_SEED = 500  # tuning uses seeds from 1000
ARMS = ("sawyer", "fr3")
CONVEX = ["fmb-round", "fmb-rectangle", "fmb-oval", "fmb-hexagon"]
GROUPS = {
    "nist": [name for name in library() if name.startswith("nist")],
    "factory": [name for name in library() if name.startswith("factory")],
    "fmb convex": CONVEX,
    "fmb other": [name for name in library() if name.startswith("fmb") and name not in CONVEX],
    **{name: [name] for name in ("plug", "boss", "cuboid")},
}
COUNTS = {
    "nist": 60,
    "factory": 48,
    "fmb convex": 40,
    "fmb other": 40,
    "plug": 20,
    "boss": 20,
    "cuboid": 8,
}  # an arm
TIGHT = ["factory-round-8", "factory-rectangle-8", "nist-round-8", "nist-rectangle-12"]


def jobs(
    names: Sequence[str],
    count: int,
    variants: Sequence[str] = ("", "grasp"),
    arms: Sequence[str] = ARMS,
    **more: Any,
) -> list[Job]:
    """`count` for each arm. The parts take turns, and so do the variants."""
    made = []
    for index, arm in itertools.product(range(count), arms):
        name, variant = names[index % len(names)], variants[index // len(names) % len(variants)]
        fields = {"method": "ergodic", "max_steps": 1000, "part": load_part(name).description, **more}
        made.append(Job("paper", name, seed=FIRST_SEED + index, variant=variant, arm=arm, **fields))
    return [job for job in made if is_in_reach(job)]


def forge(count: int, **more: Any) -> list[Job]:
    """One upright pose up to 5 mm off; the peg must end within 1 mm of the bottom."""
    part = json.dumps({**load_part("nist-round-8").to_dict(), "success_depth": 24})
    return jobs(["nist-round-8"], count, ["one-pose"], ["fr3"], part=part, success_test="bottom", **more)


TABLES = {
    "parts": {group: jobs(names, COUNTS[group]) for group, names in GROUPS.items()},
    "forge": {"forge": forge(30)},
    "learning": {"tenth": jobs(GROUPS["nist"], 6, [""], cycles=10)},
    "unchamfered": {"nist": jobs(GROUPS["nist"], 12, ["unchamfered"])},
    "baselines": {
        f"{group}, {method}": forge(4, method=method)
        if group == "forge"
        else jobs(GROUPS[group], 6 if len(GROUPS[group]) > 1 else 2, method=method)
        for group, method in itertools.product([*GROUPS, "forge"], ("spiral", "paper"))
    },
}


def print_rows(groups: dict[str, list[Result]], key: Callable[[Job], str]) -> None:
    rows = [
        {"group": group, "of": name, **figures_of([one for one in results if key(one.job) == name])}
        for group, results in groups.items()
        for name in dict.fromkeys(key(one.job) for one in results)
    ]
    print(table_of(rows), end="\n\n", flush=True)


def probed(task: tuple[Job, int]) -> tuple[Result, int, list[float]]:
    probe = Probe(task[1])
    result, engine = run_trial(task[0], engine=probe), probe.engines[-1]
    return result, task[1], [engine.deepest, engine.deepest_in_hole, engine.lowest]


def contact() -> None:
    tasks = [(job, refinement) for job in jobs(TIGHT, 12) for refinement in (1, 2)]
    tasks += [(job, 1) for job in jobs(GROUPS["factory"], 6, ["too-small"], max_steps=60)]
    done = list(in_parallel(probed, tasks))
    rows = []
    for name in TIGHT:
        own = [
            gauges
            for one, step, gauges in done
            if one.job.shape == name and step == 1 and one.job.variant != "too-small"
        ]
        rows.append(
            [
                name,
                *(f"{1e6 * length:.0f}" for length in (load_part(name).clearance, *np.max(own, axis=0)[:2])),
            ]
        )
    print(table(["part", "clearance, um", "deepest penetration", "in the hole"], rows), end="\n\n")
    fitting = {
        f"step / {n}": [one for one, step, _ in done if step == n and one.job.variant != "too-small"]
        for n in (1, 2)
    }
    print_rows(fitting, lambda job: "both arms")
    large = [(one, gauges[2]) for one, _, gauges in done if one.job.variant == "too-small"]
    claimed = sum(one.outcome == "inserted" for one, _ in large)
    lowest = 1000 * max(low for _, low in large)
    print(f"too large: {claimed} of {len(large)} claimed; at most {lowest:.1f} mm deep")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--table", action="append", choices=[*TABLES, "contact"], help="default: all")
    parser.add_argument("--out", type=Path, default=Path("runs/parts"), help="default: %(default)s")
    parser.add_argument("--most", type=int, help="trials of each group on each arm; default: all")
    options = parser.parse_args()
    journal = Journal(options.out)
    for name in options.table or [*TABLES, "contact"]:
        print(f"# {name}")
        if name == "contact":
            contact()
            continue
        last = FIRST_SEED + (options.most or 1000)
        wanted = {group: [job for job in some if job.seed < last] for group, some in TABLES[name].items()}
        journal.sweep([job for some in wanted.values() for job in some])
        groups = {
            group: [
                replace(one, success=one.success and one.outcome == "inserted") for one in journal.sweep(some)
            ]
            for group, some in wanted.items()
        }
        print_rows(groups, (lambda job: "both arms") if name == "baselines" else lambda job: job.arm)
        if name == "parts":
            print_rows(groups, lambda job: job.variant or "true grasp")
        if name == "forge":
            timely = [one for one in groups["forge"] if one.success and one.seconds <= 10]
            in_contact = np.mean([one.seconds - one.touch_seconds for one in groups["forge"] if one.success])
            peak = np.mean([one.peak_force for one in groups["forge"]])
            print(
                f"{len(timely)} within 10 s; {in_contact:.1f} s from the first touch; mean peak {peak:.0f} N"
            )


if __name__ == "__main__":
    main()
