"""The course of one insertion: measure the arm, land on the lid, search, and seat the peg when it drops."""

import dataclasses
import math
from typing import Any

import numpy as np

from kernel_ergodic_ros.arrays import Array
from kernel_ergodic_ros.ergodic.mixture import Mixture
from kernel_ergodic_ros.errors import InputError
from kernel_ergodic_ros.insertion.admission import require_near, require_room
from kernel_ergodic_ros.insertion.admittance import Admittance
from kernel_ergodic_ros.insertion.arm import Stretch
from kernel_ergodic_ros.insertion.calibration import Calibration
from kernel_ergodic_ros.insertion.executive import (
    deep_holes,
    diagnosis,
    grasp,
    landing,
    measuring,
    recalling,
    seating,
    touching,
)
from kernel_ergodic_ros.insertion.executive.moves import Finished, Moves, Script
from kernel_ergodic_ros.insertion.executive.searching import Searching
from kernel_ergodic_ros.insertion.fixture import Fixture, at_height
from kernel_ergodic_ros.insertion.keep_out import boxes_of
from kernel_ergodic_ros.insertion.learning import middle_of_hole, with_success
from kernel_ergodic_ros.insertion.search.protocol import Planner, PlanRequest, SearchFactory
from kernel_ergodic_ros.insertion.settings import MonitorSettings, TrackerSettings
from kernel_ergodic_ros.insertion.task import STEP_BUDGET, Ending, Outcome, Phase, Reading, Task
from kernel_ergodic_ros.insertion.tuning import unmeasured, zero_force

MAX_EMPTY_DROPS = 3
BELIEF_POINTS = 150
_PROOFS = {"zero_force": "with no force along the axis", "bottom": "on a firm bottom"}


