"""The planner's service, as the function that a search calls from its worker thread."""

import threading

from std_msgs.msg import String

from kernel_ergodic_ros.arrays import Array
from kernel_ergodic_ros.errors import SetupError
from kernel_ergodic_ros.insertion.search.protocol import PlanRequest
from kernel_ergodic_ros.ros import messages
from kernel_ergodic_ros.ros.node import LATCHED, BaseNode
from kernel_ergodic_ros.ros.settings import PlannerLinkSettings
from kernel_ergodic_ros.srv import Plan

COMPILING = "compiling"


class PlannerLink:
    def __init__(self, node: BaseNode) -> None:
        self._node = node
        self._timeout = node.declare(PlannerLinkSettings).planner_timeout
        self._client = node.create_client(Plan, "make_plan")
        self._status = String()
        self._statuses = node.create_subscription(
            String, "planner_status", lambda status: setattr(self, "_status", status), LATCHED
        )

    def obstacle(self) -> str:
        if self._client.service_is_ready():
            return ""
        if self._status.data == COMPILING and self._node.count_publishers(self._statuses.topic_name):
            return "the planner is still compiling, which takes some seconds on its first start; try again"
        return f"no planner offers {self._client.service_name}"

    def __call__(self, request: PlanRequest) -> Array:
        answered = threading.Event()
        future = self._client.call_async(self._message(request))
        future.add_done_callback(lambda _: answered.set())
        if not answered.wait(self._timeout):
            self._client.remove_pending_request(future)
            raise SetupError(
                f"the planner did not answer within {self._timeout:g} s; "
                "start it again if it has died, or raise planner_timeout on a busy computer"
            )
        response = future.result()
        if not response.success:
            raise SetupError(f"the planner refused: {response.message}")
        return messages.path_arrays(response.path)[1]

    def _message(self, request: PlanRequest) -> Plan.Request:
        return Plan.Request(
            start=messages.pose_message(request.start),
            steps=int(request.steps),
            visited=[messages.pose_message(pose) for pose in request.visited],
            target=messages.mixture_message(self._node.header(), request.target),
            metric=request.metric,
            dt=float(request.dt),
            max_linear_speed=float(request.max_linear_speed),
            max_angular_speed=float(request.max_angular_speed),
            bandwidth=[float(deviation) for deviation in request.bandwidth],
            seed=int(request.seed) % 2**32,
        )
