import json
import subprocess
import sys

import numpy as np
import pytest

from kernel_ergodic_ros.cli.main import main
from kernel_ergodic_ros.formats.poses import write_poses
from kernel_ergodic_ros.formats.runs import read_run
from kernel_ergodic_ros.sim.arms import ARMS
from kernel_ergodic_ros.sim.scenarios import make_trial
from kernel_ergodic_ros.sim.scene import Scene
from kernel_ergodic_ros.sim.toy_box import SHAPES
from support.walls import on_wall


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


@pytest.mark.parametrize("arm", [None, *ARMS])
def test_the_run_notes_its_arm_and_what_was_measured_of_it(simulate, arm):
    notes = read_run(simulate("--steps", 1, *(["--arm", arm] if arm else []))[1]["run"]).notes
    assert notes["simulated_arm"]["name"] == (arm or "sawyer")
    assert (max(notes["calibration"]["lag"]) > 0.02) == (arm != "ideal")


@pytest.mark.parametrize("variant", ["wall", "slope"])
def test_a_turned_hole_is_searched_along_the_taught_peg(simulate, variant):
    status, result = simulate("--variant", variant)
    run = read_run(result["run"])
    assert (status, result["truly_inserted"]) == (0, True)
    np.testing.assert_allclose(run.model.axis, -Scene.from_dict(run.scene).normal, atol=0.05)


def test_a_demonstration_on_a_wall_gets_a_box_that_faces_its_axis(simulate, tmp_path):
    trial = make_trial("paper", "rhombus", 1)
    poses, hole = trial.demonstration.copy(), (0.7, 0.1, 0.35)
    poses[:, :3] -= trial.scene.hole[:3]
    poses = on_wall(poses)
    poses[:, :3] += hole
    write_poses(tmp_path / "wall.csv", 0.1 * np.arange(len(poses)), poses)
    status, result = simulate("--demo", tmp_path / "wall.csv", "--hole", "0.7,0.1,0.35,0", "--axis", "1,0,0")
    assert (status, result["truly_inserted"]) == (0, True)
    np.testing.assert_allclose(Scene.from_dict(read_run(result["run"]).scene).normal, (-1, 0, 0), atol=1e-9)


def test_the_pegs_size_reaches_the_search_and_the_flag_beats_a_file(simulate, tmp_path):
    (tmp_path / "peg.yaml").write_text("peg_size: 0.05\n")
    for flags, size in (((), 0.05), (("--peg-size", 0.03), 0.03)):
        run = read_run(simulate("--steps", 1, "--settings", tmp_path / "peg.yaml", *flags)[1]["run"])
        assert (run.settings["peg_size"], run.notes["tuning"]["peg_size"]) == (size, size)


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        (("--peg-size", 38), "--peg-size is 38"),
        (("--variant", "wall", "--demo", "take.csv", "--hole", "0,0,0,0"), "--variant scripts the teacher"),
    ],
)
def test_flags_that_cannot_work_are_status_2_and_named(simulate, flags, cause):
    status, message = simulate(*flags)
    assert (status, cause in message) == (2, True), message


def test_the_verdict_gives_the_success_test_that_was_in_force(tmp_path, capsys):
    main(["simulate", "--steps", "1", "--out", str(tmp_path)])
    zero = read_run(tmp_path / "latest").notes["zero_force"]
    assert (
        f"8 mm deep, with the force along (0, 0, -1) within {zero:.1f} N of zero" in capsys.readouterr().out
    )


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
    [("0.55,-0.2,0.1", "4 numbers"), ("0.55,nan,0.1,0", "nan"), ("0.55,-0.2,0.07,0", "nothing was felt")],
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


def test_a_wall_that_is_searched_along_the_wrong_axis_is_no_success_and_gets_the_remedy(tmp_path, capsys):
    assert main(["simulate", "--variant", "wall", "--axis", "z", "--out", str(tmp_path)]) != 0
    assert "fit with axis tool" in capsys.readouterr().err


def test_a_picture_that_fails_costs_no_result(simulate, monkeypatch):
    monkeypatch.setattr("matplotlib.figure.Figure.savefig", None)
    status, result = simulate("--arm", "ideal")
    assert (status, result["inserted"], result["plot"]) == (0, True, None)
