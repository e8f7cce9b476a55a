"""Identifies a contact, by regressing its force on the earlier commands.

The stiffness and the delay are thus those of the whole loop, with the servo's own spring and any filter.
"""

import math

import numpy as np

from kernel_ergodic_ros.arrays import Array
from kernel_ergodic_ros.geometry import so3
from kernel_ergodic_ros.insertion.admittance.response import LOOP_DELAY, Models, Regression

IMPACT_SECONDS = 0.03  # in which the force is that of the arm's mass, and not of its commands
LEAST_SECONDS = 0.25  # before a fit is believed
REFINING_SECONDS = 0.8
CLEAR = 3.0  # times the error, that the model must explain
SLID = 0.001  # m across the force, after which it is another contact


class Touch:
    """From the moment at which the contact is felt. The loop's delay lies between these two."""

    def __init__(self, position: Array, least_delay: float, most_delay: float) -> None:
        self.stiffness = self.delay = math.inf  # N/m and s, of the worst model that fits
        self.is_identified = self.is_over = False
        self._regression, self._start = Regression(), position
        # A servo's damper makes the force lead, which hides a delay from the fit but not from the loop.
        self._delays = LOOP_DELAY.clip(least_delay, most_delay)
        self._seconds = self._refined = 0.0

    def feel(self, elapsed: float, models: Models, force: Array, threshold: float, period: float) -> None:
        regression, delays = self._regression, self._delays + period
        self._seconds, self._refined = self._seconds + elapsed, self._refined + elapsed * self.is_identified
        if self._seconds < IMPACT_SECONDS:
            return
        regression.add(models.positions, force)
        normal = regression.mean / max(math.hypot(*regression.mean), 1e-9)
        gains, travels, misfits = regression.fit(np.outer(normal, normal))
        # Until the arm has moved far enough to show it, the contact may be of any stiffness.
        errors = np.maximum(misfits, threshold / 4)
        bounds = np.abs(gains) + errors / travels
        worst = np.argmax(bounds * delays * regression.plausible(misfits))
        stiffness, delay = float(bounds[worst]), float(delays[worst])
        is_clear = bool(-gains[worst] * travels[worst] > CLEAR * errors[worst])
        # Each clear fit is an upper bound. A steady ramp shows no delay, so it falls at the ramp's end.
        if not self.is_identified or (is_clear and stiffness * delay < self.stiffness * self.delay):
            self.stiffness, self.delay = stiffness, delay
        self.is_identified |= is_clear and self._seconds > LEAST_SECONDS
        has_slid = math.hypot(*so3.hat(normal) @ (models.positions[0] - self._start)) > SLID
        has_left = float(force @ normal) < threshold / 2
        self.is_over = self.is_identified and (self._refined > REFINING_SECONDS or has_slid or has_left)
