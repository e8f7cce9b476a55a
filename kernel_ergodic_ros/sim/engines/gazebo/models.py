"""The arm and its surroundings as SDF models, for Gazebo Classic and Harmonic alike."""

import math
from collections.abc import Sequence
from xml.etree.ElementTree import Element

import numpy as np

from kernel_ergodic_ros.arrays import Array
from kernel_ergodic_ros.geometry import se3
from kernel_ergodic_ros.robots.chain import TOOL_INERTIA, Chain, Inertia, gripper_solid
from kernel_ergodic_ros.sim import primitives
from kernel_ergodic_ros.sim.arms import Profile
from kernel_ergodic_ros.sim.markup import MOMENT_NAMES, document, leaves, tag, xyz_rpy
from kernel_ergodic_ros.sim.primitives import Primitive
from kernel_ergodic_ros.sim.scene import Scene

WRIST_JOINT = "wrist"  # fixed; its frame is the tool's
PLUGIN = "liblock_step.so"
CONTACT_STIFFNESS = 1e5
CONTACT_DAMPING = 100.0
_TWIST_DAMPING = 0.5  # Nm s/rad
_SLIDER_INERTIA = Inertia.principal(0.01, (0, 0, 0), (1e-4, 1e-4, 1e-4))  # a joint needs a body


def world(*contents: Element) -> str:
    """An SDF document. It has no gravity, because an arm's own controller makes up for that."""
    rays = leaves(pose="0 0 10 0 0 0", direction="-0.3 -0.4 -1", diffuse="0.7 0.7 0.7 1")
    look = tag("scene", *leaves(ambient="0.6 0.6 0.6 1", grid="false", origin_visual="false"))
    common = tag("gravity", "0 0 0"), look, tag("light", *rays, name="sun", type="directional")
    # Gazebo Classic's window and tools can miss a world of any other name.
    return document(tag("sdf", tag("world", *common, *contents, name="default"), version="1.7"))


def camera_pose(scene: Scene) -> tuple[float, ...]:
    """Where the window's camera starts: beside the box, looking down at the hole."""
    x, y, z = scene.hole[:3]
    bearing = math.atan2(y, x) + 2.0
    return x - 0.55 * math.cos(bearing), y - 0.55 * math.sin(bearing), z + 0.3, 0, 0.35, bearing


def arm_model(
    scene: Scene,
    joints: Array,
    profile: Profile,
    extras: Sequence[Element],
    *sensors: Element,
    twist: float = 0.0,
) -> Element:
    """The arm standing at `joints`. SDF has no starting angles, so Gazebo counts each angle from there.

    With `twist`, a spring of that many Nm/rad lets the tool turn about its axis.
    """
    chain, elements = profile.chain, []
    parent, pose = "world", primitives.IDENTITY
    for link, angle, dry in zip(chain.links, joints, profile.joints.friction, strict=True):
        turn = se3.exp([*angle * np.array(link.axis), 0, 0, 0])
        pose = se3.compose(se3.compose(pose, link.origin), turn)
        visuals = _visuals([primitives.of_solid(solid, "arm") for solid in link.solids])
        limit = tag("limit", *leaves(lower=link.limits[0] - angle, upper=link.limits[1] - angle))
        axis = tag("axis", tag("xyz", link.axis), limit, tag("dynamics", tag("friction", dry)))
        elements += [
            tag("link", _pose(pose), _inertial(link.inertia), *visuals, name=link.name),
            tag("joint", *leaves(parent=parent, child=link.name), axis, name=link.joint, type="revolute"),
        ]
        parent = link.name
    tool = [
        primitives.of_solid(gripper_solid(scene.peg_length), "metal"),
        *primitives.peg_meshes(scene),
    ]
    pose = se3.compose(pose, chain.tool_origin)
    for name, direction in zip("xyz", np.eye(3), strict=True) if profile.contact_stiffness else ():
        spring = tag(
            "dynamics", *leaves(spring_stiffness=profile.contact_stiffness, damping=profile.contact_damping)
        )
        slide = *leaves(parent=parent, child=f"slider_{name}"), tag("axis", tag("xyz", direction), spring)
        parent = f"slider_{name}"
        elements += [
            tag("link", _pose(pose), _inertial(_SLIDER_INERTIA), name=parent),
            tag("joint", *slide, implicit_spring_damper(), name=f"structure_{name}", type="prismatic"),
        ]
    if twist:
        spring = tag("dynamics", *leaves(spring_stiffness=twist, damping=_TWIST_DAMPING))
        turn_joint = *leaves(parent=parent, child="swivel"), tag("axis", tag("xyz", (0, 0, 1)), spring)
        parent = "swivel"
        elements += [
            tag("link", _pose(pose), _inertial(_SLIDER_INERTIA), name=parent),
            tag("joint", *turn_joint, name="structure_turn", type="revolute"),
        ]
    body = _pose(pose), _inertial(TOOL_INERTIA)
    elements += [
        tag("link", *body, *_visuals(tool), *_collisions(tool, scene.friction), name="tool"),
        tag("joint", *leaves(parent=parent, child="tool"), *sensors, name=WRIST_JOINT, type="fixed"),
    ]
    return tag("model", tag("allow_auto_disable", "false"), *elements, *extras, name=chain.name)


def surroundings_model(scene: Scene, chain: Chain) -> Element:
    """All that stands still: the box, the table and the arm's base."""
    blocks = [primitives.of_block(block) for block in scene.blocks()] + primitives.socket_boxes(scene)
    visuals = _visuals([*blocks, primitives.of_solid(chain.base, "metal")])
    link = tag("link", *visuals, *_collisions(blocks, scene.friction), name="fixed")
    return tag("model", tag("static", "true"), link, name="surroundings")


def lock_step_plugin(chain: Chain, name: str, *more: Element) -> Element:
    joints = (tag("joint_name", joint) for joint in chain.joint_names)
    return tag("plugin", *joints, *more, tag("sensed_joint", WRIST_JOINT), name=name, filename=PLUGIN)


def implicit_spring_damper() -> Element:
    """Has ODE solve for a joint's spring and damper with the step, which keeps stiff ones stable."""
    return tag("physics", tag("ode", tag("implicit_spring_damper", "true")))


def _visuals(shapes: Sequence[Primitive]) -> list[Element]:
    visuals = []
    for index, shape in enumerate(shapes):
        rgba = primitives.COLOURS[shape.colour]
        material = tag("material", *leaves(ambient=rgba, diffuse=rgba))
        visuals.append(tag("visual", *_placed(shape), material, name=f"visual_{index}"))
    return visuals


def _collisions(shapes: Sequence[Primitive], friction: float) -> list[Element]:
    return [
        tag("collision", *_placed(shape), _surface(friction), name=f"collision_{index}")
        for index, shape in enumerate(shapes)
    ]


def _surface(friction: float) -> Element:
    return tag(
        "surface",
        tag("friction", tag("ode", *leaves(mu=friction, mu2=friction))),
        tag("contact", tag("ode", *leaves(kp=CONTACT_STIFFNESS, kd=CONTACT_DAMPING))),
    )


def _placed(shape: Primitive) -> tuple[Element, Element]:
    return _pose(shape.pose), tag("geometry", tag(shape.kind, *leaves(**shape.measures)))


def _pose(pose: Array) -> Element:
    return tag("pose", xyz_rpy(pose))


def _inertial(inertia: Inertia) -> Element:
    moments = tag("inertia", *leaves(**dict(zip(MOMENT_NAMES, inertia.moments, strict=True))))
    return tag("inertial", tag("pose", (*inertia.centre, 0, 0, 0)), tag("mass", inertia.mass), moments)
