"""Check the set-up of a real Sawyer, settle its wrench's frame and signs, and measure the lid's height.

The checks alone never command the arm. Stop the launch first: the side-car serves one program at a time.

examples:
  kernel-ergodic doctor --workspace ~/ros_ws --robot 021612CP00999.local --ros-ip 169.254.8.12
  kernel-ergodic doctor --settings sawyer.yaml --push --touch    (with the side-car in its container)
"""

import argparse
import contextlib
import json
from dataclasses import replace
from pathlib import Path
from typing import Any

from kernel_ergodic_ros.cli.outputs import check_own_files, check_writable
from kernel_ergodic_ros.console import DONE, say
from kernel_ergodic_ros.drivers.sawyer.doctor.findings import given_values, require_own_section, save_findings
from kernel_ergodic_ros.drivers.sawyer.doctor.force import threshold_advice
from kernel_ergodic_ros.drivers.sawyer.doctor.push import push_test, uncalibrated
from kernel_ergodic_ros.drivers.sawyer.doctor.session import connected, running_sidecar
from kernel_ergodic_ros.drivers.sawyer.doctor.touch import touch_lid, unjudged
from kernel_ergodic_ros.drivers.sawyer.settings import SawyerSettings
from kernel_ergodic_ros.drivers.sawyer.sidecar.network import Check, check_network
from kernel_ergodic_ros.drivers.sawyer.start import ros1_network, sidecar_command
from kernel_ergodic_ros.errors import SetupError
from kernel_ergodic_ros.formats.settings_files import read_settings
from kernel_ergodic_ros.ros.launching.graph import SAWYER_DRIVER, resolve_parameters


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--workspace", help="start a side-car in this Intera workspace; else one must be running"
    )
    parser.add_argument("--robot", default="", help="the robot's host name (default: from ROS_MASTER_URI)")
    parser.add_argument("--ros-ip", default="", help="this computer's address on the robot's network")
    parser.add_argument("--socket", help="the side-car's socket, if it is not the default")
    parser.add_argument(
        "--settings", type=Path, help="YAML with tip and tool_offset; results are saved in it"
    )
    parser.add_argument("--namespace", default="", help="this robot's, where the settings hold several")
    parser.add_argument("--push", action="store_true", help="guide the push test; the arm goes soft")
    parser.add_argument("--touch", action="store_true", help="guide the touch; the arm moves down to the lid")
    parser.add_argument("--json", action="store_true", help="print the checks and results as one JSON object")


def run(options: argparse.Namespace) -> int:
    path = options.settings
    to_be_made = path and not path.exists() and path.parent.is_dir() and (options.push or options.touch)
    given = {}
    if path and not to_be_made and read_settings(path):
        require_own_section(path, options.namespace)
        # A misspelt tool_offset would falsify lid_height.
        resolve_parameters([SAWYER_DRIVER], [path], {}, options.namespace)
        given = given_values(path, options.namespace)
    if path and (options.push or options.touch):  # now, and not after the arm has moved
        check_writable(path)
        check_own_files([path.with_name(f"{path.name}.bak")])
    settings = SawyerSettings.picked_from(given)
    settings = replace(settings, socket=options.socket or settings.socket)
    checks: list[Check] = []
    found: dict[str, Any] = {}
    try:
        with contextlib.ExitStack() as stack:
            checks += _examine(options, settings, stack)
            for check in checks:
                _show(f"{'ok    ' if check.passed else 'FAILED'}  {check.name}: {check.detail}", options)
            if failed := [check for check in checks if not check.passed]:
                raise SetupError(failed[0].detail)
            _measure(options, settings, found)
    finally:
        if options.json:
            print(json.dumps({"checks": [check._asdict() for check in checks], **found}))
    if advice := threshold_advice(found.get("force_error", 0.0), given):
        say(f"warning: {advice}")
    if settings.wrench_frame == "unknown" and not options.push:
        say("next: the push test (--push --settings FILE); until then the arm only teaches and rehearses")
    return DONE


def _examine(
    options: argparse.Namespace, settings: SawyerSettings, stack: contextlib.ExitStack
) -> list[Check]:
    network = ros1_network(options.robot, options.ros_ip)
    try:
        if options.workspace:
            stack.enter_context(running_sidecar(sidecar_command(options.workspace, settings.socket, network)))
        with connected(settings) as session:
            return [Check("side-car", True, session.arm.path), *session.checks()]
    except SetupError as error:
        # With no side-car to ask, say what this computer can see by itself.
        seen = check_network(network) if "ROS_MASTER_URI" in network else []
        hint = "" if options.workspace or "listening" not in str(error) else "; start it, or give --workspace"
        return [
            *(check for check in seen if check.detail != str(error)),
            Check("side-car", False, f"{error}{hint}"),
        ]


def _measure(options: argparse.Namespace, settings: SawyerSettings, found: dict[str, Any]) -> None:
    steps = [(push_test, uncalibrated(settings))] if options.push else []
    steps += [(touch_lid, unjudged(settings))] if options.touch else []
    for measure, view in steps:
        with connected(view) as session:
            values = measure(session)
        found.update(values)
        for name, value in values.items():
            _show(f"{name}: {value}", options)
        if options.settings:
            values.pop("force_error", None)  # a measurement, not a setting
            save_findings(options.settings, values, options.namespace)
            say(f"saved in {options.settings}")


def _show(line: str, options: argparse.Namespace) -> None:
    if options.json:
        say(line)
    else:
        print(line, flush=True)
