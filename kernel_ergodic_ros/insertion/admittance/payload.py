"""Learns what a wrist sensor reads in free air. For a tip at p, with rotation R that turns at w:

    force  = load + R bias + R' lag,   load = weight - mass p'' - R'' first_moment - drag p'
    torque = offset + (R centre) x load + R torque_bias + R' torque_lag - inertia w' - angular_drag w

Each is a least-squares fit with a prior. The terms of motion are never taken out of a wrench. They are
fitted because a small loop in the air gives as much of them as of the bias, and they would pass for it.
"""

import math
from collections import deque

import numpy as np

from kernel_ergodic_ros.arrays import Array
from kernel_ergodic_ros.geometry import so3

SMOOTHING = 0.05  # s; pose and wrench pass twice through this filter, and are fitted as often
MOST_ROWS = 200
# Standard deviations: of the priors, in the order of `_fit`, and the least of a smoothed force and torque.
FORCE_PRIOR = np.repeat([100.0, 12.0, 0.3, 3.0, 0.5, 20.0], [3, 3, 3, 1, 3, 1])
TORQUE_PRIOR = np.repeat([10.0, 0.15, 2.0, 0.1, 0.05, 0.3], [3, 3, 3, 3, 1, 1])
FORCE_ERROR, TORQUE_ERROR = 0.05, 0.005
KEPT_DOUBT = np.repeat([1.0, 0.1], [3, 11])  # of the priors, about kept values; the sensor may have drifted


class Payload:
    """`kept` is an earlier one's `parameters`."""

    def __init__(self, kept: tuple[float, ...] | None = None) -> None:
        self._means: Array = np.zeros((2, 14)) if kept is None else np.reshape(kept, (2, 14))
        self._priors = np.array([FORCE_PRIOR, TORQUE_PRIOR]) * (1.0 if kept is None else KEPT_DOUBT)
        self._force: Array = self._means[0]
        self._torque: Array = self._means[1]
        self._covariance = np.zeros((6, 6))  # of the weight and the bias
        self._rows: deque[Array] = deque(maxlen=MOST_ROWS)
        self._smoothed, self._count, self._seconds = np.zeros((2, 18)), 0, 0.0

    @property
    def parameters(self) -> tuple[float, ...]:
        return (*self._force.tolist(), *self._torque.tolist())

    def wrench(self, rotation: Array) -> Array:
        """What the sensor reads at rest, with the tool at this rotation matrix."""
        weight, bias = self._force[:3], self._force[3:6]
        offset, centre, torque_bias = self._torque[:9].reshape(3, 3)
        moment = so3.hat(rotation @ centre) @ weight
        return np.concatenate([weight + rotation @ bias, offset + moment + rotation @ torque_bias])

    def doubt(self, rotation: Array) -> float:
        """The standard deviation of that force, in N."""
        terms = np.hstack([np.eye(3), rotation])
        return math.sqrt(max((terms @ self._covariance * terms).sum(), 0.0))

    def feel(self, elapsed: float, position: Array, rotation: Array, wrench: Array, is_free: bool) -> None:
        """Takes every sample, but learns only if the tool has been free for several times `SMOOTHING`."""
        sample, (once, twice) = np.concatenate([position, rotation.ravel(), wrench]), self._smoothed
        self._count, self._seconds = self._count + 1, self._seconds + elapsed
        gain = np.full(18, elapsed / (elapsed + SMOOTHING))
        gain[12 if self._count > 1 else 0 :] = max(gain[0], 1 / self._count)  # one wrench is a noisy start
        once += gain * (sample - once)
        twice += gain * (once - twice)
        if is_free and (self._seconds >= SMOOTHING or not self._rows):
            if self._count * elapsed < 1.5 * SMOOTHING:
                self._rows.clear()  # the first sample stood in for a mean
            velocity = (once - twice)[:12] / SMOOTHING
            acceleration = (sample - 2 * once + twice)[:12] / SMOOTHING**2
            self._rows.append(np.concatenate([twice, velocity, acceleration]))
            self._seconds = 0.0
            self._fit()

    def shift(self, wrench: Array) -> None:
        """Take it that the sensor has always read so much more."""
        for row in self._rows:
            row[12:18] += wrench
        self._fit()

    def _fit(self) -> None:
        rows = np.array(self._rows)
        rotations, turning, turning_faster = (rows[:, i : i + 9].reshape(-1, 3, 3) for i in (3, 21, 33))
        velocities, accelerations = rows[:, 18:21, None], rows[:, 30:33, None]
        ones = np.broadcast_to(np.eye(3), rotations.shape)
        terms = np.dstack([ones, rotations, turning, -accelerations, -turning_faster, -velocities])
        self._force, covariance = _posterior(
            terms, rows[:, 12:15], FORCE_ERROR, self._means[0], self._priors[0]
        )
        self._covariance = covariance[:6, :6]
        loads = self._force[:3] + terms[..., 9:] @ self._force[9:]
        angular = (
            (each @ rotations.transpose(0, 2, 1))[:, [2, 0, 1], [1, 2, 0]]
            for each in (turning_faster, turning)
        )
        terms = np.dstack([ones, -so3.hat(loads) @ rotations, rotations, turning, *angular])
        self._torque, _ = _posterior(terms, rows[:, 15:18], TORQUE_ERROR, self._means[1], self._priors[1])


def _posterior(terms: Array, values: Array, error: float, mean: Array, prior: Array) -> tuple[Array, Array]:
    """The mean and the covariance. Values that fit badly are fitted again, and believed less."""
    terms = terms.reshape(-1, len(mean))
    values = values.ravel() - terms @ mean
    for _ in range(2):
        covariance = np.linalg.inv(terms.T @ terms / error**2 + np.diag(prior**-2))
        change = covariance @ (terms.T @ values) / error**2
        error = max(error, 2 * math.sqrt(np.mean((values - terms @ change) ** 2)))
    return mean + change, covariance
