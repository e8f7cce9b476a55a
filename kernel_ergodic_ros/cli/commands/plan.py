"""Plan an ergodic trajectory over a model, or over a demonstration, which is fitted first.

examples:
  kernel-ergodic plan demo.csv -o plan.csv --plot plan.png
  kernel-ergodic plan model.json -o plan.csv --steps 300 --max-speed 0.05 --max-angular-speed 0.5
"""

import argparse
import os
from pathlib import Path

import numpy as np

from kernel_ergodic_ros.cli import fitting
from kernel_ergodic_ros.cli.outputs import check_output, leave_receipt
from kernel_ergodic_ros.console import drawn, say, whole_number
from kernel_ergodic_ros.ergodic.mixture import Mixture
from kernel_ergodic_ros.errors import InputError
from kernel_ergodic_ros.formats.models import is_model_file, load_model
from kernel_ergodic_ros.formats.poses import write_plan
from kernel_ergodic_ros.formats.recordings import Demonstration
from kernel_ergodic_ros.formats.recordings.takes import PERIOD


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("inputs", nargs="+", metavar="DEMO|MODEL", help="one model, or files and bags")
    fitting.add_output_arguments(parser, "PLAN.csv", "plan")
    parser.add_argument("--steps", type=whole_number, default=200, metavar="N", help="of 0.1 s (default 200)")
    parser.add_argument(
        "--start", type=numbers, metavar="X,Y,Z,QX,QY,QZ,QW", help="default: the heaviest component's mean"
    )
    parser.add_argument(
        "--metric", choices=("smoothed", "paper"), default="smoothed", help="default smoothed"
    )
    parser.add_argument("--max-speed", type=float, metavar="M/S", help="default: no limit")
    parser.add_argument("--max-angular-speed", type=float, metavar="RAD/S", help="default: no limit")
    parser.add_argument("--plot", metavar="PLAN.png", help="also draw the plan over its target")
    fitting.add_fitting_arguments(parser)


def numbers(text: str) -> list[float]:
    return [float(part) for part in text.split(",")]


def run(options: argparse.Namespace) -> int:
    from kernel_ergodic_ros.ergodic.planner import plan

    check_output(options.output, options.inputs, replaces=["plan"])
    check_output(options.plot, options.inputs)
    if options.plot and os.path.realpath(options.plot) == os.path.realpath(options.output):
        raise InputError(f"{options.plot} cannot be both the plan and its picture")
    model, taught = _target(options)
    if options.plot:
        from kernel_ergodic_ros.report import figure, style

        style.picture_kind(options.plot)
        if model.space != "SE3":
            raise InputError(f"--plot draws plans on SE3, and this model is on {model.space}")
    states = plan(
        model,
        options.start or model.means[np.argmax(model.weights)],
        steps=options.steps,
        dt=PERIOD,
        seed=options.seed,
        metric=options.metric,
        max_speed=options.max_speed,
        max_angular_speed=options.max_angular_speed,
    ).states
    times = np.arange(len(states)) * PERIOD
    write_plan(options.output, model.space, times, states)
    leave_receipt(options.output, "plan")
    poses = taught.poses if taught else None
    if options.plot and drawn(
        Path(options.plot), lambda path: figure.plot_plan(model, times, states, poses, path)
    ):
        say(f"wrote {options.plot}")
    components = fitting.counted(len(model.weights), "component")
    summary = f"{fitting.counted(len(states), 'step')} over {components}"
    if model.space == "SE3" and len(states) > 1:
        summary += (
            f", at up to {np.linalg.norm(np.diff(states[:, :3], axis=0), axis=1).max() / PERIOD:.2g} m/s"
        )
    return fitting.done(options, summary, taught, model, components=len(model.weights), steps=len(states))


def _target(options: argparse.Namespace) -> tuple[Mixture, Demonstration | None]:
    if not any(map(is_model_file, options.inputs)):
        demonstration = fitting.read_given(options.inputs, options)
        return fitting.fit_given(demonstration, options), demonstration
    if len(options.inputs) > 1:
        raise InputError("give either one model, or demonstrations")
    if any(given is not None for given in (options.z_offset, options.axis, options.components)):
        raise InputError(
            "a model is fitted and lowered already; --z-offset, --axis and --components need a DEMO"
        )
    return load_model(options.inputs[0]), None
