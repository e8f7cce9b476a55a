"""The paper's search: its own metric, and one long plan."""

import numpy as np

from kernel_ergodic_ros.arrays import Array
from kernel_ergodic_ros.insertion.fixture import Fixture
from kernel_ergodic_ros.insertion.search.protocol import Planner, PlanRequest
from kernel_ergodic_ros.insertion.strategies.open_loop import FLAT_PRESS, OpenLoopSearch
from kernel_ergodic_ros.insertion.task import STEP_BUDGET
from kernel_ergodic_ros.insertion.tuning import Tuning


class PaperSearch(OpenLoopSearch):
    """The model's middle is put as far under the lid as gives the press, and every waypoint presses."""

    def __init__(self, fixture: Fixture, tuning: Tuning, seed: int) -> None:
        super().__init__()
        self._fixture, self._tuning = fixture, tuning
        self._rng = np.random.default_rng(seed)

    def next_pass(self, start: Array, planner: Planner) -> Array:
        fixture, tuning = self._fixture, self._tuning
        request = PlanRequest(
            fixture.target,
            start,
            STEP_BUDGET + 1,
            np.empty((0, 7)),
            tuning.step_seconds,
            tuning.speed,
            tuning.angular_speed,
            metric="paper",
            seed=int(self._rng.integers(2**31)),
        )
        plan = planner(request)[1:].copy()
        plan[:, 2] += fixture.lid_height - FLAT_PRESS * tuning.press_depth - fixture.regions[0].pose[2]
        plan[:, 2] = np.minimum(plan[:, 2], fixture.lid_height - tuning.press_depth)  # a teacher may rise
        return plan
