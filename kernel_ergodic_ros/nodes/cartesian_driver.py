"""Drives any arm whose Cartesian impedance controller takes a target pose."""

import dataclasses
import math

from geometry_msgs.msg import PoseStamped, WrenchStamped

from kernel_ergodic_ros.drivers.cartesian import CartesianDriverSettings
from kernel_ergodic_ros.insertion.arm import ArmState
from kernel_ergodic_ros.insertion.sensing.samples import invalid_sample
from kernel_ergodic_ros.insertion.streaming import TargetStream
from kernel_ergodic_ros.ros import messages
from kernel_ergodic_ros.ros.driver_node import DriverNode
from kernel_ergodic_ros.ros.node import NEWEST_SENSOR, RELIABLE, run_node

STALE_SECONDS = 0.12
RIVAL_CHECK_SECONDS = 0.1


class CartesianDriver(DriverNode):
    def __init__(self) -> None:
        super().__init__("cartesian_driver")
        settings = self._settings = self.declare(CartesianDriverSettings)
        self._tool, self.tool = settings.tool, settings.tool.name
        self._stream = TargetStream()
        self._pose, self._wrench = PoseStamped(), WrenchStamped()
        self._pose_at = self._wrench_at = self._polled_at = -math.inf
        self._input_problem = self._rival = ""
        self._targets = self.create_publisher(PoseStamped, settings.target_topic, RELIABLE)
        self.create_subscription(PoseStamped, settings.pose_topic, self._on_pose, NEWEST_SENSOR)
        self.create_subscription(WrenchStamped, settings.wrench_topic, self._on_wrench, NEWEST_SENSOR)
        self.every(RIVAL_CHECK_SECONDS, self._look_for_rival)
        self.drive(self._stream)

    def poll(self) -> list[ArmState]:
        fresh, self._polled_at = self._pose_at > self._polled_at, self.awake.now()
        state = self._sample() if fresh and not self._stale() else None
        if state:
            self._stream.measure(state.time, state.pose, state.wrench)
        self._send_target()
        if state is None or self._stream.fault:
            return []
        return [dataclasses.replace(state, reached=self._stream.reached, spring=self._stream.spring)]

    def fault(self) -> str:
        return self._stale() or self._input_problem or self._stream.fault or self._rival

    def close(self) -> None:
        super().close()
        self._send_target()

    def _on_pose(self, pose: PoseStamped) -> None:
        self._pose, self._pose_at = pose, self.awake.now()

    def _on_wrench(self, wrench: WrenchStamped) -> None:
        self._wrench, self._wrench_at = wrench, self.awake.now()

    def _stale(self) -> str:
        now, settings = self.awake.now(), self._settings
        heard = {settings.pose_topic: self._pose_at, settings.wrench_topic: self._wrench_at}
        silent = [topic for topic, heard_at in heard.items() if now - heard_at > STALE_SECONDS]
        return (
            f"stale data: nothing on {' and '.join(silent)}; check that the controller runs" if silent else ""
        )

    def _sample(self) -> ArmState | None:
        link, wrench = messages.pose_array(self._pose.pose), messages.wrench_array(self._wrench.wrench)
        time, in_base = messages.seconds_of(self._pose.header.stamp), self._settings.wrench_axes == "base"
        self._input_problem = (
            self.wrong_frame("the controller's pose", self._pose.header)
            or (self.wrong_frame("the controller's wrench", self._wrench.header) if in_base else "")
            or invalid_sample(time, link, wrench)
        )
        if self._input_problem:
            return None
        return ArmState(time, self._tool.pose(link), self._tool.wrench(link, wrench))

    def _send_target(self) -> None:
        target = self._stream.take_target()
        if target is not None:
            link = self._tool.link_poses(target)
            self._targets.publish(PoseStamped(header=self.header(), pose=messages.pose_message(link)))

    def _look_for_rival(self) -> None:
        topic = self._targets.topic_name
        # By name, because DDS lists a crashed predecessor of this node for some seconds more.
        rivals = {info.node_name for info in self.get_publishers_info_by_topic(topic)} - {self.get_name()}
        self._rival = f"{', '.join(sorted(rivals))} also publishes {topic}; stop it" if rivals else ""
        if not self._targets.get_subscription_count():
            self._rival = f"no controller listens on {topic}; start it, or correct target_topic"


def main() -> int:
    return run_node(CartesianDriver)
