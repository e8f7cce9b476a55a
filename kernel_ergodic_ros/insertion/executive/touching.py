"""Measures what free air cannot show, from a touch and a press on the surface that it found."""

import dataclasses
from collections.abc import Generator

import numpy as np

from kernel_ergodic_ros.arrays import Array
from kernel_ergodic_ros.insertion import structure
from kernel_ergodic_ros.insertion.arm import Stretch
from kernel_ergodic_ros.insertion.contact import SMOOTHING_SECONDS
from kernel_ergodic_ros.insertion.executive.landing import give_up
from kernel_ergodic_ros.insertion.executive.moves import Moves, Script
from kernel_ergodic_ros.insertion.fixture import at_height
from kernel_ergodic_ros.insertion.governor.envelope import released_force
from kernel_ergodic_ros.insertion.sensing.balance import OTHER_UNIT
from kernel_ergodic_ros.insertion.task import Outcome
from kernel_ergodic_ros.insertion.tuning import LIGHT_FORCE

PRESS = 0.53  # of max_force; a little more than a deep hole is pushed with, so that it proves the grasp too
PRESS_RATE, DAMPER_SHARE = 2.0, 0.35  # of max_force: each second, and what a hidden damper may add
HARDEST, LEFT = 2.0, 0.8  # times the force that may be released: in the press, and as the search begins
FIRST_RISE = 0.6 * LIGHT_FORCE  # on an arm that may be rigid, which makes ten times as much of it
LEGS = 4
SOFTER, EASED = 5.0, 0.8  # a spring that is made so much softer must lose this much despite any friction
STIFFNESS_DOUBT = 1.7  # friction blurs the result, so only a larger ratio to the stiffness asked for counts
RIGID = 12_000.0  # N/m; two millimetres of error then take most of the usual max_force
REST_SECONDS, DOUBTFUL_SECONDS, RINGING_SECONDS = 0.1, 0.25, 1.0  # at least, the same in doubt, and at most
LEAST_COMPRESSION = 1e-4  # m


def calibrate(moves: Moves, must_give_way: bool) -> Script:
    """With the peg on the surface. With `must_give_way`, the arm has to be as soft as was asked."""
    arm, asked, sag, limit = (
        moves.calibration,
        moves.tuning.stiffness[2],
        moves.sag.offset,
        moves.limits.max_force,
    )
    touch, friction = arm.structure, 0.0
    if touch is None:
        touch, trail = structure.of_touch(moves.samples, asked, moves.tuning.touch_speed, arm.stray[2])
        # A heavy damper also makes the arm trail, but it takes nothing off a press.
        friction = min(arm.friction[0], asked * trail - arm.resistance * moves.tuning.touch_speed)
        arm = arm.touched(touch, trail)
    moves.samples, speed = structure.in_contact(moves.samples), DAMPER_SHARE * limit / touch.damping
    # The peg may rest on the very rim of the hole, and slip off it.
    hardest = min(PRESS * limit, HARDEST * released_force(arm, asked, limit))
    found = yield from _press(moves, hardest, speed, must_give_way)
    if found < asked / STIFFNESS_DOUBT and not (arm.fixed or must_give_way):
        arm = dataclasses.replace(arm, fixed=(yield from _keeps_its_stiffness(moves)))
    moves.sag.offset = sag  # the joints' friction has borne a part of the load, and must not pass for sag
    if problem := _refusal(moves, found, must_give_way, arm.fixed):
        yield from give_up(moves, Outcome.REFUSED, problem)
    if moves.calibration.structure is None:
        if not 1 / STIFFNESS_DOUBT < found / asked < STIFFNESS_DOUBT:
            # One that has ignored what it was asked for is likely to be as much softer in turning.
            is_softer = arm.fixed and not moves.calibration.fixed
            turning = np.multiply(arm.stiffness[3:], found / asked if is_softer else 1.0).tolist()
            stiffness, gain = (found, found, found, *turning), 1.0 if arm.fixed else found / asked
            arm = dataclasses.replace(arm, stiffness=stiffness, gain=gain, fixed=True)
        moves.adapt_to(
            dataclasses.replace(arm, structure=structure.with_press(touch, moves.samples, arm.mass))
        )
        moves.sag.expect(max(friction, 0.0))
    tuning = moves.tuning
    if moves.compression * tuning.stiffness[2] > LEFT * released_force(arm, tuning.stiffness[2], limit):
        yield from moves.press(_lowered(moves, tuning.press_depth - moves.compression), speed=speed)
    return True


def _keeps_its_stiffness(moves: Moves) -> Script:
    """A soft controller feels just like a wrench in lbf, until it is asked for another stiffness."""
    arm, force = moves.calibration, moves.force[2]
    moves.adapt_to(dataclasses.replace(arm, gain=SOFTER * arm.gain))
    yield moves.pause()
    has_eased = yield from moves.wait(DOUBTFUL_SECONDS, lambda: moves.force[2] < EASED * force)
    if has_eased:  # or the spring would come back with a blow
        yield from moves.press(_lowered(moves, -moves.compression / 2))
    moves.adapt_to(arm)
    return not has_eased


