"""The paper's search: its own metric, and one long plan."""

import numpy as np

from kernel_ergodic_ros.arrays import Array
from kernel_ergodic_ros.ergodic.mixture import Mixture
from kernel_ergodic_ros.insertion.search import Planner, PlanRequest
from kernel_ergodic_ros.insertion.searches.open_loop import OpenLoopSearch
from kernel_ergodic_ros.insertion.settings import TrackerSettings
from kernel_ergodic_ros.insertion.task import STEP_BUDGET


class PaperSearch(OpenLoopSearch):
    def __init__(self, model: Mixture, settings: TrackerSettings, seed: int) -> None:
        super().__init__()
        self._model, self._settings = model, settings
        self._rng = np.random.default_rng(seed)

    def next_pass(self, start: Array, planner: Planner) -> Array:
        settings = self._settings
        request = PlanRequest(
            self._model,
            start,
            STEP_BUDGET + 1,
            np.empty((0, 7)),
            settings.min_step_seconds,
            settings.max_linear_speed,
            settings.max_angular_speed,
            metric="paper",
            seed=int(self._rng.integers(2**31)),
        )
        return planner(request)[1:]
