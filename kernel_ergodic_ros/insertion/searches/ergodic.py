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
from kernel_ergodic_ros.insertion.searches.belief import Belief
from kernel_ergodic_ros.insertion.settings import TrackerSettings

LEAN, LEAST_LEAN, LEAN_STEP = np.radians([7.0, 2.0, 2.0])
TURN = np.radians(100)  # from one cast's bearing to the next
CAST_REACH = 0.008  # m, before and after the focus
# N. The stiffness turns these into distances. A light press keeps friction well under a catch,
# and softens the peg's fall into the hole.
CAST_PRESS, WORK_PRESS = 3.5, 4.5
CATCH_PULL, WORK_PULL, EASE_PULL = 4.0, 4.0, 2.5
ENTRY_PRESS = 3.5
CAST_STEPS, WORK_STEPS, EASE_STEPS, RECALL_STEPS, COVER_STEPS = 5, 18, 10, 8, 30
CASTS_PER_COVER = 10
COVER_PACE = 0.5  # of the speed limit, since that stretch presses as hard as the model says
ENTERED_DEPTH = 0.0015  # m; the whole tip is under the lid, or nearly
SLIP_DISTANCE = 0.007  # m; a peg that has moved this far from a catch is no longer in it
# Standard deviations of a stretch's target, in m and rad.
CAST_SPREAD, WORK_SPREAD, HEIGHT_SPREAD, TILT_SPREAD, YAW_SPREAD = 0.001, 0.0015, 0.0003, 0.01, 0.05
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
        self._casts = 0
        self._bearing = 0.0
        self._lid = 0.0  # along the place's z, which points down
        self._contacts: list[Contact] = []
        self._plan = self._waypoints = self._visited = np.empty((0, 7))
        self._pull_axis: Array = np.zeros(2)  # in the base frame
        self._caught_at: Array | None = None

    def feel(self, contact: Contact) -> bool:
        self._contacts.append(contact)
        if self.stage not in (Stage.CAST, Stage.WORK) or contact.reached == 0:
            return False
        position = contact.pose[:2]
        if self._caught_at is None:
            lag = (self._waypoints[contact.reached - 1, :2] - position) @ self._pull_axis
            if contact.reached > 1 and lag > CATCH_PULL * self._give:
                self._caught_at = position
                return True
        elif self.stage is Stage.WORK and np.hypot(*(position - self._caught_at)) > SLIP_DISTANCE:
            self._caught_at = None
            return True
        return contact.depth > ENTERED_DEPTH

    def propose(self, start: Array, planner: Planner) -> Array:
        contacts, self._contacts = self._contacts, []
        if self.stage is None:
            x, y, _ = self._places[0].flattened(start)
            self._bearing = np.arctan2(-y, -x) - TURN
        stage = self._learn_from(contacts) if contacts else Stage.CAST
        if self.stage is None and (success := remembered(self._model)):
            self.stage = Stage.RECALL
            self._plan = self._ask(planner, success, success.means[0], RECALL_STEPS, self._visited)
            return self._plan
        self.stage = stage
        if stage is not Stage.CAST:
            self._waypoints = self._work(planner, contacts[-1].pose)
            return self._waypoints
        self._casts += 1
        self._belief.fade()
        if self._casts % CASTS_PER_COVER == 0:
            self.stage = Stage.COVER
            self._plan = self._ask(planner, self._model, start, COVER_STEPS, self._visited, COVER_PACE)[1:]
            return self._plan
        self._waypoints = self._cast(planner)
        return self._waypoints

    @property
    def _direction(self) -> Array:
        """Of the lean and the pull, in the place's frame."""
        return np.array([np.cos(self._bearing), np.sin(self._bearing)])

    def _learn_from(self, contacts: list[Contact]) -> Stage:
        """Update the belief with what the last stretch felt, and choose the next stage."""
        belief, place, last = self._belief, self._places[self._place], contacts[-1]
        self._visited = np.vstack([self._visited, self._plan[: last.reached + 1]])
        if self.stage is not Stage.COVER:  # which may end at another place
            self._lid = float(se3.between(place.pose, last.pose)[2]) - last.depth
        if self.stage not in (Stage.CAST, Stage.WORK, Stage.EASE):
            return Stage.CAST
        poses = [contact.pose for contact in contacts if contact.reached > 0] or [last.pose]
        touches = place.flattened(np.array(poses[:: -1 - len(poses) // _TOUCHES_KEPT]))  # the latest first
        if self.stage is not Stage.EASE and last.depth > ENTERED_DEPTH:
            belief.entered(self._place, touches[0])
            return Stage.EASE
        if self.stage is not Stage.CAST:
            belief.did_not_fit(self._place, touches)
            if self._caught_at is None:
                belief.doubt_lead()
            else:
                deepest = place.flattened(max(contacts, key=lambda contact: contact.depth).pose)
                belief.sank_most(self._place, deepest, touches)
        elif self._caught_at is None:
            belief.slid_freely(self._place, touches, self._direction)
        else:
            belief.caught(self._place, touches[0], self._direction)
            return Stage.WORK
        return Stage.CAST

    def _cast(self, planner: Planner) -> Array:
        self._bearing += TURN
        self._caught_at = None
        self._plan = self._plan_focus(planner, CAST_STEPS, CAST_SPREAD, None)
        pulls = np.linspace(-CAST_REACH, CAST_REACH + CATCH_PULL * self._give, CAST_STEPS + 1)
        return self._overlaid(pulls, LEAN, np.r_[ENTRY_PRESS, [CAST_PRESS] * CAST_STEPS])

    def _work(self, planner: Planner, pose: Array) -> Array:
        working = self.stage is Stage.WORK
        self._plan = self._plan_focus(planner, WORK_STEPS if working else EASE_STEPS, WORK_SPREAD, pose)[1:]
        if working:
            return self._overlaid(WORK_PULL * self._give, LEAN, WORK_PRESS)
        leans = np.maximum(LEAN - LEAN_STEP * np.arange(1, EASE_STEPS + 1), LEAST_LEAN)
        return self._overlaid(EASE_PULL * self._give, leans, np.inf)

    def _plan_focus(self, planner: Planner, steps: int, spread: float, start: Array | None) -> Array:
        """A plan over the belief's focus: from `start`, or else from the middle of the best focus of all."""
        focus = self._belief.focus(self._place, stay=start is not None)
        self._place, place = focus.place, self._places[focus.place]
        count = len(focus.yaws)
        means = place.raised(np.column_stack([np.tile(focus.mean[:2], (count, 1)), focus.yaws]))
        deviations = np.array([TILT_SPREAD, TILT_SPREAD, YAW_SPREAD, spread, spread, HEIGHT_SPREAD])
        target = Mixture("SE3", np.ones(count), means, np.tile(np.diag(deviations**2), (count, 1, 1)))
        first = means[count // 2] if start is None else place.raised(place.flattened(start))
        return self._ask(planner, target, first, steps, self._visited[-RECENT_VISITS:])

    def _overlaid(self, pulls: Array | float, leans: Array | float, press: float) -> Array:
        """The plan, pulled and leaning along the bearing, and no deeper than the model goes."""
        frame, (x, y) = self._places[self._place].pose, self._direction
        self._pull_axis = so3.rotate(frame[3:], (x, y, 0))[:2]
        local = se3.between(frame, self._plan)
        local[:, :2] += np.outer(pulls, (x, y))
        local[:, 2] = np.minimum(local[:, 2], self._lid + press / self._settings.stiffness[2])
        local[:, 3:] = so3.compose(so3.exp(np.outer(leans, (y, -x, 0))), local[:, 3:])
        return se3.compose(frame, local)

    def _ask(
        self, planner: Planner, target: Mixture, start: Array, steps: int, visited: Array, pace: float = 1.0
    ) -> Array:
        settings, seed = self._settings, int(self._rng.integers(2**31))
        speeds = pace * settings.max_linear_speed, settings.max_angular_speed
        return planner(
            PlanRequest(target, start, steps + 1, visited, settings.min_step_seconds, *speeds, seed=seed)
        )
