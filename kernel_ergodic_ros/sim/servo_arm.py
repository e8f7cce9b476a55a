"""A position-controlled arm with a raw wrist sensor, as most industrial arms are."""

import dataclasses
import math
from collections import deque

import numpy as np

from kernel_ergodic_ros.arrays import Array
from kernel_ergodic_ros.errors import InputError
from kernel_ergodic_ros.robots.chain import TOOL_INERTIA
from kernel_ergodic_ros.sim.arms import ArmChoice
from kernel_ergodic_ros.sim.controllers import PERIOD, JointSpring
from kernel_ergodic_ros.sim.engines import open_engine
from kernel_ergodic_ros.sim.kinematics import Kinematics, pose_error
from kernel_ergodic_ros.sim.mjcf import TIMESTEP
from kernel_ergodic_ros.sim.postures import joints_for
from kernel_ergodic_ros.sim.scene import Scene
from kernel_ergodic_ros.sim.sensors import Sensors

_SERVO_GAIN = 3e7  # Nm/rad; about 100 MN/m at the tip, so that the structure alone sets the stiffness
_SERVO_SECONDS = 0.008  # damping over gain; the torque law runs four times in it
_WEIGHT = np.array([0.0, 0.0, -9.81 * TOOL_INERTIA.mass])
_SINGULARITY_DAMPING = 1e-8 * np.eye(6)


class ServoArm:
    """A UR5e whose servos do not yield, for `insert`. Time passes only in `read`.

    It is read `rate` times a second, to the nearest 2 ms, and reaches a pose `lag` seconds after the `read`
    that follows its `servo`. `stiffness` is the structure's and the mount's together, in N/m. `seed` draws
    the noise, and the direction of a sensor bias of `bias` N that is fixed in the tool.
    `peak_force` is the largest true force on the tool so far, as a mean over 10 ms.
    """

    def __init__(
        self,
        scene: Scene,
        start_pose: Array,
        seed: int = 0,
        *,
        rate: float = 500.0,
        lag: float = 0.0,
        stiffness: float = 1e5,
        bias: float = 10.0,
    ) -> None:
        for name, value, least, most, unit in (
            ("rate", rate, 100, 500, "Hz"),
            ("lag", lag, 0, 0.04, "s"),
            ("bias", bias, 0, 10, "N"),
        ):
            if not least <= value <= most:
                raise InputError(f"the arm's {name} is {value!r}; it must be {least} to {most} {unit}")
        choice = ArmChoice("ur5e", seed, structural_stiffness=stiffness)
        servos = dataclasses.replace(choice.profile.joints, damping=(_SERVO_GAIN * _SERVO_SECONDS,) * 6)
        profile = dataclasses.replace(choice.profile, joints=servos)
        joints = joints_for(profile, start_pose)
        self.scene, self.peak_force = scene, 0.0
        self._period, self._lag = 1 / rate, lag
        self._engine = open_engine("mujoco", scene, joints, profile)
        self._encoders, self._commanded = Kinematics(profile, joints), Kinematics(profile, joints)
        self._sensors, self._inertia = Sensors(choice), self._encoders.task_inertia()
        directions = np.random.default_rng([seed, 6]).standard_normal((2, 3))
        self._bias = bias * directions / np.linalg.norm(directions, axis=1, keepdims=True) * [[1.0], [0.1]]
        # The engine has the servos' damping, as it has for `Admittance`.
        gains, no_limit = _SERVO_GAIN * np.eye(6), np.full(6, np.inf)
        self._law = JointSpring(joints, np.zeros(6), np.zeros(6), gains, np.zeros((6, 6)), no_limit)
        self._path = deque([(-self._period, joints), (lag, joints)])  # when each command is due
        self._forces = np.zeros((round(PERIOD / TIMESTEP), 3))
        self._reads = self._steps = 0

    def read(self) -> tuple[float, Array, Array]:
        """Run until the next sample. The wrench is in base axes, about the tip, and holds weight and bias."""
        self._reads += 1
        steps = round(self._reads * self._period / TIMESTEP) - self._steps
        time = (self._steps + steps) * TIMESTEP
        self._path.append((time + self._lag, self._commanded.joints.copy()))
        true_wrench = np.mean([self._step() for _ in range(steps)], axis=0)
        encoders = self._encoders
        encoders.move_to(self._engine.joints)
        pose, wrench = self._sensors.read(time, encoders, self._inertia, true_wrench, self._engine.friction)
        wrench += self._bias.dot(encoders.rotation.T).ravel()
        wrench[:3] += _WEIGHT
        wrench[3:] += np.cross(encoders.rotation.dot(TOOL_INERTIA.centre), _WEIGHT)
        return time, pose, wrench

    def servo(self, pose: Array) -> None:
        """The next pose of the tip. Until another comes, the arm stays there."""
        goal, arm = np.array(pose, dtype=float), self._commanded
        if goal.shape != (7,) or not np.isfinite(goal).all() or abs(np.linalg.norm(goal[3:]) - 1) > 1e-3:
            raise InputError(f"a pose needs a finite position and a unit quaternion, not {goal.tolist()}")
        for _ in range(2):  # Newton's method, from the last command
            jacobian, error = arm.jacobian, pose_error(goal, arm.pose)
            move = np.linalg.solve(jacobian.dot(jacobian.T) + _SINGULARITY_DAMPING, error).dot(jacobian)
            arm.move_to(arm.joints + move)

    @property
    def true_pose(self) -> Array:
        """Of the peg itself, which a force deflects from where the encoders put it."""
        pose = self._encoders.pose.copy()
        pose[:3] += self._encoders.rotation.dot(self._engine.deflection)
        return pose

    @property
    def truly_inserted(self) -> bool:
        return self.scene.is_inserted(self.true_pose)

    def _step(self) -> Array:
        """The servos follow straight lines between the commands. Returns the true wrench."""
        now, law = self._steps * TIMESTEP, self._law
        law.origin, end = self._target_at(now), self._target_at(now + TIMESTEP)
        law.torque = _SERVO_GAIN * _SERVO_SECONDS * (end - law.origin) / TIMESTEP
        wrench = self._engine.advance(law, TIMESTEP)
        self._steps += 1
        self._forces[self._steps % len(self._forces)] = wrench[:3]
        self.peak_force = max(self.peak_force, math.hypot(*self._forces.sum(axis=0)) / len(self._forces))
        return wrench

    def _target_at(self, time: float) -> Array:
        while len(self._path) > 2 and self._path[1][0] < time:
            self._path.popleft()
        (start, first), (end, second) = self._path[0], self._path[1]
        return first + (time - start) / (end - start) * (second - first)
