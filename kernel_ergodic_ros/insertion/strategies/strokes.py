"""The default search's waypoints: a kernel-ergodic plan over a focus, with a lean and a pull laid over it.

Forces are multiples of those in `Tuning`, and lengths are shares of the peg's size.
"""

import math

import numpy as np

from kernel_ergodic_ros.arrays import Array
from kernel_ergodic_ros.ergodic.mixture import Mixture
from kernel_ergodic_ros.geometry import so3
from kernel_ergodic_ros.insertion.fixture import Fixture, at_height
from kernel_ergodic_ros.insertion.strategies.belief import FIT_YAW, Focus
from kernel_ergodic_ros.insertion.strategies.protocol import Contact, Planner, PlanRequest
from kernel_ergodic_ros.insertion.strategies.rim import STUCK
from kernel_ergodic_ros.insertion.tuning import Tuning

RUN_UP, RUN_OUT = 0.28, 0.2  # of a stroke, before the focus and after it
OVERLAP = 0.42  # the share of a short way to the focus that is spent on changing the lean
NEW_BEARING = 2.16  # rad; no whole share of a circle, so that no bearing repeats
CROSSING = 0.8  # rad from straight back; a lean that must swing right round comes too late
SHORTFALL_GAIN = 0.6  # the share of a stroke's missing lean that later strokes ask for as well
FIRST_SHORTFALL, MOST_SHORTFALL = 0.35, 0.6  # of the arm's trail in turning, and of the lean
DWELL = 0.5  # of the arm's lag in turning, for which a stroke waits for its lean
SPREAD = 0.032  # of a plan's target about the focus
STROKE_YAW = 0.1  # the share of the focus's yaws that a stroke covers
STROKE_PRESS, TURN_PRESS, STAND_PRESS = 1.3, 1.65, 2.0
STAND_PULL = 0.4
DRAG_SHARE = 0.8  # of the force with which a stroke slid, that a caught peg is pulled with as well
SLIDING, SLIDING_SAMPLES = 0.3, 10  # of the speed, over so many samples
YIELD = 0.7  # the share of the force along the rim to which the goal gives way
TURN_STEPS, STAND_STEPS, COVER_STEPS = 10, 8, 30
TURN_PATH = 0.4  # rad; an arm that turns slowly takes more steps, so that it tries this much yaw
STAND_STEP = 0.22  # the share of the lean that goes with each step
DEEP_YAW_SPEED = 0.28  # rad/s; a deep hole takes hold at once, and stops a heavy wrist with a blow
SWEEP_SPEED = 0.03  # m/s; a slower arm takes longer steps, or its plans would reach nowhere
RECENT_VISITS = 60  # that a plan over a focus remembers


