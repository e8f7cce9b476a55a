"""The last pass over a plan, in float64: after it the bounds and the speed limits hold exactly."""

import math

import numpy as np

from kernel_ergodic_ros.arrays import Array
from kernel_ergodic_ros.ergodic.compiled import poses
from kernel_ergodic_ros.ergodic.compiled.jit import entry

UNDER = 1 - 1e-9  # so that a user's own rounding does not show a step over its limit


@entry
def follow(rows: Array, rotates: bool, box: Array, max_move: float, max_turn: float) -> Array:
    """Chase the rows from the first, as closely as the limits allow, in place.

    Returns the tangent step into each row; the first is zero. On poses the limit is on the twist's
    linear half, which is never shorter than the straight line between the positions.
    """
    count, width = rows.shape
    positions = 3 if rotates else width
    steps = np.zeros((count, width - rotates))
    for t in range(1, count):
        for axis in range(box.shape[1]):
            rows[t, axis] = min(max(rows[t, axis], box[0, axis]), box[1, axis])
        square = size = 0.0
        if rotates:
            before, (position, q) = poses.pose_in(rows[t - 1]), poses.pose_in(rows[t])
            turn, move = poses.exact_log(before, (position, q))
            angle = math.sqrt(poses.dot(turn, turn))
            if angle > UNDER * max_turn:
                q = poses.exact_plus(before, poses.scaled(UNDER * max_turn / angle, turn), move)[1]
                turn, move = poses.exact_log(before, (position, q))
            sign = math.copysign(1.0, poses.dot(before[1][0], q[0]) + before[1][1] * q[1])
            poses.write_pose(rows[t], (position, (poses.scaled(sign, q[0]), sign * q[1])))
            steps[t, 0], steps[t, 1], steps[t, 2] = turn
            steps[t, 3], steps[t, 4], steps[t, 5] = move
        for axis in range(positions):
            if not rotates:
                steps[t, axis] = rows[t, axis] - rows[t - 1, axis]
            square += steps[t, axis + 3 * rotates] ** 2
            size += abs(rows[t - 1, axis])
        allowed = max(UNDER * max_move - 3e-16 * size, 0.0)
        if square > allowed * allowed:
            shrink = allowed / math.sqrt(square)
            for axis in range(positions):
                rows[t, axis] = rows[t - 1, axis] + shrink * (rows[t, axis] - rows[t - 1, axis])
                steps[t, axis + 3 * rotates] *= shrink
    return steps
