"""The compiled SE(3) metric and its gradient against the tests' vectorised NumPy oracle, at 300 poses.

Run from the checkout: python benchmarks/se3_metric.py
"""

import sys
from pathlib import Path

import numpy as np

sys.path.insert(0, str(Path(__file__).parents[1] / "test"))
sys.path.insert(0, str(Path(__file__).parents[1]))

from kernel_ergodic_ros.bench.problems import pose_problem
from kernel_ergodic_ros.bench.race import timed
from kernel_ergodic_ros.ergodic.compiled.objective import evaluate
from kernel_ergodic_ros.ergodic.compiled.tangents import pack
from kernel_ergodic_ros.ergodic.problem import metric_alone
from support import oracle
from support.planning import posed

example = pose_problem(0)
problem = posed(example.model, example.start, 300)
poses, bandwidth = problem.guess.rows, problem.frame.bandwidth
objective = metric_alone(*problem.objective[:3], len(poses))

slow, (_, wanted) = timed(lambda: oracle.metric(example.model, poses, bandwidth))
fast, (_, gradient) = timed(lambda: evaluate(objective, pack(poses, *problem.frame)))
error = np.abs(gradient.T[: len(poses)] - wanted * bandwidth).max() / np.abs(wanted * bandwidth).max()
print(f"oracle {1e3 * slow:.1f} ms, compiled {1e3 * fast:.3f} ms: {slow / fast:.0f} times faster")
print(f"the gradients differ by {error:.1e} of the largest entry")
