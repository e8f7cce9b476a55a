"""Takes a peg that has dropped and gives the monitor what it needs: depth, two walls, and no load."""

import numpy as np

from kernel_ergodic_ros.arrays import Array
from kernel_ergodic_ros.insertion.moves import Moves, Script
from kernel_ergodic_ros.insertion.site import at_height
from kernel_ergodic_ros.insertion.task import Phase

SINK_SECONDS = 0.3
WALL_SECONDS = 0.3
VERDICT_SECONDS = 0.6
RELAX_TRIES = 3


def sink(moves: Moves, success_depth: float) -> Script:
    """Stop pulling sideways and go straight down. True if the peg gets deep enough."""

    def deep() -> bool:
        return moves.depth >= success_depth

    if (yield from moves.follow(Phase.SEAT, [_seated_pose(moves, success_depth)], deep)):
        return True
    return (yield from moves.wait(SINK_SECONDS, deep))


def feel_walls(moves: Moves, success_depth: float) -> Script:
    """Push one way and then the other. True if the monitor felt a wall both times."""
    centre = _seated_pose(moves, success_depth)
    push = np.array([0.0, moves.settings.nudge, 0, 0, 0, 0, 0])
    for count, end in ((1, centre + push), (2, centre - push)):

        def felt(count: int = count) -> bool:
            return moves.reading.walls >= count

        if not (yield from moves.follow(Phase.SEAT, [end], felt)) and not (
            yield from moves.wait(WALL_SECONDS, felt)
        ):
            return False
    return True


def relax(moves: Moves, success_depth: float) -> Script:
    """Take the load off the walls, whose friction reads as z force, and wait for the verdict."""
    for _ in range(RELAX_TRIES):
        yield from moves.follow(Phase.SEAT, [_seated_pose(moves, success_depth)])
        yield from moves.wait(VERDICT_SECONDS)
    return False


def _seated_pose(moves: Moves, success_depth: float) -> Array:
    return at_height(moves.reading.pose, moves.lid_height - success_depth - moves.settings.seat_margin)
