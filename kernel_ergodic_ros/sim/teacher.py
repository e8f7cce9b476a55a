"""A scripted person who moves the peg about above the hole, and never puts it in."""

from dataclasses import dataclass

import numpy as np
from scipy.ndimage import gaussian_filter1d

from kernel_ergodic_ros.arrays import Array
from kernel_ergodic_ros.geometry import se3, so3
from kernel_ergodic_ros.sim.scene import TOOL_DOWN, Scene

PERIOD = 0.1  # s between poses
STYLES = ("circles", "scrubbing", "pecks")  # besides the smooth wander
_HEIGHT_SPREAD = 0.002
_TILT_SPREAD = np.radians(3)
_LEAST_HEIGHT = 0.0005  # of the peg's lowest corner
_TOUCHING = 1e-5  # the same for a dab, which rounding must not put under the lid
_STEADINESS = 0.4  # the share of the wander in height and tilt that is left in a deliberate movement
_DRIFT = 0.001  # sideways, of a deliberate movement
_DECOY_DISTANCES = (0.04, 0.06)
_CROSSING_SECONDS = 1.0


@dataclass(frozen=True)
class Teacher:
    """Spreads and misses are standard deviations."""

    seconds: float = 30.0
    correlation_seconds: float = 1.0
    spread: float = 0.006
    miss: float = 0.003
    yaw_spread: float = np.radians(8)
    yaw_miss: float = np.radians(4)
    two_regions: bool = False  # half of the time goes to a region of plain lid
    height: float = 0.008  # of the tip above the lid: its mean, or what it rises to between pecks
    style: str = "wander"  # or one of `STYLES`
    aim: tuple[float, float] = (0.0, 0.0)  # in the hole's frame, before the miss
    tilt: tuple[float, float] = (0.0, 0.0)  # a steady error in roll and pitch

    def demonstrate(self, scene: Scene, rng: np.random.Generator) -> Array:
        """Tool poses in the base frame, `PERIOD` apart."""
        count = round(self.seconds / PERIOD)
        spreads = [self.spread, self.spread, _HEIGHT_SPREAD, _TILT_SPREAD, _TILT_SPREAD, self.yaw_spread]
        centre = [
            *rng.normal(self.aim, self.miss),
            self.height,
            *self.tilt,
            rng.normal(0, self.yaw_miss),
        ]
        motion = self._smooth_noise(count, rng) * spreads
        if self.style != "wander":
            motion = self._deliberate(motion, rng)
        offsets = centre + motion
        if self.two_regions:
            offsets[:, :2] += _decoy_visit(count, rng)
        turns = so3.from_rpy(offsets[:, 3], offsets[:, 4], offsets[:, 5])
        poses = se3.compose(scene.hole_pose, se3.compose(np.hstack([offsets[:, :3], turns]), TOOL_DOWN))
        return lifted_clear(poses, scene, _TOUCHING if self.style == "pecks" else _LEAST_HEIGHT)

    def _deliberate(self, wander: Array, rng: np.random.Generator) -> Array:
        """The style's own movement, with a little of the wander left in it."""
        pattern = {"circles": self._circles, "scrubbing": self._scrubbing, "pecks": self._pecks}[self.style]
        shares = [_DRIFT / self.spread] * 2 + [_STEADINESS] * 3 + [1.0]
        return pattern(wander * shares, rng)

    def _circles(self, motion: Array, rng: np.random.Generator) -> Array:
        """Loops of 5 to 12 mm radius, all one way round."""
        swell, haste = self._smooth_noise(len(motion), rng).T[:2]
        radius = np.clip(rng.uniform(0.005, 0.012) * (1 + 0.15 * swell), 0.005, 0.012)
        angle = rng.choice([-1, 1]) * _phase(rng.uniform(0.35, 0.8), haste, rng)
        motion[:, :2] += radius[:, None] * _direction(angle)
        return motion

    def _scrubbing(self, motion: Array, rng: np.random.Generator) -> Array:
        """Strokes to and fro while the wrist rocks. Half of the takes alternate between two directions."""
        swell, haste, rocking_haste = self._smooth_noise(len(motion), rng).T[:3]
        bearing = np.full(len(motion), rng.uniform(0, np.pi))
        if rng.random() < 0.5:
            across = np.arange(len(motion)) * PERIOD // rng.uniform(3, 7) % 2
            bearing += rng.uniform(np.pi / 3, 2 * np.pi / 3) * gaussian_filter1d(across, 0.3 / PERIOD)
        stroke = rng.uniform(0.006, 0.012) * (1 + 0.2 * swell)
        along = stroke * np.sin(_phase(rng.uniform(0.6, 1.2), haste, rng))
        motion[:, :2] += along[:, None] * _direction(bearing)
        rocking = np.sin(_phase(rng.uniform(0.3, 0.7), rocking_haste, rng))
        motion[:, 5] = _STEADINESS * motion[:, 5] + 1.3 * self.yaw_spread * rocking  # the same spread in all
        return motion

    def _pecks(self, motion: Array, rng: np.random.Generator) -> Array:
        """Dabs at scattered points. The hand moves on to the next point while it is up."""
        haste = self._smooth_noise(len(motion), rng)[:, 0]
        cycles = _phase(rng.uniform(0.6, 1.1), haste, rng) / (2 * np.pi)
        last, part = cycles.astype(int), cycles % 1
        points = rng.normal(0, self.spread, (last[-1] + 2, 2))
        gaps = np.maximum(rng.uniform(-0.001, 0.0015, len(points)), 0)  # two dabs in five touch
        dabs = np.column_stack([points, gaps - self.height])
        at = dabs[last] + _eased(2 * part - 0.5)[:, None] * (dabs[last + 1] - dabs[last])
        risen = _eased((np.minimum(part, 1 - part) - 0.05) / 0.3)
        motion[:, :2] += at[:, :2]
        motion[:, 2] = risen * motion[:, 2] + (1 - risen) * at[:, 2]
        return motion

    def _smooth_noise(self, count: int, rng: np.random.Generator) -> Array:
        """Six channels of unit variance, whose correlation falls to 1/e in the correlation time."""
        width = self.correlation_seconds / PERIOD / 2
        margin = int(4 * width) + 1
        smooth = gaussian_filter1d(rng.standard_normal((count + 2 * margin, 6)), width, axis=0)
        return smooth[margin:-margin] * np.sqrt(2 * np.sqrt(np.pi) * width)


