"""`fit`, `plan` and `convert` as a user or a script meets them."""

import gzip
import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from scipy.spatial.distance import cdist
from scipy.spatial.transform import Rotation

from kernel_ergodic_ros.cli.main import main
from kernel_ergodic_ros.formats.models import load_model
from kernel_ergodic_ros.formats.poses import save_origin
from kernel_ergodic_ros.formats.recordings import read_demonstration
from kernel_ergodic_ros.geometry import so3
from support import recordings
from support.recordings import HEADER, assert_same_poses, motion
from support.walls import on_wall

CHECKOUT = Path(__file__).parents[2]
RECORDINGS = Path(os.environ.get("KERNEL_ERGODIC_RECORDINGS", CHECKOUT.parent / "shared/data"))
STORED = CHECKOUT / "test/formats/stored"
TIMES, POSES = motion(10)


@pytest.fixture
def command(tmp_path, monkeypatch, capsys):
    """Runs a command line in a folder that holds demo.csv; gives the status and both outputs."""
    monkeypatch.chdir(tmp_path)
    recordings.write_lines(tmp_path / "demo.csv", recordings.own(TIMES, POSES))

    def command(line, *more):
        try:
            status = main([*line.split(), *map(str, more)])
        except SystemExit as stop:
            status = stop.code
        return status, *capsys.readouterr()

    return command


def assert_refused(command, line, cause):
    def everything():
        return {path: path.read_bytes() for path in Path().rglob("*") if path.is_file()}

    before = everything()
    status, _, err = command(line)
    assert (status, cause in err) == (2, True), err
    assert everything() == before


def rows_of(path):
    return np.loadtxt(path, delimiter=",", skiprows=1)


def test_fit_lowers_the_means_along_world_z(command):
    status, out, err = command("fit demo.csv -o low.json")
    assert (status, out) == (0, "")
    assert "100 poses (1 take), lowered 20 mm" in err
    command("fit demo.csv -o level.json --z-offset 0")
    low, level = (json.loads(Path(name).read_text()) for name in ("low.json", "level.json"))
    assert (low["format"], low["space"], low["covariances"]) == (1, "SE3", level["covariances"])
    moves = np.subtract(low["means"], level["means"])
    np.testing.assert_allclose(moves - [0, 0, -0.02, 0, 0, 0, 0], 0, atol=1e-12)


@pytest.mark.parametrize(
    ("words", "axis"), [("-2,0,0", (-1, 0, 0)), ("-.6,.8,0", (-0.6, 0.8, 0)), ("tool", (1, 0, 0))]
)
def test_fit_lowers_the_means_along_the_axis(command, words, axis):
    recordings.write_lines(Path("wall.csv"), recordings.own(TIMES, on_wall(POSES)))
    status, _, err = command(f"fit wall.csv -o low.json --components 1 --axis {words}")
    assert (status, "lowered 20 mm along the axis" in err) == (0, True)
    command("fit wall.csv -o level.json --components 1 --z-offset 0")
    low, level = load_model("low.json"), load_model("level.json")
    np.testing.assert_allclose(low.axis, axis, atol=0.01)
    np.testing.assert_allclose(low.means[0, :3] - level.means[0, :3], 0.02 * np.array(low.axis), atol=1e-12)


@pytest.mark.parametrize(("degrees", "noted"), [(18, False), (22, True)])
def test_a_peg_that_leans_far_from_the_axis_gets_a_note(command, degrees, noted):
    axis = f"{np.tan(np.radians(degrees))},0,-1"
    status, out, err = command(f"fit demo.csv -o model.json --components 1 --json --axis {axis}")
    notes = json.loads(out)["notes"]
    assert (status, len(notes), "22 degrees" in err and "axis tool" in err) == (0, noted, noted)


def test_a_plan_from_a_demonstration_is_the_plan_from_its_model(command):
    command("fit demo.csv -o model.json --seed 3")
    assert command("plan demo.csv -o first.csv --steps 40 --seed 3")[:2] == (0, "")
    assert command("plan model.json -o second.csv --steps 40 --seed 3")[0] == 0
    assert Path("first.csv").read_text() == Path("second.csv").read_text()
    assert Path("first.csv").read_text().startswith(HEADER + "\n")
    np.testing.assert_allclose(rows_of("first.csv")[:, 0], np.arange(40) / 10)


