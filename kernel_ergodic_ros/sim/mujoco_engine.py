"""The scene in MuJoCo."""

import os
import sys
from collections.abc import Iterable
from typing import Any

import mujoco
import numpy as np

from kernel_ergodic_ros.arrays import Array
from kernel_ergodic_ros.errors import SetupError
from kernel_ergodic_ros.sim import robot
from kernel_ergodic_ros.sim.engine import TorqueLaw
from kernel_ergodic_ros.sim.scene import Scene

TIMESTEP = 0.002
_VIEWER_PERIOD = 1 / 30
_RED, _GREY, _BLUE = "0.75 0.12 0.12 1", "0.2 0.2 0.22 1", "0.15 0.4 0.85 1"
_BLOCK_COLOURS = {"wall": "0.75 0.58 0.36 1", "table": "0.6 0.62 0.65 1"}
_LID_COLOUR = "0.9 0.76 0.5 1"
_TOUCHES_BLOCKS = 'contype="1"'


class MujocoEngine:
    def __init__(self, scene: Scene, joints: Array) -> None:
        self._scene = scene
        self.model = mujoco.MjModel.from_xml_string(mjcf(scene))
        self.data = mujoco.MjData(self.model)
        # Each look-up on MjData makes a new view, which would cost as much as the control law.
        self._views = self.data.qpos, self.data.qvel, self.data.qfrc_applied, self.data.sensordata
        self._viewer: Any = None
        self.reset(joints)

    @property
    def joints(self) -> Array:
        return self._views[0]

    def reset(self, joints: Array) -> None:
        mujoco.mj_resetData(self.model, self.data)
        self.data.qpos[:] = joints
        mujoco.mj_forward(self.model, self.data)
        self._next_drawing = 0.0

    def advance(self, law: TorqueLaw, seconds: float) -> Array:
        joints, speeds, torques, sensed = self._views
        steps = round(seconds / TIMESTEP)
        total = np.zeros(6)
        for step in range(steps):
            law(joints, speeds, step * TIMESTEP, torques)
            mujoco.mj_step(self.model, self.data)
            total += sensed
        if self._viewer is not None and self.data.time >= self._next_drawing and self._viewer.is_running():
            self._next_drawing = self.data.time + _VIEWER_PERIOD
            self._viewer.sync()
        return total / -steps  # the sensors give what the wrist applies to the tool

    def show(self) -> None:
        # Without a display the viewer would end the whole process instead of raising.
        if sys.platform == "linux" and not (os.environ.get("DISPLAY") or os.environ.get("WAYLAND_DISPLAY")):
            raise SetupError("the viewer needs a display, and neither DISPLAY nor WAYLAND_DISPLAY is set")
        from mujoco import viewer

        self._viewer = viewer.launch_passive(self.model, self.data, show_left_ui=False, show_right_ui=False)
        camera = self._viewer.cam
        camera.lookat[:] = self._scene.hole[:3]
        camera.distance, camera.azimuth, camera.elevation = 0.5, 150, -25

    def close(self) -> None:
        if self._viewer is not None:
            self._viewer.close()
            self._viewer = None


def mjcf(scene: Scene) -> str:
    """The model as MuJoCo's XML. Only the peg and the gripper collide, and only with the scene's blocks."""
    blocks = "".join(
        f'<geom name="{block.name}" type="box" {_placed(block.pose)} size="{_text(block.size / 2)}" '
        f'conaffinity="1" rgba="{_BLOCK_COLOURS.get(block.name.split("_")[0], _LID_COLOUR)}"/>'
        for block in scene.blocks()
    )
    links = "".join(
        f'<body name="{link.name}" {_placed(link.origin)}>{_inertial(link.inertia)}'
        f'<joint name="{link.joint}" axis="0 0 1" range="{_text(link.limits)}"/>'
        + "".join(_solid(solid, _RED) for solid in link.solids)
        for link in robot.LINKS
    )
    return f"""<mujoco model="sawyer_{scene.shape}">
  <compiler angle="radian" autolimits="true" inertiafromgeom="false"/>
  <option timestep="{TIMESTEP}" gravity="0 0 0" cone="elliptic"><flag multiccd="enable"/></option>
  <visual><global offwidth="1280" offheight="960"/><headlight ambient="0.4 0.4 0.4"/></visual>
  <default>
    <geom contype="0" conaffinity="0" friction="{scene.friction}" solref="0.004 1" solimp="0.95 0.99 0.001"/>
  </default>
  <asset>
    <mesh name="peg" vertex="{_text(scene.peg_vertices.ravel())}"/>
    <texture type="skybox" builtin="flat" rgb1="1 1 1" rgb2="1 1 1" width="8" height="8"/>
  </asset>
  <worldbody>
    <light directional="true" pos="1 1 2" dir="-0.3 -0.4 -1" diffuse="0.4 0.4 0.4" castshadow="false"/>
    {_solid(robot.BASE_SOLID, _GREY)}{blocks}{links}
    <body name="tool" {_placed(robot.TOOL_IN_LAST_LINK)}>
      {_inertial(robot.TOOL_INERTIA)}{_solid(robot.GRIPPER_SOLID, _GREY, _TOUCHES_BLOCKS)}
      <geom name="peg" type="mesh" mesh="peg" {_TOUCHES_BLOCKS} rgba="{_BLUE}"/>
      <site name="tip" size="0.001"/>
    </body>{"</body>" * len(robot.LINKS)}
  </worldbody>
  <sensor><force site="tip"/><torque site="tip"/></sensor>
</mujoco>"""


def _text(values: Iterable[float]) -> str:
    return " ".join(f"{value:.12g}" for value in values)


def _placed(pose: Array) -> str:
    return f'pos="{_text(pose[:3])}" quat="{_text(pose[[6, 3, 4, 5]])}"'


def _inertial(inertia: robot.Inertia) -> str:
    moments = np.array(inertia.moments)[[0, 3, 5, 1, 2, 4]]
    return f'<inertial mass="{inertia.mass}" pos="{_text(inertia.centre)}" fullinertia="{_text(moments)}"/>'


def _solid(solid: robot.Solid, colour: str, extra: str = "") -> str:
    kind = "cylinder" if solid.length else "sphere"
    size = _text([solid.radius, solid.length / 2])
    return f'<geom type="{kind}" size="{size}" pos="{_text(solid.centre)}" rgba="{colour}" {extra}/>'
