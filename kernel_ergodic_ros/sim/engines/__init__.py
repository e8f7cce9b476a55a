"""What the simulated arm asks of a physics engine."""

import importlib
from collections.abc import Callable
from typing import Protocol

from kernel_ergodic_ros.arrays import Array
from kernel_ergodic_ros.errors import require_choice
from kernel_ergodic_ros.sim.arms import Profile
from kernel_ergodic_ros.sim.scene import Scene

# law(joints, speeds, elapsed, torques) fills `torques`. `elapsed` counts seconds from the start of `advance`.
# The three arrays are contiguous, writable float64, with an entry for each joint.
TorqueLaw = Callable[[Array, Array, float, Array], None]

_CLASSES = {
    "mujoco": ("kernel_ergodic_ros.sim.engines.mujoco_engine", "MujocoEngine"),
    "gazebo": ("kernel_ergodic_ros.sim.engines.gazebo.engine", "GazeboEngine"),
    "gazebo-classic": ("kernel_ergodic_ros.sim.engines.gazebo.engine", "ClassicEngine"),
    "gz-sim": ("kernel_ergodic_ros.sim.engines.gazebo.engine", "HarmonicEngine"),
}
ENGINES = tuple(_CLASSES)


class Engine(Protocol):
    """An arm among the blocks of a scene, made as `EngineClass(scene, joints, profile)`.

    It has the profile's joints and contact stiffness. It feels no gravity, which an arm's own controller
    makes up for.
    """

    @property
    def joints(self) -> Array:
        """The angles now."""

    @property
    def deflection(self) -> Array:
        """How far a force has moved the peg from where the angles put it, in the tool's axes."""

    @property
    def friction(self) -> Array:
        """The mean torque that friction put on each joint in the last `advance`."""

    def reset(self, joints: Array) -> None:
        """Put the arm at rest at these angles."""

    def advance(self, law: TorqueLaw, seconds: float) -> Array:
        """Run for `seconds`, asking `law` before each physics step.

        Returns the mean over that time of what the world applied to the tool: force, then torque about
        the tip, in the tool's axes.
        """

    def show(self) -> None:
        """Open a viewer, which follows the simulation from then on."""

    def close(self) -> None:
        """Let go of windows and processes. May be called twice."""


EngineFactory = Callable[[Scene, Array, Profile], Engine]


def open_engine(name: str | EngineFactory, scene: Scene, joints: Array, profile: Profile) -> Engine:
    if callable(name):
        return name(scene, joints, profile)
    require_choice("the engine", name, _CLASSES)
    module, class_name = _CLASSES[name]
    return getattr(importlib.import_module(module), class_name)(scene, joints, profile)
