"""An arm and its scene as MuJoCo's XML."""

import math
from collections.abc import Iterable

import numpy as np

from kernel_ergodic_ros.arrays import Array
from kernel_ergodic_ros.robots.chain import TOOL_INERTIA, Inertia, Solid, gripper_solid
from kernel_ergodic_ros.sim.arms import Profile
from kernel_ergodic_ros.sim.scene import Scene

TIMESTEP = 0.002
_RED, _GREY, _BLUE = "0.75 0.12 0.12 1", "0.2 0.2 0.22 1", "0.15 0.4 0.85 1"
_BLOCK_COLOURS = {"wall": "0.75 0.58 0.36 1", "table": "0.6 0.62 0.65 1"}
_LID_COLOUR = "0.9 0.76 0.5 1"
_TOUCHES_BLOCKS = 'contype="1"'
_LOOSE = 0.0015  # m; at this clearance, one step keeps penetration under a fifth of it
_SWING = 0.75  # rad; the most of the tool's oscillation on its spring that one step may span
_TOY_IMPEDANCE, _PART_IMPEDANCE = "0.95 0.99 0.001", "0.99 0.99 0.001"
_COMPILER = '<compiler angle="radian" autolimits="true" inertiafromgeom="false"/>'
# With MuJoCo's defaults, a joint that friction should hold creeps by degrees each second.
_STICKING = f'solreffriction="{2 * TIMESTEP} 1" solimpfriction="0.9999 0.9999 0.001"'


def chain_mjcf(profile: Profile) -> str:
    """The arm as its own controller knows it: alone, and rigid up to the body `tool`."""
    return f"""<mujoco>{_COMPILER}<size memory="64K"/>
  <default><geom contype="0" conaffinity="0"/></default>
  <worldbody>{_arm(profile, profile.joints.armature, "")}</worldbody>
</mujoco>"""


def _substeps_for_clearance(scene: Scene) -> int:
    """Steps of the physics for each of the controller's. Penetration falls with the square of their count."""
    return math.ceil(math.sqrt(_LOOSE / scene.part.clearance)) if scene.part else 1


def _substeps_for_stiffness(profile: Profile) -> int:
    """Enough for the spring. A contact stiffens as the step shortens, and so stays the stiffer of the two."""
    frequency = math.sqrt((profile.contact_stiffness or 0.0) / TOOL_INERTIA.mass)
    return max(math.ceil(TIMESTEP * frequency / _SWING), 1)


