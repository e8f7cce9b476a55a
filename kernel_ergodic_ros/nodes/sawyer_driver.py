"""Drives a real Sawyer through the ROS 1 side-car, and lets its buttons start and end a take."""

import time

from rclpy.callback_groups import ReentrantCallbackGroup
from rclpy.task import Future
from std_srvs.srv import SetBool

from kernel_ergodic_ros.drivers.sawyer.client import SawyerArm
from kernel_ergodic_ros.drivers.sawyer.settings import SawyerSettings
from kernel_ergodic_ros.drivers.sawyer.sidecar.protocol import CUFF, NAVIGATOR_OK
from kernel_ergodic_ros.insertion.arm import ArmState, Mode
from kernel_ergodic_ros.ros.driver_node import DriverNode
from kernel_ergodic_ros.ros.node import run_node
from kernel_ergodic_ros.srv import StartRecording, StopRecording

JOINT_NAMES = tuple(f"right_j{index}" for index in range(7))
LOG_SECONDS = 0.5  # passes over the moment of connecting, and misses no stop
DISCOVERY_SECONDS = 3.0  # for which a press waits for the recorder, which DDS may not have shown yet


class SawyerDriver(DriverNode):
    must_give_way = True

    def __init__(self) -> None:
        super().__init__("sawyer_driver")
        self._arm = SawyerArm(self.declare(SawyerSettings))
        self.tool = self._arm.settings.tool.name
        self._logged_fault: str | None = None
        self._press: tuple[bool, float] | None = None  # whether it starts a take, and when it came
        self._grip_outcome: Future | None = None
        self._start_take = self.create_client(StartRecording, "start_recording")
        self._stop_take = self.create_client(StopRecording, "stop_recording")
        # In a group of its own, so that the timer runs while a call waits for the fingers.
        self.create_service(SetBool, "close_gripper", self._grip, callback_group=ReentrantCallbackGroup())
        self.drive(self._arm, JOINT_NAMES)
        self.every(LOG_SECONDS, self._log_fault)

    def poll(self) -> list[ArmState]:
        states = self._arm.poll()
        while self._arm.events:
            event = self._arm.events.popleft()
            if event["type"] == "button":
                self._on_button(event["name"], event["pressed"])
            elif event["type"] == "gripped":
                self._answer_grip(event["error"])
        if self._press:
            self._pass_on(*self._press)
        if not self._arm.connected:
            self._answer_grip(self._arm.fault)
        return states

    def fault(self) -> str:
        return self._arm.fault

    def close(self) -> None:
        super().close()
        self._arm.close()

    def _log_fault(self) -> None:
        fault = self._arm.fault
        if fault and fault != self._logged_fault:
            self.get_logger().warning(fault)
        elif fault != self._logged_fault:
            self.get_logger().info("the Sawyer is ready")
        self._logged_fault = fault

    def _on_button(self, name: str, pressed: bool) -> None:
        button = self._arm.settings.take_button
        if (button, name, pressed) == ("navigator", NAVIGATOR_OK, True):
            self._press = self.leases.mode != Mode.FREE, time.monotonic()
        elif (button, name) == ("cuff", CUFF):
            self._press = pressed, time.monotonic()
        if self._press:
            self._pass_on(*self._press)

    def _pass_on(self, start: bool, pressed_at: float) -> None:
        client, self._press = self._start_take if start else self._stop_take, None
        # A hand on the cuff that has just stopped a search is not asking for a take.
        if start and (self.leases.mode != Mode.HOLD or self._arm.fault):
            self.get_logger().warning(f"no take was started: {self._arm.fault or 'the arm is busy'}")
            return
        if not client.service_is_ready():
            if time.monotonic() < pressed_at + DISCOVERY_SECONDS:
                self._press = start, pressed_at
            else:
                self.get_logger().warning(f"the button does nothing: no recorder offers {client.srv_name}")
            return
        call = client.call_async((StartRecording if start else StopRecording).Request())
        call.add_done_callback(lambda done: self.get_logger().info(done.result().message))

    async def _grip(self, request: SetBool.Request, response: SetBool.Response) -> SetBool.Response:
        if self._grip_outcome is not None:
            response.message = "the gripper is still busy"
            return response
        outcome = self._grip_outcome = Future(executor=self.executor)
        self._arm.grip(request.data)
        error = await outcome
        response.success = not error
        response.message = error or ("the gripper holds something" if request.data else "the gripper is open")
        return response

    def _answer_grip(self, error: str) -> None:
        if self._grip_outcome is not None:
            self._grip_outcome.set_result(error)
            self._grip_outcome = None


def main() -> int:
    return run_node(SawyerDriver)
