"""Replays a run on the Sawyer in Gazebo Classic or MuJoCo, and publishes the arm as it moves."""

from launch import LaunchContext, LaunchDescription
from launch.actions import OpaqueFunction
from launch_ros.actions import Node

from kernel_ergodic_ros.nodes.replay_launching import given_parameters, replay_arguments, replayer


def start(context: LaunchContext) -> list[Node]:
    return [replayer(given_parameters(context))]


def generate_launch_description() -> LaunchDescription:
    arguments = replay_arguments(["run", "engine", "hole", "shape", "viewer", "data_dir"])
    return LaunchDescription([*arguments, OpaqueFunction(function=start)])
