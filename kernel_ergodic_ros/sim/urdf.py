"""The scene as URDF, for RViz and robot_state_publisher."""

from collections.abc import Iterable
from xml.etree.ElementTree import Element

from kernel_ergodic_ros.arrays import Array
from kernel_ergodic_ros.sim import parts, robot
from kernel_ergodic_ros.sim.markup import MOMENT_NAMES, document, tag, xyz_rpy
from kernel_ergodic_ros.sim.parts import Part
from kernel_ergodic_ros.sim.scene import Scene

BASE_LINK = "right_arm_base_link"
BASE_INERTIA = robot.Inertia(
    2.0687,
    (-0.0006241, -2.8025e-05, 0.065404),
    (0.0067599, -4.2024e-05, -6.1904e-07, 0.0067877, 1.5888e-05, 0.0074031),
)


def robot_urdf(scene: Scene) -> str:
    """The arm from `base` to `tool`, and the box and table as the link `toy_box`. It needs no mesh file."""
    elements = [tag("material", tag("color", rgba=rgba), name=name) for name, rgba in parts.COLOURS.items()]
    elements += [
        _link("base", []),  # KDL wants a root with no mass, and sdformat a mass fixed to it
        _link(BASE_LINK, [parts.solid_part(robot.BASE_SOLID, "metal")], _inertial(BASE_INERTIA)),
        _joint("right_arm_mount", "fixed", "base", BASE_LINK, parts.IDENTITY),
        _link("toy_box", map(parts.block_part, scene.blocks())),
        _joint("toy_box_mount", "fixed", "base", "toy_box", parts.IDENTITY),
    ]
    parent = BASE_LINK
    for link in robot.LINKS:
        limit = tag(
            "limit", lower=link.limits[0], upper=link.limits[1], effort=link.effort, velocity=link.speed
        )
        elements += [
            _link(
                link.name, [parts.solid_part(solid, "arm") for solid in link.solids], _inertial(link.inertia)
            ),
            _joint(link.joint, "revolute", parent, link.name, link.origin, tag("axis", xyz="0 0 1"), limit),
        ]
        parent = link.name
    tool = [parts.solid_part(robot.GRIPPER_SOLID, "metal"), *parts.peg_faces(scene)]
    elements += [
        _link("tool", tool, _inertial(robot.TOOL_INERTIA)),
        _joint("tool_mount", "fixed", parent, "tool", robot.TOOL_IN_LAST_LINK),
    ]
    return document(tag("robot", *elements, name="sawyer"))


def _link(name: str, shapes: Iterable[Part], *more: Element) -> Element:
    visuals = [
        tag(
            "visual",
            _origin(part.pose),
            tag("geometry", tag(part.kind, **part.measures)),
            tag("material", name=part.colour),
        )
        for part in shapes
    ]
    return tag("link", *more, *visuals, name=name)


def _joint(name: str, kind: str, parent: str, child: str, origin: Array, *more: Element) -> Element:
    ends = tag("parent", link=parent), tag("child", link=child)
    return tag("joint", *ends, _origin(origin), *more, name=name, type=kind)


def _inertial(inertia: robot.Inertia) -> Element:
    moments = tag("inertia", **dict(zip(MOMENT_NAMES, inertia.moments, strict=True)))
    return tag("inertial", tag("origin", xyz=inertia.centre), tag("mass", value=inertia.mass), moments)


def _origin(pose: Array) -> Element:
    place = xyz_rpy(pose)
    return tag("origin", xyz=place[:3], rpy=place[3:])
