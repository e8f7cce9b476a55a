"""The task frame of one insertion, and the regions in it that are worked out from the target."""

import math

import numpy as np

from kernel_ergodic_ros.arrays import Array
from kernel_ergodic_ros.ergodic.mixture import Mixture
from kernel_ergodic_ros.errors import InputError
from kernel_ergodic_ros.geometry import so3
from kernel_ergodic_ros.insertion.detours import Detours
from kernel_ergodic_ros.insertion.keep_out import Boxes
from kernel_ergodic_ros.insertion.regions import regions_of
from kernel_ergodic_ros.insertion.task_frame import TaskFrame, taught_axis, with_axis

USUAL_LOWERING = 0.02  # m; assumed of a model that does not record a larger one
# The lid is square to the taught peg if that is off the model's axis by an angle in this range.
LEANING_LID = np.radians([3.0, 20.0])
LEAST_GAP = 0.0015  # m; a peg whose height deviates by less may have been slid over the lid itself
TARGET_DEVIATIONS = 4.0


def at_height(poses: Array, height: Array | float) -> Array:
    moved = poses.copy()
    moved[..., 2] = height
    return moved


class Fixture:
    """All is in `frame`, where the lid is level, but for `lower` and `upper`, which are the monitor's."""

    def __init__(self, model: Mixture, start: Array, clearance: float, keep_out: Boxes = ()) -> None:
        if model.space != "SE3":
            raise InputError(f"an insertion needs a model on SE3, not on {model.space}")
        self.axis, taught = model.axis, taught_axis(model)
        leaning = LEANING_LID[0] < math.acos(np.clip(np.dot(taught, model.axis), -1, 1)) < LEANING_LID[1]
        self.frame = TaskFrame(taught if leaning else model.axis)
        self.keep_out, self.detours = keep_out, Detours(keep_out, self.frame)
        turned = self.frame.model_from_base(model)
        self._up = -np.array(turned.axis)
        # Lowered at a slant to a leaning lid, the target would miss the hole.
        self.target = with_axis(turned, "z")
        self.regions = regions_of(self.target)
        self._upright_lean = self.regions[0].up[:2]
        x, y, _ = so3.rotate(self.regions[0].pose[3:], (1, 0, 0))
        self.heading = math.atan2(y, x)  # of the tool's x, where the yaw is zero
        self.start = self.frame.poses_from_base(start)
        self.lid_height = math.nan  # until it has been felt or given
        heights = self.target.means[:, 2]
        self.floor = float(heights.min())
        margin = max(LEAST_GAP - math.sqrt(self.regions[0].covariance[5, 5]), 0.0)
        self.taught_height = float(heights.max() + max(-model.z_offset, USUAL_LOWERING) + margin)
        self.hover = self.taught_height + clearance
        rotations = so3.to_matrix(model.means[:, 3:])
        variances = np.einsum("kij,kjl,kil->ki", rotations, model.covariances[:, 3:, 3:], rotations)
        extent, positions = TARGET_DEVIATIONS * np.sqrt(variances), model.means[:, :3]
        hovering = self.frame.poses_to_base(at_height(np.vstack([self.start, self.target.means]), self.hover))
        corners = np.vstack([positions - extent, positions + extent, start[:3], hovering[:, :3]])
        self.lower, self.upper = corners.min(axis=0), corners.max(axis=0)

    def kept_out(self, positions: Array) -> Array:
        """Which of these x and y a box covers, on the lid or else where the peg was taught."""
        return self.detours.covers(
            positions, self.taught_height if math.isnan(self.lid_height) else self.lid_height
        )

    def planar(self, poses: Array) -> Array:
        """x, y, and the yaw from that of the likeliest region."""
        turns = so3.log(so3.compose(poses[..., 3:], so3.inverse(self.regions[0].pose[3:])))
        return np.concatenate([poses[..., :2], turns[..., 2:]], axis=-1)

    def poses(self, planar: Array, height: Array | float) -> Array:
        """The poses at these x, y and yaw, which lean only as the taught peg does."""
        upright = self.regions[0].pose[3:]
        turns = so3.compose(so3.exp(planar[..., 2:] * self.regions[0].up), upright)
        return np.concatenate([at_height(planar, height), turns], axis=-1)

    def upright(self, pose: Array) -> Array:
        return self.poses(self.planar(pose), pose[2])

    def lean(self, pose: Array) -> Array:
        """Towards the peg's low edge, and as long as the angle from upright."""
        x, y, z, w = pose[3:].tolist()
        return -2 * np.array([x * z + w * y, y * z - w * x]) - self._upright_lean

    def within_lean(self, poses: Array, most: float) -> Array:
        """These poses, stood up where they lean by more."""
        leans = np.array([self.lean(pose) for pose in poses])
        sines = np.linalg.norm(leans, axis=1, keepdims=True)
        over = sines[:, 0] > math.sin(most) + 1e-9
        if not over.any():
            return poses
        turns = leans[over, ::-1] * (1, -1) * (np.arcsin(sines[over].clip(0, 1)) - most) / sines[over]
        limited = poses.copy()
        limited[over, 3:] = so3.compose(so3.exp(np.pad(turns, ((0, 0), (0, 1)))), poses[over, 3:])
        return limited

    def axial_height(self, near: Array) -> float:
        """The lid's height as the monitor knows it, against the model's axis, at this pose's x and y."""
        return float(at_height(near[:3], self.lid_height) @ self._up)

    def set_axial_height(self, height: float, near: Array) -> None:
        self.lid_height = float((height - near[:2] @ self._up[:2]) / self._up[2])

    def too_shallow(self, success_depth: float) -> str:
        """Why the target cannot reach insertion depth under the lid, or nothing.

        A model with the usual lowering need only reach the lid, since teachers hover at all heights.
        One that was lowered less is taken as a limit on the depth.
        """
        height = self.axial_height(self.regions[0].pose)
        if self.lid_height >= self.hover:
            return (
                f"the lid, at a height of {height:.4f} m, is above the whole demonstration; "
                "correct lid_height, or teach again over the lid"
            )
        missing = self.floor - (self.lid_height - success_depth)
        if missing <= (success_depth if -self.target.z_offset >= USUAL_LOWERING else 0):
            return ""
        return (
            f"the target ends {missing * 1000:.1f} mm short of insertion depth under a lid at a height of "
            f"{height:.4f} m; fit with z_offset {self.target.z_offset - missing - 0.004:.3f}, "
            "teach closer to the lid, or correct lid_height"
        )