def lifted_clear(poses: Array, scene: Scene, height: float) -> Array:
    """The poses, raised where needed so that no corner of the peg is less than `height` above the lid."""
    lifted = np.array(poses)
    lifted[..., :3] += np.maximum(height - scene.height_above_lid(poses), 0)[..., None] * scene.normal
    return lifted


def _decoy_visit(count: int, rng: np.random.Generator) -> Array:
    bearing = rng.uniform(0, 2 * np.pi)
    decoy = rng.uniform(*_DECOY_DISTANCES) * _direction(bearing)
    eased = _eased((np.arange(count) - count / 2) * PERIOD / _CROSSING_SECONDS + 0.5)
    return np.outer(eased if rng.random() < 0.5 else 1 - eased, decoy)


def _phase(hertz: float, haste: Array, rng: np.random.Generator) -> Array:
    """Of a rhythm that quickens and slows with `haste`, which has unit variance."""
    return 2 * np.pi * (rng.random() + np.cumsum(hertz * np.exp(0.15 * haste) * PERIOD))


def _direction(bearing: Array | float) -> Array:
    return np.stack([np.cos(bearing), np.sin(bearing)], axis=-1)


def _eased(fraction: Array) -> Array:
    """From rest at 0 to rest at 1."""
    clipped = np.clip(fraction, 0, 1)
    return clipped**2 * (3 - 2 * clipped)
