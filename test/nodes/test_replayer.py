import contextlib
import signal
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import rclpy
from geometry_msgs.msg import PoseStamped
from std_msgs.msg import String

from kernel_ergodic_ros.errors import SetupError
from kernel_ergodic_ros.formats.runs import read_run
from kernel_ergodic_ros.nodes import bridged_engine, messages
from kernel_ergodic_ros.nodes.base import SENSOR
from kernel_ergodic_ros.nodes.client import Client
from kernel_ergodic_ros.nodes.replay_settings import ReplayerSettings
from kernel_ergodic_ros.sim.robot import NEUTRAL_JOINTS
from support.gazebo import all_gone, gazebo_processes, needs_gazebo
from support.graph import REAL_TIME
from support.replays import SCENE, hole_flag, record

pytestmark = REAL_TIME
ROOT = Path(__file__).parents[2]


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    return record(tmp_path_factory.mktemp("recorded") / "run")


@pytest.fixture(autouse=True)
def domain(domain):
    return domain


@contextlib.contextmanager
def started(*command):
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True) as process:
        try:
            yield process
        finally:
            process.kill()


def replayer(folder, **parameters):
    given = [f"{name}:={value}" for name, value in {**parameters, "data_dir": folder}.items()]
    flags = [word for parameter in given for word in ("-p", parameter)]
    return started(sys.executable, "-m", "kernel_ergodic_ros.nodes.replayer", "--ros-args", *flags)


def replayed_in(folder):
    (run,) = (folder / "runs").glob("2*")
    return read_run(run)


def test_publishes_the_arm_in_real_time_and_exits_with_the_verdict(run, domain, tmp_path):
    with contextlib.closing(Client(domain.id, "/")) as client:
        poses = []
        client.node.create_subscription(PoseStamped, "current_pose", poses.append, SENSOR)
        client.watch(String, "robot_description")
        with replayer(tmp_path, run=run.folder, engine="mujoco") as node:
            client.wait(lambda: node.poll() is not None, "the replay", 300)
            assert (node.returncode, "INSERTED" in node.stdout.read()) == (0, True)
        assert "<robot" in client.latest["robot_description"].data
    np.testing.assert_allclose(messages.pose_array(poses[-1].pose)[:3], run.poses[-1, :3], atol=0.002)
    assert np.median(np.diff([messages.seconds_of(pose.header.stamp) for pose in poses])) > 0.009


@needs_gazebo
def test_a_terminated_replay_keeps_its_log_and_leaves_no_gazebo(domain, tmp_path):
    run = record(tmp_path / "long", max_steps=60, rehearse=True)
    with contextlib.closing(Client(domain.id, "/")) as client:
        client.watch(PoseStamped, "current_pose", SENSOR)
        with replayer(tmp_path, run=run.folder) as node:
            client.wait(lambda: client.latest, "the replay", 300)
            processes = gazebo_processes(node.pid)
            node.send_signal(signal.SIGTERM)
            assert node.wait(60) == 130
    assert all_gone(processes, seconds=0)
    assert replayed_in(tmp_path).verdict["reason"] == "interrupted"


def test_without_a_run_the_parameter_is_named(tmp_path):
    with replayer(tmp_path) as node:
        assert "the parameter run" in node.stdout.read()
        assert node.wait() == 2


def test_a_replay_through_the_bridges_topics_goes_in(run, tmp_path):
    with (
        started(sys.executable, ROOT / "test/support/bridged_world.py", run.folder),
        replayer(tmp_path, run=run.folder, engine="gz-sim") as node,
    ):
        output = node.stdout.read()
        assert node.wait() == 0, output
    verdict = replayed_in(tmp_path).verdict
    assert verdict["truly_inserted"]
    assert verdict["path_error"] < 0.001


def test_a_missing_bridge_is_named(monkeypatch):
    monkeypatch.setattr(bridged_engine, "START_TIMEOUT", 0.2)
    rclpy.init(args=[], signal_handler_options=rclpy.SignalHandlerOptions.NO)
    try:
        with pytest.raises(SetupError, match=r"joint_state for 0\.2 s: are Gazebo and ros_gz_bridge running"):
            bridged_engine.BridgedEngine(SCENE, NEUTRAL_JOINTS)
    finally:
        rclpy.shutdown()


@needs_gazebo
def test_the_launch_file_replays_in_gazebo_and_ends(run, tmp_path):
    pytest.importorskip("launch_ros")
    arguments = [f"run:={run.folder}", f"data_dir:={tmp_path}", f"hole:={hole_flag(x=0.001)[1]}"]
    subprocess.run(["ros2", "launch", "kernel_ergodic_ros", "replay.launch.py", *arguments], timeout=300)
    replayed = replayed_in(tmp_path)
    assert (replayed.arm, replayed.verdict["truly_inserted"]) == ("gazebo", True)
    assert replayed.scene["hole"][0] == pytest.approx(SCENE.hole[0] + 0.001)


def test_the_manual_lists_every_parameter():
    manual = (ROOT / "docs/gazebo.md").read_text()
    assert [name for name in ReplayerSettings.specs() if f"| `{name}` |" not in manual] == []
