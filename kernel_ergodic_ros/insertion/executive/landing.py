"""Gets the peg from wherever it is onto the lid: lift, travel, touch."""

import math

import numpy as np

from kernel_ergodic_ros.arrays import Array
from kernel_ergodic_ros.insertion.contact import (
    FIRM_SECONDS,
    POSE_NOISE,
    RISE_SECONDS,
    SOFTEST_SURFACE,
    Surface,
)
from kernel_ergodic_ros.insertion.executive import deep_holes
from kernel_ergodic_ros.insertion.executive.diagnosis import IN_THE_WAY
from kernel_ergodic_ros.insertion.executive.moves import Finished, Moves, Script
from kernel_ergodic_ros.insertion.fixture import Fixture, at_height
from kernel_ergodic_ros.insertion.task import Outcome, Phase
from kernel_ergodic_ros.insertion.tuning import EDGE, LIGHT_FORCE

# Of the peg's size, from the likeliest pose: a peg that falls straight in has not felt the lid.
TOUCH_OFFSET = 0.3
LEAST_TOUCH_OFFSET = 0.0085  # m
APPROACH_SPEED = 2.5  # times touch_speed, down to where the peg was taught
TRIES = 2  # at a way through the air
PAUSES = 5  # of one descent, for forces that prove no surface
# A later touch was not on the lid if its height is off by more than this step and this slope explain.
LID_STEP, LID_SLOPE_ERROR = 0.003, 0.06
YIELDING = 0.5  # of max_force; a surface that bears so much and still gives way is pressed no further
UPRIGHT = 0.05  # rad; a peg that leans more stands on an edge whose reach is only a guess


def hover_poses(fixture: Fixture, peg_size: float, falls: int = 0) -> list[Array]:
    """Hovering poses from which to go down to the lid, the nearest to the start first.

    After each fall off the lid, the next comes first, since the last one may be at the lid's edge.
    """
    likely = [region.pose for region in fixture.regions if region.weight >= fixture.regions[0].weight / 2]
    likeliest = at_height(min(likely, key=lambda pose: math.dist(pose[:2], fixture.start[:2])), fixture.hover)
    bearings = np.arctan2(*(fixture.start - likeliest)[1::-1]) + np.radians(120) * (falls + np.arange(3))
    offset = max(TOUCH_OFFSET * peg_size, LEAST_TOUCH_OFFSET)
    return [likeliest + offset * np.array([np.cos(b), np.sin(b), 0, 0, 0, 0, 0]) for b in bearings]


def lift(moves: Moves, height: float) -> Script:
    """Straight up, since the peg may be in the hole, until the peg itself is nearly that high."""

    def clear() -> bool:
        return bool(moves.pose[2] >= height - moves.settings.clearance / 2)

    if moves.depth > 0 and moves.tuning.deep_hole:
        yield from deep_holes.draw_out(moves)
    # An arm that has not been measured yet may sag short of its goal.
    for extra in (1, 3):
        goal = at_height(moves.pose, height + extra * moves.settings.clearance + moves.tuning.dead_band[0])
        if clear() or (yield from moves.go(Phase.APPROACH, goal, clear)):
            return True
    return False


def give_up(moves: Moves, outcome: Outcome, reason: str) -> Script:
    """End the goal with the peg in the air, but in the phase that failed."""
    phase = moves.phase
    yield from lift(moves, moves.fixture.hover)
    moves.phase = phase
    raise Finished(outcome, reason)


def hover_over(moves: Moves, hover_pose: Array) -> Script:
    for _ in range(TRIES):
        yield from lift(moves, moves.fixture.hover)
        yield from moves.follow(Phase.APPROACH, [hover_pose])
        if not moves.backed_off:
            return True
    raise Finished(Outcome.FAULT, IN_THE_WAY)


def descend(moves: Moves, hover_pose: Array) -> Script:
    """True if the peg meets a stiff surface on its way down to the target's floor."""
    tuning, touch = moves.tuning, _Touch(moves)
    overdrive = (tuning.contact_force + 2 * tuning.press_force) / tuning.stiffness[2]
    goal = at_height(hover_pose, moves.fixture.floor - overdrive)
    # The teacher's peg was this low, so the way there is free.
    taught = at_height(hover_pose, min(hover_pose[2], moves.fixture.taught_height))
    moves.samples, clear_speed = [], APPROACH_SPEED * moves.settings.touch_speed
    if tuning.envelope.is_known:
        clear_speed = min(clear_speed, tuning.speed)
    if hover_pose[2] > taught[2] and (
        yield from moves.follow(Phase.TOUCH, [taught], touch.is_over, clear_speed, is_clear=True)
    ):
        return touch.is_firm
    for _ in range(PAUSES):
        # A stiff arm would press far too hard in the time that it takes to prove the surface.
        hard = max(tuning.contact_force, moves.force[2]) + 2 * LIGHT_FORCE

        def must_pause(hard: float = hard) -> bool:
            return touch.is_over() or moves.force[2] > hard

        is_paused = yield from moves.go(Phase.TOUCH, goal, must_pause, tuning.touch_speed)
        if not (is_paused or moves.backed_off) or touch.is_over():
            break
        yield moves.pause()
        if (yield from moves.wait(2 * FIRM_SECONDS, touch.is_over)):
            break
    return touch.is_firm


class _Touch:
    def __init__(self, moves: Moves) -> None:
        self.is_firm = False
        slowness = moves.settings.touch_speed / moves.tuning.touch_speed
        self._moves, self._surface = (
            moves,
            Surface(moves.tuning.contact_force, rise_seconds=slowness * RISE_SECONDS),
        )
        self._free_height = moves.pose[2]  # at which there was last no force

    def is_over(self) -> bool:
        moves = self._moves
        height, force = moves.pose[2], max(moves.force[2], 0.0)
        if height < moves.fixture.floor:
            return True
        self.is_firm = (
            self._surface.normal(moves.reading.time, moves.pose[2:3], np.array([force])) is not None
        )
        rise = force - moves.tuning.contact_force
        if rise < 0:
            self._free_height = height
        sunk = self._free_height - height
        yields = sunk > POSE_NOISE + max(rise, 0.0) / SOFTEST_SURFACE and not self.is_firm
        if yields:
            moves.soft_surface = rise / sunk
        return self.is_firm or (yields and force > YIELDING * moves.limits.max_force)


def lid_under(moves: Moves) -> float:
    """The height of the lid that the peg rests on. A peg that is not quite upright stands on its edge."""
    return float(moves.pose[2] - math.hypot(*moves.fixture.lean(moves.pose)) * EDGE * moves.tuning.peg_size)


def hop(moves: Moves, destination: Array) -> Script:
    """Lift the peg just clear of the lid, carry it there, and put it down again."""
    fixture, settings, origin = moves.fixture, moves.settings, moves.pose
    doubt = LID_STEP + LID_SLOPE_ERROR * math.dist(origin[:2], destination[:2])
    hover_pose = at_height(fixture.upright(destination), fixture.lid_height + settings.clearance)
    yield from lift(moves, hover_pose[2])
    yield from moves.follow(Phase.APPROACH, [hover_pose])
    touched = yield from descend(moves, hover_pose)
    upright = math.hypot(*fixture.lean(moves.pose)) < UPRIGHT
    if touched and upright and math.isnan(settings.lid_height) and abs(moves.depth) < doubt:
        moves.set_lid_height(lid_under(moves), moves.pose)
    return touched
