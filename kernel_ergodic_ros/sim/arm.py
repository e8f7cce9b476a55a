"""A torque-controlled Sawyer with a peg, in front of a toy box."""

import math

import numpy as np

from kernel_ergodic_ros.arrays import Array
from kernel_ergodic_ros.insertion.arm import ArmState, Mode, Stretch
from kernel_ergodic_ros.insertion.waypoints import WaypointFollower
from kernel_ergodic_ros.sim import teacher
from kernel_ergodic_ros.sim.engine import EngineFactory, open_engine
from kernel_ergodic_ros.sim.impedance import Impedance
from kernel_ergodic_ros.sim.kinematics import joints_for, tool_pose
from kernel_ergodic_ros.sim.scene import Scene
from kernel_ergodic_ros.sim.sensors import Sensors

PERIOD = 0.01  # s of robot time between samples
_FIRST_STIFFNESS = (800.0, 800.0, 500.0, 15.0, 15.0, 15.0)  # holds until a stretch brings its own
_HAND_STIFFNESS = (3000.0, 3000.0, 3000.0, 40.0, 40.0, 40.0)
_HAND_SPEEDS = (0.15, 2.0)  # m/s, rad/s


class SimulatedArm:
    """An `Arm` that moves only when `step` is called.

    While it is free, the teacher's hand takes it along `teacher_poses` (10 Hz), there and back again.
    `peak_force` is the largest true force on the tool since the last reset, each a mean over one sample.
    """

    def __init__(
        self,
        scene: Scene,
        start_pose: Array,
        seed: int = 0,
        engine: str | EngineFactory = "mujoco",
        teacher_poses: Array | None = None,
    ) -> None:
        self.scene = scene
        self.teacher_poses = teacher_poses
        self._samples = 0
        joints = joints_for(start_pose)
        self._engine = open_engine(engine, scene, joints)
        self._begin(joints, seed)

    def reset(self, start_pose: Array, seed: int = 0) -> None:
        """Put the arm at rest at this pose, with new sensor errors. Its clock runs on."""
        joints = joints_for(start_pose)
        self._engine.reset(joints)
        self._begin(joints, seed)

    def follow(self, stretch: Stretch) -> None:
        self._mode, self._stiffness = Mode.FOLLOW, stretch.stiffness
        self._law.set_stiffness(stretch.stiffness)
        self._follower: WaypointFollower | None = WaypointFollower(self._law.reference, stretch)

    def hold(self) -> None:
        self._mode, self._follower = Mode.HOLD, None
        self._law.set_stiffness(self._stiffness)
        self._law.jump_to(self.true_pose)

    def free(self) -> None:
        if self._mode is not Mode.FREE:
            self.hold()
            self._mode = Mode.FREE

    def step(self) -> ArmState:
        """Run for `PERIOD`, and sample the sensors."""
        if self._mode is Mode.FREE:
            self._guide()
        reference = self._follower.advance(PERIOD) if self._follower else self._law.reference
        self._law.aim(self._engine.joints, reference, PERIOD)
        true_wrench = self._engine.advance(self._law, PERIOD)
        self.peak_force: float = max(self.peak_force, math.hypot(*true_wrench[:3].tolist()))
        self._samples += 1
        joints = self._engine.joints.copy()
        pose, wrench = self._sensors.read((self._samples - self._first_sample) * PERIOD, joints, true_wrench)
        reached = self._follower.reached if self._follower and self._mode is Mode.FOLLOW else 0
        return ArmState(self._samples * PERIOD, pose, wrench, self._mode, reached, joints)

    @property
    def true_pose(self) -> Array:
        return tool_pose(self._engine.joints)

    @property
    def truly_inserted(self) -> bool:
        return self.scene.is_inserted(self.true_pose)

    def show(self) -> None:
        self._engine.show()

    def close(self) -> None:
        self._engine.close()

    def _begin(self, joints: Array, seed: int) -> None:
        self._stiffness = _FIRST_STIFFNESS
        self._law = Impedance(joints, tool_pose(joints), self._stiffness)
        self._sensors = Sensors(seed)
        self._first_sample = self._samples
        self._mode, self._follower = Mode.HOLD, None
        self.peak_force = 0.0

    def _guide(self) -> None:
        poses = self.teacher_poses
        if poses is None or (self._follower and not self._follower.finished):
            return
        path = Stretch(np.vstack([poses, poses[::-1]]), _HAND_STIFFNESS, *_HAND_SPEEDS, teacher.PERIOD)
        self._law.set_stiffness(path.stiffness)
        self._follower = WaypointFollower(self._law.reference, path)
