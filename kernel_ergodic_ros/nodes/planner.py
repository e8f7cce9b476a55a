"""Plans ergodic trajectories on SE(3). It keeps nothing between requests but the latest model."""

import numpy as np
from nav_msgs.msg import Path
from std_msgs.msg import String

from kernel_ergodic_ros.ergodic.planner import warm_up
from kernel_ergodic_ros.errors import InputError
from kernel_ergodic_ros.insertion.planning import answer
from kernel_ergodic_ros.insertion.search.protocol import PlanRequest
from kernel_ergodic_ros.insertion.settings import SpeedSettings
from kernel_ergodic_ros.msg import Mixture
from kernel_ergodic_ros.ros import messages
from kernel_ergodic_ros.ros.node import LATCHED, BaseNode, run_node
from kernel_ergodic_ros.ros.planner_link import COMPILING
from kernel_ergodic_ros.ros.settings import PlannerSettings
from kernel_ergodic_ros.srv import Plan


class Planner(BaseNode):
    def __init__(self) -> None:
        super().__init__("planner")
        self.declare(PlannerSettings, changeable=True)
        self.declare(SpeedSettings, changeable=True)
        self._model = Mixture()
        self.create_subscription(Mixture, "model", self._on_model, LATCHED)
        self._paths = self.create_publisher(Path, "plan", LATCHED)
        self.get_logger().info("loading the compiled planner; the first time, this compiles it")
        status = self.create_publisher(String, "planner_status", LATCHED)
        status.publish(String(data=COMPILING))
        warm_up()
        status.publish(String(data="ready"))
        self.serve(Plan, "make_plan", self._plan)

    def _on_model(self, model: Mixture) -> None:
        self._model = model

    def _plan(self, request: Plan.Request, response: Plan.Response) -> None:
        asked = self._completed(request)
        plan = answer(asked)
        response.path = messages.path_message(self.header(), asked.dt * np.arange(asked.steps), plan.states)
        response.converged, response.message = bool(plan.converged), f"planned {asked.steps} poses"
        self._paths.publish(response.path)

    def _completed(self, request: Plan.Request) -> PlanRequest:
        settings, speeds = self.current(PlannerSettings), self.current(SpeedSettings)
        if not 1 <= request.steps <= settings.max_plan_steps:
            raise InputError(f"steps is {request.steps}; it must be from 1 to {settings.max_plan_steps}")
        target = request.target if request.target.weights else self._model
        if not target.weights:
            raise InputError("there is no model yet: record a demonstration and fit it first")
        if target.header.frame_id and (problem := self.wrong_frame("the target", target.header)):
            raise InputError(problem)
        return PlanRequest(
            target=messages.mixture_of(target),
            start=messages.pose_array(request.start),
            steps=request.steps,
            visited=messages.poses_array(request.visited),
            dt=request.dt or settings.dt,
            max_linear_speed=request.max_linear_speed or speeds.max_linear_speed,
            max_angular_speed=request.max_angular_speed or speeds.max_angular_speed,
            metric=request.metric or settings.metric,
            bandwidth=tuple(request.bandwidth) * (6 if len(request.bandwidth) == 1 else 1),
            seed=request.seed,
        )


def main() -> int:
    return run_node(Planner)
