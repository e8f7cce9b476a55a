"""Recorded runs for the replay tests. A fixed sweep stands in for the search, so they stay the same."""

import contextlib
import dataclasses
import json

import numpy as np

from kernel_ergodic_ros.cli.main import main
from kernel_ergodic_ros.ergodic.mixture import Mixture
from kernel_ergodic_ros.formats.runs import RunWriter, read_run
from kernel_ergodic_ros.insertion.searches.open_loop import OpenLoopSearch
from kernel_ergodic_ros.insertion.settings import MonitorSettings, TrackerSettings
from kernel_ergodic_ros.sim.arm import SimulatedArm
from kernel_ergodic_ros.sim.episode import run_episode
from kernel_ergodic_ros.sim.scene import Scene, level_hole
from support.gazebo import near_hole

HOLE = (0.55, -0.1, 0.06, 0.3)
SCENE = Scene("trapezoid", level_hole(*HOLE))


class Sweep(OpenLoopSearch):
    def next_pass(self, start, planner):
        return np.array([near_hole(SCENE, x, 0, -12) for x in range(10, -12, -2)])


def record(folder, max_steps=30, **changes):
    """Lands 12 mm beside the hole, and slides across it."""
    mean, spread = near_hole(SCENE, 12, 0, 8), np.diag([0.04, 0.04, 0.1, 0.006, 0.006, 0.002]) ** 2
    model = Mixture("SE3", [1.0], [mean], [spread]).shifted(-0.02)
    settings = TrackerSettings(**changes)
    facts = {"settings": dataclasses.asdict(settings), "seed": 3, "arm": "mujoco", "scene": SCENE.to_dict()}
    log = RunWriter(folder, model=model, demonstration=None, **facts)
    with contextlib.closing(SimulatedArm(SCENE, near_hole(SCENE, 30, 15, 25, 10), seed=3)) as arm:
        run_episode(arm, model, Sweep(), settings, MonitorSettings(), max_steps, run=log)
    return read_run(folder)


def replay(capsys, run, *flags):
    """The command's exit status, and its result or else its last line of standard error."""
    status = main(["replay", str(run), "--out", str(run.parent / "replays"), "--json", *map(str, flags)])
    output = capsys.readouterr()
    return status, json.loads(output.out) if output.out else output.err.splitlines()[-1]


def hole_flag(x=0.0, y=0.0, z=0.0):
    return "--hole", ",".join(map(str, np.add(HOLE, (x, y, z, 0))))


def distance_at_equal_times(run, result, samples=None):
    replayed = read_run(result["run"])
    count = samples or min(len(run.times), len(replayed.times))
    return np.linalg.norm(replayed.poses[:count, :3] - run.poses[:count, :3], axis=1).max()
