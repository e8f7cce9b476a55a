"""Modern Gazebo as a physics engine, reached through the topics of ros_gz_bridge."""

import math
import time

import numpy as np
import rclpy
from geometry_msgs.msg import WrenchStamped
from rclpy.executors import SingleThreadedExecutor
from sensor_msgs.msg import JointState
from std_msgs.msg import Float64

from kernel_ergodic_ros.arrays import Array
from kernel_ergodic_ros.errors import SetupError
from kernel_ergodic_ros.nodes import messages
from kernel_ergodic_ros.nodes.base import NEWEST_SENSOR
from kernel_ergodic_ros.sim.engine import TorqueLaw
from kernel_ergodic_ros.sim.gazebo import modern
from kernel_ergodic_ros.sim.robot import JOINT_NAMES
from kernel_ergodic_ros.sim.scene import Scene

START_TIMEOUT = 60.0  # s on the wall
STEP_TIMEOUT = 10.0
MAX_GAP = 0.03  # s of Gazebo's time under one torque
START_TOLERANCE = 0.001  # rad
RESTING_TORQUE = 1e-6  # Nm


class BridgedEngine:
    """Joins a running world that `modern_world` made for this scene and these angles."""

    def __init__(self, scene: Scene, joints: Array) -> None:
        self._first_joints = np.array(joints, dtype=float)
        self.joints = self._first_joints.copy()
        self._speeds, self._torques = np.zeros((2, len(JOINT_NAMES)))
        self._wrench: Array | None = None
        self._time = -math.inf
        self._driven_at: float | None = None
        self._closed = False
        self._node = rclpy.create_node(
            "gazebo_link", use_global_arguments=False, start_parameter_services=False
        )
        self._node.create_subscription(WrenchStamped, modern.WRENCH_TOPIC, self._on_wrench, NEWEST_SENSOR)
        self._node.create_subscription(JointState, modern.STATE_TOPIC, self._on_state, NEWEST_SENSOR)
        self._outputs = [self._node.create_publisher(Float64, topic, 1) for topic in modern.TORQUE_TOPICS]
        self._executor = SingleThreadedExecutor()
        self._executor.add_node(self._node)
        self._wait_for_state(START_TIMEOUT)
        if np.abs(self.joints - self._first_joints).max() > START_TOLERANCE:
            self.close()
            raise SetupError(
                "the arm in Gazebo has left its starting pose: start Gazebo afresh for each replay"
            )

    def reset(self, joints: Array) -> None:
        raise SetupError("modern Gazebo's stock systems cannot put the arm at new angles")

    def advance(self, law: TorqueLaw, seconds: float) -> Array:
        began, wrenches = self._time, []
        while self._time - began < seconds - modern.TIMESTEP / 2:
            gap = 0.0 if self._driven_at is None else self._time - self._driven_at
            if not 0 <= gap <= MAX_GAP:
                raise SetupError(
                    f"Gazebo's clock moved {gap:+.3f} s under one torque: the machine is too busy"
                )
            law(self.joints, self._speeds, self._time - began, self._torques)
            self._send(self._torques)
            # An arm at rest under no torque can wait, as it must while the law is first compiled.
            self._driven_at = self._time if np.abs(self._torques).max() > RESTING_TORQUE else None
            self._wait_for_state(STEP_TIMEOUT)
            wrenches.append(self._wrench)
        return np.array(wrenches).mean(axis=0)

    def show(self) -> None:
        """Gazebo has its own window."""

    def close(self) -> None:
        if not self._closed:
            self._closed = True
            self._send(np.zeros(len(JOINT_NAMES)))  # Gazebo would keep the last torque for ever
            self._executor.shutdown()
            self._node.destroy_node()

    def _send(self, torques: Array) -> None:
        for output, torque in zip(self._outputs, torques.tolist(), strict=True):
            output.publish(Float64(data=torque))

    def _wait_for_state(self, timeout: float) -> None:
        seen, deadline = self._time, time.monotonic() + timeout
        while missing := self._missing(seen):
            if time.monotonic() > deadline:
                self.close()
                raise SetupError(f"{missing} for {timeout:g} s: are Gazebo and ros_gz_bridge running?")
            self._executor.spin_once(timeout_sec=0.1)

    def _missing(self, seen: float) -> str:
        if self._time == seen:
            return f"nothing has come on {modern.STATE_TOPIC}"
        if self._wrench is None:
            return f"nothing has come on {modern.WRENCH_TOPIC}"
        unheard = (output.topic_name for output in self._outputs if not output.get_subscription_count())
        return next((f"nobody has listened to {topic}" for topic in unheard), "")

    def _on_wrench(self, message: WrenchStamped) -> None:
        self._wrench = messages.wrench_array(message.wrench)

    def _on_state(self, message: JointState) -> None:
        if not set(JOINT_NAMES) <= set(message.name) or len(message.velocity) != len(message.name):
            raise SetupError(f"{modern.STATE_TOPIC} lacks the angles and speeds of {', '.join(JOINT_NAMES)}")
        order = [message.name.index(name) for name in JOINT_NAMES]
        self.joints[:] = self._first_joints + np.asarray(message.position)[order]
        self._speeds[:] = np.asarray(message.velocity)[order]
        self._time = messages.seconds_of(message.header.stamp)
