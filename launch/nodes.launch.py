"""The recorder, fitter, planner, tracker and monitor, for an arm driver that is started elsewhere."""

from kernel_ergodic_ros.nodes.graph import SKILL
from kernel_ergodic_ros.nodes.launching import describe
from launch import LaunchDescription


def generate_launch_description() -> LaunchDescription:
    return describe(SKILL)
