"""Gives a simulated arm the commands of a recorded run, under the same monitor, and logs a new run."""

import contextlib
import dataclasses
import math
import time
from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np
from scipy.spatial import KDTree

from kernel_ergodic_ros.arrays import Array
from kernel_ergodic_ros.errors import InputError, KernelErgodicError
from kernel_ergodic_ros.formats.runs import Run, RunWriter, new_run_folder, read_run
from kernel_ergodic_ros.geometry import se3, so3
from kernel_ergodic_ros.insertion.arm import ArmState
from kernel_ergodic_ros.insertion.monitor import Monitor
from kernel_ergodic_ros.insertion.settings import MonitorSettings, TrackerSettings
from kernel_ergodic_ros.insertion.site import Site
from kernel_ergodic_ros.insertion.task import Ending, Outcome, Verdict
from kernel_ergodic_ros.sim.arm import PERIOD, SimulatedArm
from kernel_ergodic_ros.sim.cues import cues_of
from kernel_ergodic_ros.sim.engine import EngineFactory
from kernel_ergodic_ros.sim.kinematics import JOINTS, joints_for, tool_pose
from kernel_ergodic_ros.sim.playback import Playback
from kernel_ergodic_ros.sim.scene import BOX_HEIGHT, BOX_WIDTH, Scene

FREE_HEIGHT = 0.001  # m above the lid; nearer than that is no longer free space
LID_TOLERANCE = 0.003  # m
HOLE_RADIUS = 0.005  # m; a tip this near the hole's axis may start below the lid


class Replay:
    """Checks the run on creation, before any engine starts. `hole` and `shape` replace the run's own."""

    def __init__(self, folder: Path, hole: tuple[float, ...] | None = None, shape: str | None = None) -> None:
        run = self._run = read_run(folder)
        self._cues = cues_of(run)
        if run.scene is None and hole is None:
            raise InputError(f"{folder} does not say where the hole was: give --hole X,Y,Z,YAW{_hint(run)}")
        recorded = Scene() if run.scene is None else Scene.from_dict(run.scene)
        self.scene = dataclasses.replace(recorded, hole=hole or recorded.hole, shape=shape or recorded.shape)
        self._tracker_settings = TrackerSettings.picked_from(run.settings)
        self._monitor_settings = MonitorSettings.picked_from(run.settings)
        self._start = _start_of(run, self.scene)
        self.start_joints = joints_for(self._start)
        self._site = Site(run.model, self._start, self._tracker_settings.clearance)
        # Depth under a lid that is no longer there could pass for an insertion.
        self._lid_height = _lid_height(run) if hole is None else self.scene.hole[2]

    def describe(self, engine: str) -> str:
        """What is about to happen, and any sign that the hole is in the wrong place."""
        words = f"replaying {self._run.folder} with the {self.scene.shape} peg in {engine}"
        felt = _lid_height(self._run)
        if abs(felt - self._lid_height) > LID_TOLERANCE:
            words += f"; note that the run had the lid at z = {felt:.4f} m, not at {self._lid_height:.4f} m"
        return words

    def perform(
        self,
        engine: str,
        parent: Path,
        viewer: bool = False,
        watch: Callable[[ArmState], None] | None = None,
        factory: EngineFactory | None = None,
    ) -> Path:
        """Replay into a new run folder under `parent`, and return that folder.

        With `viewer`, or with a `watch` that sees each sample, the replay goes no faster than real time.
        `factory` makes an engine that is not one of the simulator's own.
        """
        run, depth = self._run, self._monitor_settings.success_depth
        seed = run.seed if isinstance(run.seed, int) and run.seed >= 0 else 0
        playback = Playback(self._cues, self._site, self._tracker_settings, self._lid_height, depth)
        with contextlib.closing(SimulatedArm(self.scene, self._start, seed, factory or engine)) as arm:
            if viewer:
                arm.show()
            began = ended = arm.step().time
            log = self._open_log(parent, engine, seed)
            poses, ending = [], Ending(Outcome.FAULT, "the replay crashed")
            try:
                states = self._drive(arm, playback, log)
                for state in _in_real_time(states) if viewer or watch else states:
                    ended = state.time
                    poses.append(state.pose)
                    if watch:
                        watch(state)
            except (KernelErgodicError, KeyboardInterrupt) as error:
                ending = Ending(Outcome.FAULT, str(error) or "interrupted")
                raise
            finally:
                ending = playback.ending or ending
                steps = _steps(run, playback.steps)
                verdict = Verdict(ending, steps, ended - began, arm.peak_force, arm.truly_inserted)
                facts = {"path_error": self._path_error(poses), "replayed": str(run.folder.resolve())}
                log.finish({**verdict.to_dict(), **facts})
        return log.folder

    def _open_log(self, parent: Path, engine: str, seed: int) -> RunWriter:
        run = self._run
        log = RunWriter(
            new_run_folder(parent.resolve()),
            model=run.model,
            demonstration=run.demonstration,
            settings={**run.settings, **dataclasses.asdict(self._monitor_settings)},
            seed=seed,
            arm=engine,
            scene=self.scene.to_dict(),
        )
        log.note(**{**run.notes, "lid_height": self._lid_height})
        return log

    def _drive(self, arm: SimulatedArm, playback: Playback, log: RunWriter) -> Iterator[ArmState]:
        monitor = Monitor(self._monitor_settings)
        while playback.ending is None:
            state = arm.step()
            reading = monitor.update(state, playback.task)
            log.add_sample(state, reading.phase.value, reading.force)
            if stretch := playback.update(reading, state.reached):
                arm.follow(stretch)
                log.add_stretch(state.time, playback.task.phase.value, stretch)
            yield state

    def _path_error(self, poses: list[Array]) -> float | None:
        """The tip's largest distance from the recorded path, until the peg first came down to the lid."""
        path = np.reshape(poses, (-1, 7))
        free = np.logical_and.accumulate(self.scene.height_above_lid(path) > FREE_HEIGHT)
        if not free.any():
            return None
        recorded = _measured(self._run)[:, :3]
        between_samples = np.linspace(recorded[:-1], recorded[1:], 5, endpoint=False).reshape(-1, 3)
        distances, _ = KDTree(np.vstack([between_samples, recorded[-1]])).query(path[free, :3])
        return round(float(distances.max()), 5)


