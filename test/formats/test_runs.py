import contextlib
import json
import math
import resource
import signal
import subprocess
import sys

import numpy as np
import pytest

from kernel_ergodic_ros.ergodic.fit import fit_mixture
from kernel_ergodic_ros.errors import InputError, SetupError
from kernel_ergodic_ros.formats.poses import PoseWriter, write_poses
from kernel_ergodic_ros.formats.recordings import Demonstration, read_demonstration
from kernel_ergodic_ros.formats.runs import RunWriter, new_run_folder, read_run
from kernel_ergodic_ros.insertion.arm import ArmState, Mode, Stretch
from support.recordings import assert_same_poses, motion

TIMES, POSES = motion()
STRETCH = Stretch(POSES[:3], (800.0, 800.0, 500.0, 15.0, 15.0, 15.0), 0.05, 0.5, 0.1, (0.0, 0.6, 0.0, 0.8))


def start(folder):
    return RunWriter(
        folder,
        model=fit_mixture(POSES, 1),
        demonstration=Demonstration(TIMES, POSES),
        settings={"lid_height": math.nan, "stiffness": STRETCH.stiffness},
        seed=np.int64(7),
        arm="mujoco",
        scene={"shape": "rhombus"},
    )


def add_samples(writer):
    for index, (time, pose) in enumerate(zip(TIMES, POSES, strict=True)):
        state = ArmState(time, pose, np.arange(6.0), Mode.FOLLOW, index, np.full(7, 0.5))
        writer.add_sample(state, "search" if index else "tare", np.ones(3) if index else None)


@contextlib.contextmanager
def files_limited_to(size):
    """The kernel then cuts a write short and fails the next, as it does on a full disk."""
    before = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, before[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, before)


def test_all_that_is_written_comes_back(tmp_path):
    writer = start(new_run_folder(tmp_path))
    writer.add_stretch(0.5, "search", STRETCH)
    writer.note(lid_height=math.nan, max_force=30)
    writer.note(lid_height=np.float64(0.05))
    add_samples(writer)
    writer.finish({"inserted": np.bool_(True), "truly_inserted": None})
    run = read_run(writer.folder)
    assert (writer.error, run.arm, run.seed, run.scene) == ("", "mujoco", 7, {"shape": "rhombus"})
    assert run.verdict == {"inserted": True, "truly_inserted": None}
    assert run.notes == {"lid_height": 0.05, "max_force": 30}
    assert math.isnan(run.settings["lid_height"])
    assert_same_poses(run.poses, POSES)
    assert_same_poses(run.demonstration.poses, POSES)
    np.testing.assert_allclose(run.times, TIMES)
    np.testing.assert_array_equal(run.wrenches[3], np.arange(6))
    np.testing.assert_array_equal(run.forces_tared[:2], [[np.nan] * 3, [1] * 3])
    assert (run.modes[3], run.reached[3], run.joints[3, 6]) == (Mode.FOLLOW, 3, 0.5)
    assert run.phases[:2].tolist() == ["tare", "search"]
    (logged,) = run.stretches
    assert (logged.time, logged.phase, logged.stretch.stiffness) == (0.5, "search", STRETCH.stiffness)
    np.testing.assert_array_equal(logged.stretch.waypoints, STRETCH.waypoints)
    assert logged.stretch.stiffness_frame == STRETCH.stiffness_frame
    json.loads((writer.folder / "run.json").read_text(), parse_constant=pytest.fail)


def test_nothing_is_overwritten(tmp_path):
    assert len({new_run_folder(tmp_path) for _ in range(3)}) == 3
    start(tmp_path / "run").finish({})
    with pytest.raises(InputError, match="holds a run already"):
        start(tmp_path / "run")
    with pytest.raises(InputError, match="exists already"):
        PoseWriter(tmp_path / "run" / "demonstration.csv")


def test_a_run_opens_at_any_moment_and_cut_off_anywhere(tmp_path):
    writer = start(tmp_path)
    assert read_run(tmp_path).poses.shape == (0, 7)
    add_samples(writer)
    writer.add_stretch(0.0, "search", STRETCH)
    writer.add_stretch(1.0, "search", STRETCH)
    whole = {name: (tmp_path / name).read_bytes() for name in ("samples.csv", "events.jsonl")}
    for share in np.linspace(0, 0.999, 60):
        for name, content in whole.items():
            (tmp_path / name).write_bytes(content[: int(share * len(content))])
        run = read_run(tmp_path)
        np.testing.assert_allclose(run.poses, POSES[: len(run.poses)], atol=1e-9)
    assert (len(run.poses), len(run.stretches), run.verdict) == (29, 1, None)
    writer.finish({})


def test_a_full_disk_does_not_raise_and_keeps_what_came_before(tmp_path):
    writer = start(tmp_path)
    with files_limited_to(3000):
        add_samples(writer)
        writer.finish({"inserted": False})
    run = read_run(tmp_path)
    assert "is incomplete" in writer.error
    assert run.verdict == {"inserted": False, "log_error": writer.error}
    assert 5 < len(run.poses) < 30
    assert_same_poses(run.poses, POSES[: len(run.poses)])


def test_a_full_disk_keeps_a_take_and_an_older_file(tmp_path):
    writer = PoseWriter(tmp_path / "take.csv")
    with files_limited_to(1000):
        with pytest.raises(SetupError, match="cannot write"):
            list(map(writer.append, TIMES, POSES))
        with pytest.raises(InputError, match="cannot write"):
            write_poses(tmp_path / "take.csv", TIMES, POSES)
    writer.close()
    assert_same_poses(read_demonstration(tmp_path / "take.csv").poses, POSES[:10])
    assert [path.name for path in tmp_path.iterdir()] == ["take.csv"]


def test_a_killed_recorder_keeps_its_take(tmp_path):
    script = (
        "import os, sys; from kernel_ergodic_ros.formats.poses import PoseWriter\n"
        "writer = PoseWriter(sys.argv[1])\n"
        "for step in range(5): writer.append(step / 10, [0.6, 0, 0, 1, 0, 0, 0])\n"
        "os.kill(os.getpid(), 9)"
    )
    assert subprocess.run([sys.executable, "-c", script, tmp_path / "take.csv"]).returncode == -signal.SIGKILL
    assert len(read_demonstration(tmp_path / "take.csv").poses) == 5


def test_refusals(tmp_path):
    start(tmp_path / "run").finish({})
    with pytest.raises(InputError, match=r"is not a run.*did you mean .*run\?"):
        read_run(tmp_path)
    (tmp_path / "run" / "events.jsonl").write_text('{"event": "stretch"}\n')
    with pytest.raises(InputError, match="line 1, is not an event: it has no 'waypoints'"):
        read_run(tmp_path / "run")
    (tmp_path / "run" / "run.json").write_text('{"format": 4}')
    with pytest.raises(InputError, match="upgrade"):
        read_run(tmp_path / "run")


def test_latest_points_at_the_newest_run_and_never_replaces_a_users_file(tmp_path):
    new_run_folder(tmp_path)
    newest = new_run_folder(tmp_path)
    assert (tmp_path / "latest").resolve() == newest
    (tmp_path / "latest").unlink()
    (tmp_path / "latest").write_text("mine")
    new_run_folder(tmp_path)
    assert (tmp_path / "latest").read_text() == "mine"
