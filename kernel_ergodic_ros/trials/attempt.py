"""Runs one trial: teach, fit, and insert with the tracker and the monitor that the nodes use."""

import tempfile
import time
from dataclasses import replace
from pathlib import Path

import numpy as np

from kernel_ergodic_ros.arrays import Array
from kernel_ergodic_ros.ergodic.fit import fit_mixture
from kernel_ergodic_ros.ergodic.mixture import Mixture
from kernel_ergodic_ros.formats.demonstrations import read_demonstration
from kernel_ergodic_ros.formats.poses import write_poses
from kernel_ergodic_ros.insertion.arm import ArmState
from kernel_ergodic_ros.insertion.learning import with_success
from kernel_ergodic_ros.insertion.search import Search
from kernel_ergodic_ros.insertion.searches import make_search
from kernel_ergodic_ros.insertion.settings import MonitorSettings, TrackerSettings
from kernel_ergodic_ros.insertion.site import USUAL_LOWERING
from kernel_ergodic_ros.insertion.task import STEP_BUDGET
from kernel_ergodic_ros.sim import teacher
from kernel_ergodic_ros.sim.arm import SimulatedArm
from kernel_ergodic_ros.sim.episode import run_episode
from kernel_ergodic_ros.sim.scenarios import Trial, make_trial, random_start
from kernel_ergodic_ros.sim.scene import Scene
from kernel_ergodic_ros.trials.baselines import LEANING_SPIRAL, SPIRALS, Replay, Spiral, SpiralTuning
from kernel_ergodic_ros.trials.job import Job, Result

_VARIANTS_FROM_FILE = ("wide", "short", "sweeping")
_SECOND_SEED = 10**9  # added for a second attempt, whose start and sensor errors are new


class _WatchedArm(SimulatedArm):
    """Also notices a peg that was in, and that was lifted out again."""

    was_in = False
    pulled_out = False

    def __init__(self, scene: Scene, start_pose: Array, seed: int) -> None:
        super().__init__(scene, start_pose, seed)
        self.poses: list[Array] = []

    def step(self) -> ArmState:
        state = super().step()
        self.poses.append(state.pose)
        if state.pose[2] < self.scene.hole[2]:
            self.was_in = self.was_in or self.truly_inserted
        elif self.was_in:
            self.pulled_out = True
        return state


def run_trial(job: Job, tuning: SpiralTuning | None = None) -> Result:
    """With a `tuning`, the search is that spiral."""
    began = time.perf_counter()
    trial = make_trial(job.scenario, job.shape, job.seed, job.variant)
    if job.variant in _VARIANTS_FROM_FILE:
        trial = replace(trial, demonstration=_through_a_file(trial.demonstration))
    model = fit_mixture(trial.demonstration).shifted(-USUAL_LOWERING)
    result, poses = _attempt(job, trial, model, tuning)
    if job.second_attempt and result.outcome == "inserted":
        seed = job.seed + _SECOND_SEED
        start = random_start(trial.scene, trial.demonstration, np.random.default_rng(seed))
        again = replace(trial, start=start, seed=seed)
        result, _ = _attempt(job, again, with_success(model, poses), tuning)
    return replace(result, wall_seconds=time.perf_counter() - began)


def _attempt(job: Job, trial: Trial, model: Mixture, tuning: SpiralTuning | None) -> tuple[Result, Array]:
    settings = TrackerSettings()
    arm = _WatchedArm(trial.scene, trial.start, trial.seed)
    search = Spiral(model, settings, tuning) if tuning else _search(job, trial, model, settings)
    max_steps = None if job.unlimited else STEP_BUDGET
    verdict = run_episode(arm, model, search, settings, MonitorSettings(), max_steps, job.max_seconds)
    success = bool(verdict.truly_inserted)
    result = Result(
        job,
        success,
        false_success=verdict.inserted and not success,
        missed_success=arm.pulled_out or (arm.was_in and not verdict.inserted),
        outcome=verdict.ending.outcome.value,
        steps=verdict.steps,
        seconds=round(verdict.seconds, 3),
        peak_force=round(verdict.peak_force, 2),
        wall_seconds=0.0,
    )
    return result, np.array(arm.poses)


def _search(job: Job, trial: Trial, model: Mixture, settings: TrackerSettings) -> Search:
    if job.method == "spiral":
        return Spiral(model, settings, SPIRALS[job.scenario])
    if job.method == "spiral-leaning":
        return Spiral(model, settings, LEANING_SPIRAL)
    if job.method == "replay":
        return Replay(trial.demonstration, 0.0)
    if job.method == "replay-lowered":
        return Replay(trial.demonstration, model.z_offset)
    return make_search(job.method, model, settings, trial.seed)


def _through_a_file(poses: Array) -> Array:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "demonstration.csv")
        write_poses(path, teacher.PERIOD * np.arange(len(poses)), poses)
        return read_demonstration(path).poses
