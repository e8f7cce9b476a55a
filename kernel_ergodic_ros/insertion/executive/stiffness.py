"""Finds how stiff the arm really is, from two presses on the lid.

Both are read at rest, since a moving goal adds the damper's force, and a delay hides where it is.
"""

import dataclasses
from collections.abc import Generator

import numpy as np

from kernel_ergodic_ros.arrays import Array
from kernel_ergodic_ros.insertion.arm import Stretch
from kernel_ergodic_ros.insertion.executive.landing import give_up
from kernel_ergodic_ros.insertion.executive.moves import Moves, Script
from kernel_ergodic_ros.insertion.fixture import at_height
from kernel_ergodic_ros.insertion.sensing.balance import OTHER_UNIT
from kernel_ergodic_ros.insertion.task import Outcome, Phase
from kernel_ergodic_ros.insertion.tuning import LIGHT_FORCE, STIFFEST

STIFFNESS_DOUBT = 1.7  # friction blurs the result, so only a larger ratio to the stiffness asked for counts
FIRST_PRESS = 0.6 * LIGHT_FORCE  # of a proof; a rigid arm makes ten times as much of it
RISE = 2 * LIGHT_FORCE  # from the first press to the second
# Of the way that this rise should take. A stop comes late, so an arm that may be far stiffer than is
# expected must run out of way before it runs into max_force.
SHORT_LEG, WHOLE_WAY = 0.3, STIFFNESS_DOUBT**2
PRESS_RATE = 10.0  # N/s on the expected stiffness; a stiffer arm must still stop in time
SETTLE_SECONDS, AVERAGING_SECONDS = 0.2, 0.15
LEAST_COMPRESSION = 1e-4  # m

ForceAndCompression = Generator[Stretch | None, None, tuple[float, float]]


def check_stiffness(moves: Moves, max_stiffness: tuple[float, float]) -> Script:
    """With the peg on the lid, find the stiffness of a controller that has not taken the one asked for."""
    arm, asked = moves.calibration, moves.tuning.stiffness[2]
    rough = moves.force[2] / max(moves.compression, LEAST_COMPRESSION)
    if not arm.fixed and 1 / STIFFNESS_DOUBT**2 < rough / asked < STIFFNESS_DOUBT:
        return False
    expected = max(rough, asked)
    first_depth = moves.tuning.contact_force / expected
    rise, compression = yield from _press_twice(moves, first_depth, expected, WHOLE_WAY)
    found = rise / compression
    if rise < LIGHT_FORCE / 2 or 1 / STIFFNESS_DOUBT < found / asked < STIFFNESS_DOUBT:
        return False
    # A controller with a stiffness of its own may well have less at the tip than its settings say.
    if found / asked < OTHER_UNIT[1] and not arm.fixed and np.isnan(moves.settings.stiffness[2]):
        yield from give_up(
            moves,
            Outcome.REFUSED,
            f"against the lid the wrench rises by {found:.0f} for each metre of the spring, not {asked:.0f}, "
            "so it seems to be in another unit, such as lbf; give it in N and Nm. If it is, set stiffness to "
            "what the controller has",
        )
    stiffness = np.array([found, found, found, *arm.stiffness[3:]])
    if min(max_stiffness) > 0:
        stiffness = np.minimum(stiffness, np.repeat(max_stiffness, 3))
    moves.adapt_to(dataclasses.replace(arm, stiffness=tuple(stiffness.tolist()), fixed=True))
    return True


def prove_give(moves: Moves) -> Script:
    """With the peg on the lid, refuse the goal unless the force rises as the stiffness asked for says."""
    asked = moves.tuning.stiffness[2]
    rise, compression = yield from _press_twice(moves, FIRST_PRESS / asked, asked, SHORT_LEG, WHOLE_WAY)
    found = rise / compression
    if not 1 / STIFFNESS_DOUBT**2 < found / asked < STIFFNESS_DOUBT:
        yield from give_up(
            moves,
            Outcome.REFUSED,
            f"the arm does not give way as it was asked to: against the lid it has about {found:.0f} N/m, "
            f"not {asked:.0f}; run kernel-ergodic doctor --touch",
        )
    return True


def _press_twice(moves: Moves, first_depth: float, expected: float, *legs: float) -> ForceAndCompression:
    """What the second press adds to the first. It goes on, leg by leg, until the force has risen."""
    contact_force = moves.tuning.contact_force
    # No deeper than the touch: the sag that is allowed for may be that of a far softer arm.
    force, compression = yield from _press_at_rest(moves, max(moves.compression - first_depth, 0.0))
    if force > contact_force + RISE:  # a stiff arm presses hard already, and will overshoot too
        relief = max(compression, 0.0) * (1 - contact_force / force)
        force, compression = yield from _press_at_rest(moves, relief)
    speed = PRESS_RATE / min(expected, STIFFEST[2])
    for goal in [_raised_goal(moves, -leg * RISE / moves.tuning.stiffness[2]) for leg in legs]:
        if (yield from moves.go(Phase.TOUCH, goal, lambda: moves.force[2] > force + RISE, speed)):
            break
    harder, further = yield from _press_at_rest(moves, 0.0)
    return harder - force, max(further - compression, LEAST_COMPRESSION)


def _press_at_rest(moves: Moves, relief: float) -> ForceAndCompression:
    """Their means, once the goal has been raised so far."""
    samples = []

    def record() -> bool:
        samples.append((moves.force[2], moves.pose[2] - moves.goal[2]))  # the sag cancels between presses
        return False

    yield from moves.follow(Phase.TOUCH, [_raised_goal(moves, relief)])
    yield from moves.wait(SETTLE_SECONDS)
    yield from moves.wait(AVERAGING_SECONDS, record)
    force, compression = np.mean(samples, axis=0)
    return float(force), float(compression)


def _raised_goal(moves: Moves, distance: float) -> Array:
    return at_height(moves.pose, moves.pose[2] - moves.compression + distance)
