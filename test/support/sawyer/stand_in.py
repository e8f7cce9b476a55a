"""A Sawyer as ROS 1 sees it, with the MuJoCo arm behind it. Its clock is years behind this computer's.

Run as a process by `rig.Robot`, which calls the public methods of `StandIn` over standard input.
"""

import dataclasses
import gc
import queue
import sys
import time
from multiprocessing.connection import Connection

import actionlib
import numpy as np
import rospy
from actionlib_msgs.msg import GoalID
from geometry_msgs.msg import Point, Pose, Quaternion, Vector3, Wrench
from intera_core_msgs import msg
from intera_motion_msgs.msg import MotionCommandAction
from sensor_msgs.msg import JointState
from std_msgs.msg import Bool, Empty, Float64, Header

from kernel_ergodic_ros.geometry import so3
from kernel_ergodic_ros.robots.sawyer import SAWYER
from kernel_ergodic_ros.sim.arm import PERIOD
from kernel_ergodic_ros.sim.urdf import robot_urdf
from support.sawyer.controller import Controller
from support.sawyer.devices import ClickSmart, Device, Gripper, latch
from support.sawyer.references import JOINT_ACCELERATIONS, JOINT_SPEEDS, TOOL_IN_TIP, as_array
from support.sawyer.softness import SoftAboutTip

LIMB = "/robot/limb/right"
EPOCH = 1_500_000_000.0
MAX_CATCH_UP = 0.03  # s


def publisher(topic, kind):
    return rospy.Publisher(topic, kind, queue_size=10, tcp_nodelay=True)


def joint_limits(ranges=None, speed_ratio=1.0):
    lower, upper = np.transpose([link.limits for link in SAWYER.links] if ranges is None else ranges)
    efforts = [link.effort for link in SAWYER.links]
    return msg.JointLimits(
        SAWYER.joint_names, lower, upper, speed_ratio * JOINT_SPEEDS, JOINT_ACCELERATIONS, efforts
    )


