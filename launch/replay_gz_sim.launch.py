"""Replays a run in modern Gazebo (Harmonic), with stock systems and ros_gz_bridge.

NOT YET RUN in Gazebo: docs/gazebo.md says what has been checked.
"""

import atexit
import shutil
import tempfile
from pathlib import Path

from ament_index_python.packages import get_packages_with_prefixes
from launch import Action, LaunchContext, LaunchDescription
from launch.actions import DeclareLaunchArgument, ExecuteProcess, OpaqueFunction, Shutdown
from launch_ros.actions import Node

from kernel_ergodic_ros.errors import SetupError
from kernel_ergodic_ros.nodes.replay_launching import given_parameters, replay_arguments, replayer
from kernel_ergodic_ros.nodes.replay_settings import MODERN_GAZEBO, ReplayerSettings
from kernel_ergodic_ros.sim.gazebo.modern import BRIDGE_ARGUMENTS, write_modern_world
from kernel_ergodic_ros.sim.replay import Replay


def start(context: LaunchContext) -> list[Action]:
    if not shutil.which("gz") or "ros_gz_bridge" not in get_packages_with_prefixes():
        raise SetupError("this needs Gazebo Harmonic and ros_gz_bridge: apt-get install ros-jazzy-ros-gz")
    parameters = {**given_parameters(context), "engine": MODERN_GAZEBO}
    replay = Replay(*ReplayerSettings.picked_from(parameters).request())
    folder = Path(tempfile.mkdtemp(prefix="kernel-ergodic-world-"))
    atexit.register(shutil.rmtree, folder)
    world = write_modern_world(folder, replay.scene, replay.start_joints)
    server_only = [] if context.launch_configurations["window"] == "true" else ["-s"]
    # No other Gazebo hears these torques.
    private = {"GZ_IP": "127.0.0.1", "GZ_PARTITION": folder.name}
    shared = {"additional_env": private, "output": "screen", "on_exit": Shutdown()}
    return [
        # ros_gz_sim's launch file goes through a shell, which would not pass on the signal to stop.
        ExecuteProcess(cmd=["gz", "sim", "-r", *server_only, str(world)], **shared),
        Node(package="ros_gz_bridge", executable="parameter_bridge", arguments=BRIDGE_ARGUMENTS, **shared),
        replayer(parameters),
    ]


def generate_launch_description() -> LaunchDescription:
    window = DeclareLaunchArgument(
        "window", default_value="true", choices=["true", "false"], description="Open Gazebo's window."
    )
    arguments = replay_arguments(["run", "hole", "shape", "data_dir"])
    return LaunchDescription([*arguments, window, OpaqueFunction(function=start)])
