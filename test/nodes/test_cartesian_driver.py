"""The driver for other arms, against the MuJoCo arm behind an impedance controller's topics."""

import signal
import time

import numpy as np
import pytest
from geometry_msgs.msg import PoseStamped
from std_msgs.msg import Float64MultiArray, String

from kernel_ergodic_ros.formats.recordings import read_demonstration
from kernel_ergodic_ros.formats.runs import read_run
from kernel_ergodic_ros.msg import MonitorStatus
from kernel_ergodic_ros.ros.launching.graph import CARTESIAN_DRIVER, SKILL
from kernel_ergodic_ros.ros.node import RELIABLE, SENSOR
from kernel_ergodic_ros.sim.scenarios import make_trial
from kernel_ergodic_ros.srv import StartRecording
from support.cells import CONVENTIONS, SUDDEN
from support.graph import Graph, running
from support.impedance_controller import STIFFNESS, TOOL_IN_FLANGE

pytestmark = pytest.mark.real_time


@pytest.fixture(scope="module")
def shared_rig(tmp_path_factory):
    graph = Graph(
        (*SKILL, CARTESIAN_DRIVER),
        tmp_path_factory.mktemp("cartesian"),
        {"controller": "impedance_controller.py"},
        wrench_axes="end_link",
        wrench_sign=-1,
        tool_position=TOOL_IN_FLANGE[:3].tolist(),
        tool_rotation=TOOL_IN_FLANGE[3:].tolist(),
    )
    with running(graph, pose_topic="controller_pose") as rig:
        rig.injector, rig.truths = rig.client.node.create_publisher(String, "inject", RELIABLE), []
        rig.client.node.create_subscription(Float64MultiArray, "truth", rig.truths.append, SENSOR)
        yield rig


@pytest.fixture
def rig(shared_rig):
    shared_rig.injector.publish(String())
    shared_rig.heal()
    return shared_rig


def test_a_take_holds_poses_of_the_tool_and_not_of_the_flange(rig):
    client = rig.client
    path = client.call(StartRecording, "start_recording", poses=5).path
    rig.wait_for_take(path, lambda status: status.poses == 5)
    start = make_trial("paper", "rhombus", 0).start
    np.testing.assert_allclose(read_demonstration(path).poses[0, :3], start[:3], atol=0.002)


def test_the_status_says_that_the_stiffness_cannot_be_set(rig):
    assert list(rig.arm_statuses[-1].max_stiffness) == [0, 0]


def test_the_peg_goes_in_at_the_stiffness_that_the_controller_has(rig):
    rig.assert_inserts()
    measured = rig.newest_run().notes["calibration"]
    assert measured["fixed"]
    assert measured["stiffness"][:3] == pytest.approx(STIFFNESS[:3], rel=0.3)


@pytest.mark.parametrize(
    ("node", "number", "cause"),
    [
        ("cartesian_driver", signal.SIGKILL, "the arm driver"),
        ("cartesian_driver", signal.SIGSTOP, "the arm driver"),
        ("controller", signal.SIGSTOP, "stale data: nothing on controller_"),
    ],
)
def test_losing_the_driver_or_the_controller(rig, node, number, cause):
    goal = rig.start_endless_search()
    since = time.time()
    rig.signal(node, number)
    rig.assert_held(since, driver_lives=node == "controller", arm_lives=node != "controller")
    assert cause in rig.client.verdict(goal).reason
    rig.revive(node)
    rig.assert_inserts()


def test_a_stop_with_a_noisy_pose_at_the_start_ends_the_goal_and_hurts_nothing(rig):
    rig.client.verdict(rig.client.send_goal(model="lid", max_steps=1))  # so that the goal begins with a lift
    rig.injector.publish(String(data="a stop with a noisy pose"))
    result = rig.client.verdict(rig.client.send_goal(model="lid"))
    assert "does not follow" in result.reason, result
    rig.client.pause(2.0)
    force, speed = rig.truths[-1].data
    assert force < 30 and speed < 0.15


@pytest.mark.parametrize(
    "fault",
    ["an empty pose", "a pose 150 mm low", "a frozen pose", "a frozen sensor", "a stop with a noisy pose"],
)
def test_a_sudden_fault_ends_the_goal_soon_and_hurts_nothing(rig, fault):
    goal = rig.start_endless_search()
    ended = goal.get_result_async()
    for _ in range(10):
        rig.injector.publish(String(data=fault))
        since = time.monotonic()
        if fault == "an empty pose":  # the driver keeps only the newest pose, so it can miss a single one
            rig.client.pause(0.7)
        if ended.done() or fault != "an empty pose":
            break
    result = rig.client.verdict(goal, 10)
    assert time.monotonic() - since < (1.5 if "noisy" in fault else 1.0)
    assert result.reason.startswith("in the ") and SUDDEN[fault][1] in result.reason, result
    rig.client.pause(2.0)
    force, speed = rig.truths[-1].data
    assert force < 30 and speed < 0.15


def test_the_first_touch_shows_a_wrench_of_the_other_sign(rig):
    rig.client.verdict(rig.client.send_goal(model="lid", max_steps=1))
    rig.injector.publish(String(data="the other sign"))
    rig.client.pause(0.2)
    result = rig.client.verdict(rig.client.send_goal(model="lid"))
    assert (
        result.reason.startswith("in the touch phase") and CONVENTIONS["the other sign"][1] in result.reason
    )
    assert rig.truths[-1].data[0] < 20


def test_the_result_and_the_run_agree_on_a_withdrawal_that_fails(rig):
    def stop_the_arm(status):
        if status.state == MonitorStatus.INSERTED and not stopped:
            stopped.append(rig.injector.publish(String(data="a stop")))

    stopped = []
    watch = rig.client.node.create_subscription(MonitorStatus, "monitor_status", stop_the_arm, SENSOR)
    result = rig.client.verdict(rig.client.send_goal(model="hole", unlimited=True, withdraw=True), 120)
    rig.client.node.destroy_subscription(watch)
    assert (result.inserted, result.withdrawn, result.outcome) == (True, False, "fault"), result
    assert "went in, but did not come out" in result.reason
    verdict = read_run(result.run).verdict
    assert all(verdict[key] == getattr(result, key) for key in ("inserted", "withdrawn", "outcome", "reason"))


def test_a_second_publisher_of_the_target_stops_the_search(rig):
    goal = rig.start_endless_search()
    rival = rig.client.node.create_publisher(PoseStamped, "target_pose", RELIABLE)
    reason = rig.client.verdict(goal).reason
    rig.client.node.destroy_publisher(rival)
    assert "client also publishes /robot/target_pose" in reason
