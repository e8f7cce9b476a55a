"""Replays a run in modern Gazebo (Harmonic), with stock systems and ros_gz_bridge.

NOT YET RUN in Gazebo: see docs/gazebo.md for what has been checked.
"""

import atexit
import shlex
import shutil
import tempfile
from pathlib import Path

from ament_index_python.packages import get_package_share_path
from launch import Action, LaunchContext, LaunchDescription
from launch.actions import DeclareLaunchArgument, IncludeLaunchDescription, OpaqueFunction
from launch.launch_description_sources import PythonLaunchDescriptionSource
from launch_ros.actions import Node

from kernel_ergodic_ros.nodes.replay_launching import given_parameters, replay_arguments, replayer
from kernel_ergodic_ros.nodes.replay_settings import MODERN_GAZEBO, ReplayerSettings
from kernel_ergodic_ros.sim.gazebo.modern import BRIDGE_ARGUMENTS, write_modern_world
from kernel_ergodic_ros.sim.replay import Replay


def start(context: LaunchContext) -> list[Action]:
    parameters = {**given_parameters(context), "engine": MODERN_GAZEBO}
    replay = Replay(*ReplayerSettings.picked_from(parameters).request())
    gazebo = get_package_share_path("ros_gz_sim") / "launch" / "gz_sim.launch.py"
    folder = Path(tempfile.mkdtemp(prefix="kernel-ergodic-world-"))
    atexit.register(shutil.rmtree, folder)
    world = write_modern_world(folder, replay.scene, replay.start_joints)
    flags = "-r" if context.launch_configurations["window"] == "true" else "-r -s"
    return [
        IncludeLaunchDescription(
            PythonLaunchDescriptionSource(str(gazebo)),
            launch_arguments=[
                ("gz_args", f"{flags} {shlex.quote(str(world))}"),
                ("on_exit_shutdown", "true"),
            ],
        ),
        Node(package="ros_gz_bridge", executable="parameter_bridge", arguments=list(BRIDGE_ARGUMENTS)),
        replayer(parameters),
    ]


def generate_launch_description() -> LaunchDescription:
    window = DeclareLaunchArgument(
        "window", default_value="true", choices=["true", "false"], description="Open Gazebo's window."
    )
    arguments = replay_arguments(["run", "hole", "shape", "data_dir"])
    return LaunchDescription([*arguments, window, OpaqueFunction(function=start)])
