"""Has the arm measure itself, by a small loop in the air."""

import dataclasses
import math

import numpy as np

from kernel_ergodic_ros.arrays import Array
from kernel_ergodic_ros.geometry import se3, so3
from kernel_ergodic_ros.insertion import calibration
from kernel_ergodic_ros.insertion.calibration import Calibration
from kernel_ergodic_ros.insertion.executive.diagnosis import IN_THE_WAY
from kernel_ergodic_ros.insertion.executive.landing import hover_over
from kernel_ergodic_ros.insertion.executive.moves import Finished, Moves, Script
from kernel_ergodic_ros.insertion.fixture import Fixture, at_height
from kernel_ergodic_ros.insertion.task import Outcome, Phase
from kernel_ergodic_ros.insertion.tuning import LIGHT_FORCE, is_poor, too_poor

TARE_TIMEOUT = 10.0
# The loop is a parallelogram above the hovering pose, so that friction acts as long one way as the other.
# These are its two sides: a move in m, then a turn in rad.
SIDES = np.array([[0.0, 0.008, 0.005, 0.04, 0.0, 0.06], [0.008, 0.0, 0.005, 0.0, -0.04, -0.06]])
LOOP = np.array([np.zeros(6), SIDES[0], SIDES[0] + SIDES[1], SIDES[1], np.zeros(6)])
# Sag changes with the posture, so a calibration is kept only this near to where it was made.
KEPT_DISTANCE, KEPT_TURN = 0.1, math.radians(20)


def still_holds(kept: Calibration, assumed: Calibration, fixture: Fixture) -> bool:
    """Whether an earlier goal's calibration was made about here, and at this stiffness."""
    here = fixture.frame.poses_to_base(at_height(fixture.regions[0].pose, fixture.hover))
    return bool(
        kept.pose is not None
        and kept.frame is not None
        and math.dist(kept.pose[:3], here[:3]) < KEPT_DISTANCE
        and so3.angle(kept.pose[3:], here[3:]) < KEPT_TURN
        and so3.angle(kept.frame, fixture.frame.rotation) < KEPT_TURN / 4
        and kept.asked == assumed.asked
    )


def tare(moves: Moves, hover_pose: Array, assumed: Calibration, is_kept: bool) -> Script:
    """Go to this hovering pose, and tare. True if that took a new calibration.

    `is_kept` says that the present one is from an earlier goal, since which the payload may have changed.
    """
    earlier = moves.calibration
    yield from hover_over(
        moves, se3.displaced(hover_pose, SIDES[1]) if moves.calibration.pose is None else hover_pose
    )
    moves.phase = Phase.TARE
    measuring = moves.calibration.pose is None or not (yield from _retare(moves))
    if measuring:
        if not is_kept:  # what a touch has shown still holds
            felt = {name: getattr(earlier, name) for name in ("stiffness", "fixed", "gain", "structure")}
            assumed = dataclasses.replace(assumed, **felt)
        moves.adapt_to(assumed)
        if not (yield from _measure(moves, hover_pose)):
            # It sagged so far that it may have met the lid. Now that the sag is known, it will not.
            moves.adapt_to(dataclasses.replace(assumed, sag=moves.calibration.sag))
            yield from moves.go(Phase.TARE, hover_pose, lambda: moves.pose[2] > moves.fixture.taught_height)
            yield from _measure(moves, hover_pose)
        # A joint can rub one way for a whole loop. Its friction would pass for bias, and later for a wall.
        if is_poor(earlier.lateral_stray) and not is_kept:
            moves.adapt_to(moves.calibration.spanning(earlier))
    yield from _wait_for_the_monitor(moves)
    if problem := too_poor(moves.calibration, moves.tuning, moves.limits):
        raise Finished(Outcome.REFUSED, problem)
    return measuring


def _measure(moves: Moves, hover_pose: Array) -> Script:
    """True if the peg stayed as high as the teacher's did."""
    samples = []

    def record() -> bool:
        samples.append((moves.reading.time, moves.goal, moves.pose, _wrench(moves)))
        return False

    began = moves.reading.time
    # The first side only leads in: the arm is still settling from its approach.
    yield from moves.follow(
        Phase.TARE, se3.displaced(hover_pose, LOOP), lambda: moves.reached > 0 and record()
    )
    if moves.backed_off:
        raise Finished(Outcome.FAULT, IN_THE_WAY)
    yield from moves.wait(began + max(moves.limits.tare_seconds, 0.4) - moves.reading.time, record)
    times, goals, poses, wrenches = map(np.array, zip(*samples, strict=True))
    frame = moves.fixture.frame
    here = dataclasses.replace(moves.calibration, pose=frame.poses_to_base(hover_pose), frame=frame.rotation)
    moves.adapt_to(calibration.fitted(here, times, goals, poses, wrenches))
    return bool(poses[:, 2].min() > moves.fixture.taught_height - moves.settings.clearance / 2)


def _retare(moves: Moves) -> Script:
    """False if the wrench has changed so much that the payload, and so the sag, may have too."""
    wrenches = []

    def record() -> bool:
        wrenches.append(_wrench(moves))
        return False

    yield from moves.wait(moves.limits.tare_seconds, record)
    before = moves.calibration
    moves.adapt_to(before.retared(np.mean(wrenches, axis=0)))
    return math.dist(before.bias[:3], moves.calibration.bias[:3]) < LIGHT_FORCE


def _wrench(moves: Moves) -> Array:
    return moves.fixture.frame.vectors_from_base(moves.reading.wrench.reshape(2, 3)).ravel()


def _wait_for_the_monitor(moves: Moves) -> Script:
    if not (
        yield from moves.wait(TARE_TIMEOUT, lambda: moves.reading.phase == Phase.TARE and moves.reading.tared)
    ):
        raise Finished(
            Outcome.FAULT, "the monitor did not tare the force sensor; check that it hears the heartbeat"
        )
    return True
