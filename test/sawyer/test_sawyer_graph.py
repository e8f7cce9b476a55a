"""The whole chain in real time: six ROS 2 nodes, the side-car, rosmaster and the stand-in robot."""

import signal
import time
from pathlib import Path

import numpy as np
import pytest
from std_srvs.srv import SetBool

from kernel_ergodic_ros.formats.demonstrations import read_demonstration
from kernel_ergodic_ros.formats.runs import read_run
from kernel_ergodic_ros.insertion.settings import MonitorSettings
from kernel_ergodic_ros.msg import MonitorStatus
from kernel_ergodic_ros.nodes.graph import SAWYER_DRIVER, SKILL
from kernel_ergodic_ros.sawyer.settings import FIRST_RUN
from kernel_ergodic_ros.srv import Fit, StartRecording
from support.graph import Graph, running
from support.sawyer.rig import CALIBRATION, HOLD_WITHIN

NODES = (*SKILL, SAWYER_DRIVER)
KILL, FREEZE = signal.SIGKILL, signal.SIGSTOP


def launched(factory, sidecar, **parameters):
    sidecar.start()
    return running(
        Graph(NODES, factory.mktemp("sawyer"), socket=sidecar.socket, **{**CALIBRATION, **parameters})
    )


def recorder(rig):
    return rig.client.latest["recorder_status"]


def wait_for_poses(rig, count):
    rig.client.wait(lambda: recorder(rig).recording and recorder(rig).poses >= count, "the take")


def wait_for_the_takes_end(rig):
    rig.client.wait(lambda: not recorder(rig).recording, "the end of the take")
    return read_demonstration(Path(recorder(rig).path))


def start_near(robot, y):
    """Saves the long way from the trial's start."""
    robot.place(robot.trial.scene.aligned_pose + np.array([0, y, 0.015, 0, 0, 0, 0]))


