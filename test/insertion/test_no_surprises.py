"""Goals that would move the arm in a way that nobody meant, and pulls that must not build up."""

import logging
import re
from dataclasses import replace

import numpy as np
import pytest

from kernel_ergodic_ros.api import InputError, insert
from kernel_ergodic_ros.ergodic.mixture import Mixture
from kernel_ergodic_ros.geometry import se3
from kernel_ergodic_ros.insertion.episode import Episode
from kernel_ergodic_ros.insertion.executive.moves import Moves
from kernel_ergodic_ros.insertion.executive.tracker import Tracker
from kernel_ergodic_ros.insertion.monitor import Monitor
from kernel_ergodic_ros.insertion.planning import local_planner
from kernel_ergodic_ros.insertion.settings import MonitorSettings, TrackerSettings
from kernel_ergodic_ros.insertion.strategies import search_named
from kernel_ergodic_ros.insertion.task import Outcome, Phase
from kernel_ergodic_ros.sim.arm import SimulatedArm
from kernel_ergodic_ros.sim.scene import Scene
from support.arm_faults import over
from support.graph import model_beside_hole

SCENE = Scene()
START = over(SCENE, 0, 0.06, 0.03)
ON_PLAIN_LID = model_beside_hole(0.0, 0.06, 0.004)


class StillArm:
    frame, tool, max_stiffness = "base", "flange + 0.14 m", (1300, 30)

    def __init__(self):
        self.commands, self._samples = [], 0

    def read(self):
        self._samples += 1
        return 0.01 * self._samples, START, np.full(6, 1e-3 * (self._samples % 2))

    def command(self, pose, stiffness):
        self.commands.append(pose)


def moved_model(twist):
    return replace(ON_PLAIN_LID, means=se3.compose(ON_PLAIN_LID.means, se3.exp(twist)))


FAR, TILTED = moved_model([0, 0, 0, 0.6, 0, 0]), moved_model([1.1, 0, 0, 0, 0, 0])


@pytest.mark.parametrize(
    ("model", "words"),
    [
        (FAR, "over max_approach"),
        (TILTED, "over max_tilt"),
        (moved_model([3.1, 0, 0, 0, 0, 0]), "over max_tilt"),
        (replace(ON_PLAIN_LID, frame="camera"), "in the frame 'camera'"),
        (replace(ON_PLAIN_LID, tool="flange"), "taught with the tool 'flange'"),
    ],
)
def test_a_model_that_does_not_belong_is_refused_before_any_command(model, words):
    arm = StillArm()
    with pytest.raises(InputError, match=words):
        insert(model, arm)
    assert not arm.commands


@pytest.mark.parametrize(("model", "setting"), [(FAR, "max_approach"), (TILTED, "max_tilt")])
def test_the_named_parameter_allows_it_and_the_limits_are_logged(model, setting, caplog):
    arm = StillArm()
    with caplog.at_level(logging.INFO):
        insert(model, arm, max_seconds=0.1, max_force=12, **{setting: 1.5})
    assert arm.commands and f"{setting} 1.5" in caplog.text and "max_force 12" in caplog.text


def tracker_for(arm, model=ON_PLAIN_LID, method="ergodic", max_steps=20, touch_speed=0.018, **options):
    search, settings = search_named(method, 0), TrackerSettings(method=method, touch_speed=touch_speed)
    start = arm.step().pose
    return Tracker(model, search, start, settings, MonitorSettings(), arm.max_stiffness, max_steps, **options)


def test_a_snag_takes_the_pull_off_while_the_plan_is_late():
    arm, monitor = SimulatedArm(SCENE, START), Monitor(MonitorSettings())
    tracker = tracker_for(arm, max_steps=300)

    def sample(snag=0.0):
        assert tracker.ending is None
        state = arm.step()
        state.wrench[0] += snag
        if stretch := tracker.update(monitor.update(state, tracker.task), state.reached):
            arm.follow(stretch)
        return stretch

    while sample() or not (tracker.wants_waypoints and tracker.steps):  # until it waits with no strain
        if tracker.wants_waypoints:
            tracker.accept(tracker.propose(local_planner))
    eased = next(filter(None, (sample(snag=20) for _ in range(10))))  # 0.1 s
    assert tracker.wants_waypoints and len(eased.waypoints) == 1
    assert np.linalg.norm(eased.waypoints[0, :2] - arm.true_pose[:2]) * eased.stiffness[0] < 6


