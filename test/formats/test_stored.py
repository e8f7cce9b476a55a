"""Files as released versions wrote them. Add a folder for a new format; never edit or remove one.

Each run is a simulated insertion, thinned to every 13th sample and the first 20 poses of its demonstration.
"""

import json
import re
from dataclasses import fields
from pathlib import Path

import numpy as np
import pytest

from kernel_ergodic_ros.cli.main import main
from kernel_ergodic_ros.formats import models, poses, runs
from kernel_ergodic_ros.formats.recordings import read_demonstration
from kernel_ergodic_ros.insertion.arm import Stretch
from kernel_ergodic_ros.insertion.task import Ending, Outcome, Phase, Verdict
from kernel_ergodic_ros.sim.arms import ArmChoice, arm_of_run
from kernel_ergodic_ros.sim.replay.recorded_arm import noted_calibration
from kernel_ergodic_ros.sim.scene import Scene

STORED = Path(__file__).parent / "stored"
FIRST = STORED / "format-1"
SECOND = STORED / "format-2"
THIRD = STORED / "format-3"


def test_the_present_formats_have_stored_samples():
    for module, name in ((models, "model.json"), (poses, "demonstration.csv"), (runs, "run/run.json")):
        assert (STORED / f"format-{module.FORMAT}" / name).is_file()


@pytest.mark.parametrize(("name", "takes"), [("demonstration.csv", 2), ("plan.csv", 1)])
def test_format_1_poses(name, takes):
    found, rows = read_demonstration(FIRST / name), np.loadtxt(FIRST / name, delimiter=",", skiprows=1)
    np.testing.assert_allclose(np.column_stack([found.times, found.poses]), rows[:, :8], atol=1e-8)
    assert (found.take_count, found.notes) == (takes, ())


def test_format_1_model():
    model, document = models.load_model(FIRST / "model.json"), json.loads((FIRST / "model.json").read_text())
    for key in ("space", "z_offset", "weights", "means", "covariances"):
        np.testing.assert_array_equal(getattr(model, key), document[key])
    assert model.axis == (0, 0, -1)


def test_format_2_model():
    model, document = (
        models.load_model(SECOND / "model.json"),
        json.loads((SECOND / "model.json").read_text()),
    )
    for key in ("space", "axis", "z_offset", "weights", "means", "covariances"):
        np.testing.assert_array_equal(getattr(model, key), document[key])
    assert model.axis == (0.8, 0, -0.6)


def test_format_1_run():
    run = runs.read_run(FIRST / "run")
    assert (run.arm, run.seed, run.settings["max_force"]) == ("mujoco", 0, 30)
    assert Scene.from_dict(run.scene).shape == "rhombus"
    assert (run.verdict["outcome"], run.verdict["steps"]) == ("inserted", 3)
    assert (len(run.model.weights), len(run.demonstration.poses), len(run.times)) == (1, 20, 19)
    assert run.notes["lid_height"] == pytest.approx(0.050203, abs=1e-6)
    assert [item.phase for item in run.stretches] == ["approach", "touch", "search", "seat", "seat", "seat"]
    assert {item.stretch.stiffness_frame for item in run.stretches} == {(0, 0, 0, 1)}
    assert (run.times[-1], run.phases[-1], run.modes[-1]) == (2.48, "seat", 2)
    last = (run.poses[-1, 2], run.wrenches[-1, 2], run.forces_tared[-1, 2], run.joints[-1, 6])
    assert last == (0.040344056, 3.4627, 0.5786, -1.555022)
    assert (arm_of_run(run.notes, run.seed), noted_calibration(run)) == (ArmChoice("ideal"), None)


def test_format_2_run():
    run = runs.read_run(SECOND / "run")
    scene, calibration = Scene.from_dict(run.scene), noted_calibration(run)
    assert (run.arm, arm_of_run(run.notes, run.seed)) == ("mujoco", ArmChoice("sawyer"))
    assert (run.verdict["outcome"], run.verdict["steps"], len(run.times)) == ("inserted", 12, 47)
    assert np.isnan([*run.settings["stiffness"], run.settings["zero_force"]]).all()
    assert (scene.plug_depth, scene.face_width) == (None, None)
    assert run.model.axis == pytest.approx((0.97, 0.24, 0), abs=0.005)
    assert run.notes["lid_height"] == pytest.approx(-np.dot(scene.hole[:3], run.model.axis), abs=0.001)
    for item in run.stretches:
        assert item.stretch.stiffness_frame == pytest.approx((0.171285, -0.685414, 0, 0.707721), abs=1e-6)
    assert calibration.stiffness == (1300, 1300, 1300, 30, 30, 30)
    assert (calibration.sag[0], calibration.lag[1]) == pytest.approx((0.003168, 0.185707), abs=1e-6)


def test_a_run_of_format_3_opens_with_its_sag_and_older_ones_without():
    run = runs.read_run(THIRD / "run")
    assert (run.verdict["inserted"], run.verdict["withdrawn"]) == (True, False)
    assert (
        not any(run.stretches[0].stretch.sag)
        and 0.001 < np.linalg.norm(run.stretches[-1].stretch.sag[:3]) < 0.01
    )
    assert not any(any(item.stretch.sag) for item in runs.read_run(SECOND / "run").stretches)


def test_the_manual_names_every_file_key_and_column():
    manual = set(re.findall(r"`([\w.]+)`", (Path(__file__).parents[2] / "docs/formats.md").read_text()))
    names = {*runs.FILES, *runs.SAMPLE_COLUMNS, *(phase.value for phase in Phase)}
    names |= {*Verdict(Ending(Outcome.INSERTED, "")).to_dict(), *Scene().to_dict()}
    names |= {field.name for field in fields(Stretch)}
    for path in (
        FIRST / "model.json",
        FIRST / "run/run.json",
        SECOND / "model.json",
        SECOND / "run/run.json",
    ):
        names |= set(json.loads(path.read_text()))
    notes = runs.read_run(SECOND / "run").notes
    names |= {*notes, *notes["calibration"], *notes["simulated_arm"]}
    for line in (FIRST / "run/events.jsonl").read_text().splitlines():
        names |= set(json.loads(line))
    assert names - manual == set()


def test_the_released_run_can_still_be_remembered(tmp_path):
    assert main(["remember", str(FIRST / "run"), "-o", str(tmp_path / "model.json")]) == 0
    hole = models.load_model(tmp_path / "model.json").means[0, :2]
    np.testing.assert_allclose(hole, runs.read_run(FIRST / "run").poses[-1, :2], atol=0.003)
