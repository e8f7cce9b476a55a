"""The default search for a small peg. docs/search.md describes its stages.

A small peg must lean steeply to dip at all, and a steep lean takes a second to swing round. So it keeps one
lean, while a kernel-ergodic plan leads its low edge over the belief in any direction. The search is a
generator, which yields each stretch with the test that cuts it short.
"""

import math
from collections.abc import Callable, Generator
from enum import Enum, auto

import numpy as np

from kernel_ergodic_ros.arrays import Array
from kernel_ergodic_ros.geometry import so3
from kernel_ergodic_ros.insertion.fixture import Fixture
from kernel_ergodic_ros.insertion.strategies.belief import Belief
from kernel_ergodic_ros.insertion.strategies.flatness import Flatness
from kernel_ergodic_ros.insertion.strategies.protocol import Contact, Planner
from kernel_ergodic_ros.insertion.strategies.rim import LID_FRICTION
from kernel_ergodic_ros.insertion.strategies.strokes import Strokes
from kernel_ergodic_ros.insertion.tuning import Tuning

Script = Generator[tuple[Array, Callable[[], bool]], None, bool]

# Shares of the peg's size.
BEHIND = 0.25  # from this far behind the hole's middle, the low edge dips best
FOOTPRINT = 0.25  # the standard deviation of the positions from which it dips
EDGE_WIDTH = 0.9  # the standard deviation of the positions that a fall rules out
SLIP = 0.45  # a peg that has moved this far from its catch is out of it
# Multiples of the forces in `Tuning`.
SWEEP_PRESS, FIT_PRESS = 1.9, 2.0
PULL, FIT_PULL = 1.2, 1.5  # that the rim should be felt to resist
NESTED_PULL = 0.6  # more would draw a peg up the far side of a chamfer
TWISTS = 2.0
MOST_EFFORT, LEAST_EFFORT = 4.5, -2.0  # that the spring may need for it, against the arm's friction
EFFORT_GAIN = 0.7
YIELD = 0.5  # the share of the force along the rim to which the goal gives way

WAIT = 0.4  # of the time that the lean takes, before the peg begins to slide
SWEEP_STEPS, SWEEP_POINTS, SWEEPS_PER_LEAN = 12, 12, 4
NEW_BEARING = 1.45  # rad; nearly the next diagonal, so that no bearing repeats
SETTLING_SECONDS = 0.15  # of a sweep, and of a dip before it is noticed
PULL_SECONDS, LONGEST_PULL, STILL = 2.0, 0.012, 0.0005  # s, m, and m from one stretch to the next
SHALLOW, FREE_TRAVEL = 0.00015, 0.002  # m; a peg that slides this far with a lesser dip is on plain lid
LEAST_LEAN = 0.75  # of the full lean; a caught peg needs no more, and more takes longer to undo
NESTED = 0.0002  # m; a tip this deep is inside the mouth of the hole
STAND_SHARE = 0.8  # of its lean, by which the peg's goal is more upright than the peg
STAND_BOOST, STAND_TORQUE = 2.0, 5.5  # Nm: more with each stretch that friction resists, and the most
STANDING = 0.02  # rad from one stretch to the next
FIT_LEAN = 0.14  # rad; it keeps a corner in the hole while the yaw is searched
UPRIGHT_DEPTH = 0.0015  # m; the lean is given up as the tip sinks to this
LONGEST_STAND, BOOST_KEPT = 0.14, 0.5
YAW_SPEED = 0.25  # rad/s
FIRST_SWING, SWING_GROWTH, WIDEST_SWING = 0.07, 0.035, 0.28  # rad
TRIED_SWING = 0.17  # rad more at each try, since a catch off the middle never fits
SINKING = 0.0004  # m; a peg that sinks this much is near its yaw, and searches that afresh
UNLIKELY, UNLIKELY_SWING = 0.04, 0.11  # with so little belief at a catch, it may be the wrong prong's


class Stage(Enum):
    SWEEP = auto()  # leaning, over the belief
    PULL = auto()  # the low edge has dipped: draw the peg on until the rim stops it
    FIT = auto()  # stand it up, and swing its yaw ever wider


