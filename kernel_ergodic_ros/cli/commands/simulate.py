"""Teach, fit, plan and insert with a simulated arm, without ROS.

kernel-ergodic simulate --shape ellipse --seed 3
kernel-ergodic simulate --arm fr3 --variant wall
kernel-ergodic simulate --part nist-round-8
kernel-ergodic simulate --demo take.csv --hole 0.6,0.1,0.05,0
"""

import argparse
import contextlib
import dataclasses
from pathlib import Path
from typing import Any

import numpy as np

from kernel_ergodic_ros.cli.fitting import add_axis_argument, add_reading_arguments
from kernel_ergodic_ros.console import say, whole_number
from kernel_ergodic_ros.ergodic.mixture import Mixture
from kernel_ergodic_ros.errors import InputError
from kernel_ergodic_ros.formats.recordings import Demonstration, ReadOptions, read_demonstration
from kernel_ergodic_ros.formats.recordings.takes import PERIOD
from kernel_ergodic_ros.formats.runs import RunWriter, new_run_folder
from kernel_ergodic_ros.insertion.settings import MonitorSettings, TrackerSettings
from kernel_ergodic_ros.insertion.task import STEP_BUDGET
from kernel_ergodic_ros.insertion.task_frame import with_axis
from kernel_ergodic_ros.report.axis import axis_notes
from kernel_ergodic_ros.report.verdict import add_episode_arguments, conclude
from kernel_ergodic_ros.ros.launching import graph
from kernel_ergodic_ros.ros.settings import FitterSettings
from kernel_ergodic_ros.settings import Spec
from kernel_ergodic_ros.sim.arms import ARMS, DEFAULT_ARM
from kernel_ergodic_ros.sim.parts import chosen_peg
from kernel_ergodic_ros.sim.scenarios import SCENARIOS, VARIANTS, Trial, make_trial, trial_from_demonstration
from kernel_ergodic_ros.sim.scene import Scene, facing, level_hole

_HOLE = Spec((0.0, 0.0, 0.0, 0.0), "The hole's centre and yaw.", "m or rad", (-10.0, 10.0))


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_episode_arguments(parser)
    parser.add_argument("--arm", choices=ARMS, default=DEFAULT_ARM, help="default: %(default)s")
    parser.add_argument(
        "--scenario", choices=SCENARIOS, help="the box and the scripted teacher (default: paper)"
    )
    parser.add_argument("--variant", choices=VARIANTS, help="a change to the box, the teacher or the arm")
    add_axis_argument(parser, "z, but tool for a wall or a slope")
    parser.add_argument(
        "--peg-size",
        type=float,
        metavar="M",
        help=f"the peg's largest width, as the search is told it (default: {TrackerSettings.peg_size})",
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
    from kernel_ergodic_ros.sim.arm import SimulatedArm
    from kernel_ergodic_ros.sim.episode import run_episode
    from kernel_ergodic_ros.sim.parts.searches import search_for

    files = [options.settings] if options.settings else []
    flags = {
        name: getattr(options, name)
        for name, spec in ReadOptions.specs().items()
        if getattr(options, name) != spec.default
    }
    if options.peg_size is not None:
        flags["peg_size"] = TrackerSettings.specs()["peg_size"].checked("--peg-size", options.peg_size)
    if options.part:
        flags["part"] = options.part
    values = graph.resolve_parameters(graph.SIMULATION, files, flags)
    tracker, search = search_for(TrackerSettings.picked_from(values["tracker"]), options.seed)
    monitor = MonitorSettings.picked_from(values["monitor"])
    trial, demonstration, model = _task(options, values["fitter"])
    for note in axis_notes(model):
        say(f"note: {note}")
    say(f"fitted {len(model.weights)} component(s) to {len(trial.demonstration)} poses; searching")
    max_steps = None if options.unlimited else options.steps
    settings: dict[str, Any] = {
        **dataclasses.asdict(tracker),
        **dataclasses.asdict(monitor),
        "max_steps": max_steps,
    }
    arm = SimulatedArm(
        trial.scene, trial.start, options.seed, options.engine, arm=options.arm, varied=trial.varied_arm
    )
    with contextlib.closing(arm):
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
        writer.note(success_depth=monitor.success_depth, max_force=monitor.max_force)
        run_episode(arm, model, search, tracker, monitor, max_steps, run=writer)
    return conclude(writer.folder, options.json)


def _task(options: argparse.Namespace, fitter: dict[str, Any]) -> tuple[Trial, Demonstration, Mixture]:
    if (options.demo is None) != (options.hole is None):
        raise InputError("--demo and --hole go together: the simulator needs to know where to put the box")
    axis, peg = options.axis or fitter.get("axis"), chosen_peg(options.shape, options.part)
    if options.demo is None:
        trial = make_trial(options.scenario or SCENARIOS[0], peg, options.seed, options.variant or "")
        taught = Demonstration(PERIOD * np.arange(len(trial.demonstration)), trial.demonstration)
        return trial, taught, _fitted(taught, fitter, axis or trial.axis)
    if options.scenario or options.variant:
        flag = "--scenario" if options.scenario else "--variant"
        raise InputError(f"{flag} scripts the teacher, so it cannot go with --demo")
    hole = level_hole(*_HOLE.parsed("--hole", options.hole))
    taught = read_demonstration(options.demo, ReadOptions.picked_from(fitter))
    for note in taught.notes:
        say(note)
    model = _fitted(taught, fitter, axis or "z")
    scene = Scene.of(peg, hole=facing(hole, model.axis))
    return trial_from_demonstration(scene, taught.poses, options.seed), taught, model


def _fitted(taught: Demonstration, fitter: dict[str, Any], axis: str | tuple[float, ...]) -> Mixture:
    settings = FitterSettings.picked_from(fitter)
    model = taught.fitted(settings.components or None, settings.fit_seed)
    return with_axis(model, axis).shifted(settings.z_offset)
