"""The course of one insertion: land on the lid, search, and seat the peg when it drops."""

import math

import numpy as np

from kernel_ergodic_ros.arrays import Array
from kernel_ergodic_ros.ergodic.mixture import Mixture
from kernel_ergodic_ros.errors import InputError
from kernel_ergodic_ros.insertion import landing, seating
from kernel_ergodic_ros.insertion.arm import Stretch
from kernel_ergodic_ros.insertion.moves import Finished, Moves, Script
from kernel_ergodic_ros.insertion.search import Contact, Planner, Search
from kernel_ergodic_ros.insertion.settings import TrackerSettings
from kernel_ergodic_ros.insertion.site import Site, at_height
from kernel_ergodic_ros.insertion.task import STEP_BUDGET, Ending, Outcome, Phase, Reading, Task

MAX_EMPTY_DROPS = 3
GRIP_TORQUE = 2.0  # Nm, judged by how far the peg's orientation is from its waypoints'
LONGEST_DRAG = 0.025  # m; the peg is lifted to a stretch that begins further away
JAM_SECONDS = 1.0  # the search works on a jammed peg this long before the next try at seating it


class Tracker:
    """Call `update` with each reading until `ending` is set, then have the arm hold.

    Whenever `wants_waypoints` is set, call `propose`, on any thread, and hand its result to `accept`.
    """

    def __init__(
        self,
        target: Mixture,
        search: Search,
        start: Array,
        settings: TrackerSettings,
        success_depth: float,
        max_steps: int | None = STEP_BUDGET,
    ) -> None:
        if max_steps is not None and max_steps < 1:
            raise InputError(f"max_steps is {max_steps}; the search needs at least one step")
        self._site = Site(target, start, settings.clearance)
        if not math.isnan(settings.lid_height):
            problem = self._site.too_shallow(settings.lid_height, success_depth)
            if problem:
                raise InputError(problem)
        self.steps = 0
        self.ending: Ending | None = None
        self.wants_waypoints = False
        self._search = search
        self._settings = settings
        self._success_depth = success_depth
        self._max_steps = max_steps
        self._moves = Moves(settings, self._site)
        self._script = self._rehearse() if settings.rehearse else self._insert()
        self._reference = start
        self._proposal = np.empty((0, 7))
        self._seat_after = -math.inf
        self._gripped = False  # the peg will not turn, so the hole has hold of it

    @property
    def task(self) -> Task:
        return Task(self._moves.phase, self._site.lower, self._site.upper, self._moves.lid_height)

    def update(self, reading: Reading, reached: int) -> Stretch | None:
        """`reached` counts waypoints of the stretch last returned. A result replaces that stretch."""
        if reading.fault:
            self.stop(Outcome.FAULT, reading.fault)
        elif reading.inserted:
            self.stop(Outcome.INSERTED, "the peg is at depth, between walls, with no z force")
        if self.ending:
            return None
        self._moves.take(reading, reached)
        try:
            return next(self._script)
        except Finished as finished:
            self.stop(finished.outcome, str(finished))
        except InputError as error:
            self.stop(Outcome.FAULT, f"the search gave unusable waypoints: {error}")
        return None

    def propose(self, planner: Planner) -> Array:
        return self._search.propose(self._reference, planner)

    def accept(self, waypoints: Array) -> None:
        self._proposal, self.wants_waypoints = waypoints, False

    def stop(self, outcome: Outcome, reason: str) -> None:
        """End the insertion, unless it has ended already."""
        self.ending = self.ending or Ending(outcome, reason)

    def _insert(self) -> Script:
        moves, depth = self._moves, self._success_depth
        empty_drops = 0
        while empty_drops < MAX_EMPTY_DROPS:
            yield from landing.land(moves, self._site, depth)
            self._reference = at_height(moves.reading.pose, self._site.floor)
            if self.steps == 0:
                self._search.feel(self._contact(0))  # tells it where the lid is
            yield from self._search_until_dropped()
            while not (yield from seating.sink(moves, depth)):
                self._seat_after = moves.reading.time + JAM_SECONDS
                yield from self._search_until_dropped()
            if (yield from seating.feel_walls(moves, depth)):
                yield from seating.relax(moves, depth)
            else:
                empty_drops += 1
            # No verdict came: spend a step to start again from the air, which also renews the tare.
            self._check_budget()
            self.steps += 1
        yield from moves.follow(Phase.APPROACH, [at_height(moves.reading.pose, self._site.hover)])
        raise Finished(
            Outcome.OFF_BOX,
            "the peg keeps going below the lid with no hole around it: "
            "it is off the box, or lid_height is too high",
        )

    def _rehearse(self) -> Script:
        spot = self._site.touch_spots()[0]
        yield from landing.hover_over(self._moves, spot)
        self._reference = at_height(spot, self._site.floor)
        yield from self._search_until_dropped()
        return False

    def _dropped(self) -> bool:
        moves = self._moves
        deep = moves.depth >= self._settings.catch_depth and moves.reading.time >= self._seat_after
        return deep or self._gripped

    def _search_until_dropped(self) -> Script:
        while not self._dropped():
            self._check_budget()
            self.wants_waypoints = True
            while self.wants_waypoints:
                yield None
            if not self._dropped() and self._must_hop():
                yield from landing.hop(self._moves, self._proposal[0])
            if not self._dropped():
                yield from self._follow_proposal()
        self._gripped = False
        return True

    def _snagged(self) -> bool:
        moves = self._moves
        jammed = moves.depth >= self._settings.catch_depth
        return not jammed and math.hypot(*moves.reading.force[:2]) >= self._settings.snag_force

    def _must_hop(self) -> bool:
        """A peg that is dragged past the hole catches on it, and then springs free."""
        if self._settings.rehearse:
            return False
        way = math.dist(self._proposal[0, :2], self._moves.reading.pose[:2])
        return way > LONGEST_DRAG or self._snagged()

    def _follow_proposal(self) -> Script:
        moves, steps_before = self._moves, self.steps
        proposal = self._proposal[: None if self._max_steps is None else self._max_steps - self.steps]
        waypoints = proposal.copy()
        if self._settings.rehearse:
            waypoints[:, 2] = self._site.hover

        def cut_short() -> bool:
            # The step under way counts, and the next stretch starts from its end.
            under_way = min(moves.reached, len(proposal) - 1)
            self.steps, self._reference = steps_before + under_way + 1, proposal[under_way]
            if self._settings.rehearse:
                return False
            if moves.reached:
                nearest = np.abs(
                    proposal[moves.reached - 1 : under_way + 1, 3:] @ moves.reading.pose[3:]
                ).max()
                self._gripped = 2 * math.acos(min(nearest, 1.0)) * self._settings.stiffness[5] > GRIP_TORQUE
            return self._search.feel(self._contact(moves.reached)) or self._dropped() or self._snagged()

        return (yield from moves.follow(Phase.SEARCH, waypoints, cut_short))

    def _contact(self, reached: int) -> Contact:
        reading = self._moves.reading
        return Contact(reading.time, reading.pose, reading.force, self._moves.depth, reached)

    def _check_budget(self) -> None:
        if self._max_steps is None or self.steps < self._max_steps:
            return
        if self._settings.rehearse:
            raise Finished(Outcome.REHEARSED, f"rehearsed {self.steps} steps above the lid")
        raise Finished(Outcome.OUT_OF_BUDGET, f"the peg is not in after {self.steps} steps")