def test_a_plan_keeps_its_start_and_speed_limits_and_is_drawn(command):
    limits = "--max-speed 0.01 --max-angular-speed 0.2"
    assert command(f"plan demo.csv -o plan.csv --start 0.61,-0.1,0.04,1,0,0,0 {limits} --plot a.png")[0] == 0
    poses = rows_of("plan.csv")[:, 1:]
    assert_same_poses(poses[:1], np.array([[0.61, -0.1, 0.04, 1, 0, 0, 0]]))
    assert np.linalg.norm(np.diff(poses[:, :3], axis=0), axis=1).max() < 0.001001
    assert so3.angle(poses[1:, 3:], poses[:-1, 3:]).max() < 0.02001
    assert Path("a.png").read_bytes().startswith(b"\x89PNG")


def test_a_plan_in_the_plane_has_only_its_own_columns(command):
    model = {"weights": [1], "means": [[0.5, 0.5]], "covariances": [[[0.01, 0], [0, 0.01]]]}
    Path("flat.json").write_text(json.dumps({"format": 1, "space": "R2", **model}))
    assert command("plan flat.json -o plan.csv")[0] == 0
    assert Path("plan.csv").read_text().startswith("t,x,y\n")
    np.testing.assert_allclose(rows_of("plan.csv")[:, 1:].std(axis=0), 0.1, rtol=0.15)


def test_convert_joins_takes_and_its_output_converts_to_itself(command, tmp_path):
    recordings.write_bag(tmp_path / "teach.bag", {"/tool": motion(10, 50)})
    assert command("convert teach.bag demo.csv -o both.csv")[0] == 0
    assert_same_poses(rows_of("both.csv")[:, 1:8], np.vstack([POSES, POSES]))
    command("convert both.csv -o again.csv")
    np.testing.assert_allclose(rows_of("again.csv"), rows_of("both.csv"), atol=2e-9)


@pytest.mark.parametrize(
    ("line", "facts"),
    [
        ("convert", {}),
        ("fit --components 2", {"components": 2}),
        ("plan --components 2 --steps 20", {"components": 2, "steps": 20}),
    ],
)
def test_json_is_one_object_and_carries_the_notes(command, line, facts):
    Path("cut.csv").write_text(Path("demo.csv").read_text()[:-20])
    status, out, err = command(f"{line} cut.csv -o out --json")
    notes = ["cut.csv: left out the last line, which is cut off"]
    expected = {"output": "out", "poses": 99, "takes": 1, "frame": "", "notes": notes, **facts}
    assert json.loads(out).items() >= expected.items()
    assert status == 0
    assert notes[0] in err


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("fit absent.csv -o out", "absent.csv: No such file"),
        ("fit demo.csv", "-o/--output"),
        ("fit demo.csv -o demo.csv", "is also an input"),
        ("fit demo.csv -o .", "cannot write ."),
        ("fit demo.csv -o out --z-offset -20", "from -0.5 to 0.5 metres"),
        ("fit demo.csv -o out --z-offset nan", "--z-offset"),
        ("fit demo.csv -o out --axis x", "give z, tool, or a vector"),
        ("fit demo.csv -o out --axis 0,0,0", "not all zero"),
        ("plan model.json -o out --axis z", "need a DEMO"),
        ("fit demo.csv -o out --components 0", "from 1 to 100"),
        ("fit demo.csv -o out --seed -1", "--seed"),
        ("fit model.json -o out", "model.json: it is a model"),
        ("convert poses.npy -o out", "--quaternion-order"),
        ("convert demo.csv -o out --sample-rate nan", "sample_rate"),
        ("convert demo.csv -o out --units feet", "--units"),
        ("plan demo.csv -o out --steps 0", "steps"),
        ("plan demo.csv -o out --steps 99999999999", "steps"),
        ("plan demo.csv -o out --start 1,2,3", "7 numbers"),
        ("plan demo.csv -o out --max-speed -1", "max_speed"),
        ("plan demo.csv -o out --plot plan.doc", ".png"),
        ("plan model.json demo.csv -o out", "either one model"),
        ("plan model.json -o out --z-offset -0.01", "lowered already"),
    ],
)
def test_bad_input_gets_status_2_and_one_line_and_costs_no_file(command, tmp_path, line, cause):
    command("fit demo.csv -o model.json --components 1")
    np.save("poses.npy", POSES)
    Path("out").write_text("an earlier result")
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    status, out, err = command(f"{line} --json")
    assert (status, out, err.count("\n")) == (2, "", 1)
    assert err.startswith("error: ")
    assert cause in err
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before


