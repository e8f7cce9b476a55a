"""Gets the peg from wherever it is onto the lid: lift, travel, tare, touch."""

import math

from kernel_ergodic_ros.arrays import Array
from kernel_ergodic_ros.insertion.moves import Finished, Moves, Script
from kernel_ergodic_ros.insertion.site import Site, at_height
from kernel_ergodic_ros.insertion.task import Outcome, Phase

SETTLE_SECONDS = 0.1
TARE_TIMEOUT = 10.0
# A later touch was not on the lid if its height is off by more than this step and this slope explain.
LID_STEP, LID_SLOPE_ERROR = 0.003, 0.06


def hover_over(moves: Moves, spot: Array) -> Script:
    """Go straight up first, since the peg may be in the hole, and tare at the working orientation."""
    pose = moves.reading.pose
    lift = [at_height(pose, spot[2])] if pose[2] < spot[2] else []
    yield from moves.follow(Phase.APPROACH, [*lift, spot])
    yield from moves.wait(SETTLE_SECONDS)
    moves.phase = Phase.TARE
    if not (
        yield from moves.wait(TARE_TIMEOUT, lambda: moves.reading.phase == Phase.TARE and moves.reading.tared)
    ):
        raise Finished(Outcome.FAULT, "the monitor did not tare the force sensor")
    return True


def descend(moves: Moves, spot: Array, floor: float) -> Script:
    """True if the peg meets something on its way down to `floor`."""

    def touching() -> bool:
        return bool(moves.reading.force[2] >= moves.settings.contact_force)

    if (yield from moves.follow(Phase.TOUCH, [at_height(spot, floor)], touching, moves.settings.touch_speed)):
        return True
    return (yield from moves.wait(SETTLE_SECONDS, touching))


def land(moves: Moves, site: Site, success_depth: float) -> Script:
    """Put the peg down near the target's likeliest pose, and measure the lid's height if it is unknown."""
    known = not math.isnan(moves.lid_height)
    problem = (
        f"no lid was felt down to z = {site.floor:.4f} m, so the target cannot reach insertion depth; "
        "fit with a lower z_offset, or teach closer to the lid"
    )
    for spot in site.touch_spots():
        yield from hover_over(moves, spot)
        touched = yield from descend(moves, spot, site.floor)
        if known:
            return touched
        if touched:
            height = float(moves.reading.pose[2])
            # A peg that wedged in the hole reads low, so one shallow touch is no reason to give up.
            problem = site.too_shallow(height, success_depth)
            if not problem:
                moves.set_lid_height_here(height)
                return True
    yield from moves.follow(Phase.APPROACH, [at_height(moves.reading.pose, site.hover)])
    raise Finished(Outcome.REFUSED, problem)


def hop(moves: Moves, destination: Array) -> Script:
    """Lift the peg just clear of the lid, carry it there, and put it down again."""
    site, settings = moves.site, moves.settings
    path = [moves.reading.pose, site.upright(destination)]
    path = [at_height(pose, moves.lid_under(pose) + settings.clearance) for pose in path]
    yield from moves.follow(Phase.APPROACH, path)
    touched = yield from descend(moves, path[-1], site.floor)
    doubt = LID_STEP + LID_SLOPE_ERROR * math.dist(moves.lid_spot, moves.reading.pose[:2])
    if touched and math.isnan(settings.lid_height) and abs(moves.depth) < doubt:
        moves.set_lid_height_here(float(moves.reading.pose[2]))
    return touched
