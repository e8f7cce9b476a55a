import json
import shutil
import subprocess
from xml.etree import ElementTree

import numpy as np
import pytest
from PIL import Image

from kernel_ergodic_ros.cli.main import main
from kernel_ergodic_ros.errors import SetupError
from kernel_ergodic_ros.formats.runs import read_run
from kernel_ergodic_ros.geometry import so3
from kernel_ergodic_ros.sim import video
from kernel_ergodic_ros.sim.replay import Replay
from kernel_ergodic_ros.sim.scenarios import make_trial
from kernel_ergodic_ros.sim.scene import Scene
from support.gazebo import all_gone, gazebo_processes, needs_gazebo
from support.replays import (
    HOLE,
    as_a_robots,
    cut_off,
    distance_at_equal_times,
    hole_flag,
    record,
    replay,
    simulate,
)
from support.walls import LEVEL_RUN

in_each_engine = pytest.mark.parametrize("engine", ["mujoco", pytest.param("gazebo", marks=needs_gazebo)])


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    recorded = record(tmp_path_factory.mktemp("recorded") / "run")
    assert recorded.verdict["inserted"]
    return recorded


@pytest.fixture
def copy(run, tmp_path):
    return shutil.copytree(run.folder, tmp_path / "copy")


@pytest.fixture
def robot_run(run, tmp_path):
    return as_a_robots(run, tmp_path / "robot")


@pytest.fixture
def drawing(tmp_path):
    try:
        video.check_video(tmp_path / "any.gif")
    except SetupError as error:
        pytest.skip(str(error))


@in_each_engine
def test_a_run_that_went_in_goes_in_again(run, capsys, engine):
    status, result = replay(capsys, run.folder, "--engine", engine)
    assert (status, result["inserted"], result["truly_inserted"]) == (0, True, True)
    assert (result["steps"], result["replayed"]) == (run.verdict["steps"], str(run.folder))
    assert result["seconds"] == pytest.approx(run.verdict["seconds"], abs=0.05 if engine == "mujoco" else 2)
    replayed = read_run(result["run"])
    assert replayed.arm == engine
    # The peak is the blow of landing, which Gazebo's softer lid spreads over two samples.
    assert result["peak_force"] < 1.3 * run.verdict["peak_force"]
    recorded_force, force = (np.linalg.norm(one.forces_tared, axis=1).max() for one in (run, replayed))
    assert force == pytest.approx(recorded_force, rel=0.3)


@in_each_engine
def test_a_replay_keeps_to_the_recorded_path_in_free_space(tmp_path, capsys, engine):
    rehearsal = record(tmp_path / "rehearsal", max_steps=5, rehearse=True)
    status, result = replay(capsys, rehearsal.folder, "--engine", engine)
    assert (status, result["outcome"], result["inserted"], result["steps"]) == (0, "rehearsed", False, 5)
    assert max(result["path_error"], distance_at_equal_times(rehearsal, result)) < 0.0005


def test_the_path_error_shows_an_arm_that_went_another_way(copy, capsys):
    events = [json.loads(line) for line in (copy / "events.jsonl").read_text().splitlines()]
    next(event for event in events if "waypoints" in event)["waypoints"][-1][1] -= 0.005
    (copy / "events.jsonl").write_text("".join(json.dumps(event) + "\n" for event in events))
    assert 0.003 < replay(capsys, copy)[1]["path_error"] < 0.006


@in_each_engine
def test_a_replay_over_plain_lid_does_not_claim_the_recorded_success(run, capsys, engine):
    status, result = replay(capsys, run.folder, "--engine", engine, *hole_flag(y=0.03))
    assert (status, result["inserted"], result["truly_inserted"]) == (1, False, False)


@pytest.mark.parametrize("moved", [{"z": -0.03}, {"x": 0.2}, {"x": 0.118}])
def test_nor_does_one_that_reaches_the_recorded_depth_in_the_air(run, capsys, moved):
    status, result = replay(capsys, run.folder, *hole_flag(**moved))
    assert (status, result["inserted"], result["truly_inserted"]) == (1, False, False)


