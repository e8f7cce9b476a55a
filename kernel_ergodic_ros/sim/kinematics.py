"""The tool's pose, its Jacobian and the arm's mass matrix, compiled; and inverse kinematics."""

import math

import numpy as np
from numba import njit

from kernel_ergodic_ros.arrays import Array
from kernel_ergodic_ros.errors import InputError
from kernel_ergodic_ros.geometry import so3
from kernel_ergodic_ros.sim import robot

JOINTS = len(robot.LINKS)
# Frames are 3 x 4, rotation then position: one for each link, and last the tool's.
ORIGINS = np.array(
    [
        np.column_stack([so3.to_matrix(pose[3:]), pose[:3]])
        for pose in [*(link.origin for link in robot.LINKS), robot.TOOL_IN_LAST_LINK]
    ]
)
# A row for each frame: mass, centre of mass, inertia matrix.
BODIES = np.array(
    [
        [body.mass, *body.centre, *body.matrix.ravel()]
        for body in [*(link.inertia for link in robot.LINKS), robot.TOOL_INERTIA]
    ]
)
_LIMITS = np.array([link.limits for link in robot.LINKS])
_LIMIT_MARGIN = 0.15  # rad
# With a straight wrist, leaning the tool swings the whole forearm, and the peg strikes with its weight.
WRIST_BEND = math.radians(45)
_SHOULDER_ROLL, _WRIST = 2, 5
_LONGEST_SWING = 0.15  # rad, of one step in joint space
_SWING_MARGIN = 0.5  # rad from a limit; a joint that meets its stop lifts the peg, and then drops it
_LEAST_DEXTERITY = 0.03  # the Jacobian's smallest singular value


@njit(cache=True)
def place_frames(origins: Array, joints: Array, frames: Array) -> None:
    """Fill `frames` with each link's frame, and the tool's, in the base frame."""
    for body in range(JOINTS + 1):
        for row in range(3):
            for column in range(4):
                if body == 0:
                    total = origins[0, row, column]
                else:
                    total = frames[body - 1, row, 3] if column == 3 else 0.0
                    for inner in range(3):
                        total += frames[body - 1, row, inner] * origins[body, inner, column]
                frames[body, row, column] = total
        if body < JOINTS:
            cos, sin = math.cos(joints[body]), math.sin(joints[body])
            for row in range(3):
                x, y = frames[body, row, 0], frames[body, row, 1]
                frames[body, row, 0] = cos * x + sin * y
                frames[body, row, 1] = cos * y - sin * x


@njit(cache=True)
def fill_jacobian(frames: Array, point: Array, moving_joints: int, jacobian: Array) -> None:
    """The 6 x 7 Jacobian of a point, linear rows first, in base axes."""
    for joint in range(JOINTS):
        moves = 1.0 if joint < moving_joints else 0.0
        for row in range(3):
            a, b = (row + 1) % 3, (row + 2) % 3
            frame = frames[joint]
            swept = frame[a, 2] * (point[b] - frame[b, 3]) - frame[b, 2] * (point[a] - frame[a, 3])
            jacobian[row, joint] = moves * swept
            jacobian[3 + row, joint] = moves * frame[row, 2]


@njit(cache=True)
def mass_matrix(bodies: Array, frames: Array) -> Array:
    mass = np.zeros((JOINTS, JOINTS))
    jacobian, spin, centre = np.empty((6, JOINTS)), np.empty((3, JOINTS)), np.empty(3)
    for body in range(JOINTS + 1):
        frame = frames[body]
        for row in range(3):
            centre[row] = frame[row, 3]
            for inner in range(3):
                centre[row] += frame[row, inner] * bodies[body, 1 + inner]
        fill_jacobian(frames, centre, body + 1, jacobian)
        for row in range(3):  # angular rows in the link's own axes, where its inertia is given
            for joint in range(JOINTS):
                spin[row, joint] = 0.0
                for inner in range(3):
                    spin[row, joint] += frame[inner, row] * jacobian[3 + inner, joint]
        for i in range(JOINTS):
            for j in range(JOINTS):
                for row in range(3):
                    mass[i, j] += bodies[body, 0] * jacobian[row, i] * jacobian[row, j]
                    for inner in range(3):
                        mass[i, j] += spin[row, i] * bodies[body, 4 + 3 * row + inner] * spin[inner, j]
    return mass


@njit(cache=True)
def fill_pose(frame: Array, pose: Array) -> None:
    """A frame as position and quaternion, dividing by the quaternion's largest component."""
    trace = frame[0, 0] + frame[1, 1] + frame[2, 2]
    i = 0
    for row in range(3):
        pose[row] = frame[row, 3]
        if frame[row, row] > frame[i, i]:
            i = row
    j, k = (i + 1) % 3, (i + 2) % 3
    if trace > frame[i, i]:
        scale = 2 * math.sqrt(1 + trace)
        pose[3 + i] = (frame[k, j] - frame[j, k]) / scale
        pose[3 + j] = (frame[i, k] - frame[k, i]) / scale
        pose[3 + k] = (frame[j, i] - frame[i, j]) / scale
        pose[6] = scale / 4
    else:
        scale = 2 * math.sqrt(1 + 2 * frame[i, i] - trace)
        pose[3 + i] = scale / 4
        pose[3 + j] = (frame[j, i] + frame[i, j]) / scale
        pose[3 + k] = (frame[k, i] + frame[i, k]) / scale
        pose[6] = (frame[k, j] - frame[j, k]) / scale


