"""What has been measured of an arm's faults, at one pose, and how it is worked out from a short motion.

In the air, a spring that is stretched by the error e = goal - pose balances the arm's own faults:

    e = sag + dead_band v / |v| + lag v + inertia a

A least-squares fit to a closed loop gives these, once for translation and once for rotation. Vectors are in
the task frame, translation first.
"""

import dataclasses
import math
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from scipy.ndimage import uniform_filter1d
from scipy.optimize import nnls
from scipy.signal import savgol_filter

from kernel_ergodic_ros.arrays import Array
from kernel_ergodic_ros.geometry import se3
from kernel_ergodic_ros.insertion.admittance import Admittance, Measured
from kernel_ergodic_ros.insertion.contact import SMOOTHING_SECONDS
from kernel_ergodic_ros.insertion.structure import Structure

PERIOD = 0.01  # s; the samples are put on this grid
_WINDOW = 15  # samples from which a velocity is taken
_LOOP_SPEEDS = (0.03, 0.2)  # m/s, rad/s
_CREEP = (0.003, 0.03)  # m/s, rad/s; a slower velocity has no clear direction


@dataclass(frozen=True)
class Loop:
    """The admittance of a position-controlled arm, as it stood."""

    damping: tuple[float, float]
    impedance: float
    measured: Measured | None


@dataclass(frozen=True)
class Calibration:
    """The defaults are an arm with no fault."""

    stiffness: tuple[float, ...]  # at which the rest was measured
    asked: tuple[float, ...]  # the stiffness that was asked for then
    fixed: bool = False  # the controller keeps its stiffness, whatever it is asked for
    sag: Array = field(default_factory=lambda: np.zeros(6))  # m and rad
    dead_band: tuple[float, float] = (0.0, 0.0)  # m, rad
    lag: tuple[float, float] = (0.0, 0.0)  # s
    bias: Array = field(default_factory=lambda: np.zeros(6))  # the middle of the wrench's range
    stray: Array = field(default_factory=lambda: np.zeros(6))  # half of that range
    lateral_stray: float = 0.0  # N, in any direction across the axis
    pose: Array | None = None  # where it was measured, in the base frame
    frame: Array | None = None  # the task frame's rotation there
    gain: float = 1.0  # the stiffness along the axis, over that which the controller was asked for
    inertia: float = 0.0  # s², the mass over the stiffness
    refresh: float = 0.0  # s for which the wrench repeats itself
    structure: Structure | None = None  # once the tip has touched
    loop: Loop | None = None

    @property
    def friction(self) -> tuple[float, float]:
        """N and Nm."""
        linear, angular = self.dead_band
        return linear * np.mean(self.stiffness[:3]), angular * np.mean(self.stiffness[3:])

    @property
    def mass(self) -> float:
        """kg, roughly."""
        return self.inertia * self.stiffness[0]

    @property
    def trail(self) -> Array:
        """m and rad behind the goal, at the loop's speed. The fit knows this better than its two parts."""
        return self.dead_band + np.multiply(self.lag, _LOOP_SPEEDS)

    @property
    def drag(self) -> float:
        """N of friction and damping, at the loop's speed."""
        return float(self.trail[0] * self.stiffness[0])

    @property
    def angular_drag(self) -> float:
        """Nm, likewise."""
        return float(self.trail[1] * self.stiffness[5])

    @property
    def resistance(self) -> float:
        """Ns/m, if all of the drag is damping. The fit can take half of a heavy damper for friction."""
        return self.drag / _LOOP_SPEEDS[0]

    @property
    def angular_resistance(self) -> float:
        """Nms/rad, likewise."""
        return self.angular_drag / _LOOP_SPEEDS[1]

    def touched(self, structure: Structure, slow_trail: float) -> "Calibration":
        """Friction holds an arm back as much at any speed, so what a slow touch did not show is damping."""
        dead_band = min(self.dead_band[0], max(slow_trail, 0.0))
        lag = self.lag[0] + (self.dead_band[0] - dead_band) / _LOOP_SPEEDS[0]
        return dataclasses.replace(
            self, structure=structure, dead_band=(dead_band, self.dead_band[1]), lag=(lag, self.lag[1])
        )

    def under(self, admittance: Admittance) -> "Calibration":
        """With the lag that this admittance's damping gives now."""
        loop = Loop(admittance.damping, admittance.impedance, admittance.measured)
        added = np.subtract(loop.damping, (self.loop or loop).damping) / self.stiffness[::3]
        linear, angular = np.maximum(self.lag + added, 0.0).tolist()
        return dataclasses.replace(self, loop=loop, lag=(linear, angular))

    def tared(self, wrenches: Array) -> "Calibration":
        """With the bias and the strays of these wrenches, which were read in the air, `PERIOD` apart."""
        smoothed = uniform_filter1d(wrenches, math.ceil(SMOOTHING_SECONDS / PERIOD), axis=0)
        bias = (smoothed.max(axis=0) + smoothed.min(axis=0)) / 2
        lateral = float(np.linalg.norm((smoothed - bias)[:, :2], axis=1).max())
        return dataclasses.replace(self, bias=bias, stray=np.ptp(smoothed, axis=0) / 2, lateral_stray=lateral)

    def retared(self, wrench: Array) -> "Calibration":
        """With the bias moved just far enough to explain this mean reading, which holds some friction."""
        return dataclasses.replace(self, bias=np.clip(self.bias, wrench - self.stray, wrench + self.stray))

    def spanning(self, other: "Calibration") -> "Calibration":
        """With a range for the wrench that holds the other's too."""
        low = np.minimum(self.bias - self.stray, other.bias - other.stray)
        high = np.maximum(self.bias + self.stray, other.bias + other.stray)
        bias = (low + high) / 2
        lateral = max(math.dist(one.bias[:2], bias[:2]) + one.lateral_stray for one in (self, other))
        return dataclasses.replace(self, bias=bias, stray=(high - low) / 2, lateral_stray=lateral)

    def in_words(self) -> str:
        return (
            f"at {'its fixed ' if self.fixed else ''}{self.stiffness[0]:.0f} N/m "
            f"the arm sags by {1000 * math.hypot(*self.sag[:3]):.1f} mm, "
            f"stops {1000 * self.dead_band[0]:.1f} mm short and lags by {1000 * self.lag[0]:.0f} ms; "
            f"its force strays by {max(self.lateral_stray, self.stray[2]):.1f} N in free air"
        ) + (
            f"; it strikes with {self.structure.impedance / 1000:.2f} N for each mm/s"
            if self.structure
            else ""
        )

    def to_dict(self) -> dict[str, Any]:
        return {
            "stiffness": list(self.stiffness),
            "fixed": self.fixed,
            "sag": self.sag.tolist(),
            "dead_band": list(self.dead_band),
            "lag": list(self.lag),
            "force_stray": self.stray[:3].tolist(),
            "torque_stray": math.hypot(*self.stray[3:]),
            "mass": self.mass,
            **(
                {f"structure_{name}": value for name, value in vars(self.structure).items()}
                if self.structure
                else {}
            ),
        }