class Strokes:
    def __init__(self, fixture: Fixture, tuning: Tuning, rng: np.random.Generator) -> None:
        self._fixture, self._tuning, self._rng = fixture, tuning, rng
        self.direction = np.array([1.0, 0.0])  # of the lean and the pull
        self.anchor = np.zeros(2)  # the focus of a stroke, or the position from which a caught peg is pulled
        self.on_rim = np.empty((0, 7))  # the rest of a plan for a caught peg, with positions from the anchor
        self.pull = tuning.pull_force  # that holds a caught peg against the rim
        self.slowness = max(SWEEP_SPEED / tuning.speed, 1.0)
        self._visited = np.empty((0, 7))
        self._yaw_speed = min(tuning.angular_speed, DEEP_YAW_SPEED if tuning.deep_hole else math.inf)
        trail = tuning.dead_band[1] + tuning.lag[1] * tuning.angular_speed / 2
        self._shortfall = min(FIRST_SHORTFALL * trail, MOST_SHORTFALL * self._tuning.lean)

    def leaned(self, contacts: list[Contact]) -> None:
        """Learn how much of its lean the arm lacked as it passed the focus."""
        nearest = min(contacts, key=lambda contact: math.dist(contact.pose[:2], self.anchor))
        shortfall = self._shortfall + SHORTFALL_GAIN * (self._tuning.lean - nearest.lean @ self.direction)
        self._shortfall = float(np.clip(shortfall, 0, MOST_SHORTFALL * self._tuning.lean))

    def dragged(self, contacts: list[Contact]) -> None:
        """Learn what it took to slide this way. The joints' friction differs widely with the bearing."""
        least_speed = SLIDING * self._tuning.speed
        drags = [
            -before.force[:2] @ self.direction
            for before, after in zip(contacts, contacts[SLIDING_SAMPLES:], strict=False)
            if (after.pose - before.pose)[:2] @ self.direction > least_speed * (after.time - before.time)
        ]
        drag = max(float(np.median(drags)), 0.0) if drags else 0.0
        self.pull = min(self._tuning.pull_force + DRAG_SHARE * drag, STUCK * self._tuning.snag_force)

    def remember(self, touches: Array) -> None:
        self._visited = np.vstack([self._visited, self._fixture.poses(touches, self._fixture.floor)])

    def upright(self, planner: Planner, target: Mixture, start: Array, steps: int, peg: Contact) -> Array:
        return self._pressed(self._plan(planner, target, start, steps), TURN_PRESS, peg)

    def across(self, planner: Planner, focus: Focus, peg: Contact) -> Array:
        """One leaning line, from the peg's side of the focus."""
        tuning, way = self._tuning, focus.position - peg.pose[:2]
        run_up, distance, bearing = RUN_UP * tuning.peg_size, math.hypot(*way), math.atan2(way[1], way[0])
        if distance < run_up / 2:
            bearing = math.atan2(*self.direction[::-1]) + NEW_BEARING
        if distance < 2 * run_up:
            bearing = _not_straight_back(bearing, peg.lean, tuning.lean)
            run_up = max(distance * (1 - OVERLAP), run_up / 2)
        self.anchor, self.direction = focus.position, np.array([math.cos(bearing), math.sin(bearing)])
        # The goal has to run on until the peg that trails it is past the focus too.
        trail = tuning.deflection(tuning.drag_force + tuning.press_force) + tuning.dead_band[0]
        run_out = RUN_OUT * tuning.peg_size + trail + tuning.lag[0] * tuning.speed / 2
        steps = max(math.ceil((run_up + run_out) / tuning.longest_step), 3)
        first = np.array([*focus.position, focus.yaw])
        plan = self._plan_over(planner, focus.with_yaws_scaled(STROKE_YAW), first, steps, SPREAD / 2)
        plan[:, :2] += np.outer(np.linspace(-run_up, run_out, steps + 1), self.direction)
        waits = round(DWELL * tuning.lag[1] / tuning.step_seconds)
        plan = self._leaning(np.vstack([plan[[0] * waits], plan]), self._tuning.lean + self._shortfall)
        return at_height(
            plan, self._fixture.lid_height + tuning.rise(tuning.lean) - STROKE_PRESS * tuning.press_depth
        )

    def turn(self, planner: Planner, focus: Focus, peg: Contact) -> Array:
        """Search the yaw, while the peg leans into the rim."""
        steps = math.ceil(TURN_PATH / (self._yaw_speed * self._tuning.step_seconds))
        steps = min(max(steps, TURN_STEPS), 2 * TURN_STEPS)
        self.on_rim = self._leaning(self._plan_on_rim(planner, focus, peg, steps), self._tuning.lean)
        return self.pulled(peg, standing=False)

    def stand(self, planner: Planner, focus: Focus, peg: Contact) -> Array:
        """Search the yaw, while the peg loses most of its lean."""
        shares = min(math.hypot(*peg.lean) / self._tuning.lean, 1.0) - STAND_STEP * np.arange(
            1, STAND_STEPS + 1
        )
        plan = self._plan_on_rim(planner, focus, peg, STAND_STEPS)
        self.on_rim = self._leaning(plan, self._tuning.lean * np.maximum(shares, 0.25))
        return self.pulled(peg, standing=True)

    def pulled(self, peg: Contact, standing: bool) -> Array:
        """The rest of the plan from where the peg is now: pulled into the rim, and giving way along it."""
        along_rim = peg.force[:2] - (peg.force[:2] @ self.direction) * self.direction
        ahead = STAND_PULL * self._tuning.pull_force if standing else self.pull
        pull = ahead * self.direction + YIELD * along_rim
        self.anchor, waypoints = peg.pose[:2], self.on_rim.copy()
        waypoints[:, :2] += self.anchor + self._tuning.deflection(1.0) * pull
        return self._pressed(waypoints, STAND_PRESS if standing else TURN_PRESS, peg)

    def over(self, planner: Planner, points: Array, first: Array, steps: int, spread: float) -> Array:
        """A plan from the x, y and yaw `first` that covers these equally likely positions, at that yaw."""
        means = np.column_stack([points, np.full(len(points), first[2])])
        spreads = [FIT_YAW] * 3 + [spread * self._tuning.peg_size] * 3
        return self._plan_near(planner, means, spreads, first, steps, self.slowness)

    def _plan_on_rim(self, planner: Planner, focus: Focus, peg: Contact, steps: int) -> Array:
        here = self._fixture.planar(peg.pose)
        plan = self._plan_over(planner, Focus(here[:2], focus.yaws), here, steps, SPREAD)[1:]
        plan[:, :2] -= here[:2]
        return plan

    def _plan_over(self, planner: Planner, focus: Focus, first: Array, steps: int, spread: float) -> Array:
        width = spread * self._tuning.peg_size
        means = np.column_stack([np.tile(focus.position, (len(focus.yaws), 1)), focus.yaws])
        return self._plan_near(
            planner, means, [FIT_YAW / 3, FIT_YAW / 3, FIT_YAW, width, width, width / 4], first, steps
        )

    def _plan_near(
        self,
        planner: Planner,
        means: Array,
        spreads: list[float],
        first: Array,
        steps: int,
        slowness: float = 1.0,
    ) -> Array:
        fixture, count = self._fixture, len(means)
        covariances = np.tile(np.diag(spreads) ** 2, (count, 1, 1))
        target = Mixture("SE3", np.ones(count), fixture.poses(means, fixture.floor), covariances)
        return self._plan(
            planner, target, fixture.poses(first, fixture.floor), steps, RECENT_VISITS, slowness
        )

    def _plan(
        self,
        planner: Planner,
        target: Mixture,
        start: Array,
        steps: int,
        memory: int = 0,
        slowness: float = 1.0,
    ) -> Array:
        """With no `memory`, the plan knows of every visit."""
        tuning, seed = self._tuning, int(self._rng.integers(2**31))
        limits = slowness * tuning.step_seconds, tuning.speed, self._yaw_speed
        request = PlanRequest(target, start, steps + 1, self._visited[-memory:], *limits, seed=seed)
        return np.array(planner(request))

    def _leaning(self, plan: Array, leans: Array | float) -> Array:
        """So that the edge in front is the low one."""
        x, y = self.direction
        return np.hstack([plan[:, :3], so3.compose(so3.exp(np.outer(leans, (-y, x, 0))), plan[:, 3:])])

    def _pressed(self, plan: Array, presses: float, peg: Contact) -> Array:
        return at_height(
            plan, min(self._fixture.lid_height, peg.pose[2]) - presses * self._tuning.press_depth
        )


def _not_straight_back(bearing: float, lean: Array, full_lean: float) -> float:
    from_back = math.remainder(bearing - math.atan2(-lean[1], -lean[0]), math.tau)
    if abs(from_back) >= CROSSING or math.hypot(*lean) <= full_lean / 4:
        return bearing
    return bearing + math.copysign(CROSSING, from_back) - from_back