def test_a_pipe_as_output_in_a_real_process_with_an_ascii_locale(tmp_path):
    path = recordings.write_lines(tmp_path / "Pr\u00fcfung 1.csv", recordings.rostopic(TIMES, POSES))
    line = [sys.executable, "-m", "kernel_ergodic_ros.cli", "convert", path, "-o", "/dev/stdout"]
    result = subprocess.run(line, capture_output=True, cwd=CHECKOUT, env={**os.environ, "LC_ALL": "C"})
    assert result.returncode == 0
    assert_same_poses(rows_of(result.stdout.decode().splitlines())[:, 1:], POSES)


@pytest.mark.skipif(not RECORDINGS.is_dir(), reason="the public recordings are not in ../shared/data")
@pytest.mark.parametrize("name", ["human_assembly", "kinesthetic_openbox", "panda_assembly"])
def test_plans_cover_real_recordings(command, name):
    path = RECORDINGS / f"{name}.csv"
    assert command("plan -o plan.csv --z-offset 0", path)[0] == 0
    command("fit -o model.json --z-offset 0", path)
    taught, planned = read_demonstration(path).poses, rows_of("plan.csv")[:, 1:]
    assert np.abs(taught[:, :3]).max() < 1  # the header's millimetres or centimetres were heeded
    centre = Rotation.from_quat(taught[:, 3:]).mean().inv()
    drawn = load_model("model.json").sample(len(planned), np.random.default_rng(0))
    for part in (
        lambda poses: poses[:, :3],
        lambda poses: (centre * Rotation.from_quat(poses[:, 3:])).as_rotvec(),
    ):
        wanted, found = part(taught), part(planned)
        assert np.abs((found.mean(axis=0) - wanted.mean(axis=0)) / wanted.std(axis=0)).max() < 0.25
        np.testing.assert_allclose(found.std(axis=0), wanted.std(axis=0), rtol=0.3)
        # No wider gaps than independent draws leave, which need not even join up.
        assert cdist(wanted, found).min(axis=1).mean() < 1.3 * cdist(wanted, part(drawn)).min(axis=1).mean()


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("fit demo.csv -o other.csv", "other.csv is a recording"),
        ("plan model.json -o out --plot other.csv", "other.csv is a recording"),
        ("convert demo.csv -o tum.txt", "tum.txt is a recording"),
        ("convert bag -o bag/bag.db3", "inside the input"),
        ("convert bag/bag.db3 -o bag/poses.csv", "inside the input"),
        ("convert demo.csv -o new/", "names a folder"),
        ("plan run/model.json -o other.csv", "other.csv is a recording"),
        ("plan run/model.json -o link.csv", "link.csv is a recording"),
        ("plan run/model.json -o old-plan.csv", "cannot be told from one"),
        ("plan run/model.json -o begun.csv", "begun.csv is a recording"),
        ("plan run/model.json -o run/demonstration.csv", "part of a recorded run"),
        ("plan run/model.json -o a.png --plot ./a.png", "both the plan and its picture"),
        ("convert demo.csv -o other.csv", "other.csv is a recording"),
        ("convert demo.csv -o run/demonstration.csv", "part of a recorded run"),
        ("fit demo.csv -o run/model.json", "part of a recorded run"),
        ("fit demo.csv -o begun.csv.origin.json", "belongs to the recording"),
        ("fit demo.csv -o damaged.jsonl", "is a recording"),
        ("fit demo.csv -o take.csv.gz", "is a recording"),
    ],
)
def test_no_command_costs_a_recording(command, line, cause):
    shutil.copytree(STORED / "format-2/run", "run")
    shutil.copy(STORED / "format-1/plan.csv", "old-plan.csv")
    shutil.copy("demo.csv", "other.csv")
    Path("link.csv").symlink_to("other.csv")
    Path("begun.csv").write_text(HEADER + "\n")
    save_origin(Path("begun.csv"), "base", "peg")
    Path("damaged.jsonl").write_text('{"x": 1}\n{"x": oops}\n{"x": 3}\n')
    Path("take.csv.gz").write_bytes(gzip.compress(Path("demo.csv").read_bytes()))
    recordings.write_lines(Path("tum.txt"), recordings.tum(*motion()))
    recordings.write_bag(Path("bag"), {"/tool": motion()})
    assert_refused(command, line, cause)


