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
from kernel_ergodic_ros.insertion.calibration import Calibration
from kernel_ergodic_ros.insertion.executive.moves import Moves
from kernel_ergodic_ros.insertion.fixture import Fixture
from kernel_ergodic_ros.insertion.learning import middle_of_hole
from kernel_ergodic_ros.insertion.monitor import Monitor
from kernel_ergodic_ros.insertion.settings import MonitorSettings, TrackerSettings
from kernel_ergodic_ros.insertion.task import Ending, Outcome, Verdict
from kernel_ergodic_ros.insertion.task_frame import TaskFrame
from kernel_ergodic_ros.sim.arm import PERIOD, SimulatedArm
from kernel_ergodic_ros.sim.arms import ArmChoice, arm_of_run
from kernel_ergodic_ros.sim.kinematics import Kinematics
from kernel_ergodic_ros.sim.parts.part import Part
from kernel_ergodic_ros.sim.postures import joints_for
from kernel_ergodic_ros.sim.replay.cues import Cue, cues_of
from kernel_ergodic_ros.sim.replay.playback import Playback
from kernel_ergodic_ros.sim.replay.recorded_arm import noted_calibration, with_structure_of, without_sag
from kernel_ergodic_ros.sim.scene import Scene, facing
from kernel_ergodic_ros.sim.toy_box import BOX_HEIGHT

FREE_HEIGHT = 0.001  # m above the lid; nearer than that is no longer free space
LID_TOLERANCE = 0.003  # m
HOLE_RADIUS = 0.005  # m; a tip this near the hole's axis may start below the lid


class Replay:
    """Checks the run on creation, before any engine starts.

    `hole` and `peg` replace the run's own. That hole is given as if level, and is turned to the run's axis.
    `ideal` puts the ideal arm in place of the run's, for an engine that has no other.
    """

    def __init__(
        self,
        folder: Path,
        hole: tuple[float, ...] | None = None,
        peg: str | Part | None = None,
        ideal: bool = False,
    ) -> None:
        run = self._run = read_run(folder)
        self._cues = cues_of(run)
        if run.scene is None and hole is None:
            raise InputError(f"{folder} does not say where the hole was: give --hole X,Y,Z,YAW{_hint(run)}")
        recorded = Scene() if run.scene is None else Scene.from_dict(run.scene)
        hole = hole and facing(hole, run.model.axis)
        if isinstance(peg, str) and recorded.part is None:
            recorded = dataclasses.replace(recorded, shape=peg)
        elif peg is not None:
            recorded = Scene.of(peg, hole=recorded.hole, grasp=recorded.grasp)
        self.scene = dataclasses.replace(recorded, hole=hole or recorded.hole)
        self._tracker_settings = TrackerSettings.picked_from(run.settings)
        self._monitor_settings = MonitorSettings.picked_from(run.settings)
        made_with = arm_of_run(run.notes, run.seed)
        stand_in = ArmChoice("ideal", made_with.seed, made_with.varied, made_with.noise_seed)
        self.arm = stand_in if ideal else made_with
        self._start, self.start_joints = _start_of(run, self.scene, made_with, self.arm)
        self._fixture = Fixture(run.model, self._start, self._tracker_settings.clearance)
        self._calibration = noted_calibration(run)
        if self._calibration and (self.arm != made_with or run.notes.get("simulated_arm") is None):
            # The goals make up for the sag of an arm that is not here.
            self._cues = [_for_an_ideal_arm(cue, self._calibration) for cue in self._cues]
            self._calibration = None
        # Depth under a lid that is no longer there could pass for an insertion.
        self._lid_height = _lid_height(run) if hole is None else -float(np.dot(hole[:3], run.model.axis))

    def describe(self, engine: str) -> str:
        """What is about to happen, and any sign that the hole is in the wrong place."""
        words = f"replaying {self._run.folder} with the {self.scene.shape} peg on {self.arm.name} in {engine}"
        felt = _lid_height(self._run)
        if abs(felt - self._lid_height) > LID_TOLERANCE:
            words += (
                f"; note that the run had the lid's height at {felt:.4f} m, not at {self._lid_height:.4f} m"
            )
        return words

    def perform(
        self,
        engine: str,
        parent: Path,
        viewer: bool = False,
        watch: Callable[[ArmState], None] | None = None,
    ) -> Path:
        """Replay into a new run folder under `parent`, and return that folder.

        With `viewer`, or with a `watch` that sees each sample, the replay goes no faster than real time.
        """
        run, monitor = self._run, Monitor(self._monitor_settings)
        playback = Playback(self._cues, self._moves(), self._lid_height)
        with contextlib.closing(self._open_arm(engine)) as arm:
            if viewer:
                arm.show()
            began = ended = arm.step().time
            log = self._open_log(parent, engine)
            poses, ending = [], Ending(Outcome.FAULT, "the replay crashed")
            try:
                states = _drive(arm, playback, monitor, log)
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
                log.note(zero_force=monitor.zero_force)
                log.finish({**verdict.to_dict(), **facts})
        return log.folder

    def _moves(self) -> Moves:
        """An arm that the run did not measure is taken to have no faults, and keeps the run's stiffness."""
        most = np.repeat(self.arm.profile.max_stiffness, 3)
        stiffness = tuple(np.minimum(self._run.stretches[-1].stretch.stiffness, most).tolist())
        arm = self._calibration or Calibration(stiffness, stiffness, fixed=True)
        arm = with_structure_of(arm, self.arm.profile)
        return Moves(self._tracker_settings, self._monitor_settings, self._fixture, arm)

    def _open_arm(self, engine: str) -> SimulatedArm:
        choice = dataclasses.asdict(self.arm)
        name = choice.pop("name")
        return SimulatedArm(
            self.scene, self._start, engine=engine, arm=name, joints=self.start_joints, **choice
        )

    def _open_log(self, parent: Path, engine: str) -> RunWriter:
        run = self._run
        log = RunWriter(
            new_run_folder(parent.resolve()),
            model=run.model,
            demonstration=run.demonstration,
            settings={**run.settings, **dataclasses.asdict(self._monitor_settings)},
            seed=self.arm.seed,
            arm=engine,
            scene=self.scene.to_dict(),
        )
        stale = () if self._calibration else ("calibration", "tuning")
        notes = {name: value for name, value in run.notes.items() if name not in stale}
        notes.update(
            lid_height=self._lid_height, simulated_arm=self.arm.to_dict(), start_joints=self.start_joints
        )
        log.note(**notes)
        return log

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


