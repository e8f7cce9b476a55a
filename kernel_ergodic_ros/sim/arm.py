"""A compliant arm with a peg, in front of a toy box."""

import dataclasses
import math

import numpy as np

from kernel_ergodic_ros.arrays import Array
from kernel_ergodic_ros.errors import InputError
from kernel_ergodic_ros.geometry import se3
from kernel_ergodic_ros.insertion.arm import NO_SAG, ArmState, Mode, Spring, Stretch
from kernel_ergodic_ros.insertion.waypoints import WaypointFollower
from kernel_ergodic_ros.sim import teacher
from kernel_ergodic_ros.sim.arms import ArmChoice
from kernel_ergodic_ros.sim.controllers import PERIOD, Command, Controller, Stiffness
from kernel_ergodic_ros.sim.controllers.admittance import Admittance
from kernel_ergodic_ros.sim.controllers.impedance import Impedance
from kernel_ergodic_ros.sim.controllers.operational_space import OperationalSpace
from kernel_ergodic_ros.sim.engines import EngineFactory, open_engine
from kernel_ergodic_ros.sim.kinematics import Kinematics, TaskInertia
from kernel_ergodic_ros.sim.postures import joints_for
from kernel_ergodic_ros.sim.scene import Scene
from kernel_ergodic_ros.sim.sensors import Sensors

_FIRST_STIFFNESS = (800.0, 800.0, 500.0, 15.0, 15.0, 15.0)  # holds until a stretch brings its own
_HAND_SPEEDS = (0.15, 2.0)  # m/s, rad/s
_SAMPLES_PER_INERTIA = 10  # it changes slowly


