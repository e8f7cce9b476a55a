"""Seeded insertion tasks: a scene, a demonstration and a start, the same for every search method."""

from dataclasses import dataclass, replace

import numpy as np

from kernel_ergodic_ros.arrays import Array
from kernel_ergodic_ros.errors import InputError
from kernel_ergodic_ros.geometry import se3, so3
from kernel_ergodic_ros.sim.scene import SHAPES, Scene, level_hole
from kernel_ergodic_ros.sim.teacher import Teacher, lifted_clear

SCENARIOS = ("paper", "two-sites", "twisted", "tight")
# Changes that can be laid over any scenario.
VARIANTS = ("slippery", "rough", "moved", "wide", "short", "sweeping")
_LEAN = np.radians(8)
_START_SIDEWAYS, _START_ABOVE, _START_TURN = 0.03, (0.015, 0.035), np.radians([5, 5, 15])


@dataclass(frozen=True)
class Trial:
    scene: Scene
    demonstration: Array  # (n, 7) poses at 10 Hz
    start: Array  # (7,)
    seed: int


def make_trial(scenario: str, shape: str, seed: int, variant: str = "") -> Trial:
    if scenario not in SCENARIOS:
        raise InputError(f"the scenario is {scenario!r}; choose one of {', '.join(SCENARIOS)}")
    if variant and variant not in VARIANTS:
        raise InputError(f"the variant is {variant!r}; choose one of {', '.join(VARIANTS)}")
    if seed < 0:
        raise InputError(f"the seed is {seed}; it must be zero or more")
    scene, teacher = Scene(shape), Teacher(two_sites=scenario == "two-sites")
    rng = np.random.default_rng([seed, SCENARIOS.index(scenario), SHAPES.index(shape), 2])
    if variant == "moved":
        reach, bearing = rng.uniform(0.45, 0.75), rng.uniform(-1.5, 1.5)
        place = reach * np.cos(bearing), reach * np.sin(bearing), rng.uniform(-0.05, 0.25)
        scene = replace(scene, hole=level_hole(*place, rng.uniform(-np.pi, np.pi)))
    if scenario == "twisted":
        bearing = rng.uniform(0, 2 * np.pi)
        lean = se3.exp(_LEAN * np.array([np.cos(bearing), np.sin(bearing), 0, 0, 0, 0]))
        scene = replace(scene, hole=tuple(se3.compose(scene.hole_pose, lean)))
        teacher = replace(teacher, yaw_spread=np.radians(20), yaw_miss=np.radians(10))
    if scenario == "tight":
        scene = replace(scene, clearance=0.0005)
    scene = replace(scene, friction={"slippery": 0.15, "rough": 0.6}.get(variant, scene.friction))
    teacher = {
        "wide": replace(teacher, spread=2 * teacher.spread, yaw_spread=2 * teacher.yaw_spread),
        "short": replace(teacher, seconds=teacher.seconds / 2),
        "sweeping": replace(teacher, correlation_seconds=4 * teacher.correlation_seconds),
    }.get(variant, teacher)
    demonstration = teacher.demonstrate(scene, rng)
    return Trial(scene, demonstration, random_start(scene, demonstration, rng), seed)


def trial_from_demonstration(scene: Scene, demonstration: Array, seed: int) -> Trial:
    """The task for a demonstration that was recorded elsewhere."""
    return Trial(scene, demonstration, random_start(scene, demonstration, np.random.default_rng(seed)), seed)


def random_start(scene: Scene, demonstration: Array, rng: np.random.Generator) -> Array:
    """A few centimetres from some pose of the demonstration, and above the lid."""
    near = demonstration[rng.integers(len(demonstration))]
    shift = [*rng.uniform(-_START_SIDEWAYS, _START_SIDEWAYS, 2), rng.uniform(*_START_ABOVE)]
    turn = so3.exp(rng.uniform(-_START_TURN, _START_TURN))
    start = np.concatenate([near[:3] + shift, so3.compose(near[3:], turn)])
    return lifted_clear(start, scene, _START_ABOVE[0])
