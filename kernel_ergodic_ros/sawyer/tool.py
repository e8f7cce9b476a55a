"""Between Intera's named tip and this package's tool frame and wrench."""

import numpy as np

from kernel_ergodic_ros.arrays import Array
from kernel_ergodic_ros.geometry import se3, so3
from kernel_ergodic_ros.sawyer.settings import SawyerSettings


class Tool:
    def __init__(self, settings: SawyerSettings) -> None:
        offset = settings.tool_offset
        self._tool_in_tip = np.concatenate([offset[:3], so3.from_rpy(*offset[3:])])
        self._signs = np.array(settings.wrench_signs)
        self._in_tip_axes = settings.wrench_frame == "tip"

    def tip_poses(self, tool_poses: Array) -> Array:
        return se3.compose(se3.normalised(tool_poses), se3.inverse(self._tool_in_tip))

    def pose(self, tip_pose: Array) -> Array:
        return se3.compose(se3.normalised(tip_pose), self._tool_in_tip)

    def wrench(self, tip_pose: Array, reported: Array) -> Array:
        """What the world applies, in base axes, with the torque about the tool frame."""
        rotation = so3.to_matrix(tip_pose[3:])
        pair = (self._signs * reported).reshape(2, 3)
        force, torque = pair @ rotation.T if self._in_tip_axes else pair
        return np.concatenate([force, torque - so3.hat(rotation @ self._tool_in_tip[:3]) @ force])
