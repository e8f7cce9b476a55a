"""Rewrite a demonstration as t,x,y,z,qx,qy,qz,qw in metres and seconds, at 10 Hz.

Reads all that `fit` reads, so it also shows how a file is understood.

examples:
  kernel-ergodic convert teach.bag --topic /robot/limb/right/endpoint_state -o demo.csv
  kernel-ergodic convert poses.npy --quaternion-order wxyz --units mm --sample-rate 100 -o demo.csv
"""

import argparse

from kernel_ergodic_ros.cli import fitting


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("inputs", nargs="+", metavar="IN", help="a file or a bag")
    fitting.add_output_arguments(parser, "OUT.csv", "file")
    fitting.add_reading_arguments(parser)


def run(options: argparse.Namespace) -> int:
    fitting.check_outputs([options.output], options.inputs)
    demonstration = fitting.read_given(options.inputs, options)
    demonstration.save(options.output)
    return fitting.done(options, fitting.described(demonstration), demonstration)
