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
    """Stop pulling sideways, stand the peg up and go down. True if it gets deep enough."""
    # The monitor knows one height, and a leaning lid has another at the hole than where it was touched.
    moves.set_lid_height_here(moves.lid_under(moves.reading.pose))

    def deep() -> bool:
        return moves.depth >= success_depth

    if (yield from moves.follow(Phase.SEAT, [_seated_pose(moves, success_depth)], deep)):
        return True
    return (yield from moves.wait(SINK_SECONDS, deep))


def feel_walls(moves: Moves, success_depth: float) -> Script:
    """Push against one wall, unless one was felt on the way down, and then away from it.

    True if the monitor felt both.
    """
    centre = _seated_pose(moves, success_depth)
    for count in (1, 2):

        def felt(count: int = count) -> bool:
            return moves.reading.walls >= count

        if felt():
            continue
        way = moves.first_wall_force if count == 2 else -moves.reading.force
        bearing = np.arctan2(way[1], way[0])
        end = centre + moves.settings.nudge * np.array([np.cos(bearing), np.sin(bearing), 0, 0, 0, 0, 0])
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
    upright = moves.site.upright(moves.reading.pose)
    upright[:2] += moves.site.slope * (success_depth + moves.settings.seat_margin - moves.depth)
    return at_height(upright, moves.lid_height - success_depth - moves.settings.seat_margin)
