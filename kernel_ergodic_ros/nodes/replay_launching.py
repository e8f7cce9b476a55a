"""What the two replay launch files share. Only they import this."""

from collections.abc import Sequence

from launch import LaunchContext
from launch.actions import DeclareLaunchArgument, Shutdown
from launch.substitutions import LaunchConfiguration
from launch_ros.actions import Node
from launch_ros.parameter_descriptions import ParameterValue

from kernel_ergodic_ros.nodes.graph import PACKAGE
from kernel_ergodic_ros.nodes.launching import argument
from kernel_ergodic_ros.nodes.replay_settings import ReplayerSettings
from kernel_ergodic_ros.nodes.settings import StorageSettings

_SPECS = {**ReplayerSettings.specs(), **StorageSettings.specs()}


def replay_arguments(names: Sequence[str]) -> list[DeclareLaunchArgument]:
    # A replay's poses must not mingle with those of an arm that is running.
    namespace = argument("namespace", "The namespace of the replayed arm's topics.", "replay")
    described = ((name, f"{_SPECS[name].description} {_SPECS[name].constraints}") for name in names)
    return [namespace, *(argument(name, words.strip()) for name, words in described)]


def given_parameters(context: LaunchContext) -> dict[str, object]:
    texts = context.launch_configurations
    return {name: spec.parsed(name, texts[name]) for name, spec in _SPECS.items() if texts.get(name)}


def replayer(parameters: dict[str, object]) -> Node:
    """The node, whose end is the end of the launch."""
    typed = {
        name: ParameterValue(value, value_type=str) if isinstance(value, str) else value
        for name, value in parameters.items()
    }
    return Node(
        package=PACKAGE,
        executable="replayer",
        namespace=LaunchConfiguration("namespace"),
        parameters=[typed],
        output="screen",
        on_exit=Shutdown(),
    )
