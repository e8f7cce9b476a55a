"""Six ROS 2 nodes, the side-car, rosmaster and the stand-in robot, in real time, with the default limits."""

import re
import signal

import numpy as np
import pytest
from std_srvs.srv import SetBool, Trigger

from kernel_ergodic_ros.formats.models import load_model
from kernel_ergodic_ros.formats.runs import read_run
from kernel_ergodic_ros.insertion.settings import MonitorSettings
from kernel_ergodic_ros.msg import MonitorStatus
from kernel_ergodic_ros.srv import Fit, StartRecording, StopRecording
from support.sawyer.chain import finished_take, launched, lend_a_hand, recorder, wait_for_poses
from support.sawyer.rig import CALIBRATION, HOLD_WITHIN, eventually

KILL, FREEZE = signal.SIGKILL, signal.SIGSTOP


@pytest.fixture(scope="module", params=["stream", "trajectory"])
def route(request):
    return request.param


@pytest.fixture(scope="module")
def kept_rig(tmp_path_factory, booted_robot, kept_sidecar, route):
    booted_robot.reset()
    with launched(tmp_path_factory.mktemp("sawyer"), kept_sidecar, route=route) as rig:
        yield rig


@pytest.fixture
def rig(kept_rig, robot, sidecar):
    wait_until_well(kept_rig)
    yield kept_rig
    kept_rig.client.call(Trigger, "stop")
    if recorder(kept_rig).recording:
        kept_rig.client.call(StopRecording, "stop_recording")
    eventually(lambda: robot.activity != "moving")


@pytest.fixture
def search(rig, robot, interrupted_arm):
    """A goal in mid-search, which would go on for ever if nothing stopped it."""
    robot.reset(interrupted_arm)
    start_near(robot, 0.06)
    goal = rig.start_endless_search()
    rig.client.wait(lambda: robot.activity == "moving", "the search")
    return goal


def start_near(robot, y):
    """Saves the long way from the trial's start."""
    robot.place(robot.trial.scene.aligned_pose + np.array([0, y, 0.015, 0, 0, 0, 0]))


def wait_until_well(rig):
    rig.client.pause(0.2)  # drains what queued up before
    rig.arm_statuses.clear()
    rig.client.wait(lambda: rig.arm_statuses and not rig.arm_statuses[-1].fault, "the arm")


def assert_stopped(rig, robot, goal, since, cause, gently=True):
    seconds = robot.seconds_to_hold(since)
    print(f"held after {seconds:.2f} s")
    assert seconds <= HOLD_WITHIN
    result = rig.client.verdict(goal, 30)
    assert (result.outcome, result.inserted) == ("fault", False) and re.search(cause, result.reason), result
    rig.client.wait(lambda: rig.monitor_statuses[-1].state == MonitorStatus.STOPPED, "the monitor")
    assert re.search(cause, rig.monitor_statuses[-1].reason)
    run = read_run(result.run)
    assert not run.verdict["inserted"] and (run.phases == "search").sum() > 20
    assert not gently or robot.get("arm.peak_force") < MonitorSettings().max_force


def assert_inserts(rig, robot, **goal):
    result = rig.client.verdict(rig.client.send_goal(unlimited=True, **goal), 180)
    assert result.inserted and robot.get("arm.truly_inserted"), result.reason


def assert_recovers(rig, robot, since):
    """Nothing resumes by itself, and a new goal inserts."""
    wait_until_well(rig)
    robot.wait(0.2)
    assert "moving" not in [what for at, what in robot.get("controller.history") if at > since + HOLD_WITHIN]
    start_near(robot, 0.0)
    rig.client.pause(0.1)
    assert_inserts(rig, robot, model="hole")


def test_a_peg_is_gripped_taught_by_button_fitted_and_inserted(rig, robot, route):
    for close in (False, True):
        assert rig.client.call(SetBool, "close_gripper", data=close).success
        assert robot.get("gripper.signals")["is_gripping"] == close
    lend_a_hand(robot)
    robot.click("right_button_ok")
    wait_for_poses(rig, 100)
    assert robot.activity == "free"
    robot.click("right_button_ok")
    take = finished_take(rig)
    assert np.diff(take.times) == pytest.approx(0.1, abs=1e-3) and not recorder(rig).problem
    misses = np.linalg.norm(take.poses[:, None, :3] - robot.trial.demonstration[:, :3], axis=2).min(axis=1)
    assert np.median(misses) < 0.002 and np.ptp(take.poses[:, :2], axis=0).min() > 0.005
    fitted = rig.client.call(Fit, "fit")
    assert fitted.success
    robot.place(robot.trial.start)
    rig.client.pause(0.1)
    assert_inserts(rig, robot)
    assert robot.get("arm.peak_force") < MonitorSettings().max_force
    assert bool(robot.trajectories()) == (route == "trajectory")
    assert robot.get("controller.interaction.endpoint_name") == CALIBRATION["tip"]
    assert load_model(fitted.path).tool == rig.arm_statuses[-1].tool != ""


@pytest.mark.parametrize(("number", "cause"), [(KILL, "side-car has gone"), (FREEZE, "side-car is frozen")])
def test_losing_the_side_car(rig, robot, sidecar, search, number, cause):
    since = robot.time
    sidecar.process.send_signal(number)
    try:
        # The monitor misses its data at about the time at which the driver names the cause.
        assert_stopped(rig, robot, search, since, f"{cause}|stale data")
        rig.client.wait(lambda: any(cause in status.fault for status in rig.arm_statuses), "the cause", 5)
    finally:
        sidecar.process.send_signal(signal.SIGCONT)
    sidecar.start()
    assert_recovers(rig, robot, since)


