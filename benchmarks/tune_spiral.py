"""Tunes a spiral baseline further, from the setting in trials/baselines.py, by an evolution strategy.

    python benchmarks/tune_spiral.py --scenario tight
    python benchmarks/tune_spiral.py --leaning

Each trial has a setting of its own, and is compared with others of the same task, since the task decides
far more than the setting does. At the end the first and the last setting meet on new seeds.
"""

import argparse
import dataclasses
import itertools
from collections.abc import Iterator, Sequence

import joblib
import numpy as np

from kernel_ergodic_ros.arrays import Array
from kernel_ergodic_ros.sim.scenarios import SCENARIOS
from kernel_ergodic_ros.sim.scene import SHAPES
from kernel_ergodic_ros.trials.attempt import run_trial
from kernel_ergodic_ros.trials.baselines import LEANING_SPIRAL, SPIRALS, SpiralTuning
from kernel_ergodic_ros.trials.job import Job

LEAST_SEED = 1000  # reported figures use lower ones
# The least value, the largest, and the standard deviation of a draw.
PLAIN = {
    "radius": (0.5, 3.0, 0.3),
    "turns": (1.0, 8.0, 0.8),
    "yaw_amplitude": (0.2, 2.5, 0.25),
    "yaw_rate": (0.2, 1.0, 0.2),
    "speed": (0.2, 1.0, 0.2),
    "growth": (0.0, 0.5, 0.07),
    "lift": (-0.008, 0.009, 0.003),
}
LEANING = PLAIN | {"lean": (0.02, 0.2, 0.03), "lean_turn": (0.0, 0.8, 0.12)}
SETTINGS_PER_TASK = 6
LEARNING_RATE = 5.0  # standard deviations of a draw, for a correlation of one with the time


def seconds_of(trials: Sequence[tuple[Job, SpiralTuning]]) -> Array:
    results = joblib.Parallel(-1)(joblib.delayed(run_trial)(job, tuning) for job, tuning in trials)
    return np.array([result.capped_seconds for result in results])


def moved(tuning: SpiralTuning, deviations: Array) -> SpiralTuning:
    ranges = LEANING if tuning.lean else PLAIN
    values = dataclasses.asdict(tuning)
    for (name, (least, largest, deviation)), step in zip(ranges.items(), deviations, strict=True):
        values[name] = round(float(np.clip(values[name] + step * deviation, least, largest)), 4)
    return SpiralTuning(**values)


def improved(tuning: SpiralTuning, jobs: Sequence[Job], rng: np.random.Generator) -> SpiralTuning:
    half = rng.standard_normal((len(jobs), SETTINGS_PER_TASK // 2, len(LEANING if tuning.lean else PLAIN)))
    draws = np.concatenate([half, -half], axis=1)
    trials = [(job, moved(tuning, draw)) for job, some in zip(jobs, draws, strict=True) for draw in some]
    seconds = seconds_of(trials).reshape(len(jobs), -1)
    lead = seconds.mean(axis=1, keepdims=True) - seconds
    print(f"{seconds.mean():5.1f} s around {tuning}", flush=True)
    return moved(tuning, LEARNING_RATE * np.mean(draws * lead[..., None], axis=(0, 1)) / lead.std())


def tasks(scenarios: Sequence[str], first_seed: int) -> Iterator[Job]:
    for seed in itertools.count(first_seed):
        for scenario, shape in itertools.product(scenarios, SHAPES):
            yield Job(scenario, shape, "spiral", seed)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    which = parser.add_mutually_exclusive_group(required=True)
    which.add_argument("--scenario", choices=SCENARIOS, help="the plain spiral of this scenario")
    which.add_argument("--leaning", action="store_true", help="the leaning spiral, on all scenarios")
    parser.add_argument("--rounds", type=int, default=5, help="of 60 tasks each (default: %(default)s)")
    parser.add_argument("--seed", type=int, default=LEAST_SEED, help="the first (default: %(default)s)")
    options = parser.parse_args()
    if options.seed < LEAST_SEED:
        parser.error(f"seeds under {LEAST_SEED} are kept for the reported figures")
    first = last = LEANING_SPIRAL if options.leaning else SPIRALS[options.scenario]
    jobs = tasks(SCENARIOS if options.leaning else [options.scenario], options.seed)
    rng = np.random.default_rng(options.seed)
    for _ in range(options.rounds):
        last = improved(last, list(itertools.islice(jobs, 60)), rng)
    final = list(itertools.islice(jobs, 180))
    for tuning in (first, last):
        print(f"{seconds_of([(job, tuning) for job in final]).mean():5.1f} s on new seeds with {tuning}")


if __name__ == "__main__":
    main()
