"""The pair sums of a long plan's laps, on several threads. In a short plan, waking one costs too much."""

import functools
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import numba

from kernel_ergodic_ros.arrays import Array
from kernel_ergodic_ros.ergodic.compiled import objective as compiled
from kernel_ergodic_ros.ergodic.compiled.descent import minimiser
from kernel_ergodic_ros.ergodic.compiled.lanes import blank
from kernel_ergodic_ros.ergodic.compiled.objective import Objective
from kernel_ergodic_ros.ergodic.problem import pairs_alone

FEWEST_STEPS = 8000
CONFIG: Any = numba.config  # its NUMBA_NUM_THREADS is the number of cores, unless the user sets it


def minimise_on_threads(objective: Objective, states: Array, iterations: int, tolerance: float) -> Any:
    """As the compiled `minimise`. The result does not depend on the number of threads."""
    laps, rest = objective.laps.tolist(), objective._replace(laps=objective.laps[:0])
    by_count = {
        count: pairs_alone(len(states), objective.bandwidth, count, objective.gains) for _, _, count in laps
    }

    def evaluate_lap(point: Array, lap: list[int]) -> tuple[float, Array]:
        first, stride, count = lap
        members = blank(len(point), count)
        members[:, :count], members[:, count:] = point[:, first::stride][:, :count], point[:, first, None]
        return compiled.evaluate(by_count[count], members)

    with ThreadPoolExecutor(min(len(laps), CONFIG.NUMBA_NUM_THREADS)) as pool:

        def evaluate(_: Objective, point: Array) -> tuple[float, Array]:
            cost, gradient = compiled.evaluate(rest, point)
            results = pool.map(functools.partial(evaluate_lap, point), laps)
            for (first, stride, count), (lap_cost, lap_gradient) in zip(laps, results, strict=True):
                cost += lap_cost
                gradient[:, first::stride][:, :count] += lap_gradient[:, :count]
            return cost, gradient

        return minimiser(evaluate, compiled.solve, compiled.moved)(objective, states, iterations, tolerance)
