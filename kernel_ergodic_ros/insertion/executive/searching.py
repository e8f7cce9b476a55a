"""Runs a search on the lid: asks it for waypoints, follows them, counts its steps, and guards the peg."""

import math

import numpy as np

from kernel_ergodic_ros.arrays import Array
from kernel_ergodic_ros.insertion.executive import landing
from kernel_ergodic_ros.insertion.executive.corners import with_corners_overshot
from kernel_ergodic_ros.insertion.executive.moves import Finished, Moves, Script
from kernel_ergodic_ros.insertion.fixture import at_height
from kernel_ergodic_ros.insertion.search.belief import Belief
from kernel_ergodic_ros.insertion.search.protocol import Contact, Planner, Search, SearchFactory
from kernel_ergodic_ros.insertion.task import Outcome, Phase
from kernel_ergodic_ros.insertion.tuning import SMALL_PEG, USUAL_TORQUE

USUAL_LAG = 0.3  # s, that searches allow for; an arm that lags more is waited for at the end of a path
GRIP_TWISTS = 4.0  # times twist_torque; a peg that resists turning this much is in the hole's grip
LONGEST_DRAG = 0.8  # of the peg's size; the peg is lifted to a stretch that begins further away
SNAGGED_DRAG = 0.2  # the same, for a peg that has snagged
JAM_SECONDS = 1.0  # the search works on a jammed peg this long before the next try at seating it


class Searching:
    def __init__(self, moves: Moves, make_search: SearchFactory, max_steps: int | None) -> None:
        self.steps = 0
        self.wants_waypoints = False
        self._moves, self._make_search, self._max_steps = moves, make_search, max_steps
        self._search: Search | None = None
        self._start = moves.pose  # of the next proposal
        self._proposal = np.empty((0, 7))
        self._seat_after, self._jam_depth = -math.inf, math.inf
        self._gripped = False

    @property
    def belief(self) -> Belief | None:
        return getattr(self._search, "belief", None)

    def propose(self, planner: Planner) -> Array:
        assert self._search is not None
        return self._search.propose(self._start, planner)

    def accept(self, waypoints: Array) -> None:
        self._proposal, self.wants_waypoints = waypoints, False

    def jammed(self) -> None:
        self._seat_after, self._jam_depth = self._moves.reading.time + JAM_SECONDS, self._moves.depth

    def fell_off(self, pose: Array) -> None:
        assert self._search is not None
        self._search.fell_off(pose)

    def spend_a_step(self) -> None:
        self._check_budget()
        self.steps += 1

    def until_dropped(self) -> Script:
        moves = self._moves
        self._start = at_height(moves.pose, moves.fixture.floor)
        if self._search is None:
            self._search = self._make_search(moves.fixture, moves.tuning)
        self._search.feel(self._contact(0))
        while not self._dropped():
            self._check_budget()
            self.wants_waypoints = True
            while self.wants_waypoints:  # the last stretch runs on meanwhile
                yield None
            if not self._dropped() and self._must_hop():
                yield from landing.hop(moves, self._proposal[0])
            if not self._dropped():
                yield from self._follow_proposal(self._search)
        self._gripped = False
        return True

    def _dropped(self) -> bool:
        moves = self._moves
        freed = (
            moves.reading.time >= self._seat_after
            or moves.depth > self._jam_depth + moves.tuning.catch_depth / 2
        )
        return (moves.depth >= moves.tuning.catch_depth and freed) or self._gripped

    def _must_hop(self) -> bool:
        """A peg that is dragged past the hole catches on it, and then springs free."""
        moves = self._moves
        if moves.settings.rehearse:
            return False
        tuning, first = moves.tuning, self._proposal[0]
        way = math.dist(first[:2], moves.pose[:2])
        dragging = (
            moves.backed_off == "snag"
            and moves.depth < tuning.catch_depth
            and way > max(tuning.deflection(tuning.snag_force) / 1.5, SNAGGED_DRAG * tuning.peg_size)
        )
        return (
            dragging
            or way > LONGEST_DRAG * max(tuning.peg_size, SMALL_PEG)
            or first[2] > moves.fixture.lid_height > moves.pose[2]
        )

    def _follow_proposal(self, search: Search) -> Script:
        moves, steps_before = self._moves, self.steps
        rehearsing = moves.settings.rehearse
        proposal = self._proposal[: None if self._max_steps is None else self._max_steps - self.steps]
        waypoints = with_corners_overshot(moves.pose, proposal, moves.tuning)
        waypoints = moves.fixture.within_lean(waypoints, moves.settings.max_lean)
        if rehearsing:
            waypoints[:, 2] = moves.fixture.hover

        def cut_short() -> bool:
            # The step under way counts, and the next stretch starts from its end.
            under_way = min(moves.reached, len(proposal) - 1)
            self.steps, self._start = steps_before + under_way + 1, proposal[under_way]
            contact = self._contact(moves.reached)
            if rehearsing:
                return search.feel(contact)
            twisted = moves.reached > 0 and abs(contact.twist) > GRIP_TWISTS * moves.tuning.twist_torque
            self._gripped = twisted or (moves.depth > 0 and moves.torque_beyond_stray > USUAL_TORQUE)
            return search.feel(contact) or self._dropped() or bool(moves.backed_off)

        late = max(moves.tuning.lag) - USUAL_LAG if len(waypoints) > 1 else 0.0
        return (yield from moves.follow(Phase.SEARCH, waypoints, cut_short)) or (
            yield from moves.wait(late, cut_short)
        )

    def _contact(self, reached: int) -> Contact:
        moves = self._moves
        twist = float(moves.reading.torque @ moves.fixture.frame.axes[:, 2])
        lean = moves.fixture.lean(moves.pose)
        return Contact(moves.reading.time, moves.pose, moves.force, twist, moves.depth, lean, reached)

    def _check_budget(self) -> None:
        if self._max_steps is None or self.steps < self._max_steps:
            return
        if self._moves.settings.rehearse:
            raise Finished(Outcome.REHEARSED, f"rehearsed {self.steps} steps above the lid")
        raise Finished(Outcome.OUT_OF_BUDGET, f"the peg is not in after {self.steps} steps")
