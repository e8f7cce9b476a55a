"""What every arm, real or simulated, takes and reports."""

from dataclasses import dataclass
from enum import IntEnum
from typing import NamedTuple, Protocol

import numpy as np

from kernel_ergodic_ros.arrays import Array
from kernel_ergodic_ros.errors import InputError
from kernel_ergodic_ros.geometry import se3, so3

BASE_AXES = (0.0, 0.0, 0.0, 1.0)
NOT_BEGUN = -1  # waypoints reached, for a sample that is older than the latest stretch
NO_SAG: tuple[float, ...] = (0.0,) * 6


class Mode(IntEnum):
    HOLD = 0
    FREE = 1
    FOLLOW = 2


def segment_seconds(
    distances: Array, angles: Array, speed: float, angular_speed: float, least: float
) -> Array:
    """How long each segment of a path takes. The tightest of the three limits decides."""
    return np.maximum(np.maximum(distances / speed, angles / angular_speed), least)


@dataclass(frozen=True)
class Stretch:
    """Waypoints to pass in order, starting from wherever the arm's reference pose is now."""

    waypoints: Array  # (n, 7): x, y, z, qx, qy, qz, qw of the tool in the base frame
    stiffness: tuple[float, ...]  # along x, y, z of `stiffness_frame` in N/m, then about them in Nm/rad
    max_linear_speed: float  # m/s
    max_angular_speed: float  # rad/s
    min_step_seconds: float  # from one waypoint to the next
    stiffness_frame: tuple[float, ...] = BASE_AXES  # its rotation in the base frame: x, y, z, w
    rehearsal: bool = False  # it stays in the air
    sag: tuple[float, ...] = NO_SAG  # m and rad in base axes, which the waypoints make up for

    def __post_init__(self) -> None:
        if self.waypoints.ndim != 2 or self.waypoints.shape[1] != 7 or not len(self.waypoints):
            raise InputError(f"a stretch needs one or more poses, not an array of {self.waypoints.shape}")
        if not np.isfinite(self.waypoints).all():
            raise InputError("a waypoint holds NaN or infinity")
        if np.abs(np.linalg.norm(self.waypoints[:, 3:], axis=1) - 1).max() > 1e-3:
            raise InputError("a waypoint's quaternion is not of unit length")
        if len(self.stiffness) != 6 or not all(0 < value < np.inf for value in self.stiffness):
            raise InputError(f"stiffness needs six positive numbers, not {self.stiffness}")
        if not (0 < self.max_linear_speed < np.inf and 0 < self.max_angular_speed < np.inf):
            raise InputError("a stretch's speed limits must be positive numbers")
        if not 0 <= self.min_step_seconds < np.inf:
            raise InputError(f"min_step_seconds is {self.min_step_seconds}; it must be zero or more")
        if len(self.stiffness_frame) != 4 or not abs(np.linalg.norm(self.stiffness_frame) - 1) < 1e-3:
            raise InputError(f"stiffness_frame needs a unit quaternion, not {self.stiffness_frame}")
        if len(self.sag) != 6 or not np.isfinite(self.sag).all():
            raise InputError(f"sag needs six finite numbers, not {self.sag}")

    def segment_seconds(self, poses: Array) -> Array:
        """From each of these poses to the next, within this stretch's limits."""
        limits = self.max_linear_speed, self.max_angular_speed, self.min_step_seconds
        return segment_seconds(*se3.gaps(poses), *limits)

    @property
    def stiffness_matrix(self) -> Array:
        """6 x 6 in base axes, forces first."""
        axes = np.kron(np.eye(2), so3.to_matrix(so3.normalised(self.stiffness_frame)))
        return (axes * self.stiffness) @ axes.T


class Spring(NamedTuple):
    """What the controller has been asked for."""

    goal: Array  # (7,) where the tool would rest in free air: the controller's goal, less the sag
    stiffness: Array  # 6 x 6 in base axes, forces first


@dataclass(frozen=True)
class ArmState:
    """One sample of the arm."""

    time: float  # s, on the arm's own clock
    pose: Array  # (7,) measured tool pose in the base frame
    wrench: Array  # (6,) force then torque that the world applies to the tool, in base axes, not tared
    mode: Mode = Mode.HOLD
    reached: int = 0  # waypoints of the latest stretch that the reference has passed
    joints: Array | None = None  # rad
    fault: str = ""  # why the arm itself stopped or cannot move; empty when it is well
    spring: Spring | None = None  # while it follows, if the driver knows where the goal is


class Arm(Protocol):
    """Commands return at once. Each replaces the one before it."""

    def follow(self, stretch: Stretch) -> None:
        """Track the stretch compliantly, then stay on its last waypoint, still in `Mode.FOLLOW`."""

    def hold(self) -> None:
        """Stop and stay, compliantly, at the measured pose."""

    def free(self) -> None:
        """Let a person move the arm."""
