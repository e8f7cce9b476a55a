"""The side-car and its client against the stand-in robot, with no ROS 2."""

import os
import signal
import socket
import stat
import subprocess
import time
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from kernel_ergodic_ros.drivers.sawyer.client import SawyerArm
from kernel_ergodic_ros.drivers.sawyer.settings import SawyerSettings
from kernel_ergodic_ros.drivers.sawyer.sidecar.network import ask_master
from kernel_ergodic_ros.drivers.sawyer.sidecar.protocol import Channel
from kernel_ergodic_ros.drivers.sawyer.start import sidecar_command
from kernel_ergodic_ros.geometry import so3
from kernel_ergodic_ros.insertion.arm import Mode, Stretch
from support.sawyer.driver import STIFFNESS, Driver
from support.sawyer.rig import CALIBRATION, HOLD_WITHIN, eventually

VERSION_PARAMETER = "/manifest/robot_software/version/HLR_VERSION_STRING"


both_routes = pytest.mark.parametrize("route", ["stream", "trajectory"])
by_trajectory = pytest.mark.parametrize("route", ["trajectory"])


@pytest.fixture
def route():
    return "stream"


@pytest.fixture
def connect(sidecar, robot, route):
    robot.reset("ideal")  # so that positions and forces can be checked exactly
    drivers = []

    def connect(**changes):
        drivers.append(
            Driver(SawyerSettings(socket=sidecar.socket, route=route, **{**CALIBRATION, **changes}))
        )
        drivers[-1].until(lambda: not drivers[-1].fault)
        drivers[-1].run(0.15)
        return drivers[-1]

    yield connect
    for driver in drivers:
        driver.close()


@pytest.fixture
def arm(connect):
    return connect()


@pytest.fixture
def moving(arm, robot):
    arm.go([0, 0, 0.1], speed=0.01)
    arm.until(lambda: robot.get("controller.stiffness") == STIFFNESS and robot.activity == "moving")
    return arm


@pytest.mark.parametrize(("tip", "length"), [("right_hand", 0.14), ("right_gripper_tip", 0.04)])
@both_routes
def test_one_tip_is_read_moved_and_soft_whichever_is_named(connect, robot, tip, length):
    arm = connect(tip=tip, tool_offset=(0, 0, length, 0, 0, 0))
    start = robot.get("arm.true_pose")
    assert arm.state.pose[:3] == pytest.approx(start[:3], abs=1e-3)
    arm.go([0.01, 0, 0.01])
    arm.arrive()
    arm.run(0.3)
    assert robot.get("arm.true_pose")[:3] - start[:3] == pytest.approx([0.01, 0, 0.01], abs=2e-3)
    assert robot.get("controller.interaction.endpoint_name") == tip
    resting = robot.get("arm.true_pose")[0]
    robot.push([4, 0, 0, 0, 0, 0])
    arm.run(1.0)
    give = 1 / STIFFNESS[0] + length**2 / STIFFNESS[4]  # the spring acts at the tip
    assert robot.get("arm.true_pose")[0] - resting == pytest.approx(4 * give, rel=0.15)


@by_trajectory
def test_a_dense_stretch_is_one_thinned_compliant_trajectory(arm, robot):
    arm.go(*[[0.0005 * step, 0, 0] for step in range(1, 41)])
    counts = []
    arm.run(0.03)
    arm.until(lambda: counts.append(arm.state.reached) or counts[-1] == 40 or arm.fault)
    (trajectory,) = robot.trajectories()
    assert not arm.fault and len(trajectory["poses"]) <= 11
    assert counts == sorted(counts) and len(set(counts)) > 5
    assert robot.get("controller.stiffness") == STIFFNESS


@both_routes
def test_the_stiffness_frame_reaches_the_robot_as_an_exact_unit_quaternion(arm, robot):
    rounded = (0.0, -0.707, 0.0, 0.707)
    arm.follow(Stretch(arm.state.pose[None], STIFFNESS, 0.05, 0.5, 0.1, rounded))
    arm.arrive()
    arm.run(0.5)  # longer than the side-car waits for the stiffness to be confirmed
    frame = robot.get("controller.stiffness_frame")
    assert not arm.fault and frame == pytest.approx(rounded, abs=1e-3)
    assert abs(np.dot(frame, frame) - 1) < 1e-7
    assert not robot.get("controller.interaction.in_endpoint_frame")
    arm.hold()
    arm.until(lambda: robot.activity == "holding")
    assert robot.get("controller.stiffness_frame") == (0, 0, 0, 1)


