"""The stand-in's motion and interaction controllers, with Intera's documented traps.

Where Intera's behaviour is not known, it takes the less convenient reading: a stop leaves the reference
where it was, the interaction topic is ignored during a trajectory, and nothing has a watchdog.
"""

from dataclasses import replace
from itertools import pairwise

import numpy as np
from intera_motion_msgs.msg import MotionCommandFeedback, MotionCommandResult, MotionStatus

from kernel_ergodic_ros.geometry import se3, so3
from kernel_ergodic_ros.insertion.arm import Stretch
from kernel_ergodic_ros.sim.robot import JOINT_NAMES, PEG_LENGTH, TOOL_LENGTH

TOOL_IN_TIP = {
    "right_hand": np.array([0, 0, TOOL_LENGTH, 0, 0, 0, 1]),
    "right_gripper_tip": np.array([0, 0, PEG_LENGTH, 0, 0, 0, 1]),
}
RIGID = (5000.0,) * 3 + (60.0,) * 3
PLANNING_SECONDS = 0.04
MIN_SPACING, MIN_TURN = 0.001, 0.01
DEFAULT_GOAL_TOLERANCE = 0.01  # rad
REACH = 0.6  # m of tracking error for each radian of joint error


def as_array(pose):
    p, q = pose.position, pose.orientation
    return np.array([p.x, p.y, p.z, q.x, q.y, q.z, q.w])


