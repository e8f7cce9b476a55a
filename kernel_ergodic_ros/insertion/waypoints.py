"""Turns a stretch of waypoints into a reference pose that moves within the stretch's speed limits."""

import math

import numpy as np

from kernel_ergodic_ros.arrays import Array
from kernel_ergodic_ros.insertion.arm import Stretch

_SLACK = 1e-9  # s: ten samples of 0.01 s must finish a step of 0.1 s


class WaypointFollower:
    """Moves in a straight line, and turns about one axis, from each waypoint to the next."""

    def __init__(self, reference_pose: Array, stretch: Stretch) -> None:
        self._poses = np.vstack([reference_pose, stretch.waypoints]).astype(float)
        turns = self._poses[:, 3:]
        turns /= np.linalg.norm(turns, axis=1, keepdims=True)
        cosines = np.sum(turns[:-1] * turns[1:], axis=1)
        turns[1:] *= np.cumprod(np.where(cosines < 0, -1, 1))[:, None]  # the short way round
        half_angles = np.arccos(np.minimum(np.abs(cosines), 1))
        moving = np.linalg.norm(np.diff(self._poses[:, :3], axis=0), axis=1) / stretch.max_linear_speed
        turning = 2 * half_angles / stretch.max_angular_speed
        self._durations = np.maximum(np.maximum(moving, turning), stretch.min_step_seconds).tolist()
        self._half_angles = half_angles.tolist()
        self._elapsed = 0.0  # since the last waypoint
        self.reached = 0

    @property
    def seconds(self) -> float:
        """How long the whole stretch takes."""
        return sum(self._durations)

    @property
    def finished(self) -> bool:
        return self.reached == len(self._durations)

    def advance(self, dt: float) -> Array:
        """The reference pose `dt` seconds later. It stays on the last waypoint."""
        self._elapsed += dt
        while not self.finished and self._elapsed >= self._durations[self.reached] - _SLACK:
            self._elapsed = max(self._elapsed - self._durations[self.reached], 0.0)
            self.reached += 1
        if self.finished:
            return self._poses[-1].copy()
        fraction, half = self._elapsed / self._durations[self.reached], self._half_angles[self.reached]
        before, after = 1 - fraction, fraction
        if half > 1e-6:
            before, after = math.sin(before * half) / math.sin(half), math.sin(after * half) / math.sin(half)
        first, second = self._poses[self.reached], self._poses[self.reached + 1]
        pose = before * first + after * second
        pose[:3] = first[:3] + fraction * (second[:3] - first[:3])
        return pose