@pytest.mark.parametrize("number", [KILL, FREEZE])
def test_losing_the_driver(rig, robot, search, number):
    since = robot.time
    rig.signal("sawyer_driver", number)
    try:
        assert_stopped(rig, robot, search, since, "the arm driver.* has gone silent")
    finally:
        rig.revive("sawyer_driver")
    assert_recovers(rig, robot, since)


@pytest.mark.parametrize(
    ("spoiled", "cause"),
    [
        ("silent", "stale"),
        ("repeated", "stale"),
        ("invalid", "is invalid"),
        ("nan", "NaN"),
        ("frame", "in the frame head"),
        ("zero", "force sensor is dead"),
    ],
)
def test_bad_data(rig, robot, search, spoiled, cause):
    since = robot.set("spoiled", spoiled)
    assert_stopped(rig, robot, search, since, cause)
    robot.set("spoiled", "")
    assert_recovers(rig, robot, since)


@pytest.mark.parametrize(
    ("spoiled", "cause"),
    [
        ("low pose", "pose jumped|off its path"),
        ("frozen pose", "pose is frozen|does not follow"),
        ("zero joints", "angle jumped"),
        ("frozen joints", "joint state is frozen"),
    ],
)
def test_a_wrong_pose_or_wrong_joints_are_never_used_to_hold(rig, robot, search, spoiled, cause):
    before, since = robot.get("arm.true_pose"), robot.set("spoiled", spoiled)
    assert robot.seconds_to_hold(since) <= 1
    assert re.search(cause, rig.client.verdict(search, 30).reason)
    robot.wait(1.0)
    assert robot.get("arm.peak_force") < MonitorSettings().max_force
    assert np.linalg.norm(robot.get("arm.true_pose")[:3] - before[:3]) < 0.03
    robot.set("spoiled", "")


def test_the_e_stop_stays_until_a_person_clears_it(rig, robot, search):
    since = robot.time
    robot.press_estop()
    assert_stopped(rig, robot, search, since, "the e-stop is pressed")
    robot.release_estop()
    refusal = rig.client.verdict(rig.client.send_goal(model="hole"))
    assert refusal.outcome == "refused" and "enable it yourself" in refusal.reason
    robot.enable()
    assert_recovers(rig, robot, since)


def test_the_cuff(rig, robot, search):
    since = robot.time
    robot.squeeze(True)
    robot.wait(0.05)
    robot.squeeze(False)
    assert_stopped(rig, robot, search, since, "cuff")
    assert_recovers(rig, robot, since)


def test_a_motion_that_the_robot_cannot_make(rig, robot, search, route):
    if route == "stream":
        since = robot.time
        robot.limit_joints(None, 0.0)
    else:
        since = eventually(lambda: robot.fail("CONTROLLER_NOT_FOLLOWING"))
    assert_stopped(rig, robot, search, since, "it may have hit something|joint_limits")
    robot.limit_joints()
    assert_recovers(rig, robot, since)


def test_a_robot_that_refuses_goals_and_stops(rig, robot, search, route):
    robot.set("controller.stops", "refused")
    robot.set("controller.refuses_goals", True)
    if route == "stream":  # which has no use for either
        robot.wait(0.5)
        assert not rig.arm_statuses[-1].fault and not robot.get("state.stopped")
        return
    since = eventually(lambda: robot.get("controller.refused_at"))
    assert_stopped(rig, robot, search, since, "refused|e-stop")
    for name, value in (("stops", "obeyed"), ("refuses_goals", False)):
        robot.set(f"controller.{name}", value)
    robot.enable()
    assert_recovers(rig, robot, since)


def test_an_arm_that_goes_too_soft(rig, robot, search):
    since = robot.set("controller.reported_ratio", 0.5)
    assert_stopped(rig, robot, search, since, "applied the stiffness")
    robot.set("controller.reported_ratio", 1.0)
    assert_recovers(rig, robot, since)


def test_an_arm_that_stays_stiff_without_a_word_never_searches(rig, robot):
    start_near(robot, 0.06)
    robot.set("controller.secretly_stiff", True)
    result = rig.client.verdict(rig.client.send_goal(model="lid"), 60)
    assert (result.outcome, result.steps) == ("refused", 0) and "does not give way" in result.reason, result
    robot.set("controller.secretly_stiff", False)
    assert_recovers(rig, robot, robot.time)


def test_a_blow_to_the_tool(rig, robot, search):
    since = robot.time
    robot.push([0, 0, 50, 0, 0, 0])
    robot.wait(0.03)
    robot.push([0] * 6)
    assert_stopped(rig, robot, search, since, "over the side-car's limit|over max_force", gently=False)
    assert_recovers(rig, robot, since)


def test_a_take_outlives_the_side_car(rig, robot, sidecar):
    assert rig.client.call(StartRecording, "start_recording").success
    wait_for_poses(rig, 5)
    since = robot.time
    sidecar.kill()
    assert robot.seconds_to_hold(since) <= HOLD_WITHIN
    assert len(finished_take(rig).poses) >= 5 and "side-car" in recorder(rig).problem
    assert not rig.client.call(SetBool, "close_gripper", data=True).success


def test_the_status_gives_the_sawyers_greatest_stiffness(rig):
    assert list(rig.arm_statuses[-1].max_stiffness) == [1300, 30]
