"""The laws of the two example controllers, with the gains of config/examples, on the simulated arms.

Both take a goal for their own end link, which is some way behind the peg's tip, and keep their stiffness.
"""

from pathlib import Path

import numpy as np
import yaml

from kernel_ergodic_ros.geometry import se3, so3
from kernel_ergodic_ros.sim.arm import SimulatedArm
from kernel_ergodic_ros.sim.controllers import PERIOD, JointSpring, Stiffness
from kernel_ergodic_ros.sim.controllers.admittance import Admittance
from kernel_ergodic_ros.sim.kinematics import pose_error

EXAMPLES = Path(__file__).parents[2] / "config/examples"


def parameters(file, node):
    return yaml.safe_load((EXAMPLES / f"{file}.yaml").read_text())[node]["ros__parameters"]


def at_end_link(arm, goal, tool_position):
    """The link's position, its error, its Jacobian in base axes, and the lever to the tip."""
    back, lever = [*-np.array(tool_position), 0, 0, 0, 1], arm.rotation @ tool_position
    link = se3.compose(arm.pose, back)
    jacobian = np.vstack([arm.jacobian[:3] + so3.hat(lever) @ arm.jacobian[3:], arm.jacobian[3:]])
    return link[:3], pose_error(se3.compose(goal, back), link), jacobian, lever


class Crisp:
    """torque = J' (K clip(e) - 2 sqrt(K) J q') and a weak posture spring."""

    def __init__(self, choice, joints, **changes):
        self.gains = parameters("crisp_controllers", "cartesian_impedance_controller") | changes
        self.tool = parameters("crisp", "cartesian_driver")["tool_position"]
        task = self.gains["task"]
        self.stiffness = np.array([task[f"k_{kind}_{axis}"] for kind in ("pos", "rot") for axis in "xyz"])
        self.clip = np.array([*(task["error_clip"][axis] for axis in "xyz"), 0.5, 0.5, 0.5])
        self.errors, self.posture, self.last_goal = choice.torque_errors, joints.copy(), None
        self.efforts = np.array([link.effort for link in choice.profile.chain.links])

    def law(self, command, arm, inertia, wrench):
        goal, self.last_goal = command.start if self.last_goal is None else self.last_goal, command.end
        position, error, jacobian, _ = at_end_link(arm, goal, self.tool)
        if self.gains.get("use_local_jacobian"):
            axes = np.kron(np.eye(2), arm.rotation.T)
            error, true = axes @ error, (jacobian := axes @ jacobian)
        else:  # Pinocchio's WORLD frame gives the velocity of the point at the base's origin
            true, jacobian = (
                jacobian,
                np.vstack([jacobian[:3] + so3.hat(position) @ jacobian[3:], jacobian[3:]]),
            )
        null = np.eye(len(self.posture)) - np.linalg.pinv(jacobian) @ jacobian
        torque = jacobian.T @ (self.stiffness * error.clip(-self.clip, self.clip))
        torque += null @ (self.posture - arm.joints) + self.errors
        spring = (jacobian.T * self.stiffness * (abs(error) < self.clip)) @ true
        damper = (jacobian.T * 2 * np.sqrt(self.stiffness)) @ jacobian
        return JointSpring(arm.joints.copy(), torque, np.zeros_like(torque), spring, damper, self.efforts)


class Fzi(Admittance):
    """A unit mass at the end link is pushed for 20 ms, and loses a tenth of its speed, 500 times a second.

    Each such step starts from the measured angles, and goes to the servos with their delay.
    """

    def __init__(self, choice, joints):
        super().__init__(choice, joints)
        gains = parameters("fzi_controllers", "cartesian_compliance_controller")
        self.tool = parameters("fzi", "cartesian_driver")["tool_position"]
        axes = [f"{kind}_{axis}" for kind in ("trans", "rot") for axis in "xyz"]
        self.stiffness = np.array([gains["stiffness"][axis] for axis in axes])
        self.gain = gains["solver"]["error_scale"] * np.array([gains["pd_gains"][axis]["p"] for axis in axes])

    def law(self, command, arm, inertia, wrench):
        self.arm = arm
        return super().law(command, arm, inertia, wrench)

    def _advance(self, command, wrench):
        _, error, jacobian, lever = at_end_link(self.arm, command.end, self.tool)
        net = self.stiffness * error + wrench + np.concatenate([np.zeros(3), np.cross(lever, wrench[:3])])
        for _ in range(round(500 * PERIOD)):
            self._velocity = 0.9 * (self._velocity + 0.02 * self.gain * net)
        return self.arm.joints + 0.02 * np.linalg.solve(jacobian, self._velocity)


def follow(arm, stretch):
    """These laws ignore the stiffness that is asked for, and the driver reports it all the same."""
    arm._asked_stiffness = (*stretch.stiffness, *stretch.stiffness_frame)
    SimulatedArm.follow(arm, stretch)
    arm._stiffness = Stiffness.of(stretch.stiffness_matrix)


def arm_under(law, trial, name, **changes):
    arm = SimulatedArm(trial.scene, trial.start, trial.seed, arm=name)
    arm.max_stiffness, arm.follow = (0.0, 0.0), lambda stretch: follow(arm, stretch)
    arm._controller = law(arm.choice, arm.start_joints, **changes)
    return arm
