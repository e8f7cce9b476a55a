"""Tells depth from a peg that has slid up in the fingers. insertion/slip.py says when that is in doubt."""

import math

from kernel_ergodic_ros.arrays import Array
from kernel_ergodic_ros.insertion.contact import SMOOTHING_SECONDS
from kernel_ergodic_ros.insertion.executive import landing
from kernel_ergodic_ros.insertion.executive.moves import Moves, Script
from kernel_ergodic_ros.insertion.fixture import at_height
from kernel_ergodic_ros.insertion.task import Outcome, Phase

PROOF = 0.53  # of max_force; a little more than a deep hole is pushed with
PROOF_RATE = 2.0  # of max_force, each second
LEAST_SLIP = 0.0015  # m; a surface that is felt twice differs by less
SLIP_ADVICE = "grip it more firmly, and check that the hole is clear"


def prove(moves: Moves) -> Script:
    """With the peg on the surface, load its grasp, so that a tight hole's friction is not taken for slip."""
    stiffness, sag = moves.tuning.stiffness[2], moves.sag.offset
    wanted, rate = PROOF * moves.limits.max_force, PROOF_RATE * moves.limits.max_force

    def is_loaded() -> bool:
        return bool(moves.force[2] >= wanted - rate * SMOOTHING_SECONDS)

    def lowered(distance: float) -> Array:
        return at_height(moves.pose, moves.pose[2] - moves.compression - distance)

    if not is_loaded():
        furthest = lowered((wanted - moves.force[2]) / stiffness + moves.tuning.dead_band[0])
        yield from moves.follow(Phase.TOUCH, [furthest], is_loaded, rate / stiffness)
    yield from moves.follow(Phase.TOUCH, [lowered(0.0)])
    moves.sag.offset = sag  # the joints' friction has borne a part of the load, and must not pass for sag
    return True


def check(moves: Moves, hover_poses: list[Array], surface: float) -> Script:
    """Feel the surface again. The goal ends unless it is still about at this height, somewhere."""
    slip = math.inf
    for hover_pose in hover_poses:  # at any one of them, the peg may sink into the hole
        yield from landing.hover_over(moves, hover_pose)
        if (yield from landing.descend(moves, hover_pose)):
            slip = min(slip, surface - landing.lid_under(moves))
        if slip < LEAST_SLIP:
            moves.set_lid_height(moves.fixture.lid_height - max(slip, 0.0), moves.pose)
            return True
    found = f"now feels {1000 * slip:.1f} mm lower" if slip < math.inf else "can no longer be reached"
    reason = f"the peg may have slipped in the grasp: it seemed to sink under load, and the surface {found}"
    moves.phase = Phase.SEAT
    return (yield from landing.give_up(moves, Outcome.FAULT, f"{reason}; {SLIP_ADVICE}"))
