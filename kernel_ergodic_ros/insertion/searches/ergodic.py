"""The default search: ergodic over a belief about the hole, with the peg leaning so that it can feel.

A flat peg learns nothing until it fits. A leaning one drops its low edge into the hole from many
millimetres away, and when it is pulled that way the rim stops it, nearly centred. So each stretch is a
kernel-ergodic plan over the likeliest part of the belief, with a lean and a pull laid over it.
docs/trials.md describes the stages.
"""

from enum import Enum, auto

import numpy as np

from kernel_ergodic_ros.arrays import Array
from kernel_ergodic_ros.ergodic.mixture import Mixture
from kernel_ergodic_ros.geometry import se3, so3
from kernel_ergodic_ros.insertion.learning import remembered
from kernel_ergodic_ros.insertion.places import places_of
from kernel_ergodic_ros.insertion.search import Contact, Planner, PlanRequest
from kernel_ergodic_ros.insertion.searches import leaning
from kernel_ergodic_ros.insertion.searches.belief import Belief
from kernel_ergodic_ros.insertion.settings import STUCK_SHARE, TrackerSettings

LEAN, LEAST_LEAN, LEAN_STEP = np.radians([7.75, 2.0, 2.3])
TURN = 2.16  # rad from one cast's bearing to the next; no whole share of a circle, so that none repeats
BEARINGS_TRIED = 18
ENTRY_TURN = 0.1  # rad; the most yaw on the way to a cast, when the peg may still be caught
RUN_UP, RUN_OUT = 0.0105, 0.011  # m, before and after the focus
TURNS_LEFT = (0.06, 0.02)  # rad at a cast's first waypoints; it would be slow to turn first and then slide
CAUGHT_RUN_UP = 0.0035  # m; a peg that is still caught would spring free on the way to a longer one
NEAR_START = 0.021  # m; a bearing whose cast starts further from the peg is passed over
CATCH_PULL, WORK_PULL, EASE_PULL = 4.5, 3.5, 3.0  # N; the stiffness turns these into distances
# Times the press of a cast, since the rim's friction now holds the peg up.
WORK_PRESS, EASE_PRESS = 1.5, 2.2
LONGEST_PULL = 5.0  # N, from where the peg was caught
CAST_STEPS, WORK_STEPS, EASE_STEPS, RECALL_STEPS, COVER_STEPS = 5, 11, 10, 8, 30
EASE_RETRIES = 3  # each the other way, when the hole resists the turn
CASTS_PER_COVER = 15
COVER_PACE = 0.4  # of the speed limit
ENTERED_DEPTH = 0.0018  # m; the whole tip is under the lid, or nearly
TWIST_TORQUE = 0.55  # Nm; the hole has hold of the peg
# Each catch that did not fit stretches the range of yaws that later ones try, up to the widest.
WIDENING, WIDEST = 0.15, 1.6
SLIP_DISTANCE = 0.0045  # m; a peg that has moved this far from a catch is no longer in it
# Standard deviations of a stretch's target, in m and rad.
CAST_SPREAD, WORK_SPREAD, HEIGHT_SPREAD, TILT_SPREAD, YAW_SPREAD = 0.0008, 0.002, 0.0003, 0.01, 0.04
RECENT_VISITS = 60
_TOUCHES_KEPT = 30  # of each stretch


class Stage(Enum):
    RECALL = auto()  # upright, where the peg went in last time
    CAST = auto()  # leaning, in one stroke across the focus
    WORK = auto()  # caught on the rim: keep pulling, and search the yaw
    EASE = auto()  # the tip is in: stand the peg up
    COVER = auto()  # the model as it was taught, with no lean and no belief


