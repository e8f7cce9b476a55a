"""What the robot reports, timed by its arrival.

The SDK's getters drop the `valid` flag, do not name the tip, and keep answering after the robot has
died, and its button callbacks poll and miss short presses. So the topics are read directly.
"""

from __future__ import annotations

import json
import math
from collections import deque
from time import monotonic
from typing import Any, Callable, NamedTuple

import rospy
from intera_core_msgs.msg import EndpointStates, InteractionControlState, IODeviceStatus, RobotAssemblyState
from sensor_msgs.msg import JointState

from .joints import JointWatch
from .protocol import TIMEOUT

TIPS = "/robot/limb/right/tip_states"
JOINTS = "/robot/joint_states"
STATE = "/robot/state"
INTERACTION = "/robot/limb/right/interaction_controller/state"
CUFF_STATE = "/io/robot/cuff/state"
NAVIGATOR_STATE = "/io/robot/navigator/state"
_MAX_AGE = {TIPS: TIMEOUT, JOINTS: 1.0, STATE: 1.0}  # s
_SEE_DOCTOR = "run kernel-ergodic doctor"
_STOP_SOURCES = {
    RobotAssemblyState.ESTOP_SOURCE_USER: "the e-stop",
    RobotAssemblyState.ESTOP_SOURCE_FAULT: "a fault of its own",
    RobotAssemblyState.ESTOP_SOURCE_ENGINE: "a software e-stop",
}


class Sample(NamedTuple):
    time: float
    pose: list[float]
    wrench: list[float]
    joints: list[float]


class Readings:
    def __init__(self, joint_names: list[str]) -> None:
        self.joints = dict.fromkeys(joint_names, 0.0)
        self.state = RobotAssemblyState()
        self.interaction: InteractionControlState | None = None
        self.pressed: dict[str, bool] = {}
        self.button_changes: deque[tuple[str, bool]] = deque(maxlen=100)
        self.counts: dict[str, int] = {}
        self._arrivals: dict[str, float] = {}
        self._tips: deque[tuple[float, EndpointStates]] = deque(maxlen=100)
        self._tip_fault = ""
        self.joint_watch = JointWatch()
        self._stamp = None
        self._subscribe(TIPS, EndpointStates, self._on_tips)
        self._subscribe(JOINTS, JointState, self._on_joints)
        self._subscribe(STATE, RobotAssemblyState, self._on_state)
        self._subscribe(INTERACTION, InteractionControlState, self._on_interaction)
        self._subscribe(CUFF_STATE, IODeviceStatus, self._on_buttons)
        self._subscribe(NAVIGATOR_STATE, IODeviceStatus, self._on_buttons)

    def take_samples(self, tip: str) -> list[Sample]:
        """The sound samples since the last call. An unsound one shows in `data_fault`."""
        samples, faults = [], []
        while self._tips:
            time, message = self._tips.popleft()
            state = dict(zip(message.names, message.states)).get(tip)
            if state is None:
                faults.append(f"the robot has no tip named {tip}; it has {', '.join(message.names)}")
                continue
            pose = [*_xyz(state.pose.position), *_xyz(state.pose.orientation), state.pose.orientation.w]
            wrench = [*_xyz(state.wrench.force), *_xyz(state.wrench.torque)]
            joints = list(self.joints.values())
            if not all(map(math.isfinite, pose + wrench + joints)):
                faults.append("the robot sent NaN in its pose, wrench or joint angles")
            elif not state.valid or abs(math.hypot(*pose[3:]) - 1) > 0.01:
                faults.append(f"the robot's state of {tip} is invalid")
            elif message.header.frame_id not in ("", "base", "/base"):
                faults.append(f"the robot's pose is in the frame {message.header.frame_id}, not in base")
            elif frozen := self.joint_watch.frozen(time, tip, pose[:3], joints):
                faults.append(frozen)
            else:
                samples.append(Sample(time, pose, wrench, joints))
        if samples or faults:
            self._tip_fault = f"{faults[0]}; {_SEE_DOCTOR}" if faults else ""
        return samples

    def data_fault(self) -> str:
        for topic, max_age in _MAX_AGE.items():
            if topic not in self._arrivals:
                return f"nothing has arrived on {topic}; {_SEE_DOCTOR}"
            if monotonic() - self._arrivals[topic] > max_age:
                return f"the robot's data is stale: nothing new on {topic} for {max_age} s; {_SEE_DOCTOR}"
        return self._tip_fault

    def state_fault(self) -> str:
        """`error` alone is not one: Intera sets it for non-fatal errors too."""
        state = self.state
        if STATE not in self._arrivals:
            return ""  # `data_fault` says so
        if state.estop_button == state.ESTOP_BUTTON_PRESSED:
            return "the e-stop is pressed; release it and enable the robot yourself when it is safe"
        if state.stopped:
            source = _STOP_SOURCES.get(state.estop_source, "an e-stop or a fault")
            return f"the robot was halted by {source}; reset and enable it yourself when it is safe"
        if not state.enabled:
            return "the robot is not enabled; enable it yourself when it is safe"
        return "" if state.ready else "the robot is not ready; it may still be homing, so wait"

    def _subscribe(self, topic: str, kind: Any, accept: Callable[[Any], bool]) -> None:
        def on_message(message: Any) -> None:
            if accept(message):
                self._arrivals[topic] = monotonic()
                self.counts[topic] += 1

        self.counts[topic] = 0
        rospy.Subscriber(topic, kind, on_message, tcp_nodelay=True)

    def _on_tips(self, message: EndpointStates) -> bool:
        # The robot's clock is never compared with ours, but a stamp that stands still is old data.
        stamp = message.header.stamp
        if not stamp.is_zero() and stamp == self._stamp:
            return False
        self._stamp = stamp
        self._tips.append((monotonic(), message))
        return True

    def _on_joints(self, message: JointState) -> bool:
        angles = dict(zip(message.name, message.position))
        if not all(name in angles for name in self.joints):
            return False  # the gripper publishes its finger on the same topic
        if self.joint_watch.admits(monotonic(), [angles[name] for name in self.joints]):
            self.joints = {name: angles[name] for name in self.joints}
        return True

    def _on_state(self, message: RobotAssemblyState) -> bool:
        self.state = message
        return True

    def _on_interaction(self, message: InteractionControlState) -> bool:
        self.interaction = message
        return True

    def _on_buttons(self, message: IODeviceStatus) -> bool:
        for signal in message.signals:
            pressed = any(json.loads(signal.data or "[]"))
            if pressed != self.pressed.get(signal.name, pressed):
                self.button_changes.append((signal.name, pressed))
            self.pressed[signal.name] = pressed
        return True


def _xyz(vector: Any) -> list[float]:
    return [vector.x, vector.y, vector.z]
