"""The few names of `intera_interface` that the side-car uses, written for the stand-in robot."""

import json
import time

import rospy
from intera_core_msgs.msg import IOComponentCommand, IODeviceStatus

SDK_VERSION = "5.3.0"
VERSIONS_SDK2ROBOT = {SDK_VERSION: ["5.3.0", "5.3.1", "5.3.2"]}
_DEVICE = "io/end_effector/right_gripper"  # relative, as in the SDK


class RobotParams:
    def get_joint_names(self, limb):
        return rospy.get_param(f"robot_config/{limb}_config/joint_names", [])


class SimpleClickSmartGripper:
    """The stand-in carries the electric gripper instead."""


class Gripper:
    def __init__(self):
        self._state = rospy.wait_for_message(f"{_DEVICE}/state", IODeviceStatus, 5.0)
        rospy.Subscriber(f"{_DEVICE}/state", IODeviceStatus, lambda state: setattr(self, "_state", state))
        self._commands = rospy.Publisher(f"{_DEVICE}/command", IOComponentCommand, queue_size=10)
        if not self.is_calibrated():
            self.calibrate()

    def calibrate(self):
        self._set("calibrate", True)
        return self.is_calibrated()

    def close(self):
        self._set("position_m", 0.0)

    def open(self):
        self._set("position_m", 0.041667)

    def __getattr__(self, name):
        """is_calibrated, is_gripping, is_moving and has_error each read the signal of their name."""
        return lambda: next(json.loads(each.data)[0] for each in self._state.signals if each.name == name)

    def _set(self, name, value):
        command = IOComponentCommand(
            rospy.Time.now(), "set", json.dumps({"signals": {name: {"data": [value]}}})
        )
        for _ in range(50):
            self._commands.publish(command)
            time.sleep(0.1)
            if command.time in self._state.commands:
                return


def get_current_gripper_interface():
    return Gripper()