class SimulatedArm:
    """An `Arm` that moves only when `step` is called.

    `seed`, and the keywords but for `joints`, make up its `choice`. It starts at rest with its goal at
    `start_pose`, or at the pose of `joints` if they are given, and sags from there if it has faults.
    While it is free, the teacher's hand takes it along `teacher_poses` (10 Hz), there and back again.
    `peak_force` is the largest true force on the tool since the last reset, each a mean over one sample.
    """

    _inertia: TaskInertia
    _sensors: Sensors
    _first_sample: int

    def __init__(
        self,
        scene: Scene,
        start_pose: Array,
        seed: int = 0,
        engine: str | EngineFactory = "mujoco",
        teacher_poses: Array | None = None,
        *,
        arm: str = "ideal",
        varied: bool = False,
        noise_seed: int | None = None,
        controller: str | None = None,
        structural_stiffness: float | None = None,
        mount_stiffness: float | None = None,
        apparent_mass: float | None = None,
        joints: Array | None = None,
    ) -> None:
        self.scene = scene
        self.teacher_poses = teacher_poses
        self.choice = ArmChoice(
            arm, seed, varied, noise_seed, controller, structural_stiffness, mount_stiffness, apparent_mass
        )
        profile = self.choice.profile
        self.max_stiffness = profile.max_stiffness
        self.joint_names = profile.chain.joint_names
        self._encoders = Kinematics(profile)
        self._samples, self._sag = 0, NO_SAG
        joints = self._start_joints(start_pose, joints)
        self._engine = open_engine(engine, scene, joints, profile)
        self._begin(joints)

    def reset(self, start_pose: Array, seed: int = 0, *, joints: Array | None = None) -> None:
        """Put the same arm at rest at this pose, with new sensor errors. Its clock runs on."""
        joints = self._start_joints(start_pose, joints)
        self.choice = dataclasses.replace(self.choice, noise_seed=seed)
        self._engine.reset(joints)
        self._begin(joints)

    def follow(self, stretch: Stretch) -> None:
        self._mode = Mode.FOLLOW
        self._follower: WaypointFollower | None = WaypointFollower(self.goal, stretch)
        self._sag = stretch.sag
        asked = (*stretch.stiffness, *stretch.stiffness_frame)
        if asked != self._asked_stiffness:
            self._asked_stiffness: tuple[float, ...] = asked
            allowed = tuple(np.minimum(stretch.stiffness, np.repeat(self.max_stiffness, 3)))
            self._stiffness = Stiffness.of(dataclasses.replace(stretch, stiffness=allowed).stiffness_matrix)

    def hold(self) -> None:
        self._mode, self._follower = Mode.HOLD, None
        self.goal: Array = self._encoders.pose

    def free(self) -> None:
        if self._mode is not Mode.FREE:
            self.hold()
            self._mode = Mode.FREE

    def step(self) -> ArmState:
        """Run for `PERIOD`, and sample the sensors."""
        engine, encoders = self._engine, self._encoders
        law = self._controller.law(self._next_command(), encoders, self._inertia, self._wrench)
        true_wrench = engine.advance(law, PERIOD)
        self.peak_force: float = max(self.peak_force, math.hypot(*true_wrench[:3].tolist()))
        self._samples += 1
        age = self._samples - self._first_sample
        encoders.move_to(engine.joints)
        if age % _SAMPLES_PER_INERTIA == 0:
            self._inertia = encoders.task_inertia()
        pose, wrench = self._sensors.read(age * PERIOD, encoders, self._inertia, true_wrench, engine.friction)
        self._wrench: Array = wrench
        reached = self._follower.reached if self._follower and self._mode is Mode.FOLLOW else 0
        time, joints = self._samples * PERIOD, engine.joints.copy()
        return ArmState(time, pose, wrench, self._mode, reached, joints, spring=self._spring())

    @property
    def true_pose(self) -> Array:
        """Of the peg itself, which a force deflects from where the encoders put it."""
        pose = self._encoders.pose.copy()
        pose[:3] += self._encoders.rotation.dot(self._engine.deflection)
        return pose

    @property
    def truly_inserted(self) -> bool:
        return self.scene.is_inserted(self.true_pose)

    def show(self) -> None:
        self._engine.show()

    def close(self) -> None:
        self._engine.close()

    def _spring(self) -> Spring | None:
        if self._mode is not Mode.FOLLOW:
            return None
        return Spring(se3.displaced(self.goal, np.negative(self._sag)), self._stiffness.matrix)

    def _start_joints(self, pose: Array, joints: Array | None) -> Array:
        if joints is None:
            return joints_for(self.choice.profile, pose, self.choice.tuning.swivel)
        joints, count = np.array(joints, dtype=float), len(self.joint_names)
        if joints.shape != (count,) or not np.isfinite(joints).all():
            raise InputError(f"the {self.choice.name} arm needs {count} finite angles, not {joints.tolist()}")
        return joints

    def _begin(self, joints: Array) -> None:
        choice, profile = self.choice, self.choice.profile
        self.start_joints: Array = joints.copy()
        self._encoders.move_to(joints)
        self.hold()
        self._inertia = self._encoders.task_inertia()
        self._stiffness, self._asked_stiffness = Stiffness.of(np.diag(_FIRST_STIFFNESS)), ()
        self._grip = Stiffness.of(np.diag(np.repeat(profile.hand_stiffness, 3)))
        torque_law = OperationalSpace if profile.controller == "operational-space" else Impedance
        self._controller: Controller = (
            Admittance(choice, joints)
            if profile.servo_gains
            else torque_law(choice, joints, Command(self.goal, self.goal, self._stiffness))
        )
        self._sensors, self._wrench = Sensors(choice), np.zeros(6)
        self._first_sample = self._samples
        self.peak_force = 0.0

    def _next_command(self) -> Command:
        start, poses = self.goal, self.teacher_poses if self._mode is Mode.FREE else None
        if poses is not None and (self._follower is None or self._follower.finished):
            grip = tuple(self._grip.matrix.diagonal())
            path = Stretch(np.vstack([poses, poses[::-1]]), grip, *_HAND_SPEEDS, teacher.PERIOD)
            self._follower = WaypointFollower(start, path)
        if self._follower:
            self.goal = self._follower.advance(PERIOD)
        if poses is None:
            return Command(start, self.goal, self._stiffness)
        return Command(start, self.goal, self._grip, by_hand=True)