def test_a_failed_run_fails_again_and_so_does_its_replay(tmp_path, capsys):
    folder = record(tmp_path / "short", max_steps=2).folder
    for _ in range(2):
        status, result = replay(capsys, folder)
        assert (status, result["outcome"], result["steps"]) == (1, "out_of_budget", 2)
        folder = read_run(result["run"]).folder


def test_the_recorded_force_limit_stops_the_replay(copy, capsys):
    head = json.loads((copy / "run.json").read_text())
    head["settings"]["max_force"] = 4
    (copy / "run.json").write_text(json.dumps(head))
    status, result = replay(capsys, copy)
    assert (status, result["outcome"]) == (1, "fault")
    assert "max_force (4 N)" in result["reason"]


def test_a_missing_gazebo_is_one_line_and_starts_no_run(copy, monkeypatch, capsys):
    for name in ("PATH", "XDG_CACHE_HOME", "KERNEL_ERGODIC_GZ_PREFIX"):
        monkeypatch.setenv(name, str(copy.parent))
    status, error = replay(capsys, copy, "--engine", "gazebo")
    assert (status, "kernel-ergodic setup-gazebo" in error) == (2, True)
    assert not (copy.parent / "replays").exists()


@needs_gazebo
def test_a_dying_gazebo_leaves_the_log_so_far(run, tmp_path):
    processes = []

    def kill_gazebo(state):
        if state.time > 0.2 and not processes:
            processes.extend(gazebo_processes())
            processes[0].kill()

    with pytest.raises(SetupError, match="Gazebo has died"):
        Replay(run.folder).perform("gazebo", tmp_path, watch=kill_gazebo)
    (replayed,) = map(read_run, tmp_path.glob("2*"))
    assert (replayed.verdict["outcome"], replayed.times[-1] > 0.2) == ("fault", True)
    assert all_gone(processes, seconds=0)


def test_a_run_that_a_crash_cut_off_replays_as_far_as_it_got(run, copy, capsys):
    (copy / "verdict.json").unlink()
    for name, lines in (("samples.csv", 30), ("events.jsonl", 2)):
        kept = (copy / name).read_text().splitlines(keepends=True)[: lines + 1]
        (copy / name).write_text("".join(kept)[:-20])
    status, result = replay(capsys, copy)
    assert (status, result["seconds"]) == (1, pytest.approx(0.3, abs=0.03))
    assert distance_at_equal_times(run, result) < 0.0001


@in_each_engine
def test_a_robots_run_replays_given_the_hole(robot_run, capsys, engine):
    status, result = replay(capsys, robot_run, "--engine", engine, "--shape", "trapezoid", *hole_flag())
    assert (status, result["inserted"], result["truly_inserted"]) == (0, True, True)
    assert result["path_error"] < 0.002


def test_without_the_hole_the_error_says_where_the_peg_went_in(robot_run, capsys):
    status, error = replay(capsys, robot_run)
    assert (status, "--hole" in error) == (2, True)
    guess = np.array(error.split()[-1].split(","), dtype=float)
    assert (np.abs(guess - HOLE) < (0.002, 0.002, 0.001, 0.1)).all()


def test_a_hole_at_another_height_than_the_felt_lid_is_pointed_out(robot_run, tmp_path, capsys):
    main(["replay", str(robot_run), "--out", str(tmp_path), *hole_flag(z=-0.01)])
    assert "not at 0.0500 m" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        (["--hole", "0.5,0.1"], "--hole needs a list of 4 numbers"),
        (["--hole", "0.5,0.1,nan,0"], "finite"),
        (["--hole", "550,-100,60,0"], "from -10.0 to 10.0 m"),
        (hole_flag(z=0.06), "under this box's lid"),
        (["--video", "film.avi"], ".gif or .mp4"),
        (["--video", "no/such/folder/film.gif"], "folder that exists"),
        (["--world", "world"], "cannot go with"),
    ],
)
def test_bad_flags_are_named_before_anything_moves(copy, capsys, flags, cause):
    status, error = replay(capsys, copy, *flags)
    assert (status, cause in error) == (2, True), error
    assert not (copy.parent / "replays").exists()


