"""The scene in Gazebo, Classic or Harmonic, stepped in lock step with the torque law."""

from pathlib import Path

import numpy as np

from kernel_ergodic_ros.arrays import Array
from kernel_ergodic_ros.errors import SetupError
from kernel_ergodic_ros.geometry import se3
from kernel_ergodic_ros.sim import primitives
from kernel_ergodic_ros.sim.arms import Profile
from kernel_ergodic_ros.sim.engines import TorqueLaw
from kernel_ergodic_ros.sim.engines.gazebo import classic, harmonic, models
from kernel_ergodic_ros.sim.engines.gazebo.installation import HARMONIC_VERSION, require_gazebo
from kernel_ergodic_ros.sim.engines.gazebo.process import EnclosedProcess, local_display
from kernel_ergodic_ros.sim.scene import Scene

START_TIMEOUT = 120.0  # s; a cold start on a busy machine reads a few hundred libraries
STEP_TIMEOUT = 30.0
WINDOW_TIMEOUTS = (30.0, 30.0, 45.0, 60.0)  # s; the window sometimes hangs as it opens, and is started again


class _NoAnswer(SetupError):
    pass


class GazeboEngine:
    """In whichever Gazebo is installed."""

    wants_harmonic: bool | None = None

    def __init__(self, scene: Scene, joints: Array, profile: Profile) -> None:
        self._scene, self._profile = scene, profile
        self._gazebo = require_gazebo(self.wants_harmonic)
        self._timestep = harmonic.TIMESTEP if self._gazebo.harmonic else classic.TIMESTEP
        count = len(joints)
        self._state = np.zeros(3 * count + 9)  # as lock_step.hh lays them out
        fields = np.split(self._state, np.cumsum([count, count, count, 6]))
        self.joints, self._speeds, self._transmitted, self._wrench, self._tip_in_last_link = fields
        self._torques, self.friction = np.zeros((2, count))
        # Classic's rotors have a damper to cancel. Harmonic's joints have none, not even their own.
        joint = profile.joints
        self._added_damping = (
            np.array(joint.damping) if self._gazebo.harmonic else -np.array(joint.armature) / self._timestep
        )
        self._display = ""
        self._start(joints)

    @property
    def deflection(self) -> Array:
        if not self._profile.contact_stiffness:
            return np.zeros(3)
        return se3.between(self._profile.chain.tool_origin, [*self._tip_in_last_link, 0, 0, 0, 1])[:3]

    def reset(self, joints: Array) -> None:
        # A new world, unlike a moved one, keeps nothing of the last run's contacts.
        self._server.stop()
        self._start(joints)

    def advance(self, law: TorqueLaw, seconds: float) -> Array:
        steps = round(seconds / self._timestep)
        wrench, friction = np.zeros(6), np.zeros(len(self.joints))
        for step in range(steps):
            law(self.joints, self._speeds, step * self._timestep, self._torques)
            applied = self._torques - self._added_damping * self._speeds
            self._exchange(applied.tobytes())
            wrench += self._wrench
            friction += self._transmitted - applied if self._gazebo.harmonic else self._transmitted
        if any(self._profile.joints.friction):
            self.friction = friction / steps - self._profile.joints.damping * self._speeds
        return wrench / steps

    def show(self) -> None:
        """The window must share the server's network, so this starts the world again, at rest."""
        self._display = local_display()
        self.reset(self.joints)

    def close(self) -> None:
        self._server.stop()

    def _start(self, joints: Array) -> None:
        self._first_joints = np.array(joints, dtype=float)
        modern = self._gazebo.harmonic
        describe = harmonic.lock_step_world if modern else classic.classic_world
        files = {
            "world.sdf": describe(
                self._scene, self._first_joints, self._profile, bool(self._display)
            ).encode(),
            **primitives.meshes(self._scene),
            models.PLUGIN: self._gazebo.plugin(),
        }
        command = ["gzserver", "--verbose", "--seed", "1", "./world.sdf"]
        if modern:
            headless = [] if self._display else ["-r", "-s", "./world.sdf"]
            command = ["gz", "sim", "--force-version", HARMONIC_VERSION, *headless]
        if self._display:
            script = Path(__file__).with_name("harmonic_window.sh" if modern else "classic_window.sh")
            files[script.name] = script.read_bytes()
            command = ["sh", script.name, *command]
        for timeout in (*(WINDOW_TIMEOUTS if self._display else ()), START_TIMEOUT):
            self._server = EnclosedProcess(
                self._gazebo.root, command, files, self._display, self._gazebo.environment
            )
            self._server.channel.settimeout(timeout)
            try:
                self._exchange(b"", "did not start")
                break
            except KeyboardInterrupt:
                self.close()
                raise
            except _NoAnswer:
                if timeout == START_TIMEOUT:
                    raise
        (self._server.folder / "running").touch()  # for the window's script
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
            raise _NoAnswer(f"Gazebo gave no answer for {waited:g} s, and was stopped") from None
        except OSError:
            raise SetupError(f"Gazebo {failure}: {self._server.stop()}") from None
        state = np.frombuffer(reply)
        if not np.isfinite(state).all():
            self.close()
            raise SetupError("Gazebo's physics has diverged, and it was stopped")
        self._state[:] = state
        self.joints += self._first_joints


class ClassicEngine(GazeboEngine):
    wants_harmonic = False


class HarmonicEngine(GazeboEngine):
    wants_harmonic = True
