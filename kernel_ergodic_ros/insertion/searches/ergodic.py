"""The default search: short ergodic stretches, each planned with memory of those before."""

import numpy as np

from kernel_ergodic_ros.arrays import Array
from kernel_ergodic_ros.ergodic.mixture import Mixture
from kernel_ergodic_ros.insertion.search import Planner, PlanRequest
from kernel_ergodic_ros.insertion.searches.open_loop import OpenLoopSearch
from kernel_ergodic_ros.insertion.settings import TrackerSettings

STRETCH_STEPS = 30


class ErgodicSearch(OpenLoopSearch):
    def __init__(self, model: Mixture, settings: TrackerSettings, seed: int) -> None:
        super().__init__()
        self._model, self._settings = model, settings
        self._rng = np.random.default_rng(seed)
        self._visited = np.empty((0, 7))

    def next_pass(self, start: Array, planner: Planner) -> Array:
        settings = self._settings
        request = PlanRequest(
            self._model,
            start,
            STRETCH_STEPS + 1,
            self._visited,
            settings.min_step_seconds,
            settings.max_linear_speed,
            settings.max_angular_speed,
            seed=int(self._rng.integers(2**31)),
        )
        waypoints = planner(request)[1:]
        self._visited = np.vstack([self._visited, waypoints])
        return waypoints