def _refusal(moves: Moves, found: float, must_give_way: bool, is_fixed: bool) -> str:
    asked, is_chosen = moves.tuning.stiffness[2], np.isnan(moves.settings.stiffness[2])
    if must_give_way and not 1 / STIFFNESS_DOUBT**2 < found / asked < STIFFNESS_DOUBT:
        return (
            f"the arm does not give way as it was asked to: against the lid it has about {found:.0f} N/m, "
            f"not {asked:.0f}; run kernel-ergodic doctor --touch"
        )
    if found > RIGID:
        return (
            f"the arm is rigid: against the surface it has about {found:.0f} N/m, not {asked:.0f}; turn its "
            "compliance on, or give insert an arm with servo(pose) in place of command"
        )
    # A controller with a stiffness of its own may well have less at the tip than its settings say.
    if found / asked < OTHER_UNIT[1] and is_chosen and not is_fixed:
        return (
            f"against the lid the wrench rises by {found:.0f} for each metre of the spring, not {asked:.0f}, "
            "so it seems to be in another unit, such as lbf; give it in N and Nm. If it is, set stiffness to "
            "what the controller has"
        )
    return ""


def _press(
    moves: Moves, hardest: float, speed: float, must_give_way: bool
) -> Generator[Stretch | None, None, float]:
    """The controller's stiffness. A stop can come late, so each leg runs out of way before it is too hard."""
    found = expected = asked = moves.tuning.stiffness[2]
    limit, is_ours = moves.limits.max_force, moves.calibration.loop is not None
    force, compression = first = float(moves.force[2]), moves.compression
    wanted, seconds, is_wary = max(hardest, force + 2 * LIGHT_FORCE), REST_SECONDS, must_give_way
    if must_give_way or (force > STIFFNESS_DOUBT * asked * compression and not is_ours):
        if force > 2 * LIGHT_FORCE and compression > 0:
            relief = compression * (0.5 - LIGHT_FORCE / force)
            yield from moves.press(_lowered(moves, -relief), speed=moves.tuning.touch_speed)
        force, compression = first = yield from _at_rest(moves, seconds := DOUBTFUL_SECONDS)
        expected = max(max(force, LIGHT_FORCE) / max(compression, LEAST_COMPRESSION), asked)
        is_wary, found = is_wary or expected > RIGID / 2, expected if must_give_way else asked

    def is_loaded() -> bool:
        return bool(
            moves.backed_off
            or moves.force[2] > max((PRESS - PRESS_RATE * SMOOTHING_SECONDS) * limit, first[0] + LIGHT_FORCE)
        )

    for _ in range(LEGS):
        way = (
            FIRST_RISE / min(expected, RIGID / 2) if is_wary else max(wanted - force, LIGHT_FORCE) / expected
        )
        goal = _lowered(moves, way)
        yield from moves.press(goal, is_loaded, min(PRESS_RATE * limit / expected, speed))
        force, compression = yield from _at_rest(moves, seconds)
        if is_ours or force < first[0] / 2:  # the stiffness is known, or the tip has bounced off
            break
        rise, travel = force - first[0], max(compression - first[1], LEAST_COMPRESSION)
        expected = max((rise + LIGHT_FORCE / 4) / travel, asked)
        if max(rise, asked * travel) > LIGHT_FORCE:
            # A force that still rings can spoil the slope, while friction only lowers the plain ratio.
            found = max(
                rise / travel, force / max(compression + moves.tuning.dead_band[0], FIRST_RISE / asked)
            )
            if (
                (rise > LIGHT_FORCE and not is_wary)
                or force > wanted
                or _refusal(moves, found, must_give_way, moves.calibration.fixed)
            ):
                break
        is_wary = False
    return found


def _at_rest(moves: Moves, least_seconds: float) -> Generator[Stretch | None, None, tuple[float, float]]:
    """The mean force and compression. A moving goal adds a damper's force, and may be late."""
    samples, due = [], moves.reading.time + least_seconds

    def is_steady() -> bool:
        samples.append((moves.force[2], moves.compression))
        is_level = np.ptp(samples[len(samples) // 2 :], axis=0)[0] < LIGHT_FORCE / 2
        # Friction keeps the force on after the goal has backed off, which would pass for a rigid arm.
        return bool(moves.backed_off or (moves.reading.time >= due and is_level))

    if not is_steady():
        yield moves.pause()
        yield from moves.wait(RINGING_SECONDS, is_steady)
    force, compression = np.mean(samples[len(samples) // 2 :], axis=0)
    return float(force), float(compression)


def _lowered(moves: Moves, distance: float) -> Array:
    return at_height(moves.aim, moves.aim[2] - distance)
