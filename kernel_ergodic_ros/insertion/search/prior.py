"""Where the hole may be, on a grid of x, y and yaw in the task frame, going by the teaching and by misses.

Particles that move, or that are drawn anew, have not met the touches so far. The grid remembers for them.
"""

import math

import numpy as np
from scipy.stats import multivariate_t, t

from kernel_ergodic_ros.arrays import Array
from kernel_ergodic_ros.geometry import so3
from kernel_ergodic_ros.insertion.fixture import Fixture
from kernel_ergodic_ros.insertion.learning import SUCCESS_WEIGHT, remembered

AIMED = 0.55  # of a region's deviations; people aim at the hole, so it is likelier near the middle
AIM_ERROR = np.array([0.0025, 0.0025, 0.05])  # m and rad, however still they held the peg
FARTHEST = 6.0  # of those scales; the monitor would not let the peg go much further
CELLS = np.array([56, 56, 72])


def nearness(values: Array, middle: Array, width: Array) -> Array:
    return np.exp(-0.5 * ((values - middle) / width) ** 2)


class Prior:
    """Student's t distributions about each taught region, and about a success that the model has saved."""

    def __init__(self, fixture: Fixture, rng: np.random.Generator) -> None:
        self._rng, parts = rng, []
        for region in fixture.regions:
            axes, spread = so3.to_matrix(region.pose[3:])[:2], np.diag(AIM_ERROR**2)
            spread[:2, :2] += AIMED**2 * axes @ region.covariance[3:, 3:] @ axes.T
            spread[2, 2] += AIMED**2 * region.covariance[2, 2]
            parts.append((region.weight, fixture.planar(region.pose), spread))
        if success := remembered(fixture.target):
            weight = SUCCESS_WEIGHT / (1 - SUCCESS_WEIGHT)
            parts.append((weight, fixture.planar(success.means[0]), np.diag(AIM_ERROR / 3) ** 2))
        ends = [
            mean + way * FARTHEST * np.sqrt(np.diag(spread)) for _, mean, spread in parts for way in (-1, 1)
        ]
        corners = np.clip(ends, (-math.inf, -math.inf, -math.pi), (math.inf, math.inf, math.pi))
        self._lower, self._cell = corners.min(axis=0), np.ptp(corners, axis=0) / CELLS
        self._axes = [self._lower[i] + self._cell[i] * (np.arange(CELLS[i]) + 0.5) for i in range(3)]
        positions = np.stack(np.meshgrid(*self._axes[:2], indexing="ij"), axis=-1)
        is_free = ~fixture.kept_out(positions.reshape(-1, 2)).reshape(CELLS[:2])
        self._grid = np.zeros(CELLS, np.float32)
        for weight, mean, spread in parts:
            plane = multivariate_t(mean[:2], spread[:2, :2], 3).pdf(positions) * (is_free | ~is_free.any())
            self._grid += (
                weight * plane[..., None] * t.pdf(self._axes[2], 3, mean[2], math.sqrt(spread[2, 2]))
            )

    def density(self, holes: Array) -> Array:
        cells = np.floor((holes - self._lower) / self._cell).astype(int)
        inside = cells.clip(0, CELLS - 1)
        return self._grid[tuple(inside.T)] * (cells == inside).all(axis=1)

    def draw(self, count: int) -> Array:
        sums = np.cumsum(self._grid, dtype=float)
        cells = np.unravel_index(np.searchsorted(sums, sums[-1] * self._rng.random(count)), self._grid.shape)
        return self._lower + self._cell * (np.transpose(cells) + self._rng.random((count, 3)))

    def missed(self, pose: Array, widths: Array, share: float) -> None:
        """A hole at this pose is less likely by this share, and one a few widths from it is not."""
        x, y, yaw = (
            nearness(*each).astype(np.float32) for each in zip(self._axes, pose, widths, strict=True)
        )
        self._grid *= 1 - np.outer(np.float32(share) * x, y)[..., None] * yaw
        self._grid /= self._grid.max()
