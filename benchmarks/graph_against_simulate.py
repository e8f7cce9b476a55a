"""The ROS graph, in real time, beside `kernel-ergodic simulate` on the same demonstrations and starts.

./run exec python benchmarks/graph_against_simulate.py --seeds 10
"""

import argparse
import contextlib
import io
import itertools
import json
import shutil
import tempfile
from pathlib import Path
from typing import Any

import numpy as np
from std_srvs.srv import Trigger
from tqdm import tqdm

from kernel_ergodic_ros.cli.main import main as command
from kernel_ergodic_ros.formats.runs import read_run
from kernel_ergodic_ros.nodes.demo import PATIENCE
from kernel_ergodic_ros.nodes.graph import SIMULATION
from kernel_ergodic_ros.nodes.local_graph import LocalGraph, connected
from kernel_ergodic_ros.nodes.storage import DataFolder
from kernel_ergodic_ros.sim.scene import SHAPES
from kernel_ergodic_ros.srv import Fit

Result = dict[str, Any]
CAP_SECONDS = 60.0


def without_ros(shape: str, seed: int, folder: Path) -> Result:
    with contextlib.redirect_stdout(io.StringIO()) as output, contextlib.redirect_stderr(io.StringIO()):
        command(["simulate", "--shape", shape, "--seed", str(seed), "--out", str(folder), "--json"])
    return json.loads(output.getvalue())


def over_ros(shape: str, seed: int, demonstration: Path, folder: Path) -> Result:
    shutil.copy(demonstration, DataFolder(str(folder)).new_take("take"))
    settings = {**PATIENCE, "data_dir": str(folder), "shape": shape, "seed": seed}
    graph = LocalGraph(SIMULATION, settings, folder / "logs")
    with connected(graph) as client:
        client.wait(lambda: all(map(graph.is_ready, graph.processes)), "the nodes", 600)
        client.call(Fit, "fit")
        client.call(Trigger, "reset_arm")
        client.pause(0.2)
        return read_run(client.verdict(client.send_goal(seed=seed)).run).verdict or {}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=10, help="for each shape")
    results: dict[str, list[Result]] = {"simulate": [], "graph": []}
    for shape, seed in tqdm(list(itertools.product(SHAPES, range(parser.parse_args().seeds)))):
        with tempfile.TemporaryDirectory() as folder:
            plain = without_ros(shape, seed, Path(folder))
            results["simulate"].append(plain)
            results["graph"].append(
                over_ros(shape, seed, Path(plain["run"]) / "demonstration.csv", Path(folder))
            )
    print("| | Truly inserted | False successes | Mean capped time (s) ± standard error | Peak force (N) |")
    for name, rows in results.items():
        seconds = [min(row["seconds"], CAP_SECONDS) if row["inserted"] else CAP_SECONDS for row in rows]
        print(
            f"| {name} | {sum(row['truly_inserted'] for row in rows)} of {len(rows)} "
            f"| {sum(row['inserted'] and not row['truly_inserted'] for row in rows)} "
            f"| {np.mean(seconds):.1f} ± {np.std(seconds, ddof=1) / len(rows) ** 0.5:.1f} "
            f"| {max(row['peak_force'] for row in rows):.1f} |"
        )


if __name__ == "__main__":
    main()
