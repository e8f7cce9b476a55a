"""The stand-in's cuff, navigator and electric gripper, on Intera's I/O topics."""

import json

import rospy
from intera_core_msgs import msg

GRIPPER = "right_gripper"


def latch(topic, message):
    publisher = rospy.Publisher(topic, type(message), queue_size=10, latch=True, tcp_nodelay=True)
    publisher.publish(message)
    return publisher


class Device:
    """Publishes its signals when they change, and not otherwise."""

    def __init__(self, path, **signals):
        self.signals = signals
        self.commands = []
        self._config = latch(f"{path}/config", msg.IODeviceConfiguration(time=rospy.Time.now()))
        self._states = latch(f"{path}/state", self._state())

    def set(self, **signals):
        self.signals.update(signals)
        self._states.publish(self._state())

    def _state(self):
        signals = [
            msg.IODataStatus(
                name=name,
                format=json.dumps({"type": type(value).__name__, "role": "input"}),
                data=json.dumps([value]),
            )
            for name, value in self.signals.items()
        ]
        return msg.IODeviceStatus(time=rospy.Time.now(), signals=signals, commands=self.commands)


class Gripper(Device):
    def __init__(self):
        path = f"/io/end_effector/{GRIPPER}"
        flags = dict.fromkeys(("calibrate", "is_calibrated", "is_gripping", "is_moving", "has_error"), False)
        super().__init__(path, position_m=0.041667, **flags)
        self.peg_between_fingers = True
        now, kind = rospy.Time.now(), json.dumps({"props": {"type": "ElectricParallelGripper"}})
        status = msg.IOComponentStatus(GRIPPER, msg.IOStatus(tag="ready"))
        config = msg.IOComponentConfiguration(GRIPPER, kind)
        self._node = (
            latch("/io/end_effector/state", msg.IONodeStatus(time=now, devices=[status])),
            latch("/io/end_effector/config", msg.IONodeConfiguration(time=now, devices=[config])),
        )
        rospy.Subscriber(f"{path}/command", msg.IOComponentCommand, self._on_command)

    def _on_command(self, command):
        self.commands.append(command.time)
        values = {name: signal["data"][0] for name, signal in json.loads(command.args)["signals"].items()}
        if values.get("calibrate"):
            self.set(is_calibrated=True, is_gripping=False)
        elif self.signals["is_calibrated"]:
            self.set(**values, is_gripping=values["position_m"] < 0.02 and self.peg_between_fingers)
