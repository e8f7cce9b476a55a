"""The one optimiser: iLQR's descent direction, bent by L-BFGS, with an Armijo line search.

The LQR subproblem stands in for the Hessian, as in the paper. L-BFGS adds what the last few steps
have shown of the metric's own curvature. The same source is compiled for the built-in problems,
and runs as Python where a problem calls back into a user's code.
"""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from kernel_ergodic_ros.arrays import Array
from kernel_ergodic_ros.ergodic.compiled import objective
from kernel_ergodic_ros.ergodic.compiled.jit import entry
from kernel_ergodic_ros.ergodic.compiled.lanes import blank, lanes, least, minimum, splat, total

HISTORY = 6
LONGEST_STEP = 2.0  # bandwidths: the gradient says nothing of what lies further
BACKTRACKS = 10
SUFFICIENT = 1e-4


@entry
def _dot(a: Array, b: Array) -> float:
    x, y, result = lanes(a), lanes(b), 0.0
    for axis in range(len(a)):
        row = splat(0.0)
        for block in range(x.shape[1]):
            row += x[axis, block] * y[axis, block]
        result += total(row)
    return result


@entry
def _combine(result: Array, a_factor: float, a: Array, b_factor: float, b: Array) -> None:
    x, y, z = lanes(a), lanes(b), lanes(result)
    for axis in range(len(a)):
        for block in range(x.shape[1]):
            z[axis, block] = a_factor * x[axis, block] + b_factor * y[axis, block]


@entry
def _largest(a: Array) -> float:
    x, lowest = lanes(a), splat(0.0)
    for axis in range(len(a)):
        for block in range(x.shape[1]):
            lowest = minimum(lowest, 0.0 - x[axis, block] * x[axis, block])
    return math.sqrt(-least(lowest))


@entry
def _direction(gradient: Array, solved: Array, history: Array, curvatures: Array, count: int) -> Array:
    """L-BFGS's two loops. Each record is a step, its change of gradient, and the LQR answer to that.

    LQR is linear in the gradient, so its answer to the bent gradient needs no further Riccati pass.
    """
    bent, direction = blank(len(gradient), gradient.shape[1]), blank(len(gradient), gradient.shape[1])
    _combine(bent, -1.0, gradient, 0.0, gradient)
    _combine(direction, -1.0, solved, 0.0, solved)
    shares, oldest = np.zeros(HISTORY), max(count - HISTORY, 0)
    for n in range(count - 1, oldest - 1, -1):
        k = n % HISTORY
        shares[k] = _dot(history[k, 0], bent) / curvatures[k]
        _combine(bent, 1.0, bent, -shares[k], history[k, 1])
        _combine(direction, 1.0, direction, -shares[k], history[k, 2])
    if count:
        k = (count - 1) % HISTORY
        _combine(direction, curvatures[k] / _dot(history[k, 1], history[k, 2]), direction, 0.0, solved)
    for n in range(oldest, count):
        k = n % HISTORY
        _combine(
            direction,
            1.0,
            direction,
            shares[k] - _dot(history[k, 1], direction) / curvatures[k],
            history[k, 0],
        )
    return direction


def minimiser(
    evaluate: Callable[..., tuple[float, Array]], solve: Callable[..., Array], moved: Callable[..., Any]
) -> Callable[..., tuple[Any, int, int, bool]]:
    """The optimiser for a kind of problem, given as the three functions of objective.py."""

    def minimise(problem: Any, point: Any, iterations: int, tolerance: float) -> tuple[Any, int, int, bool]:
        """The best point, the iterations and evaluations made, and whether it converged.

        It has converged when three iterations together gain less than `tolerance`.
        """
        cost, gradient = evaluate(problem, point)
        solved = solve(problem, point, gradient)
        history = np.empty((HISTORY, 3, len(gradient), gradient.shape[1]), np.float32)
        curvatures = np.zeros(HISTORY)
        records, evaluations = np.int64(0), 1
        last_gain = second_last_gain = np.inf
        for iteration in range(iterations):
            direction = _direction(gradient, solved, history, curvatures, int(records))
            slope, largest = _dot(gradient, direction), _largest(direction)
            length = promise = 0.0
            trial, trial_cost, trial_gradient = point, np.inf, gradient
            if slope < 0 and largest > 0:
                length = min(1.0, LONGEST_STEP / largest)
                promise = -slope * length
                for _ in range(BACKTRACKS):
                    trial = moved(problem, point, direction, length)
                    trial_cost, trial_gradient = evaluate(problem, trial)
                    evaluations += 1
                    if trial_cost <= cost + SUFFICIENT * length * slope or -slope * length < 0.01 * tolerance:
                        break
                    parabola = -0.5 * slope * length / (trial_cost - cost - slope * length)
                    length *= min(parabola, 0.5) if parabola > 0.1 else 0.1
            if not trial_cost < cost:
                if records == 0:
                    return point, iteration, evaluations, promise < tolerance
                records = np.int64(0)  # the history misled: try iLQR's own direction
                continue
            trial_solved = solve(problem, trial, trial_gradient)
            k = records % HISTORY
            curvature = length * (_dot(trial_gradient, direction) - slope)
            if curvature > -1e-3 * length * slope:
                _combine(history[k, 0], length, direction, 0.0, direction)
                _combine(history[k, 1], 1.0, trial_gradient, -1.0, gradient)
                _combine(history[k, 2], 1.0, trial_solved, -1.0, solved)
                curvatures[k] = curvature
                records += 1
            gain = cost - trial_cost
            point, cost, gradient, solved = trial, trial_cost, trial_gradient, trial_solved
            if gain + last_gain + second_last_gain < tolerance:
                return point, iteration + 1, evaluations, True
            last_gain, second_last_gain = gain, last_gain
        return point, iterations, evaluations, False

    return minimise


minimise = entry(minimiser(objective.evaluate, objective.solve, objective.moved))
