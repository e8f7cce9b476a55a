"""Replay a recorded run on the simulated arm that it was made with, under the same monitor.

The arm gets the run's own commands, with no new search, so a run that only just went in may not again.
A run from a real robot needs --hole, and replays on the ideal arm. The replay is logged as a new run.

    kernel-ergodic replay runs/2025-01-31_12-00-00 --engine gazebo --video replay.gif
    kernel-ergodic replay robot-run --hole 0.6,0.1,0.05,0 --part my-peg.yaml
"""

import argparse
from pathlib import Path

from kernel_ergodic_ros.console import DONE, say
from kernel_ergodic_ros.errors import InputError
from kernel_ergodic_ros.formats.runs import read_run
from kernel_ergodic_ros.report.verdict import conclude
from kernel_ergodic_ros.ros.settings import ReplayerSettings
from kernel_ergodic_ros.sim.engines import ENGINES
from kernel_ergodic_ros.sim.parts import chosen_peg
from kernel_ergodic_ros.sim.scene import level_hole
from kernel_ergodic_ros.sim.toy_box import SHAPES


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("recorded", metavar="RUN", type=Path, help="a run's folder")
    add("--engine", choices=ENGINES, default=ENGINES[0], help="the physics engine (default: %(default)s)")
    add("--hole", metavar="X,Y,Z,YAW", help="the hole's centre on the lid's top (m, rad; default: the run's)")
    peg = parser.add_mutually_exclusive_group()
    peg.add_argument(
        "--shape", choices=SHAPES, help="a toy peg and its hole (default: the run's, or rhombus)"
    )
    peg.add_argument("--part", metavar="NAME|FILE", help="a part of the library, or a part's YAML file")
    add("--viewer", action="store_true", help="watch in the engine's viewer")
    add("--video", metavar="FILE", type=Path, help="draw the replay into a .gif or .mp4")
    add(
        "--world", metavar="DIR", type=Path, help="only write a world for Gazebo Harmonic, with the ideal arm"
    )
    add("--out", metavar="DIR", type=Path, default=Path("runs"), help="for the new run (default: runs)")
    add("--json", action="store_true", help="print the result as one JSON object")


def run(options: argparse.Namespace) -> int:
    from kernel_ergodic_ros.cli.outputs import check_output, check_own_files
    from kernel_ergodic_ros.sim import primitives, video
    from kernel_ergodic_ros.sim.engines.gazebo.harmonic import write_stock_world
    from kernel_ergodic_ros.sim.replay import Replay

    peg = chosen_peg(options.shape, options.part)
    replay = Replay(options.recorded, _hole(options.hole), peg, ideal=bool(options.world))
    if options.world:
        if options.viewer or options.video or options.json:
            raise InputError("--world replays nothing, so it cannot go with --viewer, --video or --json")
        check_own_files(options.world / name for name in ("insertion.sdf", *primitives.meshes(replay.scene)))
        say(f"wrote {write_stock_world(options.world, replay.scene, replay.start_joints)}")
        return DONE
    if options.video:
        check_output(options.video)
        video.check_video(options.video)
    say(replay.describe(options.engine))
    folder = replay.perform(options.engine, options.out, options.viewer)
    status = conclude(folder, options.json)
    replayed = read_run(folder)
    path_error = (replayed.verdict or {}).get("path_error")
    if path_error is not None and not options.json:
        print(f"  within {1000 * path_error:.1f} mm of the recorded path in free space")
    if options.video:
        video.write_video(replayed, options.video)
        say(f"wrote {options.video}")
    return status


def _hole(text: str | None) -> tuple[float, ...] | None:
    return None if text is None else level_hole(*ReplayerSettings.specs()["hole"].parsed("--hole", text))