@by_trajectory
def test_the_tool_down_pose_whose_quaternion_sums_to_zero_is_sent_as_it_is(arm, robot):
    pose = np.array([*arm.state.pose[:3], 0.5**0.5, -(0.5**0.5), 0, 0])
    arm.go([0, 0, 0], start=pose)
    arm.until(robot.trajectories)
    assert so3.angle(robot.trajectories()[0]["poses"][0, 3:], pose[3:]) < 1e-6


@both_routes
def test_pressing_reads_positive_z_and_lasts_across_stretches_until_a_hold(arm, robot):
    on_lid = robot.trial.scene.aligned_pose + np.array([0.05, 0, 0, 0, 0, 0, 0])
    robot.place(on_lid + np.array([0, 0, 0.003, 0, 0, 0, 0]))
    arm.run(0.1)
    bias = arm.state.wrench[2]
    arm.go([0, 0, -0.02], start=on_lid)
    arm.arrive()
    arm.run(0.2)
    arm.go([0.01, 0, -0.02], start=on_lid)
    forces = []
    arm.until(lambda: forces.append(arm.state.wrench[2] - bias) or len(forces) > 40)
    assert np.percentile(forces, 10) > 6 and np.median(forces) == pytest.approx(10, abs=2)
    arm.hold()
    arm.run(0.4)
    assert robot.activity == "holding" and abs(arm.state.wrench[2] - bias) < 2.5


@both_routes
def test_a_stretch_replaced_in_mid_motion_starts_its_count_again(arm):
    start = arm.state.pose
    arm.go(*[[0.003 * step, 0, 0] for step in range(1, 11)])
    arm.until(lambda: arm.state.reached >= 3)
    arm.go([0, 0, 0.01], [0, 0, 0.02], start=start)
    arm.run(0.05)
    assert (arm.state.mode, arm.state.reached) == (Mode.FOLLOW, 0)
    arm.arrive(2)


def test_zero_g_comes_back_after_the_cuff_is_let_go(arm, robot):
    arm.free()
    arm.until(lambda: robot.activity == "free")
    robot.squeeze(True)
    arm.run(0.1)
    robot.squeeze(False)
    arm.until(lambda: robot.activity == "free")
    assert not arm.fault and arm.state.mode == Mode.FREE


@pytest.mark.parametrize("freed", [False, True])
@both_routes
def test_the_arm_holds_when_the_heartbeat_stops(moving, robot, freed):
    if freed:
        moving.free()
        moving.until(lambda: robot.activity == "free")
    assert robot.seconds_to_hold(since=robot.time) <= HOLD_WITHIN
    moving.until(lambda: moving.fault)
    assert "heartbeat" in moving.fault


@pytest.mark.parametrize("number", [signal.SIGSTOP, signal.SIGKILL])
def test_the_guard_ends_zero_g_when_the_whole_process_group_is_hit(arm, robot, sidecar, number):
    arm.free()
    arm.until(lambda: robot.activity == "free")
    since = robot.time
    os.killpg(sidecar.process.pid, number)
    try:
        assert robot.seconds_to_hold(since) <= HOLD_WITHIN
    finally:
        sidecar.kill()


@both_routes
def test_nothing_moves_without_the_guard_which_is_started_again(moving, robot, sidecar):
    since = robot.time
    sidecar.guard.kill()
    moving.until(lambda: moving.fault)
    assert "guard" in moving.fault and robot.seconds_to_hold(since) <= HOLD_WITHIN
    moving.until(lambda: not moving.fault)


@both_routes
def test_a_clean_exit_gives_the_arm_back_to_position_control(moving, robot, sidecar):
    guard = sidecar.guard
    sidecar.process.terminate()
    assert sidecar.process.wait(10) == 0
    assert robot.activity == "holding" and robot.get("controller.interaction") is None
    assert not guard.is_running() and not Path(sidecar.socket).exists()


@by_trajectory
@pytest.mark.parametrize("answer", ["ignored", "refused", "failed"])
def test_a_stop_that_is_not_carried_out_becomes_an_e_stop(moving, robot, answer):
    since = robot.set("controller.stops", answer)
    moving.hold()
    moving.until(lambda: robot.get("state.stopped"))
    assert robot.seconds_to_hold(since) <= HOLD_WITHIN + (answer == "ignored")  # silence is given a second
    moving.until(lambda: "a software e-stop; reset and enable it yourself" in moving.fault)


