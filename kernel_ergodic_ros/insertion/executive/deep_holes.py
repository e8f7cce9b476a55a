"""Gets a peg down a deep, tight hole, and out again.

Such a hole jams a peg that is turned against it with a fraction of a newton metre, which is less than an
arm's own friction. So the goal follows the peg, and wobbles about it: the peg slips on whenever the wobble
cancels the moment, and the further it gets, the straighter the hole holds it.
"""

import itertools
import math

import numpy as np

from kernel_ergodic_ros.arrays import Array
from kernel_ergodic_ros.geometry import so3
from kernel_ergodic_ros.insertion.executive.moves import Finished, Moves, Script
from kernel_ergodic_ros.insertion.task import Outcome, Phase
from kernel_ergodic_ros.insertion.tuning import PUSH_SHARE

PLUNGE = 0.85  # of the speed in contact
SLOW, STUCK_RATE = 0.5, 0.3  # of touch_speed; each slower step makes the peg count as this much more stuck
WOBBLE, STUCK_WOBBLE = 1.0, 4.5  # Nm, while the peg moves and once it is stuck
WIDEST_WOBBLE = 0.05  # rad
WOBBLE_YAW = 0.5  # of the wobble
WOBBLE_STEP = 1.05  # rad of its circle, from one waypoint to the next
AXIS_DOUBT = 0.05  # rad by which the hole may be off the taught peg
GUIDED_DEPTH = 0.007  # m; a peg this deep has learnt half of its direction from the hole
STAND_SHARE, OVERSTAND = 0.8, 0.5  # of the lean, by which the goal is more upright; and more when stuck
STAND_TORQUE = 3.5  # Nm, at most, for a peg that is nearly upright
STEEP_TORQUE, STEEP = 4.0, 0.1  # Nm more for a peg that leans so far past AXIS_DOUBT, in rad
BRAKING_DEPTH = 0.003  # m; a peg this deep has half of its turn braked
GIVE_WAY = 0.9  # the share of the sideways force to which the goal yields
FALSE_TORQUE = 1.0  # Nm that may be the arm's own friction
RELIEF_GAIN, RELIEF_KEPT = 0.4, 0.9  # at each step
# An arm that feels the hole's moment needs little wobble, and a stiff servo may ring on much.
BLIND_STRAY, LEAST_BLIND = 0.25, 0.25  # Nm of stray from which it gets it all; the least share
HEADWAY = 0.0004  # m
PATIENCE, BOTTOM_PATIENCE = 1.0, 0.7  # s without headway
RETREAT, RETREATS = 0.002, 2  # m, and how often
STUCK_ADVICE = "open the gripper or free the peg by hand before the arm moves aside"


def push_in(moves: Moves, depth: float, slow_from: float = math.inf) -> Script:
    """True if the peg gets this deep. Past `slow_from` it may meet the bottom, and is left there."""
    for retreats in itertools.count():
        if (yield from _work(moves, depth, slow_from, retreats)):
            return True
        if (
            retreats == RETREATS
            or moves.depth >= slow_from
            or moves.depth < RETREAT + moves.tuning.catch_depth
        ):
            break
        yield from _work(moves, moves.depth - RETREAT)
    return False


def draw_out(moves: Moves) -> Script:
    """A peg that is still in must not be moved sideways, so one that is stuck ends the goal."""
    for failures in range(RETREATS + 1):
        if (yield from _work(moves, 0.0, failures=failures, phase=Phase.APPROACH)):
            return True
    raise Finished(
        Outcome.FAULT, f"the peg is stuck {1000 * moves.depth:.1f} mm down the hole; {STUCK_ADVICE}"
    )