class ErgodicSearch:
    def __init__(self, model: Mixture, settings: TrackerSettings, seed: int) -> None:
        self._model, self._settings = model, settings
        self._rng = np.random.default_rng(seed)
        self._places = places_of(model)
        self._belief = Belief(model, self._places, self._rng)
        self._give = 2 / (settings.stiffness[0] + settings.stiffness[1])  # m/N, sideways
        self.stage: Stage | None = None
        self._place = 0
        self._casts = self._misfits = self._ease_retries = 0
        self._bearing = 0.0
        self._lid = 0.0  # along the place's z, which points down
        self._contacts: list[Contact] = []
        self._plan = self._waypoints = self._visited = np.empty((0, 7))
        self._pull_axis: Array = np.zeros(2)  # in the base frame
        self._caught_at: Array | None = None

    def feel(self, contact: Contact) -> bool:
        self._contacts.append(contact)
        if self.stage in (Stage.CAST, Stage.COVER) and self._stuck(contact):
            return True
        if self.stage in (None, Stage.RECALL) or contact.reached == 0:
            return False
        if self.stage is Stage.EASE:
            return self._turning_the_wrong_way(contact)
        position = contact.pose[:2]
        lag = self._waypoints[contact.reached - 1, :2] - position
        if self.stage is Stage.COVER:  # dragged any further, a caught peg would spring free
            return bool(np.hypot(*lag) > 2 * CATCH_PULL * self._give)
        if self._caught_at is None:
            if contact.reached > 1 and lag @ self._pull_axis > CATCH_PULL * self._give:
                self._caught_at = position
                return True
        elif self.stage is Stage.WORK and np.hypot(*(position - self._caught_at)) > SLIP_DISTANCE:
            self._caught_at = None
            return True
        return self._entered(contact)

    def propose(self, start: Array, planner: Planner) -> Array:
        contacts, self._contacts = self._contacts, []
        if self.stage is None:
            x, y, _ = self._places[0].flattened(start)
            self._bearing = np.arctan2(-y, -x) - TURN
        stage = self._learn_from(contacts) if contacts else Stage.CAST
        if self.stage is None and (success := remembered(self._model)):
            self.stage = Stage.RECALL
            self._plan = self._ask(planner, success, success.means[0], RECALL_STEPS, self._visited)
            return self._overlaid(0.0, 0.0, WORK_PRESS * self._settings.press_force)
        self.stage = stage
        if stage is not Stage.CAST:
            pose = contacts[-1].pose
            self._waypoints = leaning.tethered(self._work(planner, pose), pose, LONGEST_PULL * self._give)
            return self._waypoints
        self._casts += 1
        self._belief.fade()
        if self._casts % CASTS_PER_COVER == 0:
            self.stage = Stage.COVER
            plan = self._ask(planner, self._model, start, COVER_STEPS, self._visited, COVER_PACE)[1:]
            self._plan = leaning.steep_ones_stood_up(plan, self._places[0])
            self._waypoints = self._overlaid(0.0, 0.0, WORK_PRESS * self._settings.press_force)
            return self._waypoints
        self._waypoints = self._cast(planner, start)
        return self._waypoints

    @property
    def _direction(self) -> Array:
        """Of the lean and the pull, in the place's frame."""
        return _unit(self._bearing)

    def _stuck(self, contact: Contact) -> bool:
        """The rim may also stop the peg across a cast, or on the way to it. That is a catch too."""
        if np.hypot(*contact.force[:2]) < STUCK_SHARE * self._settings.snag_force:
            return False
        if self.stage is Stage.CAST and self._caught_at is None:
            x, y, _ = so3.rotate(so3.inverse(self._places[self._place].pose[3:]), -contact.force)
            self._caught_at, self._bearing = contact.pose[:2], np.arctan2(y, x)
        return True

    def _turning_the_wrong_way(self, contact: Contact) -> bool:
        """Forced round any further, a wedged peg would come loose with a jolt."""
        under_way = self.stage is Stage.EASE and 1 < contact.reached < EASE_STEPS
        return under_way and self._ease_retries < EASE_RETRIES and self._twist(contact) != 0

    def _entered(self, contact: Contact) -> bool:
        return contact.depth > ENTERED_DEPTH or self._twist(contact) != 0

    def _twist(self, contact: Contact) -> float:
        """The sign of the turn that the hole forces on a caught peg, or zero if it lets the peg turn."""
        if self.stage not in (Stage.WORK, Stage.EASE) or contact.reached == 0:
            return 0.0
        nearby = self._waypoints[contact.reached - 1 : contact.reached + 1, 3:]
        turns = so3.between(nearby, contact.pose[3:])
        torques = 2 * turns[:, 2] * np.sign(turns[:, 3]) * self._settings.stiffness[5]
        return float(torques.min() > TWIST_TORQUE) - float(torques.max() < -TWIST_TORQUE)

    def _learn_from(self, contacts: list[Contact]) -> Stage:
        """Update the belief with what the last stretch felt, and choose the next stage."""
        belief, place, last = self._belief, self._places[self._place], contacts[-1]
        self._visited = np.vstack([self._visited, self._plan[: last.reached + 1]])
        if self.stage is not Stage.COVER:  # which may end at another place
            self._lid = float(se3.between(place.pose, last.pose)[2]) - last.depth
        if self.stage not in (Stage.CAST, Stage.WORK, Stage.EASE):
            return Stage.CAST
        # The ends of a cast say little: the peg needs a run-up to the rim, and a pull past it.
        telling = range(2, CAST_STEPS) if self.stage is Stage.CAST else range(1, len(self._plan) + 1)
        poses = [contact.pose for contact in contacts if contact.reached in telling] or [last.pose]
        touches = place.flattened(np.array(poses[:: 1 + len(poses) // _TOUCHES_KEPT]))
        retry = self._turning_the_wrong_way(last)
        self._ease_retries = self._ease_retries + 1 if retry else 0
        if retry or (self.stage is not Stage.EASE and self._entered(last)):
            belief.entered(self._place, place.flattened(last.pose), self._twist(last))
            return Stage.EASE
        if self.stage is not Stage.CAST:
            self._misfits += 1
            belief.did_not_fit(self._place, touches)
            belief.doubt_lead()
            if self._caught_at is not None:
                deepest = place.flattened(max(contacts, key=lambda contact: contact.depth).pose)
                belief.sank_most(self._place, deepest, touches)
        elif self._caught_at is None:
            belief.slid_freely(self._place, touches, self._direction)
        else:
            belief.caught(self._place, place.flattened(last.pose), self._direction)
            return Stage.WORK
        return Stage.CAST

    def _cast(self, planner: Planner, start: Array) -> Array:
        run_up = RUN_UP if self._caught_at is None else CAUGHT_RUN_UP
        self._caught_at = None
        self._plan = self._plan_focus(planner, CAST_STEPS, CAST_SPREAD, start)
        self._bearing = self._next_bearing(start, run_up)
        pulls = np.linspace(-run_up, RUN_OUT + CATCH_PULL * self._give, CAST_STEPS + 1)
        waypoints = self._overlaid(pulls, LEAN, self._settings.press_force)
        return leaning.still_turning(waypoints, start, TURNS_LEFT)

    def _next_bearing(self, start: Array, run_up: float) -> float:
        """The next in turn that is not too steep and whose cast starts near the peg; or else the nearest."""
        place, ways = self._places[self._place], {}
        for bearing in self._bearing + TURN * np.arange(1, BEARINGS_TRIED + 1):
            first = leaning.overlaid(self._plan[:1], place, _unit(bearing), -run_up, LEAN, np.inf)[0]
            ways[bearing] = np.inf if leaning.too_steep(first, place) else np.hypot(*(first - start)[:2])
            if ways[bearing] < NEAR_START:
                break
        return float(min(ways, key=ways.__getitem__))

    def _work(self, planner: Planner, pose: Array) -> Array:
        working = self.stage is Stage.WORK
        self._plan = self._plan_focus(planner, WORK_STEPS if working else EASE_STEPS, WORK_SPREAD, pose)[1:]
        if working:
            return self._overlaid(WORK_PULL * self._give, LEAN, WORK_PRESS * self._settings.press_force)
        leans = np.maximum(LEAN - LEAN_STEP * np.arange(1, EASE_STEPS + 1), LEAST_LEAN)
        return self._overlaid(EASE_PULL * self._give, leans, EASE_PRESS * self._settings.press_force)

    def _plan_focus(self, planner: Planner, steps: int, spread: float, start: Array) -> Array:
        """A plan over the belief's focus. Only a cast may take up a focus somewhere else."""
        casting = self.stage is Stage.CAST
        focus = self._belief.focus(self._place, stay=not casting)
        self._place, place = focus.place, self._places[focus.place]
        count = len(focus.yaws)
        middle = focus.yaws[count // 2]
        stretch = 1 if casting else min(1 + WIDENING * self._misfits, WIDEST)
        yaws = middle + stretch * (focus.yaws - middle)
        means = place.raised(np.column_stack([np.tile(focus.mean[:2], (count, 1)), yaws]))
        deviations = np.array([TILT_SPREAD, TILT_SPREAD, YAW_SPREAD, spread, spread, HEIGHT_SPREAD])
        target = Mixture("SE3", np.ones(count), means, np.tile(np.diag(deviations**2), (count, 1, 1)))
        first = place.flattened(start)
        if casting:
            turn = np.clip(middle - first[2], -ENTRY_TURN, ENTRY_TURN)
            first = np.array([*focus.mean[:2], first[2] + turn])
        return self._ask(planner, target, place.raised(first), steps, self._visited[-RECENT_VISITS:])

    def _overlaid(self, pulls: Array | float, leans: Array | float, press: float) -> Array:
        """The plan, pulled and leaning along the bearing, and no deeper than the model goes."""
        place = self._places[self._place]
        self._pull_axis = so3.rotate(place.pose[3:], (*self._direction, 0))[:2]
        deepest = min(self._lid + press / self._settings.stiffness[2], 0.0)
        return leaning.overlaid(self._plan, place, self._direction, pulls, leans, deepest)

    def _ask(
        self, planner: Planner, target: Mixture, start: Array, steps: int, visited: Array, pace: float = 1.0
    ) -> Array:
        settings, seed = self._settings, int(self._rng.integers(2**31))
        speeds = pace * settings.max_linear_speed, settings.max_angular_speed
        return planner(
            PlanRequest(target, start, steps + 1, visited, settings.min_step_seconds, *speeds, seed=seed)
        )


def _unit(bearing: float) -> Array:
    return np.array([np.cos(bearing), np.sin(bearing)])
