"""The searches that the default one has to beat."""

import itertools
from dataclasses import dataclass

import numpy as np

from kernel_ergodic_ros.arrays import Array
from kernel_ergodic_ros.geometry import se3, so3
from kernel_ergodic_ros.insertion.fixture import Fixture, at_height
from kernel_ergodic_ros.insertion.search import FOLLOWED, HoleSearch
from kernel_ergodic_ros.insertion.search.protocol import Planner, PlanRequest
from kernel_ergodic_ros.insertion.strategies.open_loop import OpenLoopSearch
from kernel_ergodic_ros.insertion.tuning import Tuning

_GOLDEN_ANGLE = np.pi * (3 - np.sqrt(5))


class TaughtPath(OpenLoopSearch):
    """The demonstration again, moved along the axis."""

    def __init__(self, fixture: Fixture, arm: Tuning, demonstration: Array, z_offset: float) -> None:
        super().__init__()
        self._poses = fixture.frame.poses_from_base(demonstration) + np.array([0, 0, z_offset, 0, 0, 0, 0])

    def next_pass(self, start: Array, planner: Planner) -> Array:
        return self._poses


@dataclass(frozen=True)
class SpiralTuning:
    """Lengths and angles are in standard deviations of the demonstration."""

    radius: float = 1.6
    turns: float = 3.3  # on the way out, and again on the way back
    yaw_amplitude: float = 0.9
    yaw_rate: float = 0.9  # as a share of the turning speed limit; with the amplitude it sets the period
    speed: float = 1.0  # as a share of the speed limit
    growth: float = 0.1  # of radius and amplitude, with each of the first few rounds
    press: float = 2.0  # times the press that is derived for the arm
    lean: float = 0.0  # rad
    lean_turn: float = 0.0  # rad a step by which the lean's bearing goes round
    legs: int = 2  # out and back count as two; then it moves on to the next region


# The best of a search for each scenario, on seeds from 1000; docs/trials.md describes it.
SPIRALS = {
    "paper": SpiralTuning(1.71, 4.22, 0.98, 0.69, speed=1.0, growth=0.1, press=2.5),
    "two-sites": SpiralTuning(1.34, 1.86, 0.6, 1.0, speed=0.57, growth=0.2),
    "twisted": SpiralTuning(1.55, 2.29, 0.83, 0.71, speed=0.75, growth=0.09, press=2.5, legs=1),
    "tight": SpiralTuning(1.6, 2.32, 1.24, 1.0, speed=0.49, growth=0.0, press=3),
}
LEANING_SPIRAL = SpiralTuning(1.92, 4.07, 1.28, 0.94, speed=0.92, growth=0.14, press=2, lean=0.127)


class Spiral(OpenLoopSearch):
    """Out and back with a yaw dither, around each region of the demonstration in turn.

    Each pass starts at a new angle, so that it runs between the tracks of those before.
    """

    def __init__(self, fixture: Fixture, arm: Tuning, tuning: SpiralTuning) -> None:
        super().__init__()
        self._fixture, self._regions, self._tuning = fixture, fixture.regions, tuning
        self._depth = tuning.press * arm.press_depth
        self._step = tuning.speed * arm.speed * arm.step_seconds
        self._yaw_step = tuning.yaw_rate * arm.angular_speed * arm.step_seconds
        self._passes = itertools.count()
        self._dither = 0.0  # the phase of a triangle wave of period four

    def next_pass(self, start: Array, planner: Planner) -> Array:
        tuning = self._tuning
        round_, index = divmod(next(self._passes), len(self._regions))
        region, scale = self._regions[index], 1 + tuning.growth * (round_ % 8)
        progress = np.linspace(0, tuning.legs, 2000)
        radii = scale * tuning.radius * (1 - np.abs(progress % 2 - 1))
        angles = 2 * np.pi * tuning.turns * progress + _GOLDEN_ANGLE * round_
        deviation = np.sqrt(np.trace(region.covariance[3:5, 3:5]) / 2)
        path = deviation * radii * np.exp(1j * angles)
        # Steps are as long as the speed limit allows, but short enough to keep the inner turns round.
        pace = np.maximum(np.abs(np.diff(path)) / self._step, np.diff(angles) / (np.pi / 3))
        steps = np.concatenate([[0], np.cumsum(pace)])
        points = np.interp(np.arange(1, np.ceil(steps[-1]) + 1), steps, path)
        amplitude = scale * tuning.yaw_amplitude * np.sqrt(region.covariance[2, 2])
        phases = self._dither + np.arange(1, len(points) + 1) * min(self._yaw_step / amplitude, 1)
        self._dither = phases[-1]
        offsets = np.zeros((len(points), 7))
        offsets[:, 0], offsets[:, 1] = points.real, points.imag
        yaws = amplitude * (np.abs((phases - 1) % 4 - 2) - 1)
        offsets[:, 5], offsets[:, 6] = np.sin(yaws / 2), np.cos(yaws / 2)
        bearings = _GOLDEN_ANGLE * round_ + tuning.lean_turn * np.arange(len(points))
        axes = np.column_stack([np.sin(bearings), -np.cos(bearings), np.zeros(len(points))])
        offsets[:, 3:] = so3.compose(so3.exp(tuning.lean * axes), offsets[:, 3:])
        return at_height(se3.compose(region.pose, offsets), self._fixture.lid_height - self._depth)