@njit(cache=True)
def fill_error(goal: Array, pose: Array, error: Array) -> None:
    """The move, then the turn, that takes `pose` to `goal`, in base axes."""
    w = goal[3] * pose[3] + goal[4] * pose[4] + goal[5] * pose[5] + goal[6] * pose[6]
    for row in range(3):
        a, b = 3 + (row + 1) % 3, 3 + (row + 2) % 3
        error[row] = goal[row] - pose[row]
        error[3 + row] = goal[3 + row] * pose[6] - goal[6] * pose[3 + row] - goal[a] * pose[b]
        error[3 + row] += goal[b] * pose[a]
    sine = math.sqrt(error[3] ** 2 + error[4] ** 2 + error[5] ** 2)
    scale = 2 * math.atan2(sine, abs(w)) / sine if sine > 1e-12 else 2.0
    for row in range(3, 6):
        error[row] *= math.copysign(scale, w)


def tool_pose_and_jacobian(joints: Array) -> tuple[Array, Array]:
    frames, pose, jacobian = np.empty_like(ORIGINS), np.empty(7), np.empty((6, JOINTS))
    place_frames(ORIGINS, np.array(joints, dtype=float), frames)
    fill_pose(frames[-1], pose)
    fill_jacobian(frames, pose, JOINTS, jacobian)
    return pose, jacobian


def tool_pose(joints: Array) -> Array:
    return tool_pose_and_jacobian(joints)[0]


def joints_for(pose: Array) -> Array:
    """Angles that put the tool at `pose`, elbow up and clear of joint limits and singularities."""
    goal = np.array(pose, dtype=float)
    if goal.shape != (7,) or not np.isfinite(goal).all() or abs(np.linalg.norm(goal[3:]) - 1) > 1e-3:
        raise InputError(f"a pose needs a finite position and a unit quaternion, not {goal.tolist()}")
    for swivel in (0.0, 0.7, -0.7, 1.4, -1.4):
        guess = np.array(robot.NEUTRAL_JOINTS)
        guess[0] = np.clip(math.atan2(goal[1], goal[0]) - 0.27 + swivel, -2.6, 2.6)
        guess[2] = -swivel
        joints = _descend(goal, guess)
        if joints is not None:
            return _with_wrist_bent(goal, joints)
    place = ", ".join(f"{value:.3f}" for value in goal[:3])
    raise InputError(f"the simulated Sawyer cannot reach ({place}) m with the tool turned that way")


def _with_wrist_bent(goal: Array, first: Array) -> Array:
    """Swing the elbow out, with the tool held still, until the wrist is bent enough; if it can be."""
    for side in (1, -1):
        joints: Array | None = first
        onward = side * np.eye(JOINTS)[_SHOULDER_ROLL]
        for _ in range(30):
            if joints is None:
                break
            missing = WRIST_BEND - joints[_WRIST]
            if missing < 1e-6:
                if np.abs(joints[:-1, None] - _LIMITS[:-1]).min() > _SWING_MARGIN:
                    return joints
                break
            swing = np.linalg.svd(tool_pose_and_jacobian(joints)[1])[2][-1]
            swing = onward = swing * np.sign(swing @ onward)
            # The wrist may straighten a little before it bends.
            joints = _descend(goal, joints + missing / max(swing[_WRIST], missing / _LONGEST_SWING) * swing)
    return first


def _descend(goal: Array, joints: Array) -> Array | None:
    """Damped least squares; None if it finds no comfortable answer."""
    error = np.empty(6)
    pose, jacobian = tool_pose_and_jacobian(joints)
    fill_error(goal, pose, error)
    joints[-1] += error[3:] @ jacobian[3:, -1]  # yaw is the last joint's job
    for _ in range(150):
        joints[-1] = math.remainder(joints[-1], 2 * math.pi)
        joints = np.clip(joints, _LIMITS[:, 0] + _LIMIT_MARGIN, _LIMITS[:, 1] - _LIMIT_MARGIN)
        pose, jacobian = tool_pose_and_jacobian(joints)
        fill_error(goal, pose, error)
        if np.abs(error).max() < 1e-9:
            return joints if np.linalg.svd(jacobian, compute_uv=False)[-1] > _LEAST_DEXTERITY else None
        step = jacobian.T @ np.linalg.solve(jacobian @ jacobian.T + 1e-4 * np.eye(6), error)
        joints = joints + step * min(1.0, 0.3 / np.abs(step).max())
    return None