def _for_an_ideal_arm(cue: Cue, recorded: Calibration) -> Cue:
    return dataclasses.replace(cue, stretch=cue.stretch and without_sag(cue.stretch, recorded))


def _drive(arm: SimulatedArm, playback: Playback, monitor: Monitor, log: RunWriter) -> Iterator[ArmState]:
    while playback.ending is None:
        state = arm.step()
        # A recording may run on another arm than its own, whose sag it does not make up for.
        reading = monitor.update(dataclasses.replace(state, spring=None), playback.task)
        log.add_sample(state, reading.phase.value, reading.force)
        if stretch := playback.update(reading, state.reached):
            arm.follow(stretch)
            log.add_stretch(state.time, playback.task.phase.value, stretch)
        yield state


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


def _seated(run: Run) -> Array:
    frame = TaskFrame(np.array(run.model.axis))
    return frame.poses_to_base(middle_of_hole(frame.poses_from_base(_measured(run))))


def _hint(run: Run) -> str:
    """A peg that went in marks the hole, to within the clearance."""
    if not (run.verdict or {}).get("inserted") or math.isnan(_lid_height(run)):
        return ""
    last, axis = _seated(run), np.array(run.model.axis)
    x, y, z = last[:3] - (last[:3] @ axis + _lid_height(run)) * axis
    x_axis = TaskFrame(axis).vectors_from_base(so3.to_matrix(last[3:])[:, 0])
    yaw = math.atan2(x_axis[1], x_axis[0])
    return f"; the peg went in near {x:.4f},{y:.4f},{z:.4f},{yaw:.3f}"


def _recorded_joints(run: Run, count: int) -> Array | None:
    """An arm with faults has begun to sag by its first sample, so the noted angles come first."""
    if run.scene is None:
        return None
    for joints in (run.notes.get("start_joints"), None if run.joints is None else run.joints[0]):
        with contextlib.suppress(TypeError, ValueError):
            if np.isfinite(angles := np.array(joints, dtype=float).reshape(count)).all():
                return angles
    return None


def _start_of(run: Run, scene: Scene, made_with: ArmChoice, arm: ArmChoice) -> tuple[Array, Array]:
    """The first pose, and the angles that put `arm` there."""
    start, joints = _measured(run)[0], _recorded_joints(run, len(made_with.profile.chain.links))
    if joints is not None:
        start = Kinematics(made_with.profile, joints).pose  # a simulator's angles are free of noise
    x, y, z = se3.between(scene.hole_pose, start)[:3]
    in_the_box = -BOX_HEIGHT < z < -FREE_HEIGHT and (np.abs([x, y]) < scene.face / 2).all()
    if in_the_box and math.hypot(x, y) > HOLE_RADIUS:
        raise InputError(f"the run starts {-1000 * z:.0f} mm under this box's lid: check the hole's height")
    if joints is None or arm.profile.chain.name != made_with.profile.chain.name:
        joints = joints_for(arm.profile, start, arm.tuning.swivel)
    return start, joints
