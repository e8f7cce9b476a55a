"""Goes straight to where the peg went in last time, and checks that the lid is still there."""

import itertools
import math

import numpy as np

from kernel_ergodic_ros.arrays import Array
from kernel_ergodic_ros.geometry import so3
from kernel_ergodic_ros.insertion.contact import Surface
from kernel_ergodic_ros.insertion.executive.moves import Moves, Script
from kernel_ergodic_ros.insertion.fixture import at_height
from kernel_ergodic_ros.insertion.task import Phase

LID_DOUBT = 0.0025  # m by which the lid may have moved along the axis, and still count as where it was
AIM_GAIN = 0.4  # the share of the peg's miss by which the goal is moved, at each step
AIM_FORCE = 4.0  # times the pull: the most that aiming may add
RUB_STEPS, RUB_TURN = 10, 1.3  # and the angle from one to the next, in rad
RUB_RADIUS, RUB_WOBBLE = 0.0015, 0.02  # m, rad
RUB_PRESS = 1.8  # times the press
WALL_REACH = 0.002  # m beyond what the force takes


def enter(moves: Moves, hole: Array) -> Script:
    """From above `hole`, the tool's pose at the lid's height. True if the lid is about where it was.

    The peg is then on the lid or in the mouth of the hole.
    """
    tuning, lid = moves.tuning, Surface(moves.tuning.contact_force)
    aim, most = np.zeros(2), tuning.deflection(AIM_FORCE * tuning.pull_force)

    def touching() -> bool:
        return lid.normal(moves.reading.time, moves.pose[2:3], np.maximum(moves.force[2:], 0)) is not None

    def entered() -> bool:
        return bool(moves.pose[2] < hole[2] - LID_DOUBT)

    def aimed(height: float) -> Array:
        """Friction stops an arm short, so the goal is moved on by what the peg lacks."""
        aim[:] = np.clip(aim + AIM_GAIN * (hole - moves.pose)[:2], -most, most)
        return at_height(hole, height) + np.pad(aim, (0, 5))

    height, lowest = moves.pose[2], hole[2] - LID_DOUBT - 3 * tuning.press_depth
    while not entered() and height > lowest:
        speed = tuning.speed if height > hole[2] + LID_DOUBT else tuning.touch_speed
        height -= speed * tuning.step_seconds
        if (yield from moves.follow(Phase.TOUCH, [aimed(height)], lambda: touching() or entered())):
            break
    if entered():
        return (yield from _feel_a_wall(moves, hole[2] - LID_DOUBT))
    if abs(moves.pose[2] - hole[2]) > LID_DOUBT:
        return False
    for step in itertools.takewhile(lambda _: not entered(), range(RUB_STEPS)):
        way = np.array(
            [math.cos(RUB_TURN * step), math.sin(RUB_TURN * step), math.sin(0.6 * RUB_TURN * step)]
        )
        goal = aimed(min(moves.pose[2], hole[2]) - RUB_PRESS * tuning.press_depth)
        goal[:2] += RUB_RADIUS * way[:2]
        goal[3:] = so3.compose(so3.exp(RUB_WOBBLE * way), goal[3:])
        yield from moves.follow(Phase.SEARCH, [goal], entered)
    return True


def _feel_a_wall(moves: Moves, height: float) -> Script:
    """A peg that fell straight in has felt no lid. A wall at this height shows that the lid is no lower."""
    tuning, wall, goal = moves.tuning, Surface(moves.tuning.wall_force), at_height(moves.pose, height)
    # A damped arm runs on past this height until its goal is back, and the wall's friction would keep it low.
    yield from moves.follow(Phase.TOUCH, [goal])
    yield from moves.wait(2 * tuning.lag[0], lambda: moves.pose[2] > height - LID_DOUBT / 4)
    goal[0] += tuning.deflection(2 * tuning.wall_force) + tuning.dead_band[0] + WALL_REACH

    def felt() -> bool:
        firm = wall.normal(moves.reading.time, moves.pose[:2], moves.force[:2]) is not None
        return firm and moves.pose[2] > height - LID_DOUBT / 2

    for _ in range(2):
        if (yield from moves.go(Phase.TOUCH, goal, felt)):
            return True
        goal[2] += height - moves.pose[2]  # friction holds it down
    return False
