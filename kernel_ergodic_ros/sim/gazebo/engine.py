"""The scene in Gazebo Classic, stepped in lock step with the torque law."""

import math
from pathlib import Path
from xml.etree.ElementTree import Element

import numpy as np

from kernel_ergodic_ros.arrays import Array
from kernel_ergodic_ros.errors import SetupError
from kernel_ergodic_ros.sim import parts, robot
from kernel_ergodic_ros.sim.engine import TorqueLaw
from kernel_ergodic_ros.sim.gazebo import models
from kernel_ergodic_ros.sim.gazebo.installation import require_gazebo
from kernel_ergodic_ros.sim.gazebo.process import EnclosedProcess, local_display
from kernel_ergodic_ros.sim.markup import leaves, tag
from kernel_ergodic_ros.sim.scene import Scene

TIMESTEP = 0.002
ITERATIONS = 100
START_TIMEOUT = 120.0  # s; a cold start on a busy machine reads a few hundred libraries
STEP_TIMEOUT = 30.0
PLUGIN = "liblock_step.so"
WINDOW_SCRIPT = Path(__file__).with_name("window.sh")
JOINTS = len(robot.LINKS)


def classic_world(scene: Scene, joints: Array, real_time: bool = False) -> str:
    names = [tag("joint_name", name) for name in robot.JOINT_NAMES]
    plugin = tag("plugin", *names, tag("sensed_joint", models.WRIST_JOINT), name="lock_step", filename=PLUGIN)
    # ODE's exact solver blows up on this contact, and its default friction is stronger along diagonals.
    solver = tag("ode", tag("solver", *leaves(type="quick", iters=ITERATIONS, friction_model="cone_model")))
    pace = leaves(max_step_size=TIMESTEP, real_time_update_rate=1 / TIMESTEP if real_time else 0)
    physics = tag("physics", *pace, solver, type="ode")
    contents = models.surroundings_model(scene), models.arm_model(scene, joints, [plugin])
    return models.world(physics, _view(scene), *contents)


def _view(scene: Scene) -> Element:
    """Where the window's camera starts: beside the box, looking down at the hole."""
    x, y, z = scene.hole[:3]
    bearing = math.atan2(y, x) + 2.0
    place = (x - 0.55 * math.cos(bearing), y - 0.55 * math.sin(bearing), z + 0.3)
    return tag("gui", tag("camera", tag("pose", (*place, 0, 0.35, bearing)), name="user_camera"))


class GazeboEngine:
    def __init__(self, scene: Scene, joints: Array) -> None:
        self._scene = scene
        self._gazebo = require_gazebo()
        self._state = np.zeros(2 * JOINTS + 6)  # as lock_step.cc lays them out
        self._torques = np.zeros(JOINTS)
        self._display = ""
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
        """The window must share the server's network, so this starts the world again, at rest."""
        self._display = local_display()
        self.reset(self.joints)

    def close(self) -> None:
        self._server.stop()

    def _start(self, joints: Array) -> None:
        self._first_joints = np.array(joints, dtype=float)
        files = {
            "world.sdf": classic_world(self._scene, self._first_joints, bool(self._display)).encode(),
            models.PEG_MESH: parts.peg_stl(self._scene),
            PLUGIN: self._gazebo.plugin(),
        }
        command = ["gzserver", "--verbose", "--seed", "1", "./world.sdf"]
        if self._display:
            files[WINDOW_SCRIPT.name] = WINDOW_SCRIPT.read_bytes()
            command = ["sh", WINDOW_SCRIPT.name, *command]
        self._server = EnclosedProcess(self._gazebo.root, command, files, self._display)
        self._server.channel.settimeout(START_TIMEOUT)
        try:
            self._exchange(b"", "did not start")
        except KeyboardInterrupt:
            self.close()
            raise
        (self._server.folder / "running").touch()  # for window.sh
        self._server.channel.settimeout(None if self._display else STEP_TIMEOUT)  # it has a pause button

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
