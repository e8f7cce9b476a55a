"""What the commands that read and fit demonstrations share."""

import argparse
import json
import math
import os
from collections.abc import Sequence
from typing import Any

from kernel_ergodic_ros.console import DONE, say, whole_number
from kernel_ergodic_ros.ergodic.fit import Z_OFFSET, fit_mixture
from kernel_ergodic_ros.ergodic.mixture import Mixture
from kernel_ergodic_ros.errors import InputError
from kernel_ergodic_ros.formats.demonstrations import Demonstration, ReadOptions, read_demonstration

_MAX_OFFSET = 0.5  # m; more is a number meant in cm or mm


def add_output_arguments(parser: argparse.ArgumentParser, name: str, what: str) -> None:
    parser.add_argument("-o", "--output", required=True, metavar=name, help=f"the {what} to write")
    parser.add_argument("--json", action="store_true", help="print the result as one JSON object")


def add_reading_arguments(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("for files that leave something open")
    for name, spec in ReadOptions.specs().items():
        group.add_argument(
            "--" + name.replace("_", "-"),
            type=type(spec.default),
            default=spec.default,
            choices=spec.choices or None,
            metavar=None if spec.choices else spec.unit.upper() or "NAME",
            help=spec.description,
        )


def add_fitting_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--z-offset",
        type=_offset,
        metavar="M",
        help=f"added to the means along world z; negative lowers them (default {Z_OFFSET})",
    )
    parser.add_argument("--components", type=whole_number, metavar="N", help="default: chosen by BIC")
    parser.add_argument("--seed", type=whole_number, default=0, metavar="N", help="default 0")
    add_reading_arguments(parser)


def read_given(paths: Sequence[str], options: argparse.Namespace) -> Demonstration:
    """Read with the flags of `add_reading_arguments`, and pass on what the reader has to say."""
    demonstration = read_demonstration(paths, ReadOptions.picked_from(vars(options)))
    for note in demonstration.notes:
        say(f"note: {note}")
    return demonstration


def fit_given(demonstration: Demonstration, options: argparse.Namespace) -> Mixture:
    model = fit_mixture(demonstration.poses, options.components, options.seed)
    return model.shifted(Z_OFFSET if options.z_offset is None else options.z_offset)


def check_outputs(outputs: Sequence[str | None], inputs: Sequence[str]) -> None:
    """A slip of the hand must not cost a recording."""
    for output in filter(None, outputs):
        for given in inputs:
            if os.path.exists(output) and os.path.exists(given) and os.path.samefile(output, given):
                raise InputError(f"{output} is also an input; choose another name for the output")


def done(options: argparse.Namespace, summary: str, taught: Demonstration | None, **facts: Any) -> int:
    """Say what was written to `options.output`, and give the exit status."""
    say(f"wrote {options.output}: {summary}")
    if taught is not None:
        facts.update(poses=len(taught.poses), takes=taught.take_count, frame=taught.frame, notes=taught.notes)
    if options.json:
        print(json.dumps({"output": options.output, **facts}))
    return DONE


def counted(count: int, noun: str) -> str:
    return f"{count} {noun}" + ("" if count == 1 else "s")


def described(demonstration: Demonstration) -> str:
    frame = f", frame {demonstration.frame}" if demonstration.frame else ""
    return f"{counted(len(demonstration.poses), 'pose')} ({counted(demonstration.take_count, 'take')}{frame})"


def _offset(text: str) -> float:
    try:
        value = float(text)
    except ValueError:
        value = math.nan
    if not abs(value) <= _MAX_OFFSET:
        raise argparse.ArgumentTypeError(f"{text!r} is not from -{_MAX_OFFSET} to {_MAX_OFFSET} metres")
    return value