def fitted(before: Calibration, times: Array, goals: Array, poses: Array, wrenches: Array) -> Calibration:
    """From samples of a closed loop in the air, made at the stiffness of `before`."""
    readings = 1 + np.count_nonzero(np.diff(wrenches[:, 2]))
    before = dataclasses.replace(before, refresh=float(np.ptp(times)) * (1 / readings - 1 / len(times)))
    grid = np.arange(times[0], times[-1], PERIOD)
    goals, poses = (se3.difference(some, [0, 0, 0, *poses[0, 3:]]) for some in (goals, poses))
    goals, poses, wrenches = (
        np.column_stack([np.interp(grid, times, column) for column in some.T])
        for some in (goals, poses, wrenches)
    )
    (linear_sag, *linear), (angular_sag, *angular) = (
        _tracking_faults(goals[:, part], poses[:, part], creep)
        for part, creep in zip((slice(0, 3), slice(3, 6)), _CREEP, strict=True)
    )
    sag = np.concatenate([linear_sag, angular_sag])
    dead_band, lag, (inertia, _) = zip(linear, angular, strict=True)
    return dataclasses.replace(before.tared(wrenches), sag=sag, dead_band=dead_band, lag=lag, inertia=inertia)


def _tracking_faults(goals: Array, measured: Array, creep: float) -> tuple[Array, float, float, float]:
    """Sag, dead band, lag and inertia."""
    inner = slice(_WINDOW // 2, -(_WINDOW // 2))
    errors = savgol_filter(goals - measured, _WINDOW, 2, axis=0)[inner]
    velocities, accelerations = (
        savgol_filter(measured, _WINDOW, 3, deriv=order, delta=PERIOD, axis=0)[inner] for order in (1, 2)
    )
    directions = velocities / np.hypot(np.linalg.norm(velocities, axis=1, keepdims=True), creep)
    terms = np.stack([directions, velocities, accelerations], axis=-1)
    means = terms.mean(axis=0)
    weights, _ = nnls((terms - means).reshape(-1, 3), (errors - errors.mean(axis=0)).ravel())
    return errors.mean(axis=0) - means @ weights, float(weights[0]), float(weights[1]), float(weights[2])