@pytest.mark.parametrize("cause", ["is a recording", "read-only"])
@pytest.mark.parametrize(
    ("line", "name"),
    [
        ("plan demo.csv -o out/a.csv", "a.csv"),
        ("plan demo.csv -o a.csv --plot out/a.png", "a.png"),
        ("convert demo.csv -o out/a.csv", "a.csv"),
        ("fit demo.csv -o out/a.json", "a.json"),
        ("remember run -o out/a.json", "a.json"),
        ("report run -o out/a.html", "a.html"),
        ("replay run --video out/a.gif", "a.gif"),
        ("replay run --world out", "insertion.sdf"),
        ("trials --trials 1 --out out", "success.png"),
        ("bench --quick --out out", "results.json"),
        ("bench --quick --out out", "tables.md"),
        ("bench --quick --out out", "scaling.png"),
        ("doctor --socket absent --touch --settings out/a.yaml", "a.yaml.bak"),
    ],
)
def test_every_output_spares_a_linked_recording_and_a_read_only_file(command, line, name, cause):
    shutil.copytree(STORED / "format-1/run", "run")
    Path("out").mkdir()
    if cause == "read-only":
        Path("out", name).write_text("an earlier result")
        Path("out", name).chmod(0o444)
    else:
        Path("out", name).symlink_to(Path(shutil.copy("demo.csv", "take.csv")).resolve())
    assert_refused(command, line, cause)


def test_doctor_saves_into_neither_a_recording_nor_read_only_settings(command):
    Path("a.yaml").write_text("max_force: 10\n")
    Path("a.yaml").chmod(0o444)
    assert_refused(command, "doctor --socket absent --touch --settings a.yaml", "read-only")
    assert_refused(command, "doctor --socket absent --touch --settings demo.csv", "demo.csv")


@pytest.mark.parametrize(
    "line",
    [
        *(f"plan demo.csv -o a.csv --steps 20 --plot a.{kind}" for kind in ("png", "svg", "pdf", "jpg")),
        "convert demo.csv -o a.csv",
        "convert demo.csv -o link.csv",
        "fit demo.csv -o a.json",
        "remember run -o a.json",
        "report run",
        "replay run --world world",
    ],
)
def test_a_command_replaces_its_own_output(command, line):
    shutil.copytree(STORED / "format-1/run", "run")
    Path("link.csv").symlink_to("a.csv")
    for _ in range(2):
        status, _, err = command(line)
        assert status == 0, err


def test_a_receipt_vouches_for_one_command_and_one_content(command):
    line = "plan demo.csv -o a.csv --components 1 --steps"
    assert [command(line, steps)[0] for steps in (20, 30)] == [0, 0]
    assert len(rows_of("a.csv")) == 30
    assert command("convert demo.csv -o a.csv")[0] == 0
    assert_refused(command, f"{line} 20", "is a recording")
    Path("a.csv").unlink()
    assert command(line, 20)[0] == 0
    shutil.copy("demo.csv", "a.csv")
    assert_refused(command, f"{line} 20", "is a recording")


def test_convert_says_what_it_took(command):
    facts = json.loads(command("convert demo.csv -o out.csv --json")[1])
    assert all(words in facts["sources"][0] for words in ("x to z", "order xyzw", "lengths in m", "10 Hz"))
    np.testing.assert_allclose(facts["upper"], POSES[:, :3].max(axis=0), atol=1e-6)
