"""The default search: a kernel-ergodic plan over the whole belief, which is made anew as that changes.

Each likely pose of the hole asks for one pose of the peg. If the tilted peg's low edge is not in that hole,
it asks for the place where the edge would dip most clearly. If it is, it asks to be pulled into the rim, which
centres the peg. The planner covers all of those poses. docs/search.md has more.
"""

import math

import numpy as np

from kernel_ergodic_ros.arrays import Array
from kernel_ergodic_ros.ergodic.mixture import Mixture
from kernel_ergodic_ros.geometry import so3
from kernel_ergodic_ros.insertion.fixture import Fixture
from kernel_ergodic_ros.insertion.search.belief import Belief
from kernel_ergodic_ros.insertion.search.protocol import Contact, Planner, PlanRequest
from kernel_ergodic_ros.insertion.search.sections import Sections
from kernel_ergodic_ros.insertion.tuning import Tuning

USUAL_SPEED = 0.03  # m/s; for a slower arm, every time below is as much longer
PERIOD = 0.045  # s between the touches that the belief takes; closer ones share their errors
REPLAN = 0.56  # of the belief, that must have moved for a plan to be cut short
STRAIN = 2.2  # times the drag, by which a sideways force must pass the pull to cut it short too
TARGETS = 24  # poses of the hole that stand for the belief
HORIZON, STEPS, MEMORY = (
    8.0,
    4.2,
    20.0,
)  # steps that are planned, that are followed, and that a plan remembers
SPREAD, YAW_SPREAD = 0.028, 0.031  # of the size, and in rad; about each pose that is asked for
BEHIND = 0.24  # of the size; from so far behind the hole's middle, the low edge dips most clearly
PRESS, PULL = 2.1, 0.65  # times the forces in `Tuning`
PULL_GAIN, MOST_PULL = 0.45, 4.0  # the spring makes up for friction: at each plan, and at most times the pull
YIELD = 0.53  # of the force along the rim, to which the goal gives way
LEASH, YAW_LEASH = 0.86, 0.12  # of the arm's usual trail, and in rad; a plan starts this near to the peg
UPRIGHT_DEPTH = 0.12  # of the size; the tilt is given up as the tip sinks so far
CAUGHT_TILT = 0.68  # of the tilt; a peg that has dipped needs no more, and more takes longer to undo
TILT_GAIN, TILT_TORQUE = 0.34, 5.4  # of what the tilt lacks, that the goal adds; and the most Nm for that
BRAKE = 0.3  # of the arm's lag; a peg that swings on past upright strikes the far wall
BEARING_SECONDS, NEW_BEARING = 8.0, 1.45  # s after which it tilts another way, and rad; nearly a quarter turn
NESTED_PULL = 0.75
BLOCKED = 0.35
MOST_PRESS = 0.4
COVER = 1.6
SQUARE = 0.6
PRESS_GAIN = 0.3
NESTED_RISE = 0.65
NESTED_PRESS = 0.8
FOLLOWED = 0.35


