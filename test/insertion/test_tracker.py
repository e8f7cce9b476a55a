"""The tracker and the monitor on the MuJoCo arm."""

import contextlib
from collections import deque

import numpy as np
import pytest

from kernel_ergodic_ros.ergodic.mixture import Mixture
from kernel_ergodic_ros.errors import InputError
from kernel_ergodic_ros.geometry import se3
from kernel_ergodic_ros.insertion.arm import NOT_BEGUN
from kernel_ergodic_ros.insertion.executive.landing import TOUCH_OFFSET
from kernel_ergodic_ros.insertion.executive.tracker import Tracker
from kernel_ergodic_ros.insertion.monitor import Monitor
from kernel_ergodic_ros.insertion.planning import local_planner
from kernel_ergodic_ros.insertion.settings import MonitorSettings, TrackerSettings
from kernel_ergodic_ros.insertion.strategies import search_named
from kernel_ergodic_ros.insertion.strategies.open_loop import OpenLoopSearch
from kernel_ergodic_ros.insertion.task import Outcome, Phase
from kernel_ergodic_ros.sim.arm import SimulatedArm
from kernel_ergodic_ros.sim.episode import run_episode
from kernel_ergodic_ros.sim.scene import Scene
from kernel_ergodic_ros.sim.toy_box import BOX_WIDTH, SHAPES

LID = Scene().aligned_pose[2]


def moved(x=0.0, y=0.0, z=0.0):
    return Scene().aligned_pose + np.array([x, y, z, 0, 0, 0, 0])


def target(x=0.002, y=0.002, lowering=0.02, spread=0.005):
    covariance = np.diag([0.05, 0.05, 0.1, spread, spread, 0.002]) ** 2
    return Mixture("SE3", [1.0], [moved(x, y, 0.008)], [covariance]).shifted(-lowering)


def insert(arm, model, max_steps=300, monitor=None, **settings):
    settings = TrackerSettings(**settings)
    search = search_named(settings.method, 0)
    return run_episode(arm, model, search, settings, monitor or MonitorSettings(), max_steps)


@pytest.fixture
def arm(request):
    with contextlib.closing(
        SimulatedArm(Scene(getattr(request, "param", "rhombus")), moved(0.02, -0.01, 0.03))
    ) as arm:
        yield arm


@pytest.mark.parametrize("arm", SHAPES, indirect=True)
def test_the_peg_goes_in_and_a_second_goal_starts_from_inside_the_hole(arm):
    for _ in range(2):
        verdict = insert(arm, target())
        assert (verdict.inserted, verdict.truly_inserted) == (True, True)


def test_a_touch_that_falls_straight_into_the_hole_still_ends_in_success(arm):
    towards_start = (arm.true_pose - moved())[:2]
    offset = TOUCH_OFFSET * TrackerSettings().peg_size
    verdict = insert(arm, target(*(-offset * towards_start / np.linalg.norm(towards_start))))
    assert (verdict.inserted, verdict.truly_inserted) == (True, True)


def test_the_budget_ends_a_search_of_plain_lid(arm):
    verdict = insert(arm, target(0.06, 0.06, spread=0.002), max_steps=45)
    assert (verdict.ending.outcome, verdict.steps, verdict.truly_inserted) == (
        Outcome.OUT_OF_BUDGET,
        45,
        False,
    )


@pytest.mark.parametrize("y", [BOX_WIDTH / 2 + 0.012, BOX_WIDTH / 2 + 0.06])
def test_sliding_off_the_box_is_not_success(arm, y):
    verdict = insert(arm, target(y=y), lid_height=LID)
    assert not verdict.inserted
    assert verdict.ending.outcome in (Outcome.OFF_BOX, Outcome.OUT_OF_BUDGET)


def test_hovering_under_a_lid_height_that_is_too_high_is_not_success(arm):
    high = Mixture("SE3", [1.0], [moved(z=0.05)], target().covariances).shifted(-0.02)
    assert insert(arm, high, lid_height=LID + 0.042).ending.outcome == Outcome.OFF_BOX


def test_a_shallow_target_is_refused_before_the_arm_moves(arm):
    start = arm.true_pose
    with pytest.raises(InputError, match=r"6\.0 mm short of insertion depth.*z_offset -0\.020"):
        insert(arm, target(lowering=0.01), monitor=MonitorSettings(success_depth=0.008), lid_height=LID)
    np.testing.assert_allclose(arm.true_pose, start, atol=1e-4)


