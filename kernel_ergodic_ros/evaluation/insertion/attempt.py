"""Runs one trial: teach, fit, and insert with the tracker and the monitor that the nodes use."""

import functools
import tempfile
import time
from dataclasses import replace
from pathlib import Path

import numpy as np

from kernel_ergodic_ros.arrays import Array
from kernel_ergodic_ros.ergodic.fit import fit_mixture
from kernel_ergodic_ros.ergodic.mixture import Mixture
from kernel_ergodic_ros.errors import InputError
from kernel_ergodic_ros.evaluation.insertion.job import Job, Result
from kernel_ergodic_ros.formats.poses import write_poses
from kernel_ergodic_ros.formats.recordings import read_demonstration
from kernel_ergodic_ros.insertion.arm import ArmState
from kernel_ergodic_ros.insertion.fixture import USUAL_LOWERING
from kernel_ergodic_ros.insertion.learning import Memory, with_success
from kernel_ergodic_ros.insertion.search.protocol import SearchFactory
from kernel_ergodic_ros.insertion.search.sections import usual_sections
from kernel_ergodic_ros.insertion.settings import MonitorSettings, TrackerSettings
from kernel_ergodic_ros.insertion.strategies import search_named
from kernel_ergodic_ros.insertion.strategies.baselines import (
    LEANING_SPIRAL,
    SPIRALS,
    Greedy,
    Patterned,
    Spiral,
    SpiralTuning,
    TaughtPath,
)
from kernel_ergodic_ros.insertion.task_frame import with_axis
from kernel_ergodic_ros.sim import teacher
from kernel_ergodic_ros.sim.arm import PERIOD, SimulatedArm
from kernel_ergodic_ros.sim.engines import EngineFactory
from kernel_ergodic_ros.sim.episode import run_episode
from kernel_ergodic_ros.sim.parts.part import Part
from kernel_ergodic_ros.sim.parts.searches import known_section
from kernel_ergodic_ros.sim.scenarios import Trial, make_trial, random_start

_VARIANTS_FROM_FILE = ("wide", "short", "sweeping")
_TOUCH = 2.5  # N; the tool's own inertia gives less
_SECOND_SEED = 10**9  # added for a second attempt, whose start and sensor errors are new


class _WatchedArm(SimulatedArm):
    """Also notices a peg that was in, and that was lifted out again."""

    was_in = False
    pulled_out = False
    touch_seconds = 0.0

    def __init__(self, trial: Trial, job: Job, engine: str | EngineFactory) -> None:
        super().__init__(
            trial.scene,
            trial.start,
            trial.seed,
            engine,
            arm=job.arm,
            varied=trial.varied_arm,
            controller=job.controller,
            structural_stiffness=job.stiffness,
            apparent_mass=job.apparent_mass,
        )
        self.poses: list[Array] = []

    def step(self) -> ArmState:
        state = super().step()
        self.poses.append(state.pose)
        if self.peak_force < _TOUCH:
            self.touch_seconds = len(self.poses) * PERIOD
        height = (state.pose[:3] - self.scene.hole_pose[:3]) @ self.scene.normal
        if height < -self.scene.inserted_depth:
            self.was_in = self.was_in or self.truly_inserted
        elif height > 0 and self.was_in:
            self.pulled_out = True
        return state


def run_trial(job: Job, tuning: SpiralTuning | None = None, engine: str | EngineFactory = "mujoco") -> Result:
    """With a `tuning`, the search is that spiral."""
    began = time.perf_counter()
    trial, model = _taught(job.scenario, job.peg, job.seed, job.variant)
    arm, memory = _WatchedArm(trial, job, engine), Memory()
    result = _attempt(job, arm, trial, model, tuning, memory)
    if job.second_attempt and result.outcome == "inserted":
        again = _started_anew(trial, 1)
        model = with_success(model, np.array(arm.poses))
        result = _attempt(job, _WatchedArm(again, job, engine), again, model, tuning)
    for cycle in range(1, job.cycles):
        again = _started_anew(trial, cycle)
        arm = _WatchedArm(trial, job, engine)  # the same faults
        arm.reset(again.start, again.seed)
        result = _attempt(job, arm, again, model, tuning, memory)
    return replace(result, wall_seconds=time.perf_counter() - began)


def is_in_reach(job: Job) -> bool:
    """A start that the arm cannot reach is no trial. Only a hole that was turned or moved has such."""
    in_wall = isinstance(job.peg, Part) and job.peg.in_wall
    if not in_wall and job.variant not in ("wall", "slope", "moved"):
        return True
    trial = make_trial(job.scenario, job.peg, job.seed, job.variant)
    try:
        SimulatedArm(trial.scene, trial.start, trial.seed, arm=job.arm).close()
    except InputError:
        return False
    return True


def _started_anew(trial: Trial, count: int) -> Trial:
    seed = trial.seed + count * _SECOND_SEED
    start = random_start(trial.scene, trial.demonstration, np.random.default_rng(seed))
    return replace(trial, start=start, seed=seed)


@functools.lru_cache(maxsize=8)
def _taught(scenario: str, peg: str | Part, seed: int, variant: str) -> tuple[Trial, Mixture]:
    """Every arm and method gets the same, and the fit is a fifth of a trial's time."""
    trial = make_trial(scenario, peg, seed, variant)
    if variant in _VARIANTS_FROM_FILE:
        trial = replace(trial, demonstration=_through_a_file(trial.demonstration))
    return trial, with_axis(fit_mixture(trial.demonstration), trial.axis).shifted(-USUAL_LOWERING)


def _attempt(
    job: Job,
    arm: _WatchedArm,
    trial: Trial,
    model: Mixture,
    tuning: SpiralTuning | None,
    memory: Memory | None = None,
) -> Result:
    search = functools.partial(Spiral, tuning=tuning) if tuning else _search(job, trial, model)
    max_steps = None if job.unlimited else job.max_steps
    told = {**trial.scene.told, "success_test": job.success_test}
    told |= {name: value for name in ("max_force", "max_lean") if (value := getattr(job, name)) is not None}
    settings, limits = TrackerSettings.picked_from(told), MonitorSettings.picked_from(told)
    verdict = run_episode(arm, model, search, settings, limits, max_steps, job.max_seconds, memory=memory)
    missed = arm.pulled_out or (arm.was_in and not verdict.inserted)
    result = Result.of(job, verdict.to_dict())
    return replace(
        result, success=bool(verdict.truly_inserted), missed_success=missed, touch_seconds=arm.touch_seconds
    )


def _search(job: Job, trial: Trial, model: Mixture) -> SearchFactory:
    if job.method == "spiral":
        return functools.partial(Spiral, tuning=SPIRALS[job.scenario])
    if job.method == "spiral-leaning":
        return functools.partial(Spiral, tuning=LEANING_SPIRAL)
    part, sections = trial.scene.part, usual_sections()
    if part and job.knows_part:
        sections = known_section(part.outlines, part.mouth, part.peg_size)
    if unplanned := {"patterned": Patterned, "greedy": Greedy}.get(job.method):
        return functools.partial(unplanned, seed=trial.seed, sections=sections)
    if job.method in ("replay", "replay-lowered"):
        z_offset = 0.0 if job.method == "replay" else model.z_offset
        return functools.partial(TaughtPath, demonstration=trial.demonstration, z_offset=z_offset)
    return search_named(job.method, trial.seed, sections)


def _through_a_file(poses: Array) -> Array:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "demonstration.csv")
        write_poses(path, teacher.PERIOD * np.arange(len(poses)), poses)
        return read_demonstration(path).poses
