"""The places that an insertion needs, worked out from its target."""

import numpy as np

from kernel_ergodic_ros.arrays import Array
from kernel_ergodic_ros.ergodic.mixture import Mixture
from kernel_ergodic_ros.errors import InputError
from kernel_ergodic_ros.geometry import so3

USUAL_LOWERING = 0.02  # m; assumed of a model that does not record a larger one
TOUCH_OFFSETS = ((0.0, 0.0), (0.007, 0.0), (0.0, 0.007), (-0.007, -0.007))  # m; the first may be the hole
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
        """Hovering poses from which to go down to the lid, the likeliest first."""
        likeliest = at_height(self._target.means[np.argmax(self._target.weights)], self.hover)
        return [likeliest + np.array([*offset, 0, 0, 0, 0, 0]) for offset in TOUCH_OFFSETS]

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
