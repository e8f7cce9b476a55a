"""Files as released versions wrote them. Add a folder for a new format; never edit or remove one.

The run is a simulated insertion, thinned to every 13th sample and the first 20 poses of its demonstration.
"""

import json
import re
from pathlib import Path

import numpy as np
import pytest

from kernel_ergodic_ros.formats import models, poses, runs
from kernel_ergodic_ros.formats.demonstrations import read_demonstration
from kernel_ergodic_ros.insertion.task import Ending, Outcome, Phase, Verdict
from kernel_ergodic_ros.sim.scene import Scene

STORED = Path(__file__).parent / "stored"
FIRST = STORED / "format-1"


def test_the_present_formats_have_stored_samples():
    assert all((STORED / f"format-{module.FORMAT}").is_dir() for module in (models, poses, runs))


@pytest.mark.parametrize(("name", "takes"), [("demonstration.csv", 2), ("plan.csv", 1)])
def test_format_1_poses(name, takes):
    found, rows = read_demonstration(FIRST / name), np.loadtxt(FIRST / name, delimiter=",", skiprows=1)
    np.testing.assert_allclose(np.column_stack([found.times, found.poses]), rows[:, :8], atol=1e-8)
    assert (found.take_count, found.notes) == (takes, ())


def test_format_1_model():
    model, document = models.load_model(FIRST / "model.json"), json.loads((FIRST / "model.json").read_text())
    for key in ("space", "z_offset", "weights", "means", "covariances"):
        np.testing.assert_array_equal(getattr(model, key), document[key])


def test_format_1_run():
    run = runs.read_run(FIRST / "run")
    assert (run.arm, run.seed, run.settings["max_force"]) == ("mujoco", 0, 30)
    assert Scene.from_dict(run.scene).shape == "rhombus"
    assert (run.verdict["outcome"], run.verdict["steps"]) == ("inserted", 3)
    assert (len(run.model.weights), len(run.demonstration.poses), len(run.times)) == (1, 20, 19)
    assert run.notes["lid_height"] == pytest.approx(0.050203, abs=1e-6)
    assert [item.phase for item in run.stretches] == ["approach", "touch", "search", "seat", "seat", "seat"]
    assert (run.times[-1], run.phases[-1], run.modes[-1]) == (2.48, "seat", 2)
    last = (run.poses[-1, 2], run.wrenches[-1, 2], run.forces_tared[-1, 2], run.joints[-1, 6])
    assert last == (0.040344056, 3.4627, 0.5786, -1.555022)


def test_the_manual_names_every_file_key_and_column():
    manual = set(re.findall(r"`([\w.]+)`", (Path(__file__).parents[2] / "docs/formats.md").read_text()))
    names = {*runs.FILES, *runs.SAMPLE_COLUMNS, *(phase.value for phase in Phase)}
    names |= {*Verdict(Ending(Outcome.INSERTED, "")).to_dict(), *Scene().to_dict()}
    for name in ("model.json", "run/run.json"):
        names |= set(json.loads((FIRST / name).read_text()))
    for line in (FIRST / "run/events.jsonl").read_text().splitlines():
        names |= set(json.loads(line))
    assert names - manual == set()