class StandIn:
    def __init__(self, trial, wrench_signs):
        self.trial = trial
        self.arm = SoftAboutTip(trial.scene, trial.start, trial.seed, arm="sawyer")
        self.arm.step()  # compiles before anything is timed
        self._arms = {("sawyer", trial.seed): self.arm}
        self._arms["ideal", trial.seed] = SoftAboutTip(trial.scene, trial.start, trial.seed)
        self._arms["ideal", trial.seed].step()
        self._default_signs = wrench_signs
        self._inbox = queue.SimpleQueue()
        rospy.init_node("realtime_loop", disable_signals=True, disable_rosout=True)
        rospy.rostime._set_rostime(rospy.Time.from_sec(EPOCH))
        rospy.set_param("/robot_description", robot_urdf(trial.scene, SAWYER))
        self._limits = latch("/robot/joint_limits", joint_limits())
        rospy.set_param("/manifest/robot_software/version/HLR_VERSION_STRING", "5.3.1.97")
        rospy.set_param("/robot_config/right_config/joint_names", list(SAWYER.joint_names))
        self.cuff = Device(
            "/io/robot/cuff", right_cuff=False, right_button_upper=False, right_button_lower=False
        )
        self.navigator = Device("/io/robot/navigator", right_button_ok=0, right_wheel=0)
        self.gripper, self.click_smart = Gripper(), ClickSmart()
        self.attach("gripper")
        self.controller = Controller(self.arm, 0.0)
        self.reset()
        self._tips = publisher(f"{LIMB}/tip_states", msg.EndpointStates)
        self._joints = publisher("/robot/joint_states", JointState)
        self._states = publisher("/robot/state", msg.RobotAssemblyState)
        self._interactions = publisher(f"{LIMB}/interaction_controller/state", msg.InteractionControlState)
        self._subscribe_interaction()
        on_joints = self._queued(lambda command: self.controller.on_joints(command))
        rospy.Subscriber(f"{LIMB}/joint_command", msg.JointCommand, on_joints, tcp_nodelay=True)
        rospy.Subscriber(
            f"{LIMB}/set_speed_ratio", Float64, lambda ratio: self.set("controller.speed_ratio", ratio.data)
        )
        rospy.Subscriber("/robot/set_super_stop", Empty, self._queued(lambda _: self._stop(source=4)))
        for name, kind in (("enable", Bool), ("reset", Empty)):
            rospy.Subscriber(
                f"/robot/set_super_{name}", kind, lambda _, name=name: self.overrides.append(name)
            )
        on_goal = self._queued(lambda handle: self.controller.on_goal(handle))
        self._server = actionlib.ActionServer(
            "/motion/motion_command", MotionCommandAction, on_goal, None, False
        )
        self._server.start()

    def reset(self, arm="sawyer", seed=None):
        """A well robot, at the trial's start. The seed draws the arm's faults."""
        self.controller.fail("")
        seed = self.trial.seed if seed is None else seed
        if (arm, seed) not in self._arms:
            self._arms[arm, seed] = SoftAboutTip(self.trial.scene, self.trial.start, seed, arm=arm)
        self.arm = self._arms[arm, seed]
        self.arm.teacher_poses = None
        self.arm.reset(self.trial.start, seed)
        self.controller = Controller(self.arm, self.controller.time)
        self.limit_joints()
        self.cuff.set(right_cuff=False)
        self.gripper.peg_between_fingers = True
        self.gripper.commands.clear()
        self.click_smart.commands.clear()
        self.click_smart.set(valve=False)
        self.overrides = []
        self.wrench_frame, self.wrench_signs = "tip", self._default_signs
        self.spoiled = ""
        self.clock_offset = EPOCH
        self.enable()

    def set(self, path, value):
        """Returns the robot's time."""
        owner, _, name = path.rpartition(".")
        assert hasattr(self.get(owner), name), path
        setattr(self.get(owner), name, value)
        return self.controller.time

    def get(self, path):
        value = self
        for name in filter(None, path.split(".")):
            value = getattr(value, name)
        return value

    def get_param(self, name):
        return rospy.get_param(name)

    def set_param(self, name, value):
        rospy.set_param(name, value)

    def attach(self, tool, tag="ready"):
        self.get(tool).attach(tag)

    def enable(self):
        self.state = msg.RobotAssemblyState(homed=True, ready=True, enabled=True)
        self.controller.enabled = True

    def press_estop(self, state_delay=0.0):
        if state_delay:
            self.controller.disable()
            time.sleep(state_delay)
        self._stop(source=1, button=self.state.ESTOP_BUTTON_PRESSED)

    def release_estop(self):
        self.state.estop_button = self.state.ESTOP_BUTTON_RELEASED

    def squeeze(self, squeezed):
        self.controller.squeeze(squeezed)
        self.cuff.set(right_cuff=squeezed)

    def click(self, button):
        """Far shorter than the SDK's polling period."""
        device, down = (self.navigator, 1) if button in self.navigator.signals else (self.cuff, True)
        device.set(**{button: down})
        device.set(**{button: type(down)()})

    def fail(self, error_id):
        """The robot's time, if there was a trajectory to fail."""
        return self.controller.fail(error_id) and self.controller.time

    def place(self, pose):
        self.arm.reset(np.array(pose), self.arm.choice.seed)
        self.controller.anchor()

    def limit_joints(self, room=None, speed_ratio=1.0):
        """With `room`, each joint may move only so far from where it is."""
        self._limits.publish(joint_limits(room and self.arm.joints[:, None] + [-room, room], speed_ratio))

    def cancel_by_time(self):
        """As an SDK script does, by the clock of its own computer."""
        self._server.internal_cancel_callback(GoalID(stamp=rospy.Time.from_sec(time.time())))

    def push(self, wrench):
        """A hand on the peg's tip, in base axes."""
        data = self.arm._engine.data
        lever = self.arm.true_pose[:3] - data.body("tool").xipos
        data.body("tool").xfrc_applied = [*wrench[:3], *(wrench[3:] + np.cross(lever, wrench[:3]))]

    def hear_commands(self, hear):
        """As when the robot cannot connect back: its state arrives, and commands vanish."""
        if hear:
            self._subscribe_interaction()
        else:
            self._interaction_commands.unregister()

    def trajectories(self):
        return [
            {
                "tips": {each.active_endpoint for each in trajectory.waypoints},
                "poses": np.array([as_array(each.pose.pose) for each in trajectory.waypoints]),
                "speeds": [each.options.max_linear_speed for each in trajectory.waypoints],
            }
            for trajectory in self.controller.trajectories
        ]

    def step(self):
        while not self._inbox.empty():
            handler, message = self._inbox.get()
            handler(message)
        state = self.controller.step()
        now = self.controller.time
        rospy.rostime._set_rostime(rospy.Time.from_sec(EPOCH + now))
        header = Header(stamp=rospy.Time.from_sec(self.clock_offset + now), frame_id="base")
        self._publish_tips(state, header)
        tick = round(now / PERIOD)
        if self.spoiled != "frozen joints":
            self._angles = state.joints.tolist()
        if tick % 2:
            angles = [0.0] * 7 if self.spoiled == "zero joints" else self._angles
            self._joints.publish(JointState(header, list(SAWYER.joint_names), angles, [0] * 7, [0] * 7))
        if tick % 4 == 0:
            self._states.publish(self.state)
        if tick % 10 == 0:
            self._joints.publish(JointState(header, ["right_gripper_l_finger_joint"], [0.01], [], []))
        if tick % 4 == 2:
            active = self.controller.interaction is not None
            self._interactions.publish(
                msg.InteractionControlState(
                    interaction_control_active=active,
                    K_impedance=[self.controller.reported_ratio * each for each in self.controller.stiffness],
                )
            )

    def _publish_tips(self, state, header):
        if self.spoiled == "repeated":
            self._tips.publish(self._last_tips)
        if self.spoiled in ("silent", "repeated"):
            return
        if self.spoiled == "frame":
            header = Header(stamp=header.stamp, frame_id="head")
        if self.spoiled != "frozen pose":
            self._pose = state.pose - [0, 0, 0.15 * (self.spoiled == "low pose"), 0, 0, 0, 0]
        state = dataclasses.replace(state, pose=self._pose)
        rotation = so3.to_matrix(state.pose[3:])
        tips = []
        for tool_in_tip in TOOL_IN_TIP.values():
            lever = rotation @ tool_in_tip[:3]
            pair = np.array([state.wrench[:3], state.wrench[3:] + so3.hat(lever) @ state.wrench[:3]])
            wrench = (pair @ rotation if self.wrench_frame == "tip" else pair).ravel() * self.wrench_signs
            wrench = (wrench * {"nan": np.nan, "zero": 0.0}.get(self.spoiled, 1.0)).tolist()
            pose = Pose(Point(*(state.pose[:3] - lever).tolist()), Quaternion(*state.pose[3:].tolist()))
            wrench = Wrench(Vector3(*wrench[:3]), Vector3(*wrench[3:]))
            tips.append(msg.EndpointState(pose=pose, wrench=wrench, valid=self.spoiled != "invalid"))
        self._last_tips = msg.EndpointStates(header, list(TOOL_IN_TIP), tips)
        self._tips.publish(self._last_tips)

    def _stop(self, source, button=0):
        self.state = msg.RobotAssemblyState(
            homed=True, stopped=True, estop_source=source, estop_button=button
        )
        self._states.publish(self.state)
        self.controller.disable()

    def _queued(self, handler):
        return lambda message: self._inbox.put((handler, message))

    def _subscribe_interaction(self):
        self._interaction_commands = rospy.Subscriber(
            f"{LIMB}/interaction_control_command",
            msg.InteractionControlCommand,
            self._queued(lambda command: self.controller.on_interaction(command)),
        )


def main():
    test = Connection(sys.stdin.fileno())
    robot = StandIn(*test.recv())
    gc.freeze()  # a full collection would pass for stale data
    test.send(None)
    due = time.monotonic()
    while True:
        while test.poll(max(due - time.monotonic(), 0)):
            try:
                method, arguments = test.recv()
            except EOFError:
                return
            test.send(getattr(robot, method)(*arguments))
        robot.step()
        due = max(due + PERIOD, time.monotonic() - MAX_CATCH_UP)


if __name__ == "__main__":
    main()