@pytest.mark.parametrize(
    ("name", "old", "new", "cause"),
    [
        ("events.jsonl", '"stretch"', '"other"', "never told to move"),
        ("events.jsonl", '"touch"', '"dance"', "'dance'"),
        ("events.jsonl", '"time": 1.', '"time": 9999.', "clock jumps"),
        ("events.jsonl", '"fixed": false, "sag": [', '"fixed": false, "sag": [0, ', "no usable sag"),
        ("events.jsonl", '"rehearsal": false, "sag": [', '"rehearsal": false, "sag": [0, ', "sag needs six"),
        ("events.jsonl", '"name": "ideal"', '"name": "puma"', "'puma'"),
        ("run.json", '"trapezoid"', '"star"', "'star'"),
    ],
)
def test_a_spoilt_run_is_refused_with_the_cause(copy, capsys, name, old, new, cause):
    (copy / name).write_text((copy / name).read_text().replace(old, new))
    status, error = replay(capsys, copy)
    assert (status, cause in error) == (2, True), error


@pytest.mark.parametrize(
    ("arm", "variant"), [("sawyer", "wall"), ("fr3-currents", "varied"), ("ur5e", "slope")]
)
@pytest.mark.slow
def test_a_run_repeats_on_the_arm_that_it_was_made_with(arm, variant, tmp_path, capsys):
    run = simulate(capsys, tmp_path, "--arm", arm, "--variant", variant, "--steps", 40)
    _, result = replay(capsys, run.folder)
    replayed = read_run(result["run"])
    assert replayed.notes["simulated_arm"] == run.notes["simulated_arm"]
    assert distance_at_equal_times(run, result) < 1e-6
    assert result["inserted"] == run.verdict["inserted"]
    assert replayed.notes["zero_force"] == pytest.approx(run.notes["zero_force"], abs=0.3)
    # A tare at rest would be out by the friction that the wrench then holds.
    row = np.argmax(run.phases == "search")
    np.testing.assert_allclose(replayed.forces_tared[row], run.forces_tared[row], atol=1.0)


@pytest.mark.parametrize("arm", ["ideal", "sawyer"])
def test_a_peg_that_drops_as_the_recording_ends_is_seated(arm, tmp_path, capsys):
    run = record(tmp_path / "run", arm=arm)
    dropped_at = next(sent.time for sent in run.stretches if sent.phase == "seat")
    status, result = replay(capsys, cut_off(run, dropped_at + 0.02))
    assert (status, result["truly_inserted"]) == (0, True)


def test_a_robots_run_loses_the_offset_that_made_up_for_its_sag(tmp_path, capsys):
    run = record(tmp_path / "run", arm="sawyer", seed=0)
    shift, turn = np.linalg.norm(np.reshape(run.notes["tuning"]["offset"], (2, 3)), axis=1)
    assert shift > 0.003 and turn > np.radians(1.5)
    status, result = replay(
        capsys, as_a_robots(run, tmp_path / "robot"), "--shape", "trapezoid", *hole_flag()
    )
    assert (status, result["truly_inserted"]) == (0, True)
    replayed = read_run(result["run"])
    assert (replayed.notes["simulated_arm"]["name"], "calibration" in replayed.notes) == ("ideal", False)
    landings = [one.poses[np.argmax(one.phases == "search")] for one in (run, replayed)]
    assert np.linalg.norm(landings[0][:3] - landings[1][:3]) < 0.0015
    # Friction held the recorded peg a degree or two off its goal, so the turn shows only in the goals.
    recorded, goal = (
        next(sent.stretch.waypoints[0] for sent in one.stretches if sent.phase == "touch")
        for one in (run, replayed)
    )
    upright = run.model.means[0, 3:]
    assert so3.angle(goal[3:], upright) < np.radians(0.3) < so3.angle(recorded[3:], upright)


