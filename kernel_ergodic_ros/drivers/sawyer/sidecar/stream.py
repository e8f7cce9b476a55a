"""Streams joint positions through the SDK's `Limb`, so that the named tip follows the driver's targets."""

from __future__ import annotations

import contextlib
import math
from time import monotonic
from typing import Any, Callable, Sequence

import intera_interface
import numpy as np
import rospy

from .kinematics import Chain, JointLimits, next_speeds, transform_of
from .motion import Motion
from .protocol import TIMEOUT, SidecarError
from .readings import Sample

SPEED_RATIO = 0.5  # of the robot's joint speed limits
ACCELERATION_RATIO = 0.7
_USUAL_SPEED_RATIO = 0.3  # Intera's default; a ratio outlives the process that set it
_LIMIT_MARGIN = 0.02  # rad
_LONGEST_TICK = 0.02  # s; a stall must not be made up for in one leap
_BACKLOG_SECONDS = 0.03  # after a freeze, until the joints that have been read are the present ones
_OUTDATED = 0.02  # rad; one stale set-point moves the arm by less
_LIMITS_PERIOD = 0.05  # s between readings of the robot's limits
_LONGEST_TOOL = 0.7  # m from the last joint
_MAX_SHORTFALL = (0.02, 0.2)  # m and rad between the set-point and its target


class Stream:
    """`target` is None unless it streams. Without it the arm stays at its last set-point."""

    def __init__(self, joint_names: list[str], motion: Motion) -> None:
        self.target: Sequence[float] | None = None
        self.error = self._unusable = ""
        self._names, self._motion = joint_names, motion
        self._ticked, self._limits_read, self._used = 0.0, -math.inf, False
        self._take_back_until = 0.0  # zero unless a set-point from before a freeze has gone out
        self._taken_back: list[float] = []
        try:
            self._chain = Chain(str(rospy.get_param("/robot_description", "")), joint_names)
            self._limb, self._live_limits = intera_interface.Limb("right"), intera_interface.JointLimits()
            self._limb.joint_names()  # one that is half built has none
        except (SidecarError, OSError, AttributeError, rospy.ROSException) as error:
            self._unusable = (
                f"joint positions cannot be streamed: {error}; mend that, or set route to trajectory"
            )

    @property
    def obstacle(self) -> str:
        if self._unusable or self._motion.joints_connected:
            return self._unusable
        return "the robot does not listen for joint commands; check ROS_IP and the firewall"

    def start(self, sample: Sample) -> None:
        """From where the arm is. The tip is located from this sample, so the URDF need not have it."""
        self._angles: Any = np.array(sample.joints)
        self._speeds: Any = np.zeros(len(sample.joints))
        last_link = self._chain.forward(self._angles, np.eye(4))[0]
        self._tip = np.linalg.inv(last_link) @ transform_of(sample.pose)
        if math.hypot(*self._tip[:3, 3]) > _LONGEST_TOOL:
            raise SidecarError("/robot_description does not put the arm where the robot says that it is")
        self._limits()
        self._limb.set_joint_position_speed(SPEED_RATIO)
        self.target, self.error, self._ticked, self._used = sample.pose, "", monotonic(), True

    def tick(self, joints: dict[str, float]) -> None:
        now = monotonic()
        if self._take_back_until and _are_finite(joints):
            self._take_back(joints, now)
        if self.target is None and not self._unusable:
            with contextlib.suppress(SidecarError):  # so that `start` has a recent copy to fall back on
                self._limits()
        if self.target is None or self.error or now <= self._ticked:
            return
        seconds = min(now - self._ticked, _LONGEST_TICK)
        try:
            limits = self._limits()
        except SidecarError as problem:
            self.error = str(problem)
            return
        change, error = self._chain.solve(self._angles, self._tip, transform_of(self.target), limits)
        if math.hypot(*error[:3]) > _MAX_SHORTFALL[0] or math.hypot(*error[3:]) > _MAX_SHORTFALL[1]:
            self.error = (
                "the target is out of reach, or the joints' position or speed limits do not allow it; "
                "start from another posture, or move the part"
            )
            return
        self._speeds = next_speeds(self._speeds, change, limits, seconds)
        room = np.minimum(limits.lower, self._angles), np.maximum(limits.upper, self._angles)
        self._angles = np.clip(self._angles + self._speeds * seconds, *room)
        if self._send(dict(zip(self._names, self._angles.tolist()))):
            self._ticked = now
        else:
            self.error = "the side-car froze, and its guard stopped the arm"

    def stop(self, joints: dict[str, float]) -> None:
        """The last set-point is the measured one, so that the arm no longer presses."""
        if self.target is not None and _are_finite(joints):
            self._send(joints)
        self.target = None

    def release(self) -> None:
        if self._used:
            self._limb.set_joint_position_speed(_USUAL_SPEED_RATIO)

    def _send(self, joints: dict[str, float]) -> bool:
        """After a freeze the guard has stopped the arm, and joints from before it would move it again.

        A freeze can also fall between the check and the sending. That set-point is then taken back.
        """
        if monotonic() - self._ticked >= TIMEOUT:
            return False
        self._limb.set_joint_positions(joints)
        if monotonic() - self._ticked >= TIMEOUT:
            self._take_back_until, self._taken_back = monotonic() + _BACKLOG_SECONDS, []
            return False
        return True

    def _take_back(self, joints: dict[str, float], now: float) -> None:
        """At once, before the arm has moved; and again only if those joints prove to have been old."""
        angles = list(joints.values())
        if not self._taken_back or math.dist(angles, self._taken_back) > _OUTDATED:
            self._taken_back = angles
            self._limb.set_joint_positions(joints)
        if now > self._take_back_until:
            self._take_back_until = 0.0

    def _limits(self) -> JointLimits:
        """The last good ones serve briefly, since the SDK empties its tables while it refills them."""
        live, now = self._live_limits, monotonic()
        if now - self._limits_read > _LIMITS_PERIOD:
            tables = (
                live.joint_position_lower_limits,
                live.joint_position_upper_limits,
                live.joint_velocity_limits,
                live.joint_acceleration_limits,
            )
            lower, upper, speeds, accelerations = (
                np.array([table.get(name, math.nan) for name in self._names]) for table in map(_read, tables)
            )
            if ((lower < upper) & (speeds > 0) & (accelerations > 0)).all():
                self._good_limits = JointLimits(
                    lower + _LIMIT_MARGIN,
                    upper - _LIMIT_MARGIN,
                    SPEED_RATIO * speeds,
                    ACCELERATION_RATIO * accelerations,
                )
                self._limits_read = now
            elif now - self._limits_read > 2 * _LIMITS_PERIOD:
                raise SidecarError("/robot/joint_limits lacks usable limits for the arm's joints")
        return self._good_limits


def _are_finite(joints: dict[str, float]) -> bool:
    return all(map(math.isfinite, joints.values()))


def _read(table: Callable[[], dict[str, float]]) -> dict[str, float]:
    try:
        return table()
    except RuntimeError:  # it changed while the SDK copied it
        return {}
