"""Stands in for modern Gazebo and its bridge, which cannot be installed here: MuJoCo behind their topics.

As in Gazebo, angles count from the start, and a torque takes effect one step late. Unlike Gazebo it waits
for each torque, so that a busy machine cannot fail a test.
"""

import sys
from pathlib import Path

import numpy as np
import rclpy
from geometry_msgs.msg import WrenchStamped
from rclpy.executors import SingleThreadedExecutor
from sensor_msgs.msg import JointState
from std_msgs.msg import Float64, Header

from kernel_ergodic_ros.nodes import messages
from kernel_ergodic_ros.sim.gazebo import modern
from kernel_ergodic_ros.sim.mujoco_engine import TIMESTEP, MujocoEngine
from kernel_ergodic_ros.sim.replay import Replay
from kernel_ergodic_ros.sim.robot import JOINT_NAMES


class World:
    def __init__(self, node, run):
        replay = Replay(run)
        self.engine, self.start = MujocoEngine(replay.scene, replay.start_joints), replay.start_joints
        self.heard, self.torques, self.wrench, self.steps = {}, np.zeros(7), np.zeros(6), 0
        self.states = node.create_publisher(JointState, modern.STATE_TOPIC, 10)
        self.wrenches = node.create_publisher(WrenchStamped, modern.WRENCH_TOPIC, 10)
        for index, topic in enumerate(modern.TORQUE_TOPICS):
            node.create_subscription(Float64, topic, lambda torque, index=index: self.hear(index, torque), 10)
        node.create_timer(0.1, self.publish)

    def hear(self, index, torque):
        self.heard[index] = torque.data
        if len(self.heard) == len(JOINT_NAMES):
            self.step()

    def step(self):
        self.wrench = self.engine.advance(lambda *given: np.copyto(given[-1], self.torques), TIMESTEP)
        self.torques = np.array([self.heard.pop(index, torque) for index, torque in enumerate(self.torques)])
        self.steps += 1
        self.publish()

    def publish(self):
        header = Header(stamp=messages.stamp_at(self.steps * TIMESTEP))
        self.wrenches.publish(WrenchStamped(header=header, wrench=messages.wrench_message(self.wrench)))
        angles, speeds = (self.engine.joints - self.start).tolist(), self.engine.data.qvel.tolist()
        backwards = {"name": JOINT_NAMES[::-1], "position": angles[::-1], "velocity": speeds[::-1]}
        self.states.publish(JointState(header=header, **backwards))


if __name__ == "__main__":
    rclpy.init()
    node, executor = rclpy.create_node("world"), SingleThreadedExecutor()
    world = World(node, Path(sys.argv[1]))
    executor.add_node(node)
    executor.spin()
