"""A scripted person who moves the peg about above the hole, and never puts it in."""

from dataclasses import dataclass

import numpy as np
from scipy.ndimage import gaussian_filter1d

from kernel_ergodic_ros.arrays import Array
from kernel_ergodic_ros.geometry import se3, so3
from kernel_ergodic_ros.sim.scene import TOOL_DOWN, Scene

PERIOD = 0.1  # s between poses
_HOVER = 0.008
_HEIGHT_SPREAD = 0.002
_TILT_SPREAD = np.radians(3)
_POSITION_MISS = 0.003
_LEAST_HEIGHT = 0.0005  # of the peg's lowest corner
_DECOY_DISTANCES = (0.04, 0.06)
_CROSSING_SECONDS = 1.0


@dataclass(frozen=True)
class Teacher:
    """Spreads and misses are standard deviations."""

    seconds: float = 30.0
    correlation_seconds: float = 1.0
    spread: float = 0.006
    yaw_spread: float = np.radians(8)
    yaw_miss: float = np.radians(4)
    two_sites: bool = False  # half of the time goes to a spot of plain lid

    def demonstrate(self, scene: Scene, rng: np.random.Generator) -> Array:
        """Tool poses in the base frame, `PERIOD` apart."""
        count = round(self.seconds / PERIOD)
        spreads = [self.spread, self.spread, _HEIGHT_SPREAD, _TILT_SPREAD, _TILT_SPREAD, self.yaw_spread]
        centre = [*rng.normal(0, _POSITION_MISS, 2), _HOVER, 0, 0, rng.normal(0, self.yaw_miss)]
        offsets = centre + self._smooth_noise(count, rng) * spreads
        if self.two_sites:
            offsets[:, :2] += _decoy_visit(count, rng)
        turns = so3.from_rpy(offsets[:, 3], offsets[:, 4], offsets[:, 5])
        poses = se3.compose(scene.hole_pose, se3.compose(np.hstack([offsets[:, :3], turns]), TOOL_DOWN))
        return lifted_clear(poses, scene, _LEAST_HEIGHT)

    def _smooth_noise(self, count: int, rng: np.random.Generator) -> Array:
        """Six channels of unit variance, whose correlation falls to 1/e in the correlation time."""
        width = self.correlation_seconds / PERIOD / 2
        margin = int(4 * width) + 1
        smooth = gaussian_filter1d(rng.standard_normal((count + 2 * margin, 6)), width, axis=0)
        return smooth[margin:-margin] * np.sqrt(2 * np.sqrt(np.pi) * width)


def lifted_clear(poses: Array, scene: Scene, height: float) -> Array:
    """The poses, raised where needed so that no corner of the peg is less than `height` above the lid."""
    lifted = np.array(poses)
    up = so3.rotate(scene.hole_pose[3:], np.array([0.0, 0, 1]))
    lifted[..., :3] += np.maximum(height - scene.height_above_lid(poses), 0)[..., None] * up
    return lifted


def _decoy_visit(count: int, rng: np.random.Generator) -> Array:
    bearing = rng.uniform(0, 2 * np.pi)
    decoy = rng.uniform(*_DECOY_DISTANCES) * np.array([np.cos(bearing), np.sin(bearing)])
    crossed = np.clip((np.arange(count) - count / 2) * PERIOD / _CROSSING_SECONDS + 0.5, 0, 1)
    eased = crossed**2 * (3 - 2 * crossed)
    return np.outer(eased if rng.random() < 0.5 else 1 - eased, decoy)
