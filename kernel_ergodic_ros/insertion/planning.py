"""Answers a search's request with the ergodic planner, in this process."""

from kernel_ergodic_ros.arrays import Array
from kernel_ergodic_ros.ergodic.planner import Plan, plan
from kernel_ergodic_ros.insertion.search.protocol import PlanRequest


def answer(request: PlanRequest) -> Plan:
    return plan(
        request.target,
        request.start,
        request.steps,
        request.dt,
        seed=request.seed,
        visited=request.visited,
        metric=request.metric,
        bandwidth=request.bandwidth or None,
        max_speed=request.max_linear_speed,
        max_angular_speed=request.max_angular_speed,
    )


def local_planner(request: PlanRequest) -> Array:
    return answer(request).states
