import json
import subprocess
import sys

import numpy as np
import pytest

from kernel_ergodic_ros.cli.main import main
from kernel_ergodic_ros.formats.poses import write_poses
from kernel_ergodic_ros.formats.runs import read_run
from kernel_ergodic_ros.sim.scenarios import make_trial
from kernel_ergodic_ros.sim.scene import SHAPES


@pytest.fixture
def simulate(tmp_path, capsys):
    def call(*flags):
        status = main(["simulate", "--json", "--out", str(tmp_path / "runs"), *map(str, flags)])
        printed = capsys.readouterr()
        return status, json.loads(printed.out) if printed.out else printed.err.splitlines()[-1]

    return call


@pytest.fixture
def take(tmp_path):
    """A demonstration around a hole at 0.55, -0.2, 0.1."""
    trial = make_trial("paper", "rhombus", 1)
    poses = trial.demonstration.copy()
    poses[:, :3] += (0.55, -0.2, 0.1) - trial.scene.hole_pose[:3]
    write_poses(tmp_path / "take.csv", 0.1 * np.arange(len(poses)), poses)
    return tmp_path / "take.csv"


@pytest.mark.parametrize("shape", SHAPES)
def test_each_shape_goes_in_and_leaves_a_run(simulate, shape):
    status, result = simulate("--shape", shape)
    assert (status, result["inserted"], result["truly_inserted"]) == (0, True, True)
    run = read_run(result["run"])
    assert (run.verdict["steps"], len(run.demonstration.poses)) == (result["steps"], 300)
    assert 0 < result["peak_force"] < 25


def test_the_same_seed_gives_the_same_run(simulate):
    first, second = (read_run(simulate("--seed", 2)[1]["run"]) for _ in range(2))
    np.testing.assert_array_equal(first.poses, second.poses)


def test_a_demonstration_from_a_file_finds_its_hole(simulate, take):
    status, result = simulate("--demo", take, "--hole", "0.55,-0.2,0.1,0")
    assert (status, result["truly_inserted"]) == (0, True)


def test_a_hole_that_is_elsewhere_is_status_1(simulate, take):
    status, result = simulate("--demo", take, "--hole", "0.55,-0.26,0.1,0", "--steps", 20)
    assert (status, result["inserted"], result["truly_inserted"]) == (1, False, False)


@pytest.mark.parametrize(
    ("hole", "cause"),
    [("0.55,-0.2,0.1", "4 numbers"), ("0.55,nan,0.1,0", "nan"), ("0.55,-0.2,0.07,0", "z_offset")],
)
def test_a_bad_hole_is_status_2_and_named(simulate, take, hole, cause):
    status, message = simulate("--demo", take, "--hole", hole)
    assert (status, cause in message) == (2, True), message


def test_a_demonstration_without_a_hole_is_refused(simulate, take):
    assert simulate("--demo", take) == (
        2,
        "error: --demo and --hole go together: the simulator needs to know where to put the box",
    )


def test_settings_come_from_a_parameter_file(simulate, tmp_path):
    (tmp_path / "gentle.yaml").write_text("monitor:\n  ros__parameters:\n    max_force: 2\n")
    status, result = simulate("--settings", tmp_path / "gentle.yaml")
    assert (status, result["outcome"], "max_force" in result["reason"]) == (1, "fault", True)


def test_standard_output_holds_the_json_object_alone(tmp_path):
    command = [sys.executable, "-m", "kernel_ergodic_ros.cli", "simulate", "--json", "--out", tmp_path]
    result = json.loads(subprocess.run(command, capture_output=True, check=True).stdout)
    assert {"inserted", "truly_inserted", "steps", "seconds", "peak_force", "run"} <= set(result)
