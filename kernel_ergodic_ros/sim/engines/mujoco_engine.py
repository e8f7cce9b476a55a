"""The scene in MuJoCo."""

import os
import sys
from typing import Any

import mujoco
import numpy as np

from kernel_ergodic_ros.arrays import Array
from kernel_ergodic_ros.errors import SetupError
from kernel_ergodic_ros.sim.arms import Profile
from kernel_ergodic_ros.sim.engines import TorqueLaw
from kernel_ergodic_ros.sim.mjcf import TIMESTEP, scene_mjcf
from kernel_ergodic_ros.sim.scene import Scene

_VIEWER_PERIOD = 1 / 30


class MujocoEngine:
    step: Any = staticmethod(mujoco.mj_step)

    def __init__(self, scene: Scene, joints: Array, profile: Profile) -> None:
        self._scene = scene
        self.model = mujoco.MjModel.from_xml_string(scene_mjcf(scene, profile))
        data = self.data = mujoco.MjData(self.model)
        count = len(joints)
        # Each look-up on MjData makes a new view, which would cost as much as the control law.
        self.joints, self._speeds = data.qpos[:count], data.qvel[:count]
        self._torques, self._sensed = data.qfrc_applied[:count], data.sensordata
        self._viscous = data.qfrc_passive[:count]
        self.deflection = data.qpos[count:] if profile.contact_stiffness else np.zeros(3)
        self.friction = np.zeros(count)
        self._has_friction = any(profile.joints.friction)
        self._viewer: Any = None
        self.reset(joints)

    def reset(self, joints: Array) -> None:
        mujoco.mj_resetData(self.model, self.data)
        self.joints[:] = joints
        mujoco.mj_forward(self.model, self.data)
        self._next_frame = 0.0

    def advance(self, law: TorqueLaw, seconds: float) -> Array:
        steps, count = round(seconds / TIMESTEP), len(self.joints)
        substeps = round(TIMESTEP / self.model.opt.timestep)
        wrench, friction = np.zeros(6), np.zeros(count)
        for step in range(steps):
            law(self.joints, self._speeds, step * TIMESTEP, self._torques)
            for _ in range(substeps):
                self.step(self.model, self.data)
                wrench += self._sensed
            if self._has_friction:
                friction += self.data.efc_force[:count]  # dry friction comes before limits and contacts
        if self._has_friction:
            self.friction = friction / steps + self._viscous
        if self._viewer is not None and self.data.time >= self._next_frame and self._viewer.is_running():
            self._next_frame = self.data.time + _VIEWER_PERIOD
            self._viewer.sync()
        return wrench / -(steps * substeps)  # the sensors give what the wrist applies to the tool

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
