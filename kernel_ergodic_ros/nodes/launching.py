"""Turns the graph's description into launch actions. Only the launch files import this."""

from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any

from launch import LaunchContext, LaunchDescription
from launch.actions import DeclareLaunchArgument, OpaqueFunction
from launch_ros.actions import Node
from launch_ros.parameter_descriptions import ParameterValue

from kernel_ergodic_ros.errors import InputError
from kernel_ergodic_ros.nodes.defaults import installed_defaults
from kernel_ergodic_ros.nodes.graph import PACKAGE, NodeSpec, resolve_parameters
from kernel_ergodic_ros.settings import Spec

Overrides = Callable[[Mapping[str, str]], Mapping[str, Any]]

_RPY = Spec((0.0, 0.0, 0.0), "Roll, pitch and yaw.", "rad", (-6.3, 6.3))


def describe(
    nodes: Sequence[NodeSpec],
    exposed: Sequence[str] = (),
    extras: Sequence[Any] = (),
    overrides: Overrides = lambda arguments: {},
) -> LaunchDescription:
    """Start `nodes`. Each parameter in `exposed` is also an argument, empty unless it is given.

    `extras` are more arguments or actions; `overrides` makes parameters from the arguments' values.
    """
    specs = {name: spec for node in nodes for name, spec in node.specs.items()}
    exposed = ("data_dir", "base_frame", "lid_height", "rehearse", *exposed)

    def start(context: LaunchContext) -> list[Node]:
        arguments = context.launch_configurations
        given = {name: specs[name].parsed(name, arguments[name]) for name in exposed if arguments[name]}
        files = [Path(name).expanduser() for name in arguments["settings"].split(",") if name]
        parameters = resolve_parameters(
            nodes, [installed_defaults(), *files], {**given, **overrides(arguments)}, arguments["namespace"]
        )
        left_out = set(filter(None, arguments["without"].split(",")))
        if unknown := left_out - set(parameters):
            raise InputError(f"without names {', '.join(unknown)}; the nodes are {', '.join(parameters)}")
        return [
            Node(
                package=PACKAGE,
                executable=name,
                namespace=arguments["namespace"] or None,
                parameters=[{key: _exact(value) for key, value in values.items()}],
                output="screen",
            )
            for name, values in parameters.items()
            if name not in left_out
        ]

    declared = [
        argument("namespace", "The namespace of every node; give each robot its own."),
        argument("settings", "Parameter files to load over config/defaults.yaml, separated by commas."),
        argument(
            "without", "Nodes to leave out, separated by commas, such as a planner that runs elsewhere."
        ),
    ]
    for name in exposed:
        spec = specs[name]
        limits = f" ({spec.constraints})" if spec.constraints else ""
        declared.append(
            argument(name, f"{spec.description}{limits} Unless set here or in a file: {spec.default}.")
        )
    return LaunchDescription([*declared, *extras, OpaqueFunction(function=start)])


def argument(name: str, description: str, default: str = "") -> DeclareLaunchArgument:
    return DeclareLaunchArgument(name, default_value=default, description=description)


def rotation_from_rpy(
    name: str, parameter: str, quaternion_from_euler: Callable[[float, float, float], Sequence[float]]
) -> Overrides:
    """Sets the quaternion `parameter` from the roll-pitch-yaw argument `name`, if that is given."""

    def overrides(arguments: Mapping[str, str]) -> dict[str, Any]:
        if not arguments[name]:
            return {}
        roll, pitch, yaw = _RPY.parsed(name, arguments[name])
        return {
            parameter: [min(max(float(part), -1.0), 1.0) for part in quaternion_from_euler(roll, pitch, yaw)]
        }

    return overrides


def _exact(value: Any) -> Any:
    # launch_ros would read text such as "1" or "no" as YAML.
    return ParameterValue(value, value_type=str) if isinstance(value, str) else value
