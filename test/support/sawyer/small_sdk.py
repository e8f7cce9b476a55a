"""The few names of `intera_interface` that the side-car uses, written for the stand-in robot."""

import json
import time

import rospy
from intera_core_msgs.msg import (
    IOComponentCommand,
    IODeviceConfiguration,
    IODeviceStatus,
    IONodeConfiguration,
)

SDK_VERSION = "5.3.0"
VERSIONS_SDK2ROBOT = {SDK_VERSION: ["5.3.0", "5.3.1", "5.3.2"]}


class RobotParams:
    def get_joint_names(self, limb):
        return rospy.get_param(f"robot_config/{limb}_config/joint_names", [])


class _Device:
    def __init__(self, name):
        path = f"io/end_effector/{name}"  # relative, as in the SDK
        self._config = rospy.wait_for_message(f"{path}/config", IODeviceConfiguration, 5.0).device.config
        self._state = rospy.wait_for_message(f"{path}/state", IODeviceStatus, 5.0)
        rospy.Subscriber(f"{path}/state", IODeviceStatus, lambda state: setattr(self, "_state", state))
        self._commands = rospy.Publisher(f"{path}/command", IOComponentCommand, queue_size=10)

    def _get(self, name):
        return next(json.loads(each.data)[0] for each in self._state.signals if each.name == name)

    def _set(self, name, value):
        command = IOComponentCommand(
            rospy.Time.now(), "set", json.dumps({"signals": {name: {"data": [value]}}})
        )
        for _ in range(50):
            self._commands.publish(command)
            time.sleep(0.1)
            if command.time in self._state.commands:
                return


class SimpleClickSmartGripper(_Device):
    def get_ee_signal_value(self, kind):
        return self._get(self._signal(kind))

    def set_ee_signal_value(self, kind, value):
        self._set(self._signal(kind), value)

    def _signal(self, kind):
        (endpoint,) = json.loads(self._config)["params"]["endpoints"].values()
        return endpoint[kind]


class Gripper(_Device):
    def calibrate(self):
        self._set("calibrate", True)
        return self.is_calibrated()

    def close(self):
        self._set("position_m", 0.0)

    def open(self):
        self._set("position_m", 0.041667)

    def __getattr__(self, name):
        """is_calibrated, is_gripping, is_moving and has_error each read the signal of their name."""
        return lambda: self._get(name)


def get_current_gripper_interface():
    (device,) = rospy.wait_for_message("/io/end_effector/config", IONodeConfiguration, 5.0).devices
    click_smart = json.loads(device.config)["props"]["type"] == "SmartToolPlate"
    return (SimpleClickSmartGripper if click_smart else Gripper)(device.name)