class Controller:
    def __init__(self, arm):
        self.arm = arm
        self.time = 0.0
        self.limp = False  # the cuff is squeezed
        self.enabled = True
        self.ignores_stiffness = False
        self.ignores_stops = False
        self.error_when_replaced = ""
        self.interaction = None
        self.stiffness = RIGID
        self.trajectories = []
        self.history = []  # (time, activity) at each change
        self._goal = None
        self._segment = None
        self._index = 0
        self._starts_at = 0.0
        self._forget_interaction()

    @property
    def activity(self):
        """Without a trajectory it is "pressing" until the reference has been moved to the measured pose."""
        if self._goal is not None:
            return "moving"
        if self.limp or not any(self.stiffness):
            return "free"
        return "holding" if self._segment is None else "pressing"

    def on_interaction(self, command):
        if self._goal is None and self.enabled and not self.limp:
            self._apply(command)

    def on_goal(self, handle):
        goal = handle.get_goal()
        if goal.command == goal.MOTION_STOP and self.ignores_stops:
            return
        handle.set_accepted()
        if self.error_when_replaced:
            self.fail(self.error_when_replaced)
        if self._goal is not None:
            self._goal.set_canceled(MotionCommandResult())
            self._halt()
        if goal.command == goal.MOTION_STOP:
            handle.set_succeeded(MotionCommandResult(result=True))
            return
        self._goal, self._index, self._starts_at = handle, -1, self.time + PLANNING_SECONDS
        self.trajectories.append(goal.trajectory)
        error = self._objection(goal.trajectory)
        if error:
            self.fail(error)

    def fail(self, error_id):
        if self._goal is not None:
            self._goal.set_aborted(MotionCommandResult(errorId=error_id))
            self._halt()

    def squeeze(self, squeezed):
        self.fail("ZERO_G_ACTIVATED_DURING_TRAJECTORY")
        self.limp = squeezed
        self._forget_interaction()
        if squeezed:
            self.arm.free()

    def disable(self):
        self.fail("CONTROLLER_NOT_FOLLOWING")
        self.enabled = False
        self._forget_interaction()

    def step(self):
        state = self.arm.step()
        self.time = state.time
        if self._goal is not None and self.time >= self._starts_at and (self._index < 0 or state.reached):
            self._next_waypoint(state.pose)
        if not self.history or self.history[-1][1] != self.activity:
            self.history.append((self.time, self.activity))
        return state

    def _objection(self, trajectory):
        waypoints = trajectory.waypoints
        if self.limp:
            return "ZERO_G_ACTIVATED_DURING_TRAJECTORY"
        if not self.enabled:
            return "CONTROLLER_NOT_FOLLOWING"
        if (
            not waypoints
            or trajectory.trajectory_options.interpolation_type != "CARTESIAN"
            or tuple(trajectory.joint_names) != JOINT_NAMES
            or any(
                len(each.joint_positions) != 7 or each.options.max_linear_speed < 0.001 for each in waypoints
            )
        ):
            return "INVALID_TRAJECTORY_MESSAGE"
        if any(each.active_endpoint not in TOOL_IN_TIP for each in waypoints):
            return "ENDPOINT_DOES_NOT_EXIST"
        poses = [as_array(each.pose.pose) for each in waypoints]
        if any(np.linalg.norm(pose[:3]) > 1.26 for pose in poses):
            return "CARTESIAN_INTERPOLATION_FAILED"
        for a, b in pairwise(poses):
            if np.linalg.norm(a[:3] - b[:3]) < MIN_SPACING and so3.angle(a[3:], b[3:]) < MIN_TURN:
                return "FAILED_TO_PARAMETERIZE"
        return ""

    def _next_waypoint(self, measured):
        trajectory = self._goal.get_goal().trajectory
        options = trajectory.trajectory_options
        if self._index < 0 and options.interaction_control and not self.ignores_stiffness:
            self._apply(options.interaction_params)
        elif self._index < 0:
            self._forget_interaction()
        self._index += 1
        if self._index == len(trajectory.waypoints):
            tolerance = min(options.tracking_options.goal_joint_tolerance, default=DEFAULT_GOAL_TOLERANCE)
            if np.linalg.norm(measured[:3] - self._segment.waypoints[0, :3]) > REACH * tolerance:
                self.fail("FINAL_POSE_NOT_WITHIN_TOLERANCE")
            else:
                self._goal.set_succeeded(MotionCommandResult(result=True))
                self._goal = None
            return
        waypoint = trajectory.waypoints[self._index]
        limits, tool_in_tip = waypoint.options, TOOL_IN_TIP[waypoint.active_endpoint]
        tip = as_array(waypoint.pose.pose)
        # The speed limits are the named tip's, and there are no times.
        start = se3.compose(self.arm._law.reference, se3.inverse(tool_in_tip))
        seconds = max(
            np.linalg.norm(tip[:3] - start[:3]) / limits.max_linear_speed,
            so3.angle(tip[3:], start[3:]) / limits.max_rotational_speed,
        )
        if not limits.corner_distance:
            seconds += limits.max_linear_speed / limits.max_linear_accel
        self._segment = Stretch(se3.compose(tip, tool_in_tip)[None], self.stiffness, 10.0, 100.0, seconds)
        self.arm.follow(self._segment)
        status = MotionStatus(motion_status=MotionStatus.MOTION_RUNNING, current_waypoint=self._index)
        self._goal.publish_feedback(MotionCommandFeedback(status))

    def _apply(self, command):
        if not command.interaction_control_active:
            self._forget_interaction()
            return
        command.header.seq = 0
        if command == self.interaction:
            return
        self.interaction = command
        soft = any(command.K_impedance) and command.endpoint_name in TOOL_IN_TIP
        self.arm._engine.lever = TOOL_IN_TIP[command.endpoint_name][2] if soft else 0.0
        self.stiffness = tuple(np.where(command.max_impedance, RIGID, command.K_impedance).tolist())
        if not any(self.stiffness):
            self._segment = None
            self.arm.free()
        elif command.disable_reference_resetting:
            self._halt_reference()
        else:
            self._anchor()

    def _forget_interaction(self):
        self.interaction, self.stiffness, self.arm._engine.lever = None, RIGID, 0.0
        self._anchor()

    def _anchor(self):
        self.arm.follow(
            Stretch(self.arm.true_pose[None], self.stiffness, 1.0, 1.0, 0.0)
        )  # sets the stiffness
        self.arm.hold()
        self._segment = None

    def _halt(self):
        self._goal = None
        self._halt_reference()

    def _halt_reference(self):
        if self._segment is not None:
            reference = self.arm._law.reference[None]
            self.arm.follow(replace(self._segment, waypoints=reference, stiffness=self.stiffness))