class Tracker:
    """Call `update` with each reading until `ending` is set, then have the arm hold.

    Whenever `wants_waypoints` is set, call `propose`, on any thread, and hand its result to `accept`.
    `max_stiffness` is zeros for a driver that cannot set one. `kept` is an earlier goal's `calibration`.
    With `must_give_way`, the arm has to prove at its first touch that it is as soft as was asked.
    `hole` is an earlier goal's `hole`, which is tried first. `admittance` is a position-controlled arm's.
    """

    def __init__(
        self,
        target: Mixture,
        make_search: SearchFactory,
        start: Array,
        settings: TrackerSettings,
        limits: MonitorSettings,
        max_stiffness: tuple[float, float],
        max_steps: int | None = STEP_BUDGET,
        kept: Calibration | None = None,
        must_give_way: bool = False,
        hole: Array | None = None,
        admittance: Admittance | None = None,
    ) -> None:
        if max_steps is not None and max_steps < 1:
            raise InputError(f"max_steps is {max_steps}; the search needs at least one step")
        if hole is not None:
            target = with_success(target, hole[None])
        fixture = self._fixture = Fixture(target, start, settings.clearance, boxes_of(settings.keep_out))
        require_near(target, start, settings)
        require_room(fixture, start, fixture.keep_out)
        self._must_give_way = must_give_way
        self._recalled = None if hole is None or must_give_way else fixture.frame.poses_from_base(hole)
        self._seating_poses: list[Array] = []
        self._deepest, self._first_surface = -math.inf, math.nan  # m under the lid; the height first felt
        self._success: Ending | None = None  # once the peg is being drawn out
        self._assumed = unmeasured(settings, max_stiffness)
        self._kept = kept is not None and measuring.still_holds(kept, self._assumed, fixture)
        self._moves = Moves(
            settings, limits, fixture, kept if kept and self._kept else self._assumed, admittance
        )
        if not math.isnan(settings.lid_height):
            fixture.set_axial_height(settings.lid_height, fixture.regions[0].pose)
            if problem := fixture.too_shallow(limits.success_depth):
                raise InputError(problem)
            self._moves.set_lid_height(fixture.lid_height, fixture.regions[0].pose)
        self.ending: Ending | None = None
        self._told: Calibration | None = None
        self._searching = Searching(self._moves, make_search, max_steps)
        self._script = self._rehearse() if settings.rehearse else self._insert()

    @property
    def task(self) -> Task:
        return self._moves.task

    @property
    def steps(self) -> int:
        return self._searching.steps

    @property
    def wants_waypoints(self) -> bool:
        return self._searching.wants_waypoints

    @property
    def calibration(self) -> Calibration | None:
        """What has been measured of the arm, for later goals."""
        return None if self._moves.calibration.pose is None else self._moves.calibration

    @property
    def hole(self) -> Array | None:
        """After a success, the tool's pose in the middle of the hole and at the lid's height."""
        if not (self.ending and self.ending.inserted and self._seating_poses):
            return None
        middle = middle_of_hole(np.array(self._seating_poses))
        if not self._moves.tuning.deep_hole:  # a deep one has shown its direction
            middle = self._fixture.upright(middle)
        return self._fixture.frame.poses_to_base(at_height(middle, self._fixture.lid_height))

    @property
    def belief(self) -> Array:
        """(n, 3) equally likely positions of the hole, in the base frame; none if the search keeps none."""
        if self._searching.belief is None:
            return np.empty((0, 3))
        flat = self._searching.belief.likely_positions(BELIEF_POINTS)
        return (
            np.pad(flat, ((0, 0), (0, 1)), constant_values=self._fixture.lid_height)
            @ self._fixture.frame.axes.T
        )

    def news(self) -> dict[str, Any]:
        """For the run's log: the lid's height, and the calibration if it has changed since the last call."""
        facts: dict[str, Any] = {"lid_height": self.task.lid_height}
        if (arm := self.calibration) is not self._told and arm is not None:
            self._told, moves = arm, self._moves
            facts["zero_force"] = zero_force(moves.limits, arm.stray[2])
            facts["calibration"] = {**arm.to_dict(), "kept": self._kept}
            facts["tuning"] = moves.tuning.to_dict()
        return facts

    def update(self, reading: Reading, reached: int) -> Stretch | None:
        """`reached` counts waypoints of the stretch last returned. A result replaces that stretch."""
        if reading.fault:
            self.stop(Outcome.FAULT, reading.fault)
        elif reading.inserted:
            self.stop(
                Outcome.INSERTED,
                f"the peg is at depth, between walls, {_PROOFS[self._moves.limits.success_test]}",
            )
        if self.ending:
            return None
        if self._moves.phase == Phase.SEAT:
            self._seating_poses.append(self._moves.pose)
        if self._moves.phase in (Phase.SEARCH, Phase.SEAT):
            self._deepest = max(self._deepest, self._moves.depth)
        try:
            return self._moves.resume(self._script, reading, reached)
        except Finished as finished:
            self.stop(finished.outcome, str(finished))
        except InputError as error:
            self.stop(Outcome.FAULT, f"the search gave unusable waypoints: {error}; mend its strategy")
        return None

    def propose(self, planner: Planner) -> Array:
        """The planner is asked in the base frame, where its plans are shown."""
        frame = self._fixture.frame

        def in_task_frame(request: PlanRequest) -> Array:
            in_base_frame = dataclasses.replace(
                request,
                target=frame.model_to_base(request.target),
                start=frame.poses_to_base(request.start),
                visited=frame.poses_to_base(request.visited),
            )
            return frame.poses_from_base(planner(in_base_frame))

        return self._searching.propose(in_task_frame)

    def accept(self, waypoints: Array) -> None:
        self._searching.accept(waypoints)

    def stop(self, outcome: Outcome, reason: str) -> None:
        """End the insertion, unless it has ended already. A failure is told with its phase."""
        if self.ending:
            return
        if self._success and outcome == Outcome.INSERTED:
            self.ending = Ending(outcome, f"{self._success.reason}; {reason}", withdrawn=True)
        elif self._success:
            reason = f"the peg went in, but did not come out: in the withdrawal, {reason}"
            self.ending = Ending(outcome, reason, withdrawn=False)
        elif outcome in (Outcome.INSERTED, Outcome.REHEARSED, Outcome.CANCELLED):
            self.ending = Ending(outcome, reason)
        else:
            if outcome == Outcome.OUT_OF_BUDGET:
                reason = f"{reason}: {diagnosis.not_in(self._moves, self._deepest)}"
            self.ending = Ending(outcome, f"in the {self._moves.phase.value} phase, {reason}")

    def withdraw(self) -> None:
        """After a success, go on to draw the peg out along the axis. That needs a new monitor."""
        self._script, self._success, self.ending = self._withdraw(), self.ending, None
        self._moves.phase = Phase.APPROACH

    def _insert(self) -> Script:
        moves, searching = self._moves, self._searching
        empty_drops = 0
        while empty_drops < MAX_EMPTY_DROPS:
            if not (yield from self._recall()):
                yield from self._land(empty_drops)
            yield from searching.until_dropped()
            while not (yield from seating.sink(moves)):
                searching.jammed()
                yield from searching.until_dropped()
            dropped_at = moves.pose
            is_in_a_hole = yield from seating.feel_walls(moves)
            may_be_short = moves.reading.slip > max(moves.depth - moves.limits.success_depth, 0.0)
            if not is_in_a_hole:
                empty_drops += 1
                searching.fell_off(dropped_at)
            elif not may_be_short:
                yield from seating.await_verdict(moves)
            if moves.reading.slip > grasp.LEAST_SLIP or (is_in_a_hole and may_be_short):
                yield from self._check_grasp(is_in_a_hole)
            # No verdict came: spend a step to start again from the air, which also renews the tare.
            searching.spend_a_step()
        return (yield from landing.give_up(moves, Outcome.OFF_BOX, diagnosis.OFF_BOX))

    def _check_grasp(self, is_in_a_hole: bool) -> Script:
        fixture, moves, pose = self._fixture, self._moves, self._moves.pose
        surface = fixture.lid_height if math.isnan(self._first_surface) else self._first_surface
        yield from grasp.check(moves, landing.hover_poses(fixture, moves.settings.peg_size), surface)
        if is_in_a_hole:
            self._recalled = at_height(fixture.upright(pose), fixture.lid_height)
        return True

    def _withdraw(self) -> Script:
        if not (yield from landing.lift(self._moves, self._fixture.hover)):
            raise Finished(
                Outcome.FAULT, f"the peg did not follow the arm's goal upwards; {deep_holes.STUCK_ADVICE}"
            )
        yield from self._moves.follow(Phase.APPROACH, [self._moves.pose])
        raise Finished(Outcome.INSERTED, "it has been drawn out again")

    def _recall(self) -> Script:
        """Try the last success, once. True if that has put the peg on the lid or in the hole."""
        hole, self._recalled = self._recalled, None
        if hole is None:
            return False
        yield from self._hover(at_height(hole, self._fixture.hover))
        if (
            self._moves.calibration.structure is None
        ):  # a peg that goes straight in has no touch to learn from
            yield from self._land(0)
            yield from self._hover(at_height(hole, self._fixture.hover))
        if not (yield from recalling.enter(self._moves, hole)):
            return False
        if math.isnan(self._moves.settings.lid_height):
            self._moves.set_lid_height(max(hole[2], self._moves.pose[2]), hole)
        return True

    def _rehearse(self) -> Script:
        self._fixture.lid_height = self._fixture.floor  # for the search's sake; its heights are not used
        yield from self._hover(landing.hover_poses(self._fixture, self._moves.settings.peg_size)[0])
        return (yield from self._searching.until_dropped())

    def _hover(self, hover_pose: Array) -> Script:
        if (yield from measuring.tare(self._moves, hover_pose, self._assumed, self._kept)):
            self._kept = False
        return True

    def _land(self, falls: int) -> Script:
        """Put the peg down near the target's likeliest pose, and find the lid's height if it is unknown."""
        moves, fixture = self._moves, self._fixture
        known = not np.isnan(fixture.lid_height)
        problem = ""
        for hover_pose in landing.hover_poses(fixture, moves.settings.peg_size, falls):
            yield from self._hover(hover_pose)
            touched = yield from landing.descend(moves, hover_pose)
            if touched and not known:
                moves.set_lid_height(landing.lid_under(moves), moves.pose)
                # A peg that wedged in the hole reads low, so one shallow touch is no reason to give up.
                if problem := fixture.too_shallow(moves.limits.success_depth):
                    moves.set_lid_height(math.nan, hover_pose)
                    continue
            if self._must_give_way and not touched:
                continue
            if touched and math.isnan(self._first_surface):
                self._first_surface = landing.lid_under(moves)
            is_due = self._must_give_way or moves.calibration.structure is None
            if touched and (is_due or (self.steps == 0 and seating.may_be_blind(moves))):
                yield from touching.calibrate(moves, self._must_give_way)
                self._must_give_way = False
            if touched or known:
                return True
        return (yield from landing.give_up(moves, Outcome.REFUSED, problem or diagnosis.no_surface(moves)))
