"""The arm and the toy box as SDF models, for Gazebo Classic and modern Gazebo alike."""

from collections.abc import Sequence
from xml.etree.ElementTree import Element

import numpy as np

from kernel_ergodic_ros.arrays import Array
from kernel_ergodic_ros.geometry import se3
from kernel_ergodic_ros.sim import parts, robot
from kernel_ergodic_ros.sim.markup import MOMENT_NAMES, document, leaves, tag, xyz_rpy
from kernel_ergodic_ros.sim.parts import Part
from kernel_ergodic_ros.sim.scene import Scene

ARM_MODEL = "sawyer"
WRIST_JOINT = "wrist"  # fixed; its frame is the tool's
PEG_MESH = "peg.stl"  # beside the world's file
CONTACT_STIFFNESS = 1e5
CONTACT_DAMPING = 100.0


def world(*contents: Element) -> str:
    """An SDF document. It has no gravity, because a Sawyer's own controller makes up for that."""
    rays = leaves(pose="0 0 10 0 0 0", direction="-0.3 -0.4 -1", diffuse="0.7 0.7 0.7 1")
    look = tag("scene", *leaves(ambient="0.6 0.6 0.6 1", grid="false", origin_visual="false"))
    common = tag("gravity", "0 0 0"), look, tag("light", *rays, name="sun", type="directional")
    # Gazebo Classic's window and tools can miss a world of any other name.
    return document(tag("sdf", tag("world", *common, *contents, name="default"), version="1.7"))


def arm_model(scene: Scene, joints: Array, plugins: Sequence[Element], *sensors: Element) -> Element:
    """The arm standing at `joints`. SDF has no starting angles, so Gazebo counts each angle from there."""
    elements = []
    parent, pose = "world", parts.IDENTITY
    for link, angle in zip(robot.LINKS, joints, strict=True):
        pose = se3.compose(se3.compose(pose, link.origin), se3.exp(np.array([0, 0, angle, 0, 0, 0])))
        visuals = _visuals([parts.solid_part(solid, "arm") for solid in link.solids])
        limit = tag("limit", *leaves(lower=link.limits[0] - angle, upper=link.limits[1] - angle))
        axis = tag("axis", tag("xyz", "0 0 1"), limit)
        elements += [
            tag("link", _pose(pose), _inertial(link.inertia), *visuals, name=link.name),
            tag("joint", *leaves(parent=parent, child=link.name), axis, name=link.joint, type="revolute"),
        ]
        parent = link.name
    tool = [
        parts.solid_part(robot.GRIPPER_SOLID, "metal"),
        Part("mesh", {"uri": PEG_MESH}, parts.IDENTITY, "peg"),
    ]
    body = _pose(se3.compose(pose, robot.TOOL_IN_LAST_LINK)), _inertial(robot.TOOL_INERTIA)
    elements += [
        tag("link", *body, *_visuals(tool), *_collisions(tool, scene.friction), name="tool"),
        tag("joint", *leaves(parent=parent, child="tool"), *sensors, name=WRIST_JOINT, type="fixed"),
    ]
    return tag("model", tag("allow_auto_disable", "false"), *elements, *plugins, name=ARM_MODEL)


def surroundings_model(scene: Scene) -> Element:
    """All that stands still: the box, the table and the arm's base."""
    blocks = [parts.block_part(block) for block in scene.blocks()]
    visuals = _visuals([*blocks, parts.solid_part(robot.BASE_SOLID, "metal")])
    link = tag("link", *visuals, *_collisions(blocks, scene.friction), name="fixed")
    return tag("model", tag("static", "true"), link, name="surroundings")


def _visuals(shapes: Sequence[Part]) -> list[Element]:
    visuals = []
    for index, part in enumerate(shapes):
        rgba = parts.COLOURS[part.colour]
        material = tag("material", *leaves(ambient=rgba, diffuse=rgba))
        visuals.append(tag("visual", *_placed(part), material, name=f"visual_{index}"))
    return visuals


def _collisions(shapes: Sequence[Part], friction: float) -> list[Element]:
    return [
        tag("collision", *_placed(part), _surface(friction), name=f"collision_{index}")
        for index, part in enumerate(shapes)
    ]


def _surface(friction: float) -> Element:
    return tag(
        "surface",
        tag("friction", tag("ode", *leaves(mu=friction, mu2=friction))),
        tag("contact", tag("ode", *leaves(kp=CONTACT_STIFFNESS, kd=CONTACT_DAMPING))),
    )


def _placed(part: Part) -> tuple[Element, Element]:
    return _pose(part.pose), tag("geometry", tag(part.kind, *leaves(**part.measures)))


def _pose(pose: Array) -> Element:
    return tag("pose", xyz_rpy(pose))


def _inertial(inertia: robot.Inertia) -> Element:
    moments = tag("inertia", *leaves(**dict(zip(MOMENT_NAMES, inertia.moments, strict=True))))
    return tag("inertial", tag("pose", (*inertia.centre, 0, 0, 0)), tag("mass", inertia.mass), moments)
