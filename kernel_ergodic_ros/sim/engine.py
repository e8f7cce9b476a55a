"""What the simulated arm asks of a physics engine."""

import importlib
from collections.abc import Callable
from typing import Protocol

from kernel_ergodic_ros.arrays import Array
from kernel_ergodic_ros.errors import InputError
from kernel_ergodic_ros.sim.scene import Scene

# law(joints, speeds, elapsed, torques) fills `torques`. `elapsed` counts seconds from the start of `advance`.
# The three arrays are contiguous, writable float64 of length seven.
TorqueLaw = Callable[[Array, Array, float, Array], None]

_CLASSES = {
    "mujoco": ("kernel_ergodic_ros.sim.mujoco_engine", "MujocoEngine"),
    "gazebo": ("kernel_ergodic_ros.sim.gazebo.engine", "GazeboEngine"),
}
ENGINES = tuple(_CLASSES)


class Engine(Protocol):
    """The chain of `robot` among the blocks of a scene, made as `EngineClass(scene, joints)`.

    The arm feels no gravity and no joint friction: a Sawyer's own controller makes up for them.
    """

    @property
    def joints(self) -> Array:
        """The seven angles now."""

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


EngineFactory = Callable[[Scene, Array], Engine]


def open_engine(name: str | EngineFactory, scene: Scene, joints: Array) -> Engine:
    if callable(name):
        return name(scene, joints)
    if name not in _CLASSES:
        raise InputError(f"the engine is {name!r}; choose one of {', '.join(ENGINES)}")
    module, class_name = _CLASSES[name]
    return getattr(importlib.import_module(module), class_name)(scene, joints)
