"""Teach, fit, plan and insert with a simulated Sawyer, without ROS.

kernel-ergodic simulate --shape ellipse --seed 3
kernel-ergodic simulate --demo take.csv --hole 0.6,0.1,0.05,0
"""

import argparse
import contextlib
import dataclasses
from pathlib import Path
from typing import Any

import numpy as np

from kernel_ergodic_ros.cli.fitting import add_reading_arguments
from kernel_ergodic_ros.console import say, whole_number
from kernel_ergodic_ros.ergodic.fit import fit_mixture
from kernel_ergodic_ros.errors import InputError
from kernel_ergodic_ros.formats.demonstrations import Demonstration, read_demonstration
from kernel_ergodic_ros.formats.reading import ReadOptions
from kernel_ergodic_ros.formats.runs import RunWriter, new_run_folder
from kernel_ergodic_ros.formats.takes import PERIOD
from kernel_ergodic_ros.insertion.settings import MonitorSettings, TrackerSettings
from kernel_ergodic_ros.insertion.task import STEP_BUDGET
from kernel_ergodic_ros.nodes import graph
from kernel_ergodic_ros.nodes.settings import FitterSettings
from kernel_ergodic_ros.report.verdict import add_episode_arguments, conclude
from kernel_ergodic_ros.settings import Spec
from kernel_ergodic_ros.sim.scenarios import SCENARIOS, Trial, make_trial, trial_from_demonstration
from kernel_ergodic_ros.sim.scene import Scene, level_hole

_HOLE = Spec((0.0, 0.0, 0.0, 0.0), "The hole's centre and yaw.", "m or rad", (-10.0, 10.0))


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_episode_arguments(parser)
    parser.add_argument(
        "--scenario", choices=SCENARIOS, help="the box and the scripted teacher (default: paper)"
    )
    parser.add_argument(
        "--demo", type=Path, metavar="FILE", help="a demonstration, in place of the teacher's"
    )
    parser.add_argument(
        "--hole", metavar="X,Y,Z,YAW", help="where the simulator puts the hole for --demo (m, rad)"
    )
    parser.add_argument(
        "--settings", type=Path, metavar="FILE", help="parameters of fitter, tracker and monitor"
    )
    parser.add_argument(
        "--steps", type=whole_number, default=STEP_BUDGET, help="the budget (default: %(default)s)"
    )
    parser.add_argument("--unlimited", action="store_true", help="search until the peg is in")
    add_reading_arguments(parser)


def run(options: argparse.Namespace) -> int:
    from kernel_ergodic_ros.insertion.searches import make_search
    from kernel_ergodic_ros.sim.arm import SimulatedArm
    from kernel_ergodic_ros.sim.episode import run_episode

    files = [options.settings] if options.settings else []
    flags = {
        name: getattr(options, name)
        for name, spec in ReadOptions.specs().items()
        if getattr(options, name) != spec.default
    }
    values = graph.resolve_parameters((graph.FITTER, graph.TRACKER, graph.MONITOR), files, flags)
    fitter = FitterSettings.picked_from(values["fitter"])
    tracker = TrackerSettings.picked_from(values["tracker"])
    monitor = MonitorSettings.picked_from(values["monitor"])
    trial, demonstration = _task(options, ReadOptions.picked_from(values["fitter"]))
    model = fit_mixture(trial.demonstration, fitter.components or None, fitter.fit_seed).shifted(
        fitter.z_offset
    )
    say(f"fitted {len(model.weights)} component(s) to {len(trial.demonstration)} poses; searching")
    max_steps = None if options.unlimited else options.steps
    settings: dict[str, Any] = {
        **dataclasses.asdict(tracker),
        **dataclasses.asdict(monitor),
        "max_steps": max_steps,
    }
    search = make_search(tracker.method, model, tracker, options.seed)
    with contextlib.closing(SimulatedArm(trial.scene, trial.start, options.seed, options.engine)) as arm:
        if options.viewer:
            arm.show()
        writer = RunWriter(
            new_run_folder(options.out.resolve()),
            model=model,
            demonstration=demonstration,
            settings=settings,
            seed=options.seed,
            arm=options.engine,
            scene=trial.scene.to_dict(),
        )
        writer.note(
            success_depth=monitor.success_depth, zero_force=monitor.zero_force, max_force=monitor.max_force
        )
        run_episode(arm, model, search, tracker, monitor, max_steps, run=writer)
    return conclude(writer.folder, options.json)


def _task(options: argparse.Namespace, reading: ReadOptions) -> tuple[Trial, Demonstration]:
    if (options.demo is None) != (options.hole is None):
        raise InputError("--demo and --hole go together: the simulator needs to know where to put the box")
    if options.demo is None:
        trial = make_trial(options.scenario or SCENARIOS[0], options.shape, options.seed)
        return trial, Demonstration(PERIOD * np.arange(len(trial.demonstration)), trial.demonstration)
    if options.scenario:
        raise InputError("--scenario scripts the teacher, so it cannot go with --demo")
    scene = Scene(options.shape, level_hole(*_HOLE.parsed("--hole", options.hole)))
    demonstration = read_demonstration(options.demo, reading)
    for note in demonstration.notes:
        say(note)
    return trial_from_demonstration(scene, demonstration.poses, options.seed), demonstration