@pytest.mark.parametrize(
    ("path", "value", "words"),
    [
        ("controller.ignores_stiffness", True, "did not apply the stiffness"),
        ("controller.reported_ratio", 1.5, "applied the stiffness [1050"),
        ("controller.reported_ratio", 0.5, "applied the stiffness [350"),
        ("state.enabled", False, "not enabled"),
        ("state.ready", False, "homing"),
        ("spoiled", "zero", "force sensor is dead"),
    ],
)
@both_routes
def test_a_robot_that_is_not_fit_to_move_is_named(arm, robot, path, value, words):
    robot.set(path, value)
    arm.run(0.1)
    arm.go([0, 0, 0.1], speed=0.01)
    arm.until(lambda: arm.fault)
    assert words in arm.fault
    arm.until(lambda: robot.activity == "holding")


@by_trajectory
def test_an_error_is_reported_though_the_next_stretch_has_replaced_its_trajectory(moving, robot):
    robot.set("controller.error_when_replaced", "CONTROLLER_NOT_FOLLOWING")
    moving.go([0, 0, 0.05])
    moving.until(lambda: moving.fault)
    assert "may have hit something" in moving.fault


@by_trajectory
def test_an_e_stop_is_named_though_the_failed_trajectory_is_heard_of_first(moving, robot):
    robot.press_estop(0.012)
    moving.until(lambda: moving.fault)
    assert moving.fault.startswith("the e-stop is pressed;")


@both_routes
def test_the_side_car_stops_at_its_own_force_limit(moving, robot):
    since = robot.time
    robot.push([0, 0, 50, 0, 0, 0])
    moving.until(lambda: moving.fault)
    assert "over the side-car's limit" in moving.fault and robot.seconds_to_hold(since) <= HOLD_WITHIN


def test_a_button_pressed_while_the_driver_was_frozen_is_forgotten(arm, robot):
    arm.events.clear()
    robot.click("right_button_ok")
    time.sleep(1.1)
    arm.run(0.1)
    assert not arm.events


def test_a_non_fatal_error_and_a_jump_of_the_robots_clock_do_not_stop_the_arm(arm, robot):
    arm.go([0, 0, 0.02])
    before = arm.state.time
    robot.set("state.error", True)
    robot.set("clock_offset", 1000.0)
    arm.arrive()
    assert 0 < arm.state.time - before < 5


def test_commands_that_would_vanish_are_refused(arm, robot):
    robot.hear_commands(False)
    try:
        arm.until(lambda: "connected back" in arm.fault)
    finally:
        robot.hear_commands(True)


@both_routes
def test_an_arm_pushed_off_its_path_stops(connect, robot):
    arm = connect(max_deviation=0.01)
    arm.go([0, 0, 0.1], speed=0.01)
    arm.run(0.2)
    robot.push([15, 0, 0, 0, 0, 0])
    arm.until(lambda: arm.fault)
    assert "off its path" in arm.fault


@both_routes
def test_a_pose_out_of_reach_and_a_stiffness_out_of_range_are_explained(arm, robot):
    arm.follow(Stretch(arm.state.pose[None], (2000.0, *STIFFNESS[1:]), 0.05, 0.5, 0.1))
    arm.until(lambda: arm.fault)
    assert "at most 1300 N/m" in arm.fault and not robot.trajectories()
    arm.until(lambda: not arm.fault)
    arm.go([2, 0, 0], speed=0.5)
    arm.until(lambda: arm.fault)
    assert "out of reach" in arm.fault


def test_an_unknown_wrench_frame_refuses_to_track(connect, robot):
    arm = connect(wrench_frame="unknown")
    arm.go([0, 0, 0.01])
    arm.run(0.1)
    assert "doctor --push" in arm.fault and not robot.get("controller.set_points")


def test_with_an_unknown_wrench_the_driver_allows_only_what_is_called_a_rehearsal(connect, robot):
    arm = connect(wrench_frame="unknown", rehearse=True)
    arm.go([0, 0, -0.01])  # from a tracker whose own `rehearse` has been switched off
    arm.run(0.1)
    assert "doctor --push" in arm.fault and not robot.get("controller.set_points")


