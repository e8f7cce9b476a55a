"""The simulated arm's node, with faults that a test switches on through the topic `inject`."""

import dataclasses
import sys

import numpy as np
from std_msgs.msg import String

from kernel_ergodic_ros.nodes.base import RELIABLE, run_node
from kernel_ergodic_ros.nodes.simulated_arm import SimulatedArmNode

SPOILERS = {
    "zero wrench": lambda state: {"wrench": np.zeros(6)},
    "nan wrench": lambda state: {"wrench": np.full(6, np.nan)},
    "nan pose": lambda state: {"pose": np.full(7, np.nan)},
    "clock forward": lambda state: {"time": state.time + 3600},
    "clock back": lambda state: {"time": state.time - 3600},
    "e-stop": lambda state: {"fault": "the e-stop is pressed"},
}


class Muted:
    def publish(self, message):
        pass


class FaultyArm(SimulatedArmNode):
    def __init__(self):
        super().__init__()
        self.injected = ""
        self.real_wrench_publisher = self.wrench_publisher
        self.create_subscription(String, "inject", self.inject, RELIABLE)

    def inject(self, message):
        self.injected = message.data
        self.wrench_publisher = Muted() if self.injected == "no wrench" else self.real_wrench_publisher

    def poll(self):
        spoil = SPOILERS.get(self.injected, lambda state: {})
        return [dataclasses.replace(state, **spoil(state)) for state in super().poll()]

    def publish_sample(self, state):
        frame = self.base_frame
        self.base_frame = "world" if self.injected == "wrong frame" else frame
        super().publish_sample(state)
        self.base_frame = frame


if __name__ == "__main__":
    sys.exit(run_node(FaultyArm))
