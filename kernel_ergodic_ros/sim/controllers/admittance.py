"""An admittance law over joint position servos.

    M x'' + D x' + K (x - goal) = the sensed wrench        admittance
    M o'' + D o' + K o = the sensed wrench, x = goal + o   offset-admittance

The servos follow the angles of x, and their rate, late. That delay is inside the force loop, so against a
stiff surface only heavy damping keeps the loop stable.
"""

import math
from collections import deque

import numpy as np

from kernel_ergodic_ros.arrays import Array
from kernel_ergodic_ros.sim.arms import PROFILES, ArmChoice, Profile
from kernel_ergodic_ros.sim.controllers import PERIOD, Command, JointSpring
from kernel_ergodic_ros.sim.kinematics import Kinematics, TaskInertia, pose_error

MASS = (4.0, 0.1)  # kg, kg m²
DAMPING = (1000.0, 20.0)  # Ns/m, Nms/rad; the peg bounces on the lid below about 700 and 12
_SINGULARITY_DAMPING = 1e-5 * np.eye(6)


class Admittance:
    """A `Controller` that starts at rest at these angles."""

    def __init__(self, choice: ArmChoice, joints: Array) -> None:
        profile, scale = choice.profile, choice.tuning.admittance_scale * _retuning(choice.profile)
        self._mass = scale * np.repeat(MASS, 3)
        self._resistance = np.diag(self._mass / PERIOD + scale * np.repeat(DAMPING, 3))
        self._damps_offset = profile.controller == "offset-admittance"
        self._commanded, self._velocity = Kinematics(profile, joints), np.zeros(6)
        self._gains, self._rate_gains = np.array(profile.servo_gains), np.array(profile.joints.damping)
        self._stiffness = np.diag(self._gains)
        # The engine has the servos' damping, which only an implicit step can take. A torque limit here
        # would cut the feed-forward that cancels it.
        self._no_damping, self._no_limit = np.zeros_like(self._stiffness), np.full(len(joints), np.inf)
        self._fraction, whole = math.modf(profile.delay / PERIOD)
        self._on_the_way = deque([joints.copy()] * (int(whole) + 2), maxlen=int(whole) + 2)
        self._target = joints.copy()

    def law(self, command: Command, arm: Kinematics, inertia: TaskInertia, wrench: Array) -> JointSpring:
        self._on_the_way.append(self._advance(command, wrench))
        older, newer = self._on_the_way[0], self._on_the_way[1]
        start, self._target = self._target, newer + self._fraction * (older - newer)
        rate = (self._target - start) / PERIOD
        return JointSpring(
            origin=start,
            torque=self._rate_gains * rate,
            ramp=self._gains * rate,
            stiffness=self._stiffness,
            damping=self._no_damping,
            effort=self._no_limit,
        )

    def _advance(self, command: Command, wrench: Array) -> Array:
        """One backward Euler step of the law. Returns the new joint command."""
        error, stiffness = pose_error(command.end, self._commanded.pose), command.stiffness.matrix
        carried = np.zeros(6)  # the part of the velocity that the law neither damps nor remembers
        if self._damps_offset:
            carried = pose_error(command.end, command.start) / PERIOD
            error -= PERIOD * carried
        if command.by_hand:
            self._velocity = error / PERIOD
        else:
            push = wrench + stiffness.dot(error) + self._mass / PERIOD * self._velocity
            self._velocity = np.linalg.solve(self._resistance + PERIOD * stiffness, push)
        jacobian, velocity = self._commanded.jacobian, self._velocity + carried
        rate = np.linalg.solve(jacobian.dot(jacobian.T) + _SINGULARITY_DAMPING, velocity).dot(jacobian)
        joints = self._commanded.joints + PERIOD * rate
        self._commanded.move_to(joints)
        return joints


def _retuning(profile: Profile) -> float:
    """How many times `MASS` and `DAMPING` an integrator needs here, to press and wedge without bouncing.

    The rule is fitted to such trials. It levels off where the servos, in series, are all that still yields.
    """
    stock = PROFILES["ur5e"]
    stiffer = (profile.contact_stiffness or math.inf) / stock.structural_stiffness
    return min(max(stiffer * (profile.apparent_mass / stock.apparent_mass) ** 0.2, 1.0), 8.0)
