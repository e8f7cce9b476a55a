"""The motion controller's error ids, in words."""

_MEANINGS = {
    "FAILED_TO_PARAMETERIZE": "found no smooth joint motion through the waypoints; raise waypoint_spacing",
    "PLANNED_MOTION_COLLISION": "expects the arm to hit itself; move the box, or start from another posture",
    "INVALID_TRAJECTORY_MESSAGE": "calls the trajectory malformed; check that the SDK matches the robot",
    "ENDPOINT_DOES_NOT_EXIST": "does not know the tip; set tip to a frame of the robot's URDF",
    "CARTESIAN_INTERPOLATION_FAILED": "found no straight path: out of reach, or singular; move the box",
    "FINAL_POSE_NOT_WITHIN_TOLERANCE": "says that the joints ended far from their goal; is the arm blocked?",
    "CONTROLLER_NOT_FOLLOWING": "says that the arm stopped following; it may have hit something, so look",
    "ZERO_G_ACTIVATED_DURING_TRAJECTORY": "stopped because the cuff was squeezed; let go of it",
    "PLANNED_JOINT_ACCEL_LIMIT": "finds the path too fast for the joints; lower the speed limits",
}


def in_words(error_id: str) -> str:
    if not error_id:
        return "the motion controller dropped the trajectory; is another program commanding the arm?"
    return f"the motion controller {_MEANINGS.get(error_id, 'failed')} ({error_id})"
