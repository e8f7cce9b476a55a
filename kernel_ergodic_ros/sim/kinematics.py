"""The tool's pose, its Jacobian and the arm's inertia, all from MuJoCo's model of the bare arm."""

import functools
import math
from dataclasses import dataclass
from typing import Any

import mujoco
import numpy as np

from kernel_ergodic_ros.arrays import Array
from kernel_ergodic_ros.sim.arms import Profile
from kernel_ergodic_ros.sim.mjcf import chain_mjcf

_LEAST_MOBILITY = 0.01  # keeps the apparent inertia finite at a singularity


@dataclass(frozen=True)
class TaskInertia:
    """The arm's inertia as the tool feels it (Khatib's operational space)."""

    root: Array  # (6, 6) the square root of the tool's apparent inertia
    null_space_mass: Array  # (n, n) the mass matrix of motions that leave the tool alone
    wrench_of_torques: Array  # (6, n) the wrench that accelerates the tool as given joint torques do
    mobility: Array  # (6, 6) the inverse of the tool's apparent inertia


class Kinematics:
    """The arm at the angles last given to `move_to`. Linear rows come first, and all is in base axes."""

    def __init__(self, profile: Profile, joints: Array | None = None) -> None:
        self.chain = profile.chain
        self._least_mobility = _LEAST_MOBILITY / profile.inertia_scale
        self._model = _model_of(profile)
        data = self._data = mujoco.MjData(self._model)
        self._tool = self._model.body("tool").id
        self._position, self._wxyz = data.xpos[self._tool], data.xquat[self._tool]
        self.joints: Array = data.qpos
        self.rotation: Array = data.xmat[self._tool].reshape(3, 3)
        self.jacobian = np.zeros((6, self._model.nv))
        self._linear, self._angular = self.jacobian[:3], self.jacobian[3:]
        self.move_to(np.array(self.chain.neutral) if joints is None else joints)

    def move_to(self, joints: Array) -> Array:
        """Returns the tool's pose. `joints`, `rotation` and `jacobian` are overwritten in place."""
        self.joints[:] = joints
        mujoco.mj_kinematics(self._model, self._data)
        mujoco.mj_comPos(self._model, self._data)
        mujoco.mj_jacBody(self._model, self._data, self._linear, self._angular, self._tool)
        w, x, y, z = self._wxyz.tolist()
        self.pose: Array = np.array([*self._position.tolist(), x, y, z, w])
        return self.pose

    def mass_matrix(self) -> Array:
        # Column by column, because mj_fullM's arguments differ between MuJoCo's versions.
        mujoco.mj_crb(self._model, self._data)
        mass = np.empty((self._model.nv, self._model.nv))
        for column, unit in zip(mass, np.eye(len(mass)), strict=True):
            mujoco.mj_mulM(self._model, self._data, column, unit)
        return mass

    def task_inertia(self) -> TaskInertia:
        mass, jacobian = self.mass_matrix(), self.jacobian
        response = np.linalg.solve(mass, jacobian.T)
        mobilities, axes = np.linalg.eigh(jacobian @ response)
        inertias = 1 / np.maximum(mobilities, self._least_mobility)
        apparent = (axes * inertias) @ axes.T
        root = (axes * np.sqrt(inertias)) @ axes.T
        null_space_mass = mass - jacobian.T @ apparent @ jacobian
        return TaskInertia(root, null_space_mass, apparent @ response.T, (axes / inertias) @ axes.T)


def pose_error(goal: Array, pose: Array) -> Array:
    """The move, then the turn, that takes `pose` to `goal`, in base axes. In floats, for speed."""
    gx, gy, gz, a, b, c, d = goal.tolist()
    px, py, pz, x, y, z, w = pose.tolist()
    i, j, k = a * w - d * x - b * z + c * y, b * w - d * y - c * x + a * z, c * w - d * z - a * y + b * x
    sine, cosine = math.hypot(i, j, k), a * x + b * y + c * z + d * w
    scale = math.copysign(2 * math.atan2(sine, abs(cosine)) / sine if sine > 1e-12 else 2.0, cosine)
    return np.array([gx - px, gy - py, gz - pz, scale * i, scale * j, scale * k])


@functools.lru_cache(maxsize=64)
def _model_of(profile: Profile) -> Any:
    return mujoco.MjModel.from_xml_string(chain_mjcf(profile))