def _work(
    moves: Moves, depth: float, slow_from: float = math.inf, failures: int = 0, phase: Phase = Phase.SEAT
) -> Script:
    """Down or up to this depth, in short steps. False once the peg makes no more headway."""
    tuning, way = moves.tuning, math.copysign(1.0, depth - moves.depth)
    push = min((1 + failures) * tuning.push_force, PUSH_SHARE * moves.limits.max_force)
    step = tuning.step_seconds
    best, best_at = way * moves.depth, moves.reading.time
    speed, wobble = 0.0, _Wobble(moves)

    def arrived() -> bool:
        return way * (moves.depth - depth) >= 0

    def step_is_over() -> bool:
        stopped = speed > tuning.touch_speed and way * moves.force[2] > push
        return arrived() or stopped or (moves.reading.time >= began + step and not moves.backed_off)

    while moves.reading.time < best_at + (PATIENCE if best < slow_from else BOTTOM_PATIENCE):
        before, began = moves.depth, moves.reading.time
        limit = tuning.touch_speed if moves.depth + 2 * speed * step > slow_from else PLUNGE * tuning.speed
        # A moving peg needs its goal further ahead, but one that is stopped must meet no more than the push.
        pushing = push / tuning.stiffness[2]
        lead = min(pushing + speed * step, limit * (step + tuning.lag[0]) + pushing * (1 - speed / limit / 2))
        goal = wobble.next_goal(min(speed / limit, 1.0), speed < SLOW * tuning.touch_speed)
        goal[2] -= way * lead
        yield from moves.follow(phase, [goal], step_is_over)
        if arrived():
            return True
        fastest = tuning.touch_speed if way * moves.force[2] > push else limit
        speed = min(max(way * (moves.depth - before) / max(moves.reading.time - began, 1e-3), 0.0), fastest)
        if way * moves.depth > best + HEADWAY:
            best, best_at = way * moves.depth, moves.reading.time
    return False


class _Wobble:
    """The goal across the axis: stood up as far as the hole does not guide the peg yet, and circling."""

    def __init__(self, moves: Moves) -> None:
        self._moves, self._bearing, self._stuck = moves, 0.0, 0.0
        self._relief = np.zeros(3)  # rad
        self._lean, self._time = moves.fixture.lean(moves.pose), moves.reading.time

    def next_goal(self, pace: float, is_slow: bool) -> Array:
        """`pace` is the peg's share of its speed limit."""
        moves, stiffness = self._moves, self._moves.tuning.stiffness[3:]
        self._stuck = min(self._stuck + STUCK_RATE, 1.0) if is_slow else self._stuck / 2
        self._bearing += WOBBLE_STEP
        # The wobble's own moment cancels over a circle. What is left is the hole's, and the goal yields.
        torque = moves.fixture.frame.vectors_from_base(moves.reading.torque)
        blind = min(max(math.hypot(*moves.calibration.stray[3:]) / BLIND_STRAY, LEAST_BLIND), 1.0)
        firm = torque - np.clip(torque, -blind * FALSE_TORQUE, blind * FALSE_TORQUE)
        self._relief = RELIEF_KEPT * self._relief + RELIEF_GAIN * firm / stiffness
        size = (
            blind
            * (1 - pace)
            * min((WOBBLE + self._stuck * (STUCK_WOBBLE - WOBBLE)) / stiffness[0], WIDEST_WOBBLE)
        )
        circle = np.array(
            [math.cos(self._bearing), math.sin(self._bearing), WOBBLE_YAW * math.sin(1.6 * self._bearing)]
        )
        goal = moves.pose.copy()
        goal[:2] += moves.tuning.deflection(GIVE_WAY) * moves.force[:2]
        turn = self._standing_up() + self._braking() + self._relief + size * circle
        goal[3:] = so3.compose(so3.exp(turn), goal[3:])
        return goal

    def _standing_up(self) -> Array:
        moves = self._moves
        lean = moves.fixture.lean(moves.pose)
        wrong = max(math.hypot(*lean) - AXIS_DOUBT, 0.0)
        surely_wrong = min(2 * wrong / (wrong + AXIS_DOUBT), 1.0)
        unguided = 1 / (1 + (max(moves.depth, 0.0) / GUIDED_DEPTH) ** 2)
        stand = lean * max(unguided, surely_wrong) * (STAND_SHARE + OVERSTAND * self._stuck)
        torque = STAND_TORQUE + STEEP_TORQUE * min(wrong / STEEP, 1.0)
        x, y = stand * min(torque / moves.tuning.stiffness[3] / max(math.hypot(*stand), 1e-6), 1.0)
        return np.array([y, -x, 0.0])

    def _braking(self) -> Array:
        """Against the last step's turn: a peg that swings on past upright strikes the hole's far wall."""
        moves = self._moves
        lean, time = moves.fixture.lean(moves.pose), moves.reading.time
        rate = (lean - self._lean) / max(time - self._time, moves.tuning.step_seconds)
        self._lean, self._time = lean, time
        share = 1 - 1 / (1 + (max(moves.depth, 0.0) / BRAKING_DEPTH) ** 2)
        x, y = share * moves.tuning.lag[1] * rate
        return np.array([y, -x, 0.0])
