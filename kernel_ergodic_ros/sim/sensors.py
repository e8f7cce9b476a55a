"""A noisy pose, and a noisy wrench whose bias is new in each trial and drifts."""

import math

import numpy as np
from numba import njit

from kernel_ergodic_ros.arrays import Array
from kernel_ergodic_ros.sim.kinematics import ORIGINS, fill_pose, place_frames

# Standard deviations of each sample, and the largest bias and drift, for each axis.
POSITION_NOISE, ANGLE_NOISE = 1e-4, 1e-3
FORCE_NOISE, TORQUE_NOISE = 0.3, 0.03
MAX_BIAS = np.repeat([5.0, 0.5], 3)
MAX_DRIFT = np.repeat([1.0, 0.1], 3)
_DRIFT_PERIODS = (40.0, 120.0)  # s
_NOISE = np.repeat([POSITION_NOISE, ANGLE_NOISE, FORCE_NOISE, TORQUE_NOISE], 3)


class Sensors:
    def __init__(self, seed: int) -> None:
        self._rng = np.random.default_rng([seed, 1])
        self._bias = self._rng.uniform(-1, 1, 6) * MAX_BIAS
        self._drift = self._rng.uniform(-1, 1, 6) * MAX_DRIFT
        self._period = self._rng.uniform(*_DRIFT_PERIODS)

    def read(self, time: float, joints: Array, wrench_in_tool: Array) -> tuple[Array, Array]:
        """The tool's pose, and the wrench in base axes."""
        errors = self._rng.standard_normal(len(_NOISE)) * _NOISE
        errors[6:] += self._bias + math.sin(math.pi * time / self._period) ** 2 * self._drift
        pose, wrench = np.empty(7), np.empty(6)
        _measure(ORIGINS, joints, wrench_in_tool, errors, pose, wrench)
        return pose, wrench


@njit(cache=True)
def _measure(
    origins: Array, joints: Array, in_tool: Array, errors: Array, pose: Array, wrench: Array
) -> None:
    frames = np.empty_like(origins)
    place_frames(origins, joints, frames)
    tool = frames[-1]
    fill_pose(tool, pose)
    x, y, z, w = pose[3], pose[4], pose[5], pose[6]
    a, b, c = errors[3] / 2, errors[4] / 2, errors[5] / 2
    scale = 1 / math.sqrt(1 + a * a + b * b + c * c)
    pose[3] = scale * (x + w * a + y * c - z * b)
    pose[4] = scale * (y + w * b + z * a - x * c)
    pose[5] = scale * (z + w * c + x * b - y * a)
    pose[6] = scale * (w - x * a - y * b - z * c)
    for row in range(3):
        pose[row] += errors[row]
        for part in (0, 3):
            wrench[part + row] = errors[6 + part + row]
            for inner in range(3):
                wrench[part + row] += tool[row, inner] * in_tool[part + inner]
