"""The replayer's parameters, which its launch files read too."""

import math
from dataclasses import dataclass
from pathlib import Path

from kernel_ergodic_ros.errors import InputError
from kernel_ergodic_ros.settings import Settings, setting
from kernel_ergodic_ros.sim.engine import ENGINES
from kernel_ergodic_ros.sim.scene import SHAPES, level_hole

MODERN_GAZEBO = "gz-sim"
AS_RECORDED = "recorded"


@dataclass(frozen=True)
class ReplayerSettings(Settings):
    run: str = setting("", "The folder of the run to replay.")
    engine: str = setting("gazebo", "The physics engine.", choices=(*ENGINES, MODERN_GAZEBO))
    hole: tuple[float, ...] = setting(
        (math.nan,) * 4, "The hole's x, y, z and yaw; NaN keeps the run's.", "m, rad", (-10.0, 10.0)
    )
    shape: str = setting(AS_RECORDED, "The peg and its hole.", choices=(AS_RECORDED, *SHAPES))
    viewer: bool = setting(False, "Open the engine's viewer.")

    def request(self) -> tuple[Path, tuple[float, ...] | None, str | None]:
        """The arguments of a `Replay`."""
        if not self.run:
            raise InputError("name the folder to replay in the parameter run")
        hole = None if all(map(math.isnan, self.hole)) else level_hole(*self.hole)
        return Path(self.run).expanduser(), hole, None if self.shape == AS_RECORDED else self.shape
