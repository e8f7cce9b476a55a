"""Tells depth from a peg that has slid up in the fingers. insertion/slip.py says when that is in doubt."""

import math

from kernel_ergodic_ros.arrays import Array
from kernel_ergodic_ros.insertion.executive import landing
from kernel_ergodic_ros.insertion.executive.diagnosis import SLIP_ADVICE
from kernel_ergodic_ros.insertion.executive.moves import Moves, Script
from kernel_ergodic_ros.insertion.task import Outcome, Phase

LEAST_SLIP = 0.0015  # m; a surface that is felt twice differs by less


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