class SmallPegSearch:
    _planner: Planner
    _peg: Contact  # the latest
    _flatness: Flatness

    def __init__(self, fixture: Fixture, tuning: Tuning, seed: int) -> None:
        rng = np.random.default_rng(seed)
        self._fixture, self._tuning = fixture, tuning
        self.belief, self._strokes = Belief(fixture, tuning.peg_size, rng), Strokes(fixture, tuning, rng)
        self.stage: Stage | None = None
        self._track: list[Contact] = []  # of the present sweep
        self._direction, self._yaw = np.array([1.0, 0.0]), 0.0  # of the lean and the pull; of the peg
        self._effort = 0.0  # N with which the spring pulls
        self._fits = 0
        self._is_cut: Callable[[], bool] = lambda: False
        self._script = self._search()

    def feel(self, contact: Contact) -> bool:
        if self.stage is None:
            self._flatness = Flatness(contact, self._tuning.peg_size, self._strokes.slowness)
        self._peg, sweeping = contact, self.stage is Stage.SWEEP
        self._flatness.feel(contact, learn=sweeping and contact.force[2] > self._tuning.press_force / 2)
        if sweeping:
            self._track.append(contact)
        return self._is_cut()

    def propose(self, start: Array, planner: Planner) -> Array:
        self._planner = planner
        waypoints, self._is_cut = next(self._script)
        return waypoints

    def fell_off(self, pose: Array) -> None:
        """A hole has some face round it, so it is not near here. Lean away from this edge."""
        for _ in range(2):
            self.belief.not_near(pose[None, :2], EDGE_WIDTH)
        self._script = self._search(pose)

    @property
    def _lean(self) -> float:
        return float(self._peg.lean @ self._direction)

    def _search(self, start: Array | None = None) -> Script:
        focus = self.belief.focus(self._peg.pose)
        way, self._yaw = focus.position - (self._peg.pose if start is None else start)[:2], focus.yaw
        # A gripper holds a peg by its flats, and a corner dips sooner than a whole side does.
        x, y, _ = so3.rotate(self._fixture.regions[0].pose[3:], (1, 1, 0))
        bearing = math.atan2(way[1], way[0])
        bearing -= math.remainder(bearing - math.atan2(y, x), math.pi / 2)
        while True:
            self._direction = np.array([math.cos(bearing), math.sin(bearing)])
            for _ in range(SWEEPS_PER_LEAN):
                if (yield from self._sweep()) and (yield from self._pull()):
                    yield from self._fit()
                    break
            bearing += NEW_BEARING
            self.belief.fade()

    def _sweep(self) -> Script:
        """True as soon as the low edge dips, or is stopped."""
        tuning, began, self.stage, self._track = self._tuning, self._peg.time, Stage.SWEEP, []
        back = BEHIND * tuning.peg_size * self._direction
        first = np.array([*self._peg.pose[:2], self._yaw])
        points = self.belief.sample(SWEEP_POINTS) - back
        plan = self._strokes.over(self._planner, points, first, SWEEP_STEPS, FOOTPRINT)[:, :2]
        waits = round(WAIT * (tuning.lean - self._lean) / (tuning.angular_speed * tuning.step_seconds)) - 1
        positions = np.vstack([plan[[0] * max(waits, 0)], plan[1:]])
        leans = self._lean + tuning.angular_speed * tuning.step_seconds * np.arange(1, len(positions) + 1)

        def found() -> bool:
            force, flatness = self._peg.force, self._flatness
            blocked = math.hypot(*force[:2]) - LID_FRICTION * max(force[2], 0.0) > tuning.drag_force
            dipping = flatness.is_dipping or (blocked and flatness.dip > 0)
            return self._peg.time > began + SETTLING_SECONDS and dipping

        yield self._waypoints(positions, np.minimum(leans, tuning.lean), self._yaw, SWEEP_PRESS), found
        last = self._peg.time - SETTLING_SECONDS * found()
        felt = [each for each in self._track[::4] if each.lean @ self._direction > 0.6 * tuning.lean]
        if touches := [each.pose[:2] + back for each in felt if each.time <= last]:
            self.belief.not_near(np.array(touches), FOOTPRINT)
        return found()

    def _pull(self) -> Script:
        """False if nothing stops the peg. The way is short, since the dip may be the edge of a small face."""
        tuning, first, self.stage = self._tuning, self._peg, Stage.PULL
        lean = min(max(self._lean, LEAST_LEAN * tuning.lean), tuning.lean)
        back_at_the_dip = self._waypoints(np.tile(first.pose[:2], (2, 1)), lean, self._yaw, FIT_PRESS)
        yield back_at_the_dip, lambda: False
        self._effort = wanted = PULL * tuning.pull_force
        slowness = self._strokes.slowness
        while self._peg.time < first.time + PULL_SECONDS * slowness:
            before = self._peg
            if self._flatness.dip > tuning.rise(tuning.lean):  # the whole tip is in
                return True
            yield from self._work_on_rim(lean, self._yaw, PULL)
            travel = (self._peg.pose - first.pose)[:2] @ self._direction
            resisted = -self._peg.force[:2] @ self._direction > 0.7 * wanted
            if resisted and math.dist(before.pose[:2], self._peg.pose[:2]) < STILL / slowness:
                self._effort = min(self._effort, wanted)
                return True
            free = self._flatness.dip < SHALLOW and travel > FREE_TRAVEL
            if free or travel > min(tuning.peg_size, LONGEST_PULL):
                break
        self._flatness.was_wrong()
        return False

    def _fit(self) -> Script:
        """A round peg goes in as it stands up. Any other goes in as its yaw passes the hole's."""
        tuning, catch, self.stage = self._tuning, self._peg, Stage.FIT
        likely = self.belief.mass_near(catch.pose[:2], 2 * FOOTPRINT) > UNLIKELY
        centre, swing, way = self._yaw, FIRST_SWING, 1.0
        lean, boost, deepest = math.inf, 0.0, max(catch.depth, 0.0)
        stride = 1.5 * tuning.step_seconds * YAW_SPEED  # a stretch also waits for its plan
        self._fits += likely
        while swing <= (min(TRIED_SWING * self._fits, WIDEST_SWING) if likely else UNLIKELY_SWING):
            before, lean = lean, self._lean
            wanted = min(FIT_LEAN, tuning.lean) * min(max(1 - self._peg.depth / UPRIGHT_DEPTH, 0.0), 1.0)
            resisted = before - lean < STANDING and lean > wanted + 2 * STANDING
            boost = min(boost + STAND_BOOST, STAND_TORQUE) if resisted else BOOST_KEPT * boost
            stand = STAND_SHARE * (lean - wanted) + boost / tuning.stiffness[3]
            pull = FIT_PULL if self._peg.depth < NESTED else NESTED_PULL
            self._yaw += way * stride
            yield from self._work_on_rim(
                lean - min(stand, STAND_TORQUE / tuning.stiffness[3], LONGEST_STAND), self._yaw, pull
            )
            peg, yaw = self._peg, float(self._fixture.planar(self._peg.pose)[2])
            if math.dist(catch.pose[:2], peg.pose[:2]) > SLIP * tuning.peg_size:
                break
            if peg.depth > deepest + SINKING:
                centre, swing, deepest = yaw, FIRST_SWING, peg.depth
            twisted = -way * peg.twist > TWISTS * tuning.twist_torque
            if twisted:  # the hole turns the peg towards its own yaw
                centre, self._yaw = yaw - way * FIRST_SWING, yaw
            held = (
                way * (self._yaw - yaw)
                > stride + YAW_SPEED * tuning.lag[1] + tuning.dead_band[1] + FIRST_SWING
            )
            if held or twisted or way * ((self._yaw + yaw) / 2 - centre) >= swing:
                way, swing = -way, swing + SWING_GROWTH
        self._yaw = centre
        if likely:
            self.belief.near(catch.pose[:2], 2 * FOOTPRINT)
        return False

    def _work_on_rim(self, lean: float, yaw: float, pull: float) -> Script:
        """One step from where the peg is: pulled the way that it leans, and giving way across that."""
        tuning, peg = self._tuning, self._peg
        resistance = -peg.force[:2] @ self._direction
        effort = self._effort + EFFORT_GAIN * (pull * tuning.pull_force - resistance)
        self._effort = min(max(effort, LEAST_EFFORT * tuning.pull_force), MOST_EFFORT * tuning.pull_force)
        force = self._effort * self._direction + YIELD * (peg.force[:2] + resistance * self._direction)
        waypoint = self._waypoints(peg.pose[None, :2] + tuning.deflection(1.0) * force, lean, yaw, FIT_PRESS)
        yield waypoint, lambda: self._peg.reached > 0
        return True

    def _waypoints(self, positions: Array, leans: Array | float, yaw: float, press: float) -> Array:
        tuning, count, (x, y) = self._tuning, len(positions), self._direction
        resting = self._peg.pose[2] + tuning.rise(leans) - tuning.rise(math.hypot(*self._peg.lean))
        resting = np.minimum(resting, self._fixture.lid_height + 1.5 * tuning.rise(leans))
        planar = np.column_stack([positions, np.full(count, yaw)])
        poses = self._fixture.poses(planar, resting - press * tuning.press_depth)
        poses[:, 3:] = so3.compose(so3.exp(np.outer(np.broadcast_to(leans, count), (-y, x, 0))), poses[:, 3:])
        return poses