def test_with_an_unknown_wrench_a_rehearsal_that_presses_is_stopped(connect, robot):
    arm = connect(wrench_frame="unknown", rehearse=True)
    on_lid = robot.trial.scene.aligned_pose + np.array([0.05, 0, 0, 0, 0, 0, 0])
    robot.place(on_lid + np.array([0, 0, 0.003, 0, 0, 0, 0]))
    arm.run(0.1)
    arm.follow(Stretch(on_lid[None] - [0, 0, 0.05, 0, 0, 0, 0], STIFFNESS, 0.03, 0.5, 0.02, rehearsal=True))
    arm.until(lambda: arm.fault)
    assert "met 10 N" in arm.fault and robot.get("arm.peak_force") < 18


def test_a_stream_comes_at_100_hz_and_ends_on_the_measured_joints(moving, robot):
    moving.run(1.0)
    moving.hold()
    moving.until(lambda: robot.activity == "holding")
    moving.run(0.2)
    times, set_points = zip(*robot.get("controller.set_points"), strict=True)
    assert len(times) >= 100 * (times[-1] - times[0]) and not robot.trajectories()
    assert set_points[-1] == pytest.approx(robot.get("arm.joints"), abs=0.005)


@pytest.mark.parametrize(("room", "speed_ratio"), [(0.04, 1.0), (None, 0.01)])
def test_a_stream_keeps_to_the_robots_live_joint_limits(arm, robot, room, speed_ratio):
    start = robot.get("arm.joints")
    robot.limit_joints(room, speed_ratio)
    arm.run(0.1)
    arm.go([0, 0, 0.2])
    arm.until(lambda: arm.fault)
    times, set_points = map(np.array, zip(*robot.get("controller.set_points"), strict=True))
    assert "position or speed limits" in arm.fault
    assert abs(set_points - start).max() <= (room or speed_ratio * 4.545 * (times[-1] - times[0]))


def test_a_stream_that_is_cut_off_leaves_the_arm_at_its_last_set_point(moving, robot, sidecar):
    moving.run(0.3)
    sidecar.guard.suspend()  # as when the cable is pulled, nothing tells the robot to stop
    sidecar.close()
    robot.wait(0.15)
    before = robot.get("arm.true_pose")
    robot.wait(0.5)
    assert robot.get("arm.true_pose")[:3] == pytest.approx(before[:3], abs=5e-4)


@pytest.mark.parametrize("while_sending", [False, True])
def test_a_side_car_that_thaws_leaves_no_set_point_from_before_its_freeze(
    moving, robot, sidecar, while_sending
):
    moving.run(0.3)
    if while_sending:
        (robot.folder / "freeze-while-sending").touch()
    else:
        sidecar.process.send_signal(signal.SIGSTOP)  # which may by chance fall while it sends too
    moving.until(lambda: robot.activity == "holding")
    moving.run(0.1)
    sent, held = len(robot.get("controller.set_points")), robot.get("arm.true_pose")
    sidecar.process.send_signal(signal.SIGCONT)
    moving.run(0.5)
    late = robot.get("controller.set_points")[sent:]
    assert len(late) in ((2,) if while_sending else (0, 1, 2))
    assert not late or late[-1][1] == pytest.approx(robot.get("arm.joints"), abs=0.005)
    assert robot.get("arm.true_pose")[:3] == pytest.approx(held[:3], abs=1e-3)


def test_a_killed_side_car_and_guard_are_taken_off_the_masters_lists(arm, connect, robot, sidecar):
    def registered():
        tables = ask_master(robot.network["ROS_MASTER_URI"], "getSystemState")[:2]
        return {node for table in tables for _, nodes in table for node in nodes if "kernel_ergodic" in node}

    killed = registered()
    arm.close()
    sidecar.close()
    sidecar.start()
    connect()
    assert killed and len(registered()) == 2 and not killed & registered()


@by_trajectory
def test_a_trajectory_whose_replacement_is_refused_is_stopped(moving, robot):
    since = robot.set("controller.refuses_goals", True)
    moving.go([0, 0, 0.05])
    moving.until(lambda: moving.fault)
    assert robot.seconds_to_hold(since) <= HOLD_WITHIN and not robot.get("state.stopped")