class TestCalibrated:
    @pytest.fixture(scope="class")
    def kept_rig(self, tmp_path_factory, booted_robot, kept_sidecar):
        booted_robot.reset()
        with launched(tmp_path_factory, kept_sidecar) as rig:
            yield rig

    @pytest.fixture
    def rig(self, kept_rig, robot, sidecar):
        kept_rig.client.wait(lambda: self.is_well(kept_rig), "the arm")
        return kept_rig

    @staticmethod
    def is_well(rig):
        rig.client.pause(0.1)
        return not rig.arm_statuses[-1].fault

    @pytest.fixture
    def search(self, rig, robot):
        """A goal in mid-search, on a trajectory that would go on for long if nothing stopped it."""
        start_near(robot, 0.06)
        goal = rig.start_endless_search()
        rig.client.wait(lambda: robot.activity == "moving", "a trajectory")
        return goal

    @staticmethod
    def assert_stopped(rig, robot, goal, since, cause):
        assert robot.seconds_to_hold(since) <= HOLD_WITHIN
        result = rig.client.verdict(goal)
        assert (result.outcome, result.inserted, cause in result.reason) == ("fault", False, True), (
            result.reason
        )
        rig.client.wait(lambda: rig.monitor_statuses[-1].state == MonitorStatus.STOPPED, "the monitor")
        assert cause in rig.monitor_statuses[-1].reason
        run = read_run(result.run)
        assert not run.verdict["inserted"] and (run.phases == "search").sum() > 20

    @staticmethod
    def assert_recovers(rig, robot, held_since):
        """Nothing resumes by itself, and a new goal inserts."""
        rig.client.wait(lambda: TestCalibrated.is_well(rig), "the arm")
        rig.client.pause(0.3)
        assert "moving" not in [
            what for at, what in robot.get("controller.history") if at > held_since + HOLD_WITHIN
        ]
        start_near(robot, 0.0)
        result = rig.client.verdict(rig.client.send_goal(model="hole", unlimited=True), 120)
        assert result.inserted and robot.get("arm.truly_inserted"), result.reason

    def test_a_peg_is_gripped_taught_by_button_fitted_and_inserted(self, rig, robot):
        for close in (False, True):
            assert rig.client.call(SetBool, "close_gripper", data=close).success
            assert robot.get("gripper.signals")["is_gripping"] == close
        robot.place(robot.trial.demonstration[0])
        robot.set("arm.teacher_poses", robot.trial.demonstration)
        robot.click("right_button_ok")
        wait_for_poses(rig, 100)
        assert robot.activity == "free"
        robot.click("right_button_ok")
        take = wait_for_the_takes_end(rig)
        assert np.diff(take.times) == pytest.approx(0.1, abs=1e-3) and not recorder(rig).problem
        assert take.poses[:100, :3].mean(0) == pytest.approx(
            robot.trial.demonstration[:100, :3].mean(0), abs=1e-3
        )
        assert rig.client.call(Fit, "fit").success
        robot.place(robot.trial.start)
        result = rig.client.verdict(rig.client.send_goal(unlimited=True), 180)
        assert result.inserted and robot.get("arm.truly_inserted"), result.reason
        assert robot.get("arm.peak_force") < MonitorSettings().max_force
        assert set.union(*(each["tips"] for each in robot.trajectories())) == {CALIBRATION["tip"]}

    @pytest.mark.parametrize(
        ("victim", "number", "cause"),
        [
            ("side-car", KILL, "the side-car has gone"),
            ("side-car", FREEZE, "side-car"),
            ("sawyer_driver", KILL, "driver"),
            ("sawyer_driver", FREEZE, "driver"),
        ],
    )
    def test_losing_a_process(self, rig, robot, sidecar, search, victim, number, cause):
        process = sidecar.process if victim == "side-car" else rig.graph.processes[victim]
        since = robot.time
        process.send_signal(number)
        try:
            self.assert_stopped(rig, robot, search, since, cause)
            assert robot.get("arm.peak_force") < MonitorSettings().max_force
        finally:
            if victim == "side-car":
                process.send_signal(signal.SIGCONT)
                sidecar.start()
            else:
                rig.revive(victim)
        self.assert_recovers(rig, robot, since)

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
    def test_bad_data(self, rig, robot, search, spoiled, cause):
        since = robot.time
        robot.set("spoiled", spoiled)
        self.assert_stopped(rig, robot, search, since, cause)
        assert robot.get("arm.peak_force") < MonitorSettings().max_force
        robot.set("spoiled", "")
        self.assert_recovers(rig, robot, since)

    def test_the_e_stop_stays_until_a_person_clears_it(self, rig, robot, search):
        since = robot.time
        robot.press_estop()
        self.assert_stopped(rig, robot, search, since, "e-stop")
        robot.release_estop()
        refusal = rig.client.verdict(rig.client.send_goal(model="hole"))
        assert refusal.outcome == "refused" and "enable it yourself" in refusal.reason
        assert robot.get("arm.peak_force") < MonitorSettings().max_force
        robot.enable()
        self.assert_recovers(rig, robot, since)

    def test_the_cuff(self, rig, robot, search):
        since = robot.time
        robot.squeeze(True)
        time.sleep(0.1)
        robot.squeeze(False)
        self.assert_stopped(rig, robot, search, since, "cuff")
        assert robot.get("arm.peak_force") < MonitorSettings().max_force
        self.assert_recovers(rig, robot, since)

    def test_a_motion_error(self, rig, robot, search):
        rig.client.wait(lambda: robot.fail("CONTROLLER_NOT_FOLLOWING"), "a trajectory to fail")
        since = robot.time
        self.assert_stopped(rig, robot, search, since, "it may have hit something (CONTROLLER_NOT_FOLLOWING)")
        assert robot.get("arm.peak_force") < MonitorSettings().max_force
        self.assert_recovers(rig, robot, since)

    def test_too_much_force(self, rig, robot, search):
        since = robot.time
        robot.push([60, 0, 0, 0, 0, 0])
        time.sleep(0.05)
        robot.push([0] * 6)
        self.assert_stopped(rig, robot, search, since, "over the side-car's limit")
        self.assert_recovers(rig, robot, since)

    def test_a_take_outlives_the_side_car(self, rig, robot, sidecar):
        assert rig.client.call(StartRecording, "start_recording").success
        wait_for_poses(rig, 5)
        since = robot.time
        sidecar.process.kill()
        assert robot.seconds_to_hold(since) <= HOLD_WITHIN
        assert len(wait_for_the_takes_end(rig).poses) >= 5 and "side-car" in recorder(rig).problem
        assert not rig.client.call(SetBool, "close_gripper", data=True).success


def test_a_first_run_is_taught_by_the_cuff_and_stays_slow_and_above_the_lid(tmp_path_factory, robot, sidecar):
    with launched(tmp_path_factory, sidecar, wrench_frame="unknown", take_button="cuff", **FIRST_RUN) as rig:
        robot.place(robot.trial.demonstration[0])
        robot.set("arm.teacher_poses", robot.trial.demonstration)
        robot.squeeze(True)
        wait_for_poses(rig, 20)
        robot.squeeze(False)
        assert len(wait_for_the_takes_end(rig).poses) < 30 and rig.client.call(Fit, "fit").success
        result = rig.client.verdict(rig.client.send_goal(max_steps=6))
    assert result.outcome == "rehearsed", result.reason
    assert robot.get("arm.peak_force") < 3
    run = read_run(result.run)
    assert run.poses[:, 2].min() > robot.trial.scene.aligned_pose[2] + 0.002
    assert np.linalg.norm(run.poses[30:, :3] - run.poses[:-30, :3], axis=1).max() < 0.3 * 0.02
