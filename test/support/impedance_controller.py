"""The MuJoCo arm behind the topics of a Cartesian impedance controller.

It is as awkward as real ones get: it controls the flange and not the tool, gives the wrench that the
flange applies, in the flange's axes, and publishes that best-effort but the pose reliably.
The topic `inject` names one of the faults of `cells`, and `truth` tells the peak force and speed since.
"""

import json
import sys
from pathlib import Path

import numpy as np
from geometry_msgs.msg import PoseStamped, WrenchStamped
from std_msgs.msg import Float64MultiArray, Header, String

from kernel_ergodic_ros.geometry import se3, so3
from kernel_ergodic_ros.insertion.arm import ArmState, Stretch
from kernel_ergodic_ros.msg import GroundTruth
from kernel_ergodic_ros.ros import messages
from kernel_ergodic_ros.ros.node import LATCHED, RELIABLE, SENSOR, BaseNode, run_node
from kernel_ergodic_ros.sim.arm import PERIOD
from kernel_ergodic_ros.sim.scenarios import make_trial

sys.path.insert(0, str(Path(__file__).parents[1]))
from support import cells

TOOL_IN_FLANGE = np.array([0.0, 0.01, 0.14, *so3.from_rpy(0, 0, 0.7)])
STIFFNESS = (2000.0, 2000.0, 2000.0, 40.0, 40.0, 40.0)  # the tracker is not told, and assumes far less


class Controller(BaseNode):
    def __init__(self):
        super().__init__("controller")
        trial = make_trial("paper", "rhombus", 0)
        self.cell = cells.SimulatedCell("ideal")
        self.arm, self.client = self.cell.arm, cells.Client(self.cell)
        self.arm._controller._feed_forward = False  # a target that comes as a pose has no velocity
        self.client.read()
        self.peaks = self.create_publisher(Float64MultiArray, "truth", SENSOR)
        self.create_subscription(String, "inject", self.inject, RELIABLE)
        self.truth = GroundTruth(scene=json.dumps(trial.scene.to_dict()))
        self.truths = self.create_publisher(GroundTruth, "ground_truth", LATCHED)
        self.truths.publish(self.truth)
        self.poses = self.create_publisher(PoseStamped, "controller_pose", RELIABLE)
        self.wrenches = self.create_publisher(WrenchStamped, "controller_wrench", SENSOR)
        self.create_subscription(PoseStamped, "target_pose", self.aim, RELIABLE)
        self.every(PERIOD, self.step)

    def aim(self, target):
        if target.header.frame_id == self.base_frame:
            tool = se3.compose(messages.pose_array(target.pose), TOOL_IN_FLANGE)
            self.arm.follow(Stretch(tool[None], STIFFNESS, 1e3, 1e3, 0.0))

    def inject(self, message):
        kind = (cells.SUDDEN | cells.CONVENTIONS).get(message.data, [cells.Client])[0]
        before, self.client = self.client, kind(self.cell, self.client.time + 1.5 * PERIOD)
        self.client.time, self.arm.peak_force = before.time, 0.0

    def step(self):
        state = ArmState(*self.client.read())
        self.peaks.publish(Float64MultiArray(data=[self.arm.peak_force, self.client.top_speed]))
        flange = se3.compose(state.pose, se3.inverse(TOOL_IN_FLANGE))
        force, torque = state.wrench.reshape(2, 3)
        about_flange = np.array([force, torque + np.cross(state.pose[:3] - flange[:3], force)])
        wrench = messages.wrench_message(-so3.rotate(so3.inverse(flange[3:]), about_flange).ravel())
        stamp = messages.stamp_at(state.time)
        self.wrenches.publish(WrenchStamped(header=Header(stamp=stamp, frame_id="flange"), wrench=wrench))
        header = Header(stamp=stamp, frame_id=self.base_frame)
        self.poses.publish(PoseStamped(header=header, pose=messages.pose_message(flange)))
        if self.arm.truly_inserted != self.truth.inserted:
            self.truth.inserted = not self.truth.inserted
            self.truths.publish(self.truth)


if __name__ == "__main__":
    sys.exit(run_node(Controller))
