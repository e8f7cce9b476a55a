"""The default search: a kernel-ergodic plan over the whole belief, which is made anew every few steps.

Each likely pose of the hole asks for one pose of the peg. If the tilted peg's low edge is not in that hole,
it asks for the place where the edge would dip most clearly. If it is, it asks to be pulled into the rim,
which centres the peg. The planner covers all of those poses. docs/search.md has more.
"""

import math

import numpy as np

from kernel_ergodic_ros.arrays import Array
from kernel_ergodic_ros.ergodic.mixture import Mixture
from kernel_ergodic_ros.geometry import so3
from kernel_ergodic_ros.insertion.fixture import Fixture
from kernel_ergodic_ros.insertion.search.belief import Belief, Particles
from kernel_ergodic_ros.insertion.search.protocol import Contact, Planner, PlanRequest
from kernel_ergodic_ros.insertion.search.sections import Sections
from kernel_ergodic_ros.insertion.tuning import Tuning

USUAL_SPEED = 0.03  # m/s; for a slower arm, each time below is as much longer
PERIOD = 0.045  # s between the touches that the belief takes; closer ones share their errors
TARGETS = 24  # poses of the hole that stand for the belief in a plan
HORIZON, FOLLOWED, MEMORY = 8, 3, 36  # steps that a plan has, that are followed of it, and that it remembers
SPREAD, YAW_SPREAD = 0.028, 0.031  # of the size, and in rad, within which a pose that is asked for will do
PULL = 0.65  # times pull_force, with which a dipped peg is drawn into the rim
# The goal gives way to a sideways force beyond this share of the governor's limit: by so much of the excess
# at each plan, and so much of that is kept. Tilting a peg against an arm's friction drives it into the rim.
EASY_FORCE, YIELD_GAIN, YIELD_KEPT = 0.3, 0.7, 0.88
LEASH, YAW_LEASH = 0.85, 0.09  # of the arm's usual trail, and in rad; a plan starts this near to the peg
UPRIGHT_DEPTH = 0.12  # of the size; the tilt is given up as the tip sinks so far
NEWS = 0.3  # by which the belief that the edge has dipped must rise, for a plan to be cut short
SINKING, SINKING_YAW = 0.0005, 0.3  # m since the last plan, which says that the yaw is right; of its speed
CAUGHT_TILT = 0.66  # of the tilt; a peg that has dipped needs no more, and more takes longer to undo
TILT_TORQUE = 5.4  # Nm at most
BEARING_SECONDS, NEW_BEARING = 7.5, 1.45  # s after which it tilts another way; and rad, so that none repeats


