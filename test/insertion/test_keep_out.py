"""The tracker leads the peg round keep-out boxes, and the monitor stops one that enters."""

import dataclasses

import numpy as np
import pytest

from kernel_ergodic_ros.api import Box, InputError, Mixture
from kernel_ergodic_ros.evaluation.insertion.keeping_out import insert_between_boxes
from kernel_ergodic_ros.insertion.arm import ArmState
from kernel_ergodic_ros.insertion.detours import BERTH, Detours
from kernel_ergodic_ros.insertion.executive.tracker import Tracker
from kernel_ergodic_ros.insertion.keep_out import boxes_of, trespass
from kernel_ergodic_ros.insertion.monitor import Monitor
from kernel_ergodic_ros.insertion.settings import MonitorSettings, TrackerSettings
from kernel_ergodic_ros.insertion.strategies import search_named
from kernel_ergodic_ros.insertion.streaming import TargetStream
from kernel_ergodic_ros.insertion.task import Outcome
from kernel_ergodic_ros.insertion.task_frame import TaskFrame

DOWN = [1.0, 0.0, 0.0, 0.0]
START = np.array([0.5, 0.1, 0.05, *DOWN])
MODEL = Mixture("SE3", [1], [[0.5, 0, 0.01, *DOWN]], [1e-5 * np.eye(6)]).shifted(-0.02)


def tracker_with(keep_out):
    settings = TrackerSettings(keep_out=keep_out)
    return Tracker(MODEL, search_named("ergodic", 0), START, settings, MonitorSettings(), (1000.0, 30.0))


def first_sample(tracker, pose):
    reading = Monitor(MonitorSettings()).update(ArmState(0.0, pose, np.ones(6)), tracker.task)
    return reading, tracker.update(reading, 0)


@pytest.mark.slow
@pytest.mark.parametrize(("arm", "method"), [("sawyer", "ergodic"), ("fr3", "ergodic"), ("ideal", "paper")])
def test_the_peg_goes_in_without_entering_the_boxes_that_it_would_have_crossed(arm, method):
    verdict, gap = insert_between_boxes(arm, 1000, method=method)
    assert verdict.inserted and verdict.truly_inserted
    assert gap > 0 > insert_between_boxes(arm, 1000, given=False, method=method)[1]


@pytest.mark.parametrize("axis", [(0, 0, -1), (1, 0, 0), (0.4, 0.2, -0.9)])
@pytest.mark.parametrize("pressing", [False, True])
def test_no_leg_of_a_detour_meets_a_box(axis, pressing):
    frame, rng, found = TaskFrame(axis), np.random.default_rng(0), 0
    for _ in range(30):
        lower = rng.uniform(-0.08, 0.04, (4, 3))
        boxes = np.hstack([lower, lower + rng.uniform(0.001, 0.06, (4, 3))]).tolist()
        poses = np.hstack([rng.uniform(-0.08, 0.08, (6, 3)), np.tile(DOWN, (6, 1))])
        if trespass(frame.poses_to_base(poses[0])[:3], boxes):
            continue
        if detour := Detours(boxes, frame).around(poses[0], poses[1:], BERTH, pressing):
            path, found = np.vstack([poses[0], detour[0]]), found + 1
            assert detour[0][detour[1], 2:] == pytest.approx(poses[1:, 2:])
            path[:, 2] = poses[0, 2] if pressing else path[:, 2]
            along = frame.poses_to_base(np.linspace(path[:-1], path[1:], 60).reshape(-1, 7))
            assert not any(trespass(pose[:3], boxes) for pose in along)
    assert found > 15


def test_the_monitor_stops_a_tool_that_is_in_a_box_and_names_it():
    tracker = tracker_with([[0, 0, 0, 0.1, 0.1, 0.1], [0.51, 0.09, 0, 0.53, 0.11, 0.1]])
    assert not first_sample(tracker, START)[0].fault
    first_sample(tracker, START + np.array([0.011, 0, 0, 0, 0, 0, 0]))
    assert tracker.ending.outcome == Outcome.FAULT and "box 1 of keep_out" in tracker.ending.reason


def test_a_goal_with_no_way_in_is_refused_before_the_arm_moves():
    walls = [[0.4, 0.04, 0, 0.6, 0.05, 1], [0.4, -0.05, 0, 0.6, -0.04, 1]]
    tracker = tracker_with([*walls, [0.4, -0.05, 0, 0.41, 0.05, 1], [0.59, -0.05, 0, 0.6, 0.05, 1]])
    assert first_sample(tracker, START)[1] is None
    assert tracker.ending.outcome == Outcome.REFUSED and "no way" in tracker.ending.reason


def test_a_hold_beside_a_box_stays_where_it_is():
    stream = TargetStream()
    stream.measure(0.0, START, np.zeros(6))
    stream.follow(first_sample(tracker_with([0.501, 0.09, 0, 0.53, 0.11, 0.1]), START)[1])
    stream.hold()
    assert stream.take_target() == pytest.approx(START)


@pytest.mark.parametrize(
    ("keep_out", "cause"),
    [
        ([0.4, 0.05, 0, 0.6, 0.2, 0.1], "the tool is in box 0"),
        ([0.4, -0.05, 0, 0.6, 0.05, 0.1], "covers the taught region"),
        ([0, 0, 0, 1, 1], "six numbers"),
        ("the clamp", "six numbers"),
        (3.0, "six numbers"),
        ([0, 0, 0, 1, 0, 1], "lower under its upper"),
        ([0, 0, 0, 1, np.nan, 1], "lower under its upper"),
        ([[0, 0, 0, 0.1, 0.1, 0.1]] * 17, "the limit is 16"),
    ],
)
def test_unusable_boxes_are_named(keep_out, cause):
    with pytest.raises(InputError, match=cause):
        tracker_with(keep_out)


@pytest.mark.parametrize(
    "form", [[0, 0, 0, 1, 2, 3], [[0, 0, 0, 1, 2, 3]], "[0, 0, 0, 1, 2, 3]", [Box([0, 0, 0], [1, 2, 3])]]
)
def test_every_form_means_the_same_and_survives_being_stored(form):
    settings = TrackerSettings(keep_out=form)
    assert boxes_of(settings.keep_out) == [[0, 0, 0, 1, 2, 3]]
    assert TrackerSettings(**dataclasses.asdict(settings)).keep_out == settings.keep_out
