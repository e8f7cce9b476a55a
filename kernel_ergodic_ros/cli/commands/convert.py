"""Rewrite a demonstration as t,x,y,z,qx,qy,qz,qw in metres and seconds, at 10 Hz.

Reads all that `fit` reads, so it also shows how a file is understood.

examples:
  kernel-ergodic convert teach.bag --topic /robot/limb/right/endpoint_state -o demo.csv
  kernel-ergodic convert poses.npy --quaternion-order wxyz --units mm --sample-rate 100 -o demo.csv
"""

import argparse

import numpy as np

from kernel_ergodic_ros.cli import fitting
from kernel_ergodic_ros.cli.outputs import check_output, leave_receipt
from kernel_ergodic_ros.console import say


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("inputs", nargs="+", metavar="IN", help="a file or a bag")
    fitting.add_output_arguments(parser, "OUT.csv", "file")
    fitting.add_reading_arguments(parser)


def run(options: argparse.Namespace) -> int:
    check_output(options.output, options.inputs, replaces=["convert", "plan"])
    demonstration = fitting.read_given(options.inputs, options)
    demonstration.save(options.output)
    leave_receipt(options.output, "convert")
    for source in demonstration.sources:
        say(f"took {source}")
    lower, upper = (end(demonstration.poses[:, :3], axis=0) for end in (np.min, np.max))
    say(
        "it spans "
        + ", ".join(
            f"{axis} {low:.3f} to {high:.3f}" for axis, low, high in zip("xyz", lower, upper, strict=True)
        )
        + " m"
    )
    facts = {"sources": demonstration.sources, "lower": lower.tolist(), "upper": upper.tolist()}
    return fitting.done(options, fitting.described(demonstration), demonstration, None, **facts)