def _in_real_time(states: Iterator[ArmState]) -> Iterator[ArmState]:
    due_at = 0.0
    for state in states:
        time.sleep(max(due_at - time.monotonic(), 0.0))
        due_at = time.monotonic() + PERIOD
        yield state


def _measured(run: Run) -> Array:
    """The run's poses, without any that a failing sensor spoilt."""
    poses = run.poses[np.isfinite(run.poses).all(axis=1)]
    if not len(poses):
        raise InputError(f"{run.folder} has nothing to replay: it holds no measured pose")
    return poses


def _lid_height(run: Run) -> float:
    height = run.notes.get("lid_height")
    return float(height) if isinstance(height, int | float) else math.nan


def _steps(run: Run, begun: int) -> int:
    """The tracker did not count waypoints that the arm began while it planned, and neither does a replay."""
    recorded = (run.verdict or {}).get("steps")
    return min(begun, recorded) if isinstance(recorded, int) else begun


def _hint(run: Run) -> str:
    """A peg that went in marks the hole, to within the clearance."""
    if not (run.verdict or {}).get("inserted") or math.isnan(_lid_height(run)):
        return ""
    last = _measured(run)[-1]
    x_axis = so3.to_matrix(last[3:])[:, 0]
    yaw = math.atan2(x_axis[1], x_axis[0])
    return f"; the peg went in near {last[0]:.4f},{last[1]:.4f},{_lid_height(run):.4f},{yaw:.3f}"


def _start_of(run: Run, scene: Scene) -> Array:
    start = _measured(run)[0]
    if run.scene is not None and run.joints is not None and run.joints.shape[1] == JOINTS:
        start = tool_pose(run.joints[0])  # a simulator's angles are free of noise
    x, y, z = se3.between(scene.hole_pose, start)[:3]
    in_the_box = -BOX_HEIGHT < z < -FREE_HEIGHT and max(abs(x), abs(y)) < BOX_WIDTH / 2
    if in_the_box and math.hypot(x, y) > HOLE_RADIUS:
        raise InputError(f"the run starts {-1000 * z:.0f} mm under this box's lid: check the hole's height")
    return start