@pytest.mark.parametrize("method", ["ergodic", "paper"])
def test_the_search_presses_even_where_the_teacher_was_high(method):
    means = [over(SCENE, 0, 0.06, 0.008), over(SCENE, 0.012, 0.06, 0.03)]
    model = Mixture("SE3", [0.25, 0.75], means, ON_PLAIN_LID.covariances.repeat(2, axis=0)).shifted(-0.02)
    arm, presses = SimulatedArm(SCENE, START), []
    tracker = tracker_for(arm, model, method, 60)

    class Log:
        add_stretch = note = staticmethod(lambda *_, **__: None)

        def add_sample(self, state, phase, force):
            if phase == Phase.SEARCH.value:
                presses.append(force[2])

    Episode(tracker, Monitor(MonitorSettings())).run(arm, 0, 60, Log())
    assert tracker.steps == 60 and np.mean(np.array(presses) > 1) > 0.8


class StifferThanAsked(SimulatedArm):
    def __init__(self, ratio, **options):
        super().__init__(SCENE, START, **options)
        self.ratios = np.repeat([ratio, 1], 3)

    def follow(self, stretch):
        self.max_stiffness = (1e4, 100)
        super().follow(replace(stretch, stiffness=tuple(self.ratios * stretch.stiffness)))

    def step(self):
        """A driver knows only what it asked for."""
        state = super().step()
        asked = state.spring and state.spring._replace(stiffness=state.spring.stiffness / self.ratios)
        return replace(state, spring=asked)


@pytest.mark.parametrize("rough_compression", [None, 0.0])
def test_a_stiffness_that_cannot_be_set_is_found_however_rough_the_first_guess(
    rough_compression, monkeypatch
):
    if rough_compression is not None:  # as when the pose's noise and a delay hide the little that there is
        guesses, measured = [rough_compression], Moves.compression.fget
        monkeypatch.setattr(
            Moves, "compression", property(lambda at: guesses.pop() if guesses else measured(at))
        )
    arm = StifferThanAsked(4)
    arm.max_stiffness = (0, 0)
    tracker = tracker_for(arm, max_steps=1)
    arm.follow = lambda stretch, follow=arm.follow: follow(replace(stretch, stiffness=(500,) * 3 + (15,) * 3))
    Episode(tracker, Monitor(MonitorSettings())).run(arm, 0, 60)
    assert tracker.calibration.stiffness[:3] == pytest.approx([2000] * 3, rel=0.15)


@pytest.mark.parametrize("arm_name", ["ideal", "sawyer"])
@pytest.mark.parametrize(
    ("ratio", "outcome"), [(1.45, Outcome.OUT_OF_BUDGET), (2.1, Outcome.REFUSED), (5, Outcome.REFUSED)]
)
def test_an_arm_that_must_give_way_searches_only_if_it_does(arm_name, ratio, outcome):
    arm = StifferThanAsked(ratio, arm=arm_name)
    tracker = tracker_for(arm, max_steps=3, must_give_way=True)
    Episode(tracker, Monitor(MonitorSettings())).run(arm, 0, 60)
    assert tracker.ending.outcome == outcome, tracker.ending.reason
    if outcome == Outcome.REFUSED:
        found, asked = re.search(r"does not give way.* (\d+) N/m, not (\d+)", tracker.ending.reason).groups()
        assert tracker.steps == 0 and int(found) == pytest.approx(ratio * int(asked), rel=0.3)
    assert arm.peak_force < MonitorSettings().max_force


class StiffAndLate(StifferThanAsked):
    """It takes each stretch 0.3 s late, as Intera's motion controller can, and runs on meanwhile."""

    waiting, samples_left = None, 0

    def follow(self, stretch):
        self.waiting, self.samples_left = stretch, 30

    def step(self):
        self.samples_left -= 1
        if self.samples_left == 0:
            super().follow(self.waiting)
        state = replace(super().step(), spring=None)  # only that controller knows where its goal is
        return replace(state, reached=0) if self.samples_left > 0 else state


def test_a_stiff_arm_that_stops_late_is_refused_before_its_proof_reaches_max_force():
    arm = StiffAndLate(10)
    tracker = tracker_for(arm, max_steps=1, touch_speed=0.003, must_give_way=True)
    Episode(tracker, Monitor(MonitorSettings())).run(arm, 0, 60)
    assert "does not give way" in tracker.ending.reason and arm.peak_force < MonitorSettings().max_force


def test_an_arm_that_has_gone_stiff_since_it_was_measured_is_refused_gently():
    arm = StifferThanAsked(1, arm="sawyer")
    earlier = tracker_for(arm, max_steps=1)
    Episode(earlier, Monitor(MonitorSettings())).run(arm, 0, 60)
    sagging = replace(earlier.calibration, sag=np.array([0, 0, -0.005, 0, 0, 0]))
    arm = StifferThanAsked(7, arm="sawyer")
    tracker = tracker_for(arm, max_steps=1, must_give_way=True, kept=sagging)
    Episode(tracker, Monitor(MonitorSettings())).run(arm, 0, 60)
    assert "does not give way" in tracker.ending.reason and arm.peak_force < MonitorSettings().max_force
