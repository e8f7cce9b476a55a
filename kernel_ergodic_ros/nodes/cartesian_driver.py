"""Drives any arm whose Cartesian impedance controller takes a target pose."""

import math
import sys

import numpy as np
from geometry_msgs.msg import PoseStamped, WrenchStamped

from kernel_ergodic_ros.arrays import Array
from kernel_ergodic_ros.geometry import se3, so3
from kernel_ergodic_ros.geometry.spaces import space_named
from kernel_ergodic_ros.insertion import limits
from kernel_ergodic_ros.insertion.arm import ArmState
from kernel_ergodic_ros.insertion.streaming import TargetStream
from kernel_ergodic_ros.nodes import messages
from kernel_ergodic_ros.nodes.base import NEWEST_SENSOR, RELIABLE, run_node
from kernel_ergodic_ros.nodes.driver import DriverNode
from kernel_ergodic_ros.nodes.settings import CartesianDriverSettings

STALE_SECONDS = 0.12
RIVAL_CHECK_SECONDS = 0.1


class CartesianDriver(DriverNode):
    def __init__(self) -> None:
        super().__init__("cartesian_driver")
        settings = self._settings = self.declare(CartesianDriverSettings)
        tool = [[*settings.tool_position, *settings.tool_rotation]]
        self._tool_in_link = space_named("SE3").checked("tool_rotation", tool)[0]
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
            self._stream.measure(state.time, state.pose)
        self._send_target()
        return [ArmState(state.time, state.pose, state.wrench, reached=self._stream.reached)] if state else []

    def fault(self) -> str:
        return self._stale() or self._input_problem or self._rival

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
        return f"stale data: nothing on {' and '.join(silent)}" if silent else ""

    def _sample(self) -> ArmState | None:
        link, wrench = messages.pose_array(self._pose.pose), messages.wrench_array(self._wrench.wrench)
        in_base = self._settings.wrench_axes == "base"
        self._input_problem = (
            self.wrong_frame("the controller's pose", self._pose.header)
            or (self.wrong_frame("the controller's wrench", self._wrench.header) if in_base else "")
            or limits.invalid_sample(link, wrench)
        )
        if self._input_problem:
            return None
        if not in_base:
            wrench = so3.rotate(link[3:], wrench.reshape(2, 3)).ravel()
        tool = se3.compose(link, self._tool_in_link)
        time = messages.seconds_of(self._pose.header.stamp)
        return ArmState(time, tool, self._settings.wrench_sign * _moved_wrench(wrench, tool[:3] - link[:3]))

    def _send_target(self) -> None:
        target = self._stream.take_target()
        if target is not None:
            link = se3.compose(target, se3.inverse(self._tool_in_link))
            self._targets.publish(PoseStamped(header=self.header(), pose=messages.pose_message(link)))

    def _look_for_rival(self) -> None:
        topic = self._targets.topic_name
        # By name, because DDS lists a crashed predecessor of this node for some seconds more.
        rivals = {info.node_name for info in self.get_publishers_info_by_topic(topic)} - {self.get_name()}
        self._rival = f"{', '.join(sorted(rivals))} also publishes {topic}" if rivals else ""
        if not self._targets.get_subscription_count():
            self._rival = f"no controller listens on {topic}"


def _moved_wrench(wrench: Array, shift: Array) -> Array:
    """The same wrench, about a point that is `shift` away."""
    return np.concatenate([wrench[:3], wrench[3:] - np.cross(shift, wrench[:3])])


def main() -> int:
    return run_node(CartesianDriver)


if __name__ == "__main__":
    sys.exit(main())
