"""The recorder, fitter, planner, tracker and monitor, for an arm driver that is started elsewhere."""

from launch import LaunchDescription

from kernel_ergodic_ros.nodes.graph import SKILL
from kernel_ergodic_ros.nodes.launching import describe


def generate_launch_description() -> LaunchDescription:
    return describe(SKILL)