class HoleSearch:
    belief: Belief  # from the first touch, as are the next two
    _peg: Contact  # the latest
    _began: float

    def __init__(self, fixture: Fixture, tuning: Tuning, seed: int, sections: Sections) -> None:
        self._fixture, self._tuning, self._sections = fixture, tuning, sections
        self._rng = np.random.default_rng(seed)
        self._slowness = max(USUAL_SPEED / tuning.speed, 1.0)
        self._side = -1.0 if tuning.holds_hole else 1.0  # a nut meets its post's top with its low side too
        self._bearing = self._yaw = self._moved = self._effort = self._relief = 0.0
        self._felt: Contact | None = None  # the last touch that the belief took
        self._tilting = np.zeros(2)  # rad/s
        self._plan = np.empty((0, 5))  # x, y, yaw and tilt of the waypoints under way
        self._visited = np.empty((0, 3))

    def feel(self, contact: Contact) -> bool:
        if self._felt is None:
            self._begin(contact)
        elif (seconds := contact.time - self._felt.time) >= PERIOD * self._slowness:
            self._moved += self.belief.feel(contact)
            self._tilting, self._felt = (contact.lean - self._felt.lean) / seconds, contact
        if contact.time > self._peg.time + STEPS * self._tuning.step_seconds:  # it has been seated or lifted
            self._plan = self._plan[:0]
        self._peg = contact
        return contact.reached > 0 and (self._moved > REPLAN or self._is_strained)

    def fell_off(self, pose: Array) -> None:
        self.belief.rule_out(pose)
        self._face_the_belief(pose)

    def propose(self, start: Array, planner: Planner) -> Array:
        fixture, tuning, peg = self._fixture, self._tuning, self._peg
        if peg.time > self._began + BEARING_SECONDS * self._slowness:
            self._began, self._bearing = peg.time, self._bearing + NEW_BEARING
        here = np.concatenate([fixture.planar(peg.pose), peg.lean])
        # Counted on from the last plan's, so that the wrist never winds round.
        here[2] = self._yaw = self._yaw + math.remainder(here[2] - self._yaw, math.tau)
        goal = self._plan[min(peg.reached, len(self._plan) - 1)] if len(self._plan) else here
        self._visited = np.vstack([self._visited, self._plan[: peg.reached, :3]])[-round(MEMORY) :]
        holes, self._moved = self.belief.sample(TARGETS), 0.0
        way = np.array([math.cos(self._bearing), math.sin(self._bearing)])
        dipping, entered = float(holes.is_dipping.mean()), peg.depth / (UPRIGHT_DEPTH * tuning.peg_size)
        upright = min(max(entered + 0.08, 0.0), 1.0)
        targets = self._targets(holes.holes, holes.is_dipping, self._side * way, upright)
        targets[:, 2] = targets[:, 2].clip(here[2] - 1, here[2] + 1)
        path = self._ergodic_path(planner, targets, self._leashed(goal[:3], here[:3]))
        tilt = tuning.lean * (1 - upright) * (1 + (CAUGHT_TILT - 1) * dipping**4)
        self._plan = np.hstack(
            [path, self._tilts(goal[3:], tilt * way + SQUARE * holes.errors[:, 3:5].mean(axis=0), len(path))]
        )
        waypoints = self._pressed(self._plan, dipping, upright)
        nearness = np.linalg.norm(holes.holes[:, :2] - here[:2], axis=1)
        if self._is_strained and dipping > 0.5 and np.quantile(nearness, 0.2) > BLOCKED * 2 * tuning.peg_size:
            middle = holes.holes[np.argsort(nearness)[TARGETS // 2]]
            self._plan = self._plan[:0]
            return fixture.poses(middle[None], max(fixture.lid_height, peg.pose[2]) + 1e-3)
        return waypoints

    @property
    def _is_strained(self) -> bool:
        most = PULL * self._tuning.pull_force + STRAIN * self._tuning.drag_force
        return math.hypot(*self._peg.force[:2]) > most

    def _begin(self, contact: Contact) -> None:
        self.belief = Belief(self._fixture, self._tuning, self._sections, contact, self._rng)
        self._peg = self._felt = contact
        self._began = contact.time
        self._face_the_belief(contact.pose)

    def _face_the_belief(self, pose: Array) -> None:
        """Along a diagonal of the tool, since a corner dips sooner than a side, and centres the peg."""
        x, y = self._side * (self.belief.likely_positions(TARGETS).mean(axis=0) - pose[:2])
        bearing = math.atan2(y, x)
        self._bearing = bearing - math.remainder(bearing - self._fixture.heading - math.pi / 4, math.pi / 2)

    def _targets(self, holes: Array, is_dipping: Array, ahead: Array, upright: float) -> Array:
        """The x, y and yaw of the goal that each of these holes asks for."""
        tuning, force, dipping = self._tuning, self._peg.force[:2], is_dipping.mean()
        pull, resistance = PULL * tuning.pull_force * (1 + (NESTED_PULL - 1) * upright), -force @ ahead
        effort = self._effort + PULL_GAIN * (pull - resistance)
        self._effort = dipping * np.clip(effort, -MOST_PULL * pull / 2, MOST_PULL * pull)
        along = np.where(is_dipping, tuning.deflection(pull + self._effort), -BEHIND * tuning.peg_size)
        across = dipping * tuning.deflection(YIELD) * (force + resistance * ahead)
        edge = tuning.lean / (tuning.lean + 0.005)  # an upright peg has no low edge
        return holes + edge * np.pad(np.outer(along, ahead) + across, ((0, 0), (0, 1)))

    def _leashed(self, goal: Array, here: Array) -> Array:
        tuning, lead = self._tuning, goal - here
        forces = PULL * tuning.pull_force + tuning.press_force
        trail = tuning.deflection(forces) + tuning.dead_band[0] + tuning.lag[0] * tuning.speed / 2
        return (
            here + np.r_[_within(lead[:2], LEASH * trail), _within(lead[2:], YAW_LEASH + tuning.dead_band[1])]
        )

    def _ergodic_path(self, planner: Planner, targets: Array, start: Array) -> Array:
        fixture, tuning = self._fixture, self._tuning
        covariance = np.diag([YAW_SPREAD] * 3 + [SPREAD * tuning.peg_size] * 3) ** 2
        means, first, visited = (
            fixture.poses(each, fixture.floor) for each in (targets, start, self._visited)
        )
        x, y, yaw = targets.std(axis=0)
        seconds = max(math.hypot(x, y) / tuning.speed, yaw / tuning.yaw_speed)
        steps = round(min(max(COVER * seconds / (tuning.step_seconds * self._slowness), HORIZON), 40))
        request = PlanRequest(
            Mixture("SE3", np.ones(TARGETS), means, np.tile(covariance, (TARGETS, 1, 1))),
            first,
            steps + 1,
            visited,
            tuning.step_seconds * self._slowness,
            tuning.speed,
            tuning.yaw_speed,
            seed=int(self._rng.integers(2**31)),
        )
        path = fixture.planar(np.array(planner(request))[1 : max(round(FOLLOWED * steps), 2) + 1])
        path[:, 2] = np.unwrap([start[2], *path[:, 2]])[1:]
        return path

    def _tilts(self, before: Array, wanted: Array, steps: int) -> Array:
        """The goal's, on their way from `before`."""
        tuning, tilt = self._tuning, self._peg.lean
        stride = tuning.angular_speed * tuning.step_seconds * self._slowness
        trail = tuning.dead_band[1] + tuning.lag[1] * tuning.angular_speed
        lead = (
            wanted
            - tilt
            + _within(TILT_GAIN * (wanted - tilt), trail)
            - BRAKE * tuning.lag[1] * self._tilting
        )
        aim = tilt + _within(lead, max(TILT_TORQUE / tuning.stiffness[3], trail + 2 * stride))
        return np.array([before + _within(aim - before, stride * (step + 1)) for step in range(steps)])

    def _pressed(self, plan: Array, dipping: float, upright: float) -> Array:
        """The goal rises as the peg tilts onto its edge."""
        fixture, tuning, peg = self._fixture, self._tuning, self._peg
        rises = tuning.rise(np.linalg.norm(plan[:, 3:], axis=1))
        resting = peg.pose[2] + (rises - tuning.rise(math.hypot(*peg.lean))) * (
            1 + (NESTED_RISE - 1) * dipping
        )
        resting = np.minimum(resting, fixture.lid_height + 1.5 * rises)
        press = min(PRESS * tuning.press_force, MOST_PRESS * tuning.envelope.force) * (
            1 + (NESTED_PRESS - 1) * upright
        )
        self._relief = min(max(self._relief + PRESS_GAIN * (peg.force[2] - press), 0.0), press / 2)
        poses = fixture.poses(plan[:, :3], resting - (press - self._relief) / tuning.stiffness[2])
        poses[:, 3:] = so3.compose(so3.exp(plan[:, [4, 3, 2]] * (-1, 1, 0)), poses[:, 3:])
        return poses


def _within(vector: Array, length: float) -> Array:
    return vector * min(length / max(math.hypot(*vector), 1e-12), 1.0)
