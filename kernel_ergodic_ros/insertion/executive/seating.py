"""Takes a peg that has dropped and gives the monitor what it needs: depth, two walls, and no load."""

import math

import numpy as np

from kernel_ergodic_ros.arrays import Array
from kernel_ergodic_ros.insertion.contact import BOTTOM_SECONDS
from kernel_ergodic_ros.insertion.executive import deep_holes
from kernel_ergodic_ros.insertion.executive.moves import Finished, Moves, Script
from kernel_ergodic_ros.insertion.fixture import at_height
from kernel_ergodic_ros.insertion.task import Outcome, Phase
from kernel_ergodic_ros.insertion.tuning import walls_needed

VERDICT_SECONDS = 0.3  # beyond the time for which the monitor wants the force to stay zero
RELAX_TRIES = 4
BOTTOM_MARGINS = 2  # of seat_margin past success_depth, within which a bottom must lie
WALL_RATE = 2.0  # of max_force, each second
WALL_PUSH = 1.3  # times the force that a wall must bear
LOADED = 3.0  # times that force; a wall that bears more already is left for the opposite one
GAP = 0.07  # of the peg's size; about how far a seated peg is from a wall


def sink(moves: Moves) -> Script:
    """Stand the peg up and press it down, giving way to the walls. True if it gets deep enough."""
    moves.set_lid_height(moves.fixture.lid_height, moves.pose)
    wanted = moves.limits.success_depth + moves.settings.seat_margin / 4
    if moves.limits.success_test == "bottom":
        wanted = moves.limits.success_depth + BOTTOM_MARGINS * moves.settings.seat_margin
        is_past = yield from deep_holes.push_in(moves, wanted, moves.limits.success_depth)
        if is_past and moves.reading.slip < moves.settings.seat_margin:
            raise Finished(
                Outcome.FAULT,
                f"there is no bottom down to {1000 * wanted:.1f} mm; raise success_depth to just above it, "
                "or use the success_test zero_force",
            )
        return moves.depth >= moves.limits.success_depth
    yield from deep_holes.push_in(moves, wanted, moves.limits.success_depth)
    return moves.depth >= moves.limits.success_depth


def feel_walls(moves: Moves) -> Script:
    """Push against one wall, unless one was felt on the way down, and then away from it.

    A poor wrench needs a second pair, across the first. True if the monitor felt them all.
    """
    tuning = moves.tuning
    # The goal creeps on while a wall is being proved, and a stiff spring would soon push too hard.
    speed = tuning.deflection(WALL_RATE * moves.limits.max_force)
    push = tuning.deflection(WALL_PUSH * tuning.wall_force) + tuning.dead_band[0] + GAP * tuning.peg_size
    for count in range(1, walls_needed(moves.calibration.lateral_stray) + 1):

        def felt(count: int = count) -> bool:
            return moves.reading.walls >= count

        way = _way_to_wall(moves, count)
        bearing, origin = math.atan2(way[1], way[0]), moves.pose[:2]
        for attempt in range(3):
            if felt() or math.dist(origin, moves.pose[:2]) > tuning.nudge:
                break
            if attempt and moves.depth < _least_depth(moves):  # the last push has drawn it up
                yield from sink(moves)
            # Friction may hold the peg short of its goal, and walls count only at depth.
            depth = max(_seated_depth(moves), 2 * _seated_depth(moves) - moves.depth)
            if may_be_blind(moves):
                depth = max(moves.depth, _least_depth(moves))
            goal = _at_depth(moves, depth)
            goal[:2] += (1 + attempt / 3) * push * np.array([math.cos(bearing), math.sin(bearing)])
            slack = _at_depth(moves, depth)
            stretched = math.dist(moves.offset(slack)[:2], moves.goal[:2]) > 2 * speed * tuning.step_seconds
            if stretched and not attempt:
                yield from moves.follow(Phase.SEAT, [slack], felt)
            if not felt():
                yield from moves.go(Phase.SEAT, goal, felt, speed)
        if not felt():
            return False
    return True


def await_verdict(moves: Moves) -> Script:
    """Take the load off the walls and the bottom, or press on the bottom if that is the test."""
    for _ in range(RELAX_TRIES):
        if moves.limits.success_test == "bottom":
            push = max(moves.tuning.push_force, 2 * moves.tuning.contact_force) / moves.tuning.stiffness[2]
            yield from moves.follow(
                Phase.SEAT, [_at_depth(moves, moves.depth + push)], speed=moves.tuning.touch_speed
            )
            firm_seconds = max(moves.limits.hold_seconds, BOTTOM_SECONDS)
            yield from moves.wait(moves.tuning.lag[0] + firm_seconds + VERDICT_SECONDS)
        # The spring is slack where the peg is, but for what the sag's estimate missed.
        missed = moves.force[2] / moves.tuning.stiffness[2] if _slack(moves) else 0.0
        goal = _at_depth(moves, moves.depth - missed)
        yield from moves.follow(Phase.SEAT, [goal])
        yield from moves.wait(moves.tuning.lag[0] + moves.limits.hold_seconds + VERDICT_SECONDS)
    return False


def _way_to_wall(moves: Moves, count: int) -> Array:
    if count == 1:
        loaded = (1 if moves.tuning.poor_wrench else LOADED) * moves.tuning.wall_force
        return moves.force if math.hypot(*moves.force[:2]) > loaded else -moves.force
    if count == 3:
        return np.cross((0, 0, 1), moves.wall_forces[0])
    return moves.wall_forces[count - 2]


def may_be_blind(moves: Moves) -> bool:
    """Then the peg is neither pressed further down than it must be, nor turned against the walls."""
    return moves.tuning.deep_hole or moves.limits.success_test == "bottom"


def _slack(moves: Moves) -> bool:
    return math.dist(moves.offset(moves.pose)[:3], moves.goal[:3]) < moves.tuning.press_depth / 4


def _least_depth(moves: Moves) -> float:
    return moves.limits.success_depth + moves.settings.seat_margin / 8


def _seated_depth(moves: Moves) -> float:
    return moves.limits.success_depth + moves.settings.seat_margin


def _at_depth(moves: Moves, depth: float) -> Array:
    pose = moves.pose if may_be_blind(moves) else moves.fixture.upright(moves.pose)
    return at_height(pose, moves.fixture.lid_height - depth)