class HoleSearch:
    belief: Belief  # from the first touch, as is the next
    _peg: Contact  # the latest

    def __init__(self, fixture: Fixture, tuning: Tuning, seed: int, sections: Sections) -> None:
        self._fixture, self._tuning, self._sections = fixture, tuning, sections
        self._rng = np.random.default_rng(seed)
        self._slowness = max(USUAL_SPEED / tuning.speed, 1.0)
        self._bearing = self._bearing_since = 0.0  # towards the low edge
        self._yaw = self._depth = self._dipping = 0.0  # the peg's and the belief's, at the last plan
        self._yield = np.zeros(2)  # N of the spring
        self._felt: Contact | None = None  # the last touch that the belief took
        self._keeps_plan, self._pressed_at = False, 0.0
        self._plan = np.empty((0, 5))  # x, y, yaw and tilt of the waypoints under way
        self._visited = np.empty((0, 3))

    def feel(self, contact: Contact) -> bool:
        tuning = self._tuning
        if self._felt is None:
            self.belief = Belief(self._fixture, tuning, self._sections, contact, self._rng)
            self._peg = self._felt = contact
            self._face_the_belief(contact.pose)
        elif contact.time - self._felt.time >= PERIOD * self._slowness:
            self.belief.feel(contact)
            self._felt = contact
        if contact.time > self._peg.time + FOLLOWED * tuning.step_seconds:  # it has been seated or lifted
            self._plan = self._plan[:0]
        self._peg = contact
        has_dipped = self.belief.dipping > self._dipping + NEWS
        is_due = has_dipped or self._is_sinking or contact.reached >= len(self._plan) - 1
        # A slow arm's steps take so long that the press must be set anew within them.
        is_stale = contact.time > self._pressed_at + (FOLLOWED + 1) * tuning.step_seconds
        self._keeps_plan = is_stale and not is_due
        return is_due or is_stale

    def fell_off(self, pose: Array) -> None:
        self.belief.rule_out(pose)
        self._face_the_belief(pose)

    def propose(self, start: Array, planner: Planner) -> Array:
        peg = self._peg
        self._visited = np.vstack([self._visited, self._plan[: peg.reached, :3]])[-MEMORY:]
        self._plan, self._pressed_at = self._plan[min(peg.reached, len(self._plan) - 1) :], peg.time
        if not self._keeps_plan:
            self._plan = self._replanned(planner)
        return self._pressed(self._plan)

    def _replanned(self, planner: Planner) -> Array:
        tuning, peg = self._tuning, self._peg
        if peg.time > self._bearing_since + BEARING_SECONDS * self._slowness:
            self._bearing, self._bearing_since = self._bearing + NEW_BEARING, peg.time
        here = np.concatenate([self._fixture.planar(peg.pose), peg.lean])
        # Counted on from the last plan's, so that the wrist never winds round.
        here[2] = self._yaw = self._yaw + math.remainder(here[2] - self._yaw, math.tau)
        goal = self._plan[0] if len(self._plan) else here
        likely, self._dipping = self.belief.sample(TARGETS), self.belief.dipping
        yawing, self._depth = SINKING_YAW if self._is_sinking else 1.0, peg.depth
        way = np.array([math.cos(self._bearing), math.sin(self._bearing)])
        entered = min(max(peg.depth / (UPRIGHT_DEPTH * tuning.peg_size) + 0.08, 0.0), 1.0)
        targets = self._asked_by(likely, way)
        targets[:, 2] = targets[:, 2].clip(here[2] - math.pi / 2, here[2] + math.pi / 2)
        path = self._ergodic_path(planner, targets, self._leashed(goal[:3], here[:3], yawing), yawing)
        tilt = tuning.lean * (1 - entered) * (1 - (1 - CAUGHT_TILT) * self._dipping**4)
        return np.hstack([path, self._tilts(goal[3:], tilt * way)])

    @property
    def _is_sinking(self) -> bool:
        return self._peg.depth > max(self._depth, 0.0) + SINKING

    def _face_the_belief(self, pose: Array) -> None:
        """Along a diagonal of the tool, since a corner dips sooner than a side, and centres the peg."""
        x, y = self.belief.side * (self.belief.likely_positions(TARGETS).mean(axis=0) - pose[:2])
        bearing = math.atan2(y, x)
        self._bearing = bearing - math.remainder(bearing - self._fixture.heading - math.pi / 4, math.pi / 2)
        self._bearing_since = self._peg.time

    def _asked_by(self, likely: Particles, way: Array) -> Array:
        """The x, y and yaw of the goal for each of these holes."""
        tuning, ahead = self._tuning, self.belief.side * way
        along = np.where(likely.is_dipping, tuning.deflection(PULL * tuning.pull_force), -self.belief.behind)
        return likely.holes + (tuning.lean > 0) * np.outer(along, (*ahead, 0.0))

    def _leashed(self, goal: Array, here: Array, yawing: float) -> Array:
        tuning, lead = self._tuning, goal - here
        trail = tuning.deflection(PULL * tuning.pull_force + tuning.press_force) + tuning.dead_band[0]
        shift = _within(lead[:2], LEASH * (trail + tuning.lag[0] * tuning.speed / 2))
        return here + np.append(shift, _within(lead[2:], yawing * (YAW_LEASH + tuning.dead_band[1])))

    def _ergodic_path(self, planner: Planner, targets: Array, start: Array, yawing: float) -> Array:
        """One step more than is followed, which runs on while the next plan is made."""
        fixture, tuning = self._fixture, self._tuning
        covariance = np.diag([YAW_SPREAD] * 3 + [SPREAD * tuning.peg_size] * 3) ** 2
        means, first, visited = (
            fixture.poses(each, fixture.floor) for each in (targets, start, self._visited)
        )
        target = Mixture("SE3", np.ones(TARGETS), means, np.tile(covariance, (TARGETS, 1, 1)))
        limits = tuning.step_seconds * self._slowness, tuning.speed, yawing * tuning.yaw_speed
        request = PlanRequest(
            target, first, HORIZON + 1, visited, *limits, seed=int(self._rng.integers(2**31))
        )
        path = fixture.planar(np.array(planner(request))[1 : FOLLOWED + 2])
        path[:, 2] = np.unwrap([start[2], *path[:, 2]])[1:]
        return path

    def _tilts(self, before: Array, wanted: Array) -> Array:
        """The goal's, on their way from `before`."""
        tuning, tilt = self._tuning, self._peg.lean
        stride = tuning.angular_speed * tuning.step_seconds * self._slowness
        trail = tuning.dead_band[1] + tuning.lag[1] * tuning.angular_speed
        aim = tilt + _within(wanted - tilt, max(TILT_TORQUE / tuning.stiffness[3], trail + 2 * stride))
        return np.array([before + _within(aim - before, stride * step) for step in range(1, FOLLOWED + 2)])

    def _pressed(self, plan: Array) -> Array:
        """The goal rises as the peg tilts onto its edge, and gives way to the rim."""
        fixture, tuning, peg = self._fixture, self._tuning, self._peg
        rises = tuning.rise(np.linalg.norm(plan[:, 3:], axis=1))
        resting = peg.pose[2] + rises - tuning.rise(math.hypot(*peg.lean))
        resting = np.minimum(resting, fixture.lid_height + 1.5 * rises)  # a peg that has bounced comes down
        poses = fixture.poses(plan[:, :3], resting - tuning.search_force / tuning.stiffness[2])
        excess = peg.force[:2] - _within(peg.force[:2], EASY_FORCE * tuning.envelope.force)
        self._yield = _within(YIELD_KEPT * self._yield + YIELD_GAIN * excess, tuning.envelope.force)
        poses[:, :2] += tuning.deflection(1.0) * self._yield
        poses[:, 3:] = so3.compose(so3.exp(plan[:, [4, 3, 2]] * (-1, 1, 0)), poses[:, 3:])
        return poses


def _within(vector: Array, length: float) -> Array:
    return vector * min(length / max(math.hypot(*vector), 1e-12), 1.0)
