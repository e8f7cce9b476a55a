"""The five nodes and a simulated Sawyer, with a scripted teacher."""

from launch import LaunchDescription
from tf_transformations import quaternion_from_euler

from kernel_ergodic_ros.nodes.graph import SIMULATION
from kernel_ergodic_ros.nodes.launching import argument, describe, rotation_from_rpy


def generate_launch_description() -> LaunchDescription:
    return describe(
        SIMULATION,
        exposed=("shape", "scenario", "seed", "engine", "viewer", "real_time_factor", "box_offset"),
        extras=[argument("box_rpy", "Turns the box and the teacher about the hole: roll,pitch,yaw in rad.")],
        overrides=rotation_from_rpy("box_rpy", "box_rotation", quaternion_from_euler),
    )