@pytest.mark.parametrize("lowering", [0.0, 0.015])
def test_a_shallow_target_is_refused_after_feeling_for_the_lid(arm, lowering):
    verdict = insert(arm, target(0.03, 0.03, lowering))
    assert (verdict.ending.outcome, verdict.steps) == (Outcome.REFUSED, 0)
    assert "z_offset" in verdict.ending.reason


def test_a_contact_force_that_max_force_does_not_allow_is_named_and_never_pressed_for(arm):
    verdict = insert(arm, target(0.05, 0.05), monitor=MonitorSettings(max_force=12), contact_force=13)
    assert verdict.ending.outcome == Outcome.REFUSED and "lower contact_force" in verdict.ending.reason
    assert 7 < verdict.peak_force < 12


class Scripted(OpenLoopSearch):
    """These passes in turn, and then the last one for ever."""

    def __init__(self, *passes):
        super().__init__()
        self._passes = list(passes)

    def next_pass(self, start, planner):
        return np.array(self._passes.pop(0) if len(self._passes) > 1 else self._passes[0])


def follow(arm, *passes, steps):
    monitor = MonitorSettings(max_stray=0.2)
    return run_episode(arm, target(0.04, 0), lambda *_: Scripted(*passes), TrackerSettings(), monitor, steps)


def test_the_peg_is_lifted_over_the_hole_to_a_distant_stretch(arm):
    verdict = follow(arm, [moved(0.04, 0, -0.012)], [moved(-0.04, 0, -0.012)], steps=4)
    assert verdict.ending.outcome == Outcome.OUT_OF_BUDGET
    assert arm.true_pose[0] == pytest.approx(moved(-0.04)[0], abs=0.004)


def test_a_distant_touch_corrects_a_lid_that_was_wrongly_taken_to_lean(arm):
    leaning = se3.compose(moved(0.04, 0.04, 0.008), se3.exp([0, np.radians(3.2), 0, 0, 0, 0]))
    model = Mixture("SE3", [1.0], [leaning], target().covariances).shifted(-0.02)
    depths = []

    class Sounding(Scripted):
        def feel(self, contact):
            depths.append(contact.depth)
            return super().feel(contact)

    def search(fixture, tuning):
        return Sounding([fixture.frame.poses_from_base(moved(-0.05, 0.04, -0.005))])

    run_episode(arm, model, search, TrackerSettings(), MonitorSettings(max_stray=0.2), 6)
    assert abs(depths[-1]) < 0.002


def test_a_peg_that_snags_on_the_rim_is_lifted_free(arm):
    leaning = se3.exp([0, 0.12, 0.3, 0, 0, 0])  # turned too far to go in
    drag = [se3.compose(moved(x, 0, -0.006), leaning) for x in np.linspace(0.03, -0.05, 25)]
    verdict = follow(arm, drag, drag[-1:], steps=30)
    assert verdict.ending.outcome == Outcome.OUT_OF_BUDGET
    assert 14 < verdict.peak_force < 30
    assert arm.true_pose[0] == pytest.approx(drag[-1][0], abs=0.004)


def test_a_rehearsal_touches_nothing(arm):
    verdict = insert(arm, target(), max_steps=40, rehearse=True)
    assert (verdict.ending.outcome, verdict.steps) == (Outcome.REHEARSED, 40)
    assert verdict.peak_force < 1


def test_samples_from_before_a_stretch_are_not_taken_for_sag(arm):
    tracker = Tracker(
        target(), search_named("ergodic", 0), arm.true_pose, TrackerSettings(), MonitorSettings(), (1e4, 1e3)
    )
    monitor, late, sent_at = Monitor(MonitorSettings()), deque(), 0.0
    while tracker.task.phase != Phase.SEARCH:
        assert tracker.ending is None
        state = arm.step()
        late.append((monitor.update(state, tracker.task), state.reached))
        if tracker.task.phase == Phase.TOUCH and len(late) < 50:
            continue
        reading, reached = late.popleft()
        if tracker.wants_waypoints:
            tracker.accept(tracker.propose(local_planner))
        if stretch := tracker.update(reading, reached if reading.time > sent_at else NOT_BEGUN):
            arm.follow(stretch)
            sent_at = state.time
    assert abs(stretch.sag[2]) < 0.002  # this arm has none
