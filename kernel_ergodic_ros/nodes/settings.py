"""The parameters that belong to the nodes alone. Those of the insertion itself are in insertion/."""

from dataclasses import dataclass

from kernel_ergodic_ros.settings import Settings, setting
from kernel_ergodic_ros.sim.engine import ENGINES
from kernel_ergodic_ros.sim.scenarios import SCENARIOS
from kernel_ergodic_ros.sim.scene import SHAPES

_NO_TURN = (0.0, 0.0, 0.0, 1.0)


@dataclass(frozen=True)
class FrameSettings(Settings):
    base_frame: str = setting("base", "The frame of every pose and wrench; its z points up.")


@dataclass(frozen=True)
class StorageSettings(Settings):
    data_dir: str = setting("~/.ros/kernel_ergodic", "The folder for demonstrations, models and runs.")


@dataclass(frozen=True)
class LinkSettings(Settings):
    silence_seconds: float = setting(
        0.18, "The arm holds when a node that it depends on is silent this long.", "s", (0.05, 5.0)
    )


@dataclass(frozen=True)
class RecorderSettings(Settings):
    rate: float = setting(10.0, "Poses recorded each second.", "Hz", (1.0, 100.0))
    poses: int = setting(300, "A take ends by itself after this many poses.", "poses", (2, 360_000))


@dataclass(frozen=True)
class FitterSettings(Settings):
    components: int = setting(0, "Size of the mixture; 0 chooses it by BIC.", "components", (0, 64))
    z_offset: float = setting(-0.02, "Added to each mean along base z.", "m", (-0.2, 0.2))
    fit_seed: int = setting(0, "Seed of the fit's start.", "", (0, 2**31 - 1))


@dataclass(frozen=True)
class PlannerSettings(Settings):
    metric: str = setting(
        "smoothed", "The metric, where a request names none.", choices=("smoothed", "paper")
    )
    dt: float = setting(0.1, "Time between poses, where a request gives none.", "s", (0.001, 10.0))
    max_plan_steps: int = setting(5000, "Longer plans are refused.", "steps", (2, 100_000))


@dataclass(frozen=True)
class PlannerLinkSettings(Settings):
    planner_timeout: float = setting(3.0, "The goal fails if a plan takes longer.", "s", (0.1, 120.0))


@dataclass(frozen=True)
class SimulatedArmSettings(Settings):
    shape: str = setting("rhombus", "The peg and its hole.", choices=SHAPES)
    scenario: str = setting("paper", "The box and the scripted teacher.", choices=SCENARIOS)
    seed: int = setting(0, "Seed of the demonstration, the starts and the noise.", "", (0, 2**31 - 1))
    engine: str = setting("mujoco", "The physics engine.", choices=ENGINES)
    viewer: bool = setting(False, "Open the engine's viewer.")
    real_time_factor: float = setting(1.0, "Robot seconds for each second on the wall.", "", (0.05, 5.0))
    box_offset: tuple[float, ...] = setting(
        (0.0, 0.0, 0.0), "Moves the box and the teacher, along the base axes.", "m", (-2.0, 2.0)
    )
    box_rotation: tuple[float, ...] = setting(
        _NO_TURN, "Turns the box and the teacher about the hole: x, y, z, w.", "quaternion", (-1.0, 1.0)
    )


@dataclass(frozen=True)
class CartesianDriverSettings(Settings):
    target_topic: str = setting("target_pose", "Where the controller takes its target, as a PoseStamped.")
    pose_topic: str = setting("controller_pose", "The measured pose of the controller's end link.")
    wrench_topic: str = setting("controller_wrench", "The measured wrench, as a WrenchStamped.")
    wrench_axes: str = setting(
        "base", "The axes of that wrench: the base's, or the end link's.", choices=("base", "end_link")
    )
    wrench_sign: int = setting(
        1, "1 if pressing on the lid reads as an upward force, otherwise -1.", "", (-1, 1), choices=(1, -1)
    )
    tool_position: tuple[float, ...] = setting(
        (0.0, 0.0, 0.0), "The centre of the peg's tip, in the end link's frame.", "m", (-1.0, 1.0)
    )
    tool_rotation: tuple[float, ...] = setting(
        _NO_TURN, "The tool's axes in the end link's frame: x, y, z, w.", "quaternion", (-1.0, 1.0)
    )