def test_a_robots_run_on_a_wall_replays_at_the_hole_that_the_error_names(tmp_path, capsys):
    robot = as_a_robots(simulate(capsys, tmp_path, "--arm", "ideal", "--variant", "wall"), tmp_path / "robot")
    hole = replay(capsys, robot)[1].split()[-1]
    _, result = replay(capsys, robot, "--hole", hole)
    truth, scene = (
        make_trial("paper", "rhombus", 0, "wall").scene,
        Scene.from_dict(read_run(result["run"]).scene),
    )
    assert np.linalg.norm(scene.hole_pose[:3] - truth.hole_pose[:3]) < 0.003
    assert so3.angle(scene.hole_pose[3:], truth.hole_pose[3:]) < np.radians(10)
    assert result["truly_inserted"]


def test_a_run_of_format_1_goes_in_again_on_the_ideal_arm(tmp_path, capsys):
    status, result = replay(capsys, shutil.copytree(LEVEL_RUN, tmp_path / "old"))
    notes = read_run(result["run"]).notes
    assert (status, result["truly_inserted"]) == (0, True)
    assert (notes["simulated_arm"]["name"], notes["zero_force"]) == ("ideal", 1.5)


def test_a_stored_run_of_format_2_goes_in_again_on_its_arm_and_along_its_axis(tmp_path, capsys):
    stored = read_run(LEVEL_RUN.parents[1] / "format-2/run")
    status, result = replay(capsys, shutil.copytree(stored.folder, tmp_path / "stored"))
    replayed = read_run(result["run"])
    assert (status, result["truly_inserted"]) == (0, True)
    assert (replayed.notes["simulated_arm"]["name"], replayed.model.axis) == ("sawyer", stored.model.axis)


def test_the_ideal_arm_stands_in_for_an_engine_that_has_no_other(tmp_path):
    run = record(tmp_path / "run", arm="sawyer")
    replayed = read_run(Replay(run.folder, ideal=True).perform("mujoco", tmp_path / "replays"))
    assert (replayed.verdict["inserted"], replayed.verdict["truly_inserted"]) == (True, True)
    assert (replayed.notes["simulated_arm"]["name"], "calibration" in replayed.notes) == ("ideal", False)


@pytest.mark.parametrize("arm", ["ideal", "sawyer", "fr3", "ur5e"])
def test_the_modern_world_is_written_with_its_mesh_and_the_tool_at_the_runs_start(arm, tmp_path):
    run = record(tmp_path / "run", max_steps=1, arm=arm)
    assert main(["replay", str(run.folder), "--world", str(tmp_path / "new")]) == 0
    world = ElementTree.parse(tmp_path / "new/insertion.sdf")
    tip = np.array(world.findtext(".//link[@name='tool']/pose").split()[:3], dtype=float)
    np.testing.assert_allclose(tip, run.poses[0, :3], atol=0.0005)
    assert (tmp_path / "new" / world.findtext(".//uri")).is_file()


@pytest.mark.slow
def test_the_gif_lasts_as_long_as_the_run_and_shows_the_peg_come_down(run, drawing, tmp_path, capsys):
    _, result = replay(capsys, run.folder, "--video", tmp_path / "film.gif")
    rows, seconds = [], 0.0
    with Image.open(tmp_path / "film.gif") as film:
        for index in range(film.n_frames):
            film.seek(index)
            seconds += film.info["duration"] / 1000
            close_up = np.array(film.convert("RGB"), dtype=int)[:, video.ARM_WIDTH :]
            rows.append(np.nonzero(close_up[..., 2] > close_up[..., 0] + 20)[0].mean())  # the peg is blue
    assert seconds == pytest.approx(
        result["seconds"] + video.LAST_FRAME_REPEATS * video.FRAME_SECONDS, abs=0.2
    )
    assert rows[-1] > rows[0] + 30


@pytest.mark.skipif(not shutil.which("ffprobe"), reason="no ffmpeg")
@pytest.mark.slow
def test_the_mp4_plays(tmp_path, drawing, capsys):
    replay(capsys, record(tmp_path / "short", max_steps=1).folder, "--video", tmp_path / "film.mp4")
    query = ["ffprobe", "-v", "error", "-show_entries", "format=duration", "-of", "csv=p=0"]
    assert float(subprocess.check_output([*query, tmp_path / "film.mp4"])) > 3
