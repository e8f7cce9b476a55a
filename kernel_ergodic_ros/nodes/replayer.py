"""Replays a run in a simulator, publishes the arm for RViz, and exits as the replay command does."""

import signal
import sys

import rclpy
from geometry_msgs.msg import PoseStamped, WrenchStamped
from rclpy.signals import SignalHandlerOptions
from sensor_msgs.msg import JointState
from std_msgs.msg import String

from kernel_ergodic_ros.console import exit_status
from kernel_ergodic_ros.insertion.arm import ArmState
from kernel_ergodic_ros.nodes import messages
from kernel_ergodic_ros.nodes.base import LATCHED, RELIABLE, BaseNode
from kernel_ergodic_ros.nodes.bridged_engine import BridgedEngine
from kernel_ergodic_ros.nodes.replay_settings import MODERN_GAZEBO, ReplayerSettings
from kernel_ergodic_ros.nodes.settings import StorageSettings
from kernel_ergodic_ros.nodes.storage import DataFolder
from kernel_ergodic_ros.report.verdict import conclude
from kernel_ergodic_ros.sim.replay import Replay
from kernel_ergodic_ros.sim.robot import JOINT_NAMES
from kernel_ergodic_ros.sim.urdf import robot_urdf


class ReplayerNode(BaseNode):
    def __init__(self) -> None:
        super().__init__("replayer")
        self._settings = self.declare(ReplayerSettings)
        self._folder = DataFolder(self.declare(StorageSettings).data_dir)
        self._poses = self.create_publisher(PoseStamped, "current_pose", RELIABLE)
        self._wrenches = self.create_publisher(WrenchStamped, "wrench", RELIABLE)
        self._joints = self.create_publisher(JointState, "joint_states", RELIABLE)
        self._descriptions = self.create_publisher(String, "robot_description", LATCHED)

    def perform(self) -> int:
        replay, engine = Replay(*self._settings.request()), self._settings.engine
        self._descriptions.publish(String(data=robot_urdf(replay.scene)))
        factory = BridgedEngine if engine == MODERN_GAZEBO else None
        self.get_logger().info(replay.describe(engine))
        folder = replay.perform(engine, self._folder.runs, self._settings.viewer, self._publish, factory)
        return conclude(folder, as_json=False)

    def _publish(self, state: ArmState) -> None:
        header = self.header()
        self._wrenches.publish(WrenchStamped(header=header, wrench=messages.wrench_message(state.wrench)))
        self._poses.publish(PoseStamped(header=header, pose=messages.pose_message(state.pose)))
        if state.joints is not None:
            self._joints.publish(JointState(header=header, name=JOINT_NAMES, position=state.joints.tolist()))


def _replay() -> int:
    rclpy.init(signal_handler_options=SignalHandlerOptions.NO)
    signal.signal(signal.SIGTERM, signal.default_int_handler)  # either signal closes the engine and the log
    try:
        return ReplayerNode().perform()
    finally:
        rclpy.try_shutdown()


def main() -> int:
    return exit_status(_replay)


if __name__ == "__main__":
    sys.exit(main())
