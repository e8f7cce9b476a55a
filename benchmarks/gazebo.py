"""Whole searches in Gazebo Classic, and MuJoCo's runs of the same tasks replayed there.

./run exec python benchmarks/gazebo.py --seeds 10
"""

import argparse
import contextlib
import io
import json
import sys
import tempfile
from typing import Any

import numpy as np
from tqdm import tqdm

from kernel_ergodic_ros.cli.main import main as kernel_ergodic
from kernel_ergodic_ros.sim.scene import SHAPES

Result = dict[str, Any]


def command(folder: str, *arguments: str) -> Result:
    result, messages = io.StringIO(), io.StringIO()
    with contextlib.redirect_stdout(result), contextlib.redirect_stderr(messages):
        if kernel_ergodic([*arguments, "--out", folder, "--json"]) > 1:
            sys.exit(messages.getvalue())
    return json.loads(result.getvalue())


def task(folder: str, shape: str, seed: int) -> dict[str, Result]:
    simulate = ("simulate", "--shape", shape, "--seed", str(seed))
    recorded = command(folder, *simulate)
    return {
        "search in MuJoCo": recorded,
        "search in Gazebo": command(folder, *simulate, "--engine", "gazebo"),
        "MuJoCo's run replayed in Gazebo": command(folder, "replay", recorded["run"], "--engine", "gazebo"),
    }


def cells(results: list[Result]) -> list[str]:
    errors = [result["path_error"] for result in results if result.get("path_error") is not None]
    return [
        f"{sum(result['inserted'] and result['truly_inserted'] for result in results)} of {len(results)}",
        str(sum(result["inserted"] and not result["truly_inserted"] for result in results)),
        f"{np.mean([result['seconds'] for result in results]):.1f} s",
        f"{max(result['peak_force'] for result in results):.1f} N",
        f"{1000 * max(errors):.2f} mm" if errors else "",
    ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=10, help="tasks for each shape")
    seeds = range(parser.parse_args().seeds)
    with tempfile.TemporaryDirectory() as folder:
        tasks = {shape: [task(folder, shape, seed) for seed in tqdm(seeds, shape)] for shape in SHAPES}
    print("| What | Shape | Inserted | False successes | Mean time | Peak force | Path error |")
    print("|---|---|---|---|---|---|---|")
    for what in tasks[SHAPES[0]][0]:
        for shape in SHAPES:
            print("|", " | ".join([what, shape, *cells([results[what] for results in tasks[shape]])]), "|")


if __name__ == "__main__":
    main()
