"""The scene in Gazebo Classic, stepped in lock step with the torque law."""

import numpy as np

from kernel_ergodic_ros.arrays import Array
from kernel_ergodic_ros.errors import SetupError
from kernel_ergodic_ros.sim import parts, robot
from kernel_ergodic_ros.sim.engine import TorqueLaw
from kernel_ergodic_ros.sim.gazebo import models
from kernel_ergodic_ros.sim.gazebo.installation import require_gazebo
from kernel_ergodic_ros.sim.gazebo.process import EnclosedProcess
from kernel_ergodic_ros.sim.markup import leaves, tag
from kernel_ergodic_ros.sim.scene import Scene

TIMESTEP = 0.002
ITERATIONS = 100
START_TIMEOUT = 120.0  # s; a cold start on a busy machine reads a few hundred libraries
STEP_TIMEOUT = 30.0
PLUGIN = "liblock_step.so"
JOINTS = len(robot.LINKS)


def classic_world(scene: Scene, joints: Array) -> str:
    names = [tag("joint_name", name) for name in robot.JOINT_NAMES]
    plugin = tag("plugin", *names, tag("sensed_joint", models.WRIST_JOINT), name="lock_step", filename=PLUGIN)
    # ODE's exact solver blows up on this contact, and its default friction is stronger along diagonals.
    solver = tag("ode", tag("solver", *leaves(type="quick", iters=ITERATIONS, friction_model="cone_model")))
    physics = tag("physics", *leaves(max_step_size=TIMESTEP, real_time_update_rate=0), solver, type="ode")
    contents = models.surroundings_model(scene), models.arm_model(scene, joints, [plugin])
    return models.world(physics, *contents)


class GazeboEngine:
    def __init__(self, scene: Scene, joints: Array) -> None:
        self._scene = scene
        self._gazebo = require_gazebo()
        self._state = np.zeros(2 * JOINTS + 6)  # as lock_step.cc lays them out
        self._torques = np.zeros(JOINTS)
        self._start(joints)

    @property
    def joints(self) -> Array:
        return self._state[:JOINTS]

    def reset(self, joints: Array) -> None:
        # A new world, unlike a moved one, keeps nothing of the last run's contacts.
        self._server.stop()
        self._start(joints)

    def advance(self, law: TorqueLaw, seconds: float) -> Array:
        joints, speeds, wrench = np.split(self._state, [JOINTS, 2 * JOINTS])
        steps = round(seconds / TIMESTEP)
        total = np.zeros(6)
        for step in range(steps):
            law(joints, speeds, step * TIMESTEP, self._torques)
            self._exchange(self._torques.tobytes())
            total += wrench
        return total / steps

    def show(self) -> None:
        raise SetupError("Gazebo runs here without a window; watch it in RViz, or with replay --video")

    def close(self) -> None:
        self._server.stop()

    def _start(self, joints: Array) -> None:
        self._first_joints = np.array(joints, dtype=float)
        files = {
            "world.sdf": classic_world(self._scene, self._first_joints).encode(),
            models.PEG_MESH: parts.peg_stl(self._scene),
            PLUGIN: self._gazebo.plugin(),
        }
        self._server = EnclosedProcess(
            self._gazebo.root, ["gzserver", "--verbose", "--seed", "1", "./world.sdf"], files
        )
        self._server.channel.settimeout(START_TIMEOUT)
        try:
            self._exchange(b"", "did not start")
        except KeyboardInterrupt:
            self.close()
            raise
        self._server.channel.settimeout(STEP_TIMEOUT)

    def _exchange(self, command: bytes, failure: str = "has died") -> None:
        """Send the command, if there is one, and take the next state."""
        channel, reply = self._server.channel, b""
        try:
            if command:
                channel.sendall(command)
            while len(reply) < self._state.nbytes:
                more = channel.recv(self._state.nbytes - len(reply))
                if not more:
                    raise ConnectionError
                reply += more
        except TimeoutError:
            waited = channel.gettimeout()
            self.close()
            raise SetupError(f"Gazebo gave no answer for {waited:g} s, and was stopped") from None
        except OSError:
            raise SetupError(f"Gazebo {failure}: {self._server.stop()}") from None
        state = np.frombuffer(reply)
        if not np.isfinite(state).all():
            self.close()
            raise SetupError("Gazebo's physics has diverged, and it was stopped")
        self._state[:] = state
        self._state[:JOINTS] += self._first_joints