@dataclass(frozen=True)
class PatternTuning:
    """Lengths and angles are in standard deviations of the poses that the belief asks for."""

    radius: float = 1.35
    turns: float = 2.4  # of a spiral, on its way out and again on its way back
    yaw_amplitude: float = 1.2
    width: float = 3.6  # times a plan's own spread; a greedy search goes where most lies within it
    patience: float = 10.0  # steps that a try there is taken to cost, beside the way


class Patterned(HoleSearch):
    """The default search, with its belief, tilt and pull, but with a spiral in the planner's place."""

    pattern = PatternTuning()
    _progress = _dither = 0.0  # of the spiral, and of the yaw's triangle wave; both have a period of two

    def propose(self, start: Array, planner: Planner) -> Array:
        return super().propose(start, self._without_the_planner)

    def _without_the_planner(self, request: PlanRequest) -> Array:
        asked, here = self._fixture.planar(request.target.means), self._fixture.planar(request.start)
        spreads = np.sqrt(request.target.covariances[0].diagonal()[[3, 4, 2]])
        reach = request.dt * np.array([request.max_linear_speed, request.max_angular_speed])
        path = [here]
        for step in range(request.steps - 1):
            way = self._aim(asked, spreads, path[-1], reach, step < FOLLOWED) - path[-1]
            lengths = np.array([np.hypot(*way[:2]), abs(way[2])]) + 1e-12
            path.append(path[-1] + way * np.minimum(reach / lengths, 1.0)[[0, 0, 1]])
        return self._fixture.poses(np.array(path), request.start[2])

    def _aim(self, asked: Array, spreads: Array, here: Array, reach: Array, is_followed: bool) -> Array:
        tuning, deviations = self.pattern, np.hypot(asked.std(axis=0), spreads)
        radius = tuning.radius * (1 - abs(self._progress % 2 - 1)) * deviations[:2]
        angle, amplitude = 2 * np.pi * tuning.turns * self._progress, tuning.yaw_amplitude * deviations[2]
        if is_followed:
            self._progress += min(reach[0] / max(radius.mean(), 1e-9), np.pi / 3) / (2 * np.pi * tuning.turns)
            self._dither += min(reach[1] / amplitude / 2, 0.5)
        offset = *radius * (np.cos(angle), np.sin(angle)), amplitude * (2 * abs(self._dither % 2 - 1) - 1)
        return asked.mean(axis=0) + offset


class Greedy(Patterned):
    """The same, but it goes straight to the pose that most of the belief asks for."""

    def _aim(self, asked: Array, spreads: Array, here: Array, reach: Array, is_followed: bool) -> Array:
        nearness = np.exp(
            -0.5 * (((asked[:, None] - asked) / (self.pattern.width * spreads)) ** 2).sum(axis=2)
        )
        steps = np.maximum(np.hypot(*(asked - here)[:, :2].T) / reach[0], abs(asked - here)[:, 2] / reach[1])
        best = nearness[np.argmax(nearness.sum(axis=1) / (steps + self.pattern.patience))]
        return best @ asked / best.sum()