@by_trajectory
def test_goals_and_stops_get_through_after_a_script_has_cancelled_by_time(arm, robot):
    robot.cancel_by_time()
    arm.go([0, 0, 0.1], speed=0.01)
    arm.until(lambda: robot.activity == "moving" or arm.fault)
    arm.hold()
    arm.until(lambda: robot.activity == "holding")
    assert not arm.fault and not robot.get("state.stopped")


def test_an_unknown_tip_lists_the_known_ones(arm):
    arm.close()
    other = SawyerArm(replace(arm.settings, tip="peg"), passive=True)
    eventually(lambda: other.poll() or "no tip named peg; it has right_hand" in other.fault)
    other.close()
    assert "no tip named peg" in other.fault


def test_the_gripper_is_untouched_until_asked_and_then_obeys_call_and_buttons(arm, robot):
    assert robot.get("gripper.commands") == []
    arm.grip(True)
    assert arm.event("gripped")["error"] == "" and robot.get("gripper.signals")["is_gripping"]
    robot.click("right_button_lower")
    assert arm.event("gripped")["error"] == "" and not robot.get("gripper.signals")["is_gripping"]
    robot.set("gripper.peg_between_fingers", False)
    robot.click("right_button_upper")
    assert "closed on nothing" in arm.event("gripped")["error"]
    arm.go([0, 0, 0.05])
    arm.grip(False)
    assert "while the arm moves" in arm.event("gripped")["error"]


@pytest.mark.parametrize(("tool", "tag"), [("gripper", "unready"), ("click_smart", "down")])
def test_a_gripper_is_never_set_up_in_zero_g(connect, robot, sidecar, tool, tag):
    sidecar.kill()  # it would remember a gripper that is set up
    robot.attach(tool, tag)
    try:
        sidecar.start()
        arm = connect()
        arm.free()
        arm.until(lambda: robot.activity == "free")
        arm.grip(True)
        assert "not safe in zero-G" in arm.event("gripped")["error"] and not robot.get(f"{tool}.commands")
        arm.hold()
        arm.grip(True)
        assert arm.event("gripped")["error"] == ""
    finally:
        robot.attach("gripper")
        sidecar.kill()


def test_a_click_smart_tool_grips_and_is_not_taken_at_its_word(connect, robot, sidecar):
    sidecar.kill()  # it would remember the electric gripper
    robot.attach("click_smart")
    try:
        sidecar.start()
        arm = connect()
        robot.set("click_smart.stuck", True)
        arm.grip(True)
        assert "did not take the signal" in arm.event("gripped")["error"]
        robot.set("click_smart.stuck", False)
        arm.grip(True)
        assert arm.event("gripped")["error"] == "" and robot.get("click_smart.signals")["valve"]
    finally:
        robot.attach("gripper")
        sidecar.kill()


def test_the_socket_is_its_owners_and_serves_one_driver(arm, sidecar):
    assert stat.S_IMODE(os.stat(sidecar.socket).st_mode) == 0o600
    second = SawyerArm(arm.settings)
    arm.until(lambda: second.poll() or "already serves" in second.fault)
    rival = subprocess.run(sidecar.command, capture_output=True, text=True, timeout=30)
    assert rival.returncode == 2 and "another side-car" in rival.stderr
    arm.run(0.1)
    assert not arm.fault and not second.connected


@pytest.mark.parametrize(
    ("hello", "words"), [({"version": 2}, "protocol 1 and the driver 2"), ({"version": 1}, "finite numbers")]
)
def test_a_wrong_hello_is_refused_in_words(arm, sidecar, hello, words):
    arm.close()
    connection = socket.socket(socket.AF_UNIX)
    connection.connect(sidecar.socket)
    channel = Channel(connection)
    channel.send("hello", **hello)
    assert words in eventually(channel.receive)[0]["reason"]
    channel.close()


@pytest.mark.parametrize(
    ("version", "words"), [("5.4.9.1", "does not support"), ("5.2.0", "update it"), ("", "gives no version")]
)
def test_a_robot_of_another_version_is_refused_in_one_line(robot, version, words):
    original = robot.get_param(VERSION_PARAMETER)
    robot.set_param(VERSION_PARAMETER, version)
    command = sidecar_command(str(robot.workspace), str(robot.folder / "other.sock"), robot.network)
    try:
        done = subprocess.run(command, capture_output=True, text=True, timeout=30)
    finally:
        robot.set_param(VERSION_PARAMETER, original)
    assert done.returncode == 2 and words in done.stderr and done.stderr.count("\n") == 1
