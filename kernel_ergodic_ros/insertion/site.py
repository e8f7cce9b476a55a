"""The places that an insertion needs, worked out from its target."""

import numpy as np

from kernel_ergodic_ros.arrays import Array
from kernel_ergodic_ros.ergodic.mixture import Mixture
from kernel_ergodic_ros.errors import InputError
from kernel_ergodic_ros.geometry import so3
from kernel_ergodic_ros.insertion.places import places_of

USUAL_LOWERING = 0.02  # m; assumed of a model that does not record a larger one
TOUCH_OFFSET = 0.011  # m from the likeliest pose, because a peg that falls straight in has not felt the lid
# The lid is square to the taught peg if that leans by an angle in this range. Otherwise it is level.
LEANING_LID = np.radians([3.0, 20.0])
TARGET_DEVIATIONS = 4.0


def at_height(pose: Array, height: float) -> Array:
    moved = pose.copy()
    moved[2] = height
    return moved


class Site:
    def __init__(self, target: Mixture, start: Array, clearance: float) -> None:
        if target.space != "SE3":
            raise InputError(f"an insertion needs a model on SE3, not on {target.space}")
        self._target = target
        self.place = places_of(target)[0]
        up = self.place.up
        leaning = LEANING_LID[0] < np.arccos(np.clip(up[2], -1, 1)) < LEANING_LID[1]
        self.slope = -up[:2] / up[2] if leaning else np.zeros(2)  # the lid's rise along x and y
        self._start_bearing = np.arctan2(*(start - self.place.pose)[1::-1])
        heights = target.means[:, 2]
        self.floor = float(heights.min())
        self.hover = float(heights.max() + max(-target.z_offset, USUAL_LOWERING) + clearance)
        rotations = so3.to_matrix(target.means[:, 3:])
        variances = np.einsum("kij,kjl,kil->ki", rotations, target.covariances[:, 3:, 3:], rotations)
        reach = TARGET_DEVIATIONS * np.sqrt(variances)
        positions = target.means[:, :3]
        corners = np.vstack(
            [positions - reach, positions + reach, start[:3], at_height(start, self.hover)[:3]]
        )
        self.lower, self.upper = corners.min(axis=0), corners.max(axis=0)

    def touch_spots(self) -> list[Array]:
        """Hovering poses from which to go down to the lid, the nearest to the start first."""
        likeliest = at_height(self.place.pose, self.hover)
        bearings = self._start_bearing + np.radians([0, 120, 240])
        return [likeliest + TOUCH_OFFSET * np.array([np.cos(b), np.sin(b), 0, 0, 0, 0, 0]) for b in bearings]

    def upright(self, pose: Array) -> Array:
        """The pose with its yaw, but leaning only as the taught peg does."""
        return np.concatenate([pose[:3], self.place.raised(self.place.flattened(pose))[3:]])

    def too_shallow(self, lid_height: float, success_depth: float) -> str:
        """Why the target cannot reach insertion depth under this lid, or nothing."""
        if lid_height >= self.hover:
            return (
                f"the lid, at z = {lid_height:.4f} m, is above the whole demonstration; "
                "correct lid_height, or teach again over the lid"
            )
        missing = self.floor - (lid_height - success_depth)
        if missing <= 0:
            return ""
        return (
            f"the target ends {missing * 1000:.1f} mm short of insertion depth under a lid at "
            f"z = {lid_height:.4f} m; fit with z_offset {self._target.z_offset - missing - 0.004:.3f}, "
            "teach closer to the lid, or correct lid_height"
        )