def scene_mjcf(scene: Scene, profile: Profile) -> str:
    """Only the peg and the gripper collide, and only with what stands still."""
    meshes = _meshes("peg", scene.peg_solids) + _meshes("socket", scene.socket_solids)
    socket = _mesh_geoms(
        "socket", scene.socket_solids, f'{_placed(scene.hole_pose)} conaffinity="1" rgba="{_LID_COLOUR}"'
    )
    blocks = "".join(
        f'<geom name="{block.name}" type="box" {_placed(block.pose)} size="{_text(block.size / 2)}" '
        f'conaffinity="1" rgba="{_BLOCK_COLOURS.get(block.name.split("_")[0], _LID_COLOUR)}"/>'
        for block in scene.blocks()
    )
    springs = "".join(
        f'<joint type="slide" axis="{_text(axis)}" stiffness="{profile.contact_stiffness}" '
        f'damping="{profile.contact_damping}"/>'
        for axis in np.eye(3)
        if profile.contact_stiffness
    )
    tool = f"""{springs}{_solid(gripper_solid(scene.peg_length), _GREY, _TOUCHES_BLOCKS)}
      {_mesh_geoms("peg", scene.peg_solids, f'{_TOUCHES_BLOCKS} rgba="{_BLUE}"')}
      <site name="tip" size="0.001"/>"""
    # A position servo's damping needs an implicit step, which is the same as this much more armature.
    # MuJoCo's own implicit damping is hidden from its contact solver, and a wedged peg would chatter.
    longest_step = TIMESTEP / _substeps_for_stiffness(profile)
    armature = profile.joints.armature + longest_step * np.array(profile.joints.damping)
    # A contact's friction is as soft as the body is light, so a peg on springs would creep over the lid.
    firmness = 30 if profile.contact_stiffness else 1
    step = min(longest_step, TIMESTEP / _substeps_for_clearance(scene))
    contact = f'solref="{2 * step} 1" solimp="{_PART_IMPEDANCE if scene.part else _TOY_IMPEDANCE}"'
    return f"""<mujoco model="{profile.chain.name}">{_COMPILER}
  <option timestep="{step}" gravity="0 0 0" cone="elliptic" impratio="{firmness}">
    <flag multiccd="enable" island="disable" actuation="disable" eulerdamp="disable"/>
  </option>
  <visual><global offwidth="1280" offheight="960"/><headlight ambient="0.4 0.4 0.4"/></visual>
  <default>
    <geom contype="0" conaffinity="0" friction="{scene.friction}" {contact}/>
  </default>
  <asset>
    {meshes}
    <texture type="skybox" builtin="flat" rgb1="1 1 1" rgb2="1 1 1" width="8" height="8"/>
  </asset>
  <worldbody>
    <light directional="true" pos="1 1 2" dir="-0.3 -0.4 -1" diffuse="0.4 0.4 0.4" castshadow="false"/>
    {_solid(profile.chain.base, _GREY)}{blocks}{socket}{_arm(profile, armature, tool)}
  </worldbody>
  <sensor><force site="tip"/><torque site="tip"/></sensor>
</mujoco>"""


def _arm(profile: Profile, armatures: Iterable[float], in_tool: str) -> str:
    chain, joints = profile.chain, profile.joints
    links = "".join(
        f'<body name="{link.name}" {_placed(link.origin)}>{_inertial(link.inertia)}'
        f'<joint name="{link.joint}" axis="{_text(link.axis)}" range="{_text(link.limits)}" '
        f'frictionloss="{friction}" damping="{damping}" armature="{armature}" {_STICKING}/>'
        + "".join(_solid(solid, _RED) for solid in link.solids)
        for link, friction, damping, armature in zip(
            chain.links, joints.friction, joints.damping, armatures, strict=True
        )
    )
    tool = f'<body name="tool" {_placed(chain.tool_origin)}>{_inertial(TOOL_INERTIA)}{in_tool}</body>'
    return links + tool + "</body>" * len(chain.links)


def _meshes(name: str, solids: list[Array]) -> str:
    return "".join(
        f'<mesh name="{name}_{index}" vertex="{_text(vertices.ravel())}"/>'
        for index, vertices in enumerate(solids)
    )


def _mesh_geoms(name: str, solids: list[Array], attributes: str) -> str:
    return "".join(
        f'<geom name="{name}_{index}" type="mesh" mesh="{name}_{index}" {attributes}/>'
        for index in range(len(solids))
    )


def _text(values: Iterable[float]) -> str:
    return " ".join(f"{value:.12g}" for value in values)


def _placed(pose: Array) -> str:
    return f'pos="{_text(pose[:3])}" quat="{_text(pose[[6, 3, 4, 5]])}"'


def _inertial(inertia: Inertia) -> str:
    moments = np.array(inertia.moments)[[0, 3, 5, 1, 2, 4]]
    return f'<inertial mass="{inertia.mass}" pos="{_text(inertia.centre)}" fullinertia="{_text(moments)}"/>'


def _solid(solid: Solid, colour: str, extra: str = "") -> str:
    kind = "cylinder" if solid.length else "sphere"
    size = _text([solid.radius, solid.length / 2])
    return f'<geom type="{kind}" size="{size}" pos="{_text(solid.centre)}" rgba="{colour}" {extra}/>'
