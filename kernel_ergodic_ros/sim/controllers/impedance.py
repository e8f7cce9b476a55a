"""Cartesian impedance, for an arm under torque control.

    torque = J' (K e + D (v_goal - v)) + N (posture spring and damper) + the joints' torque errors

K is the commanded stiffness in base axes, D = z (L^½ K^½ + K^½ L^½) with L the tool's apparent inertia and z
the damping ratio, and N projects onto motions that leave the tool alone. Without feed-forward, v_goal is 0.
"""

from collections import deque

import numpy as np

from kernel_ergodic_ros.arrays import Array
from kernel_ergodic_ros.sim.arms import ArmChoice, ControllerTuning
from kernel_ergodic_ros.sim.controllers import PERIOD, Command, JointSpring, Stiffness
from kernel_ergodic_ros.sim.kinematics import Kinematics, TaskInertia, pose_error

_GUESSED_MOMENT = 1.0  # kg m², as in Franka's example controller
_HAND = ControllerTuning()


class Impedance:
    """A `Controller` that starts at rest at these angles, having long been given `command`."""

    def __init__(self, choice: ArmChoice, joints: Array, command: Command) -> None:
        profile = choice.profile
        self._tuning, self._feed_forward = choice.tuning, profile.feed_forward
        # Whoever guesses a damping still finds one at which a light arm does not chatter.
        self._guess_scale = min(profile.inertia_scale, 1.0) ** 2
        self._torque_errors, self._posture = choice.torque_errors, joints.copy()
        self._efforts = np.array([link.effort for link in profile.chain.links])
        self._on_the_way = deque([command] * round(profile.delay / PERIOD))
        self._designed_for: tuple[Array, TaskInertia] | None = None

    def law(self, command: Command, arm: Kinematics, inertia: TaskInertia, wrench: Array) -> JointSpring:
        self._on_the_way.append(command)
        late = self._on_the_way.popleft()
        if not command.by_hand:
            command = late
        self._design(command, inertia)
        jacobian, velocity = arm.jacobian, pose_error(command.end, command.start) / PERIOD
        spring, damper = jacobian.T.dot(self._stiffness), jacobian.T.dot(self._damping)
        torque = spring.dot(pose_error(command.start, arm.pose))
        torque += self._posture_stiffness.dot(self._posture - arm.joints)
        if self._feed_forward or command.by_hand:
            torque += damper.dot(velocity)
        if not command.by_hand:
            torque += self._torque_errors
        return JointSpring(
            origin=arm.joints.copy(),
            torque=torque,
            ramp=spring.dot(velocity),
            stiffness=spring.dot(jacobian) + self._posture_stiffness,
            damping=damper.dot(jacobian) + self._posture_damping,
            effort=self._efforts,
        )

    def _design(self, command: Command, inertia: TaskInertia) -> None:
        root, last = command.stiffness.root, self._designed_for
        if last and last[0] is root and last[1] is inertia:
            return
        self._designed_for = root, inertia
        self._stiffness, self._damping = (
            Impedance._gains(self, command.stiffness, inertia, _HAND)
            if command.by_hand
            else self._gains(command.stiffness, inertia, self._tuning)
        )
        self._posture_stiffness = self._tuning.posture_frequency**2 * inertia.null_space_mass
        self._posture_damping = 2 * self._tuning.posture_frequency * inertia.null_space_mass

    def _gains(self, asked: Stiffness, inertia: TaskInertia, tuning: ControllerTuning) -> tuple[Array, Array]:
        """K and D."""
        if tuning.guessed_mass is None:
            half = tuning.damping_ratio * inertia.root @ asked.root
        else:
            guess = self._guess_scale * np.repeat([tuning.guessed_mass, _GUESSED_MOMENT], 3)
            half = np.sqrt(guess) * asked.root
        return asked.matrix, half + half.T
