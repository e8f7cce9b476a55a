"""Seeded insertion tasks: a scene, a demonstration and a start, the same for every search method."""

import zlib
from dataclasses import dataclass, replace

import numpy as np
from scipy.spatial import ConvexHull

from kernel_ergodic_ros.arrays import Array
from kernel_ergodic_ros.errors import InputError, require_choice
from kernel_ergodic_ros.geometry import se3, so3
from kernel_ergodic_ros.sim.parts.part import Part
from kernel_ergodic_ros.sim.scene import DEFAULT_HOLE, Scene, level_hole
from kernel_ergodic_ros.sim.teacher import STYLES, Teacher, lifted_clear
from kernel_ergodic_ros.sim.toy_box import SHAPES

SCENARIOS = ("paper", "two-sites", "twisted", "tight")
NO_WAY_IN = ("blocked", "too-small", "edge")
_TURNED = ("wall", "slope")
_PLACES = ("moved", *_TURNED)
# Changes that can be laid over any scenario.
VARIANTS = (
    *("slippery", "rough", *_PLACES),
    *("wide", "short", "sweeping", "heights", *STYLES),
    *NO_WAY_IN,
    *("varied", "grasp", "one-pose", "unchamfered"),
    *("vague", "askew", "any-yaw"),
)
_LEAN, _SLOPE = np.radians(8), np.radians(35)
_GRASP_SHIFT, _GRASP_TURN = 0.002, np.radians(2)
_ONE_POSE_MISS = 0.005
_ASKEW = np.radians(25)
_NEARLY_LEVEL = np.radians(20)
_WALL_HOLE = np.array([0.7, 0.1, 0.35])
_START_SIDEWAYS, _START_ABOVE, _START_TURN = 0.03, (0.015, 0.035), np.radians([5, 5, 15])


@dataclass(frozen=True)
class Trial:
    scene: Scene
    demonstration: Array  # (n, 7) poses at 10 Hz
    start: Array  # (7,)
    seed: int
    axis: str = "z"  # which way is in, as a user would give it
    varied_arm: bool = False  # the arm is to draw its stiffness, mass, controller and posture


def make_trial(scenario: str, peg: str | Part, seed: int, variant: str = "") -> Trial:
    """`peg` is a toy's name, or a part."""
    require_choice("the scenario", scenario, SCENARIOS)
    require_choice("the variant", variant or VARIANTS[0], VARIANTS)
    if seed < 0:
        raise InputError(f"the seed is {seed}; it must be zero or more")
    if variant == "unchamfered" and isinstance(peg, Part):
        peg = Part.from_dict({**peg.to_dict(), "peg_chamfer": 0, "hole_chamfer": 0})
    scene, teacher = Scene.of(peg), Teacher(two_regions=scenario == "two-sites")
    number = SHAPES.index(peg) if isinstance(peg, str) else zlib.crc32(peg.name.encode())
    rng = np.random.default_rng([seed, SCENARIOS.index(scenario), number, 2])
    place = "wall" if scene.part and scene.part.in_wall and variant not in _PLACES else variant
    scene = replace(scene, hole=_hole(place, rng))
    if scenario == "twisted":
        bearing = rng.uniform(0, 2 * np.pi)
        lean = se3.exp(_LEAN * np.array([np.cos(bearing), np.sin(bearing), 0, 0, 0, 0]))
        scene = replace(scene, hole=tuple(se3.compose(scene.hole_pose, lean)))
        teacher = replace(teacher, yaw_spread=np.radians(20), yaw_miss=np.radians(10))
    if scenario == "tight":
        scene = replace(scene, clearance=scene.clearance * 0.4 if scene.part else 0.0005)
    scene = _changed_scene(scene, variant, rng)
    if variant == "one-pose":
        demonstration = _one_pose(scene, teacher, rng)
    else:
        demonstration = _changed_teacher(teacher, scene, variant, rng).demonstrate(scene, rng)
    if variant == "any-yaw":  # the socket turns after the teaching, so that the arm keeps its posture
        scene = replace(
            scene,
            hole=tuple(se3.compose(scene.hole_pose, se3.exp(np.eye(6)[2] * rng.uniform(-np.pi, np.pi)))),
        )
    if variant == "grasp":
        scene = replace(scene, grasp=_grasp(rng))
    start = random_start(scene, demonstration, rng)
    return Trial(scene, demonstration, start, seed, "tool" if place in _TURNED else "z", variant == "varied")


def trial_from_demonstration(scene: Scene, demonstration: Array, seed: int) -> Trial:
    """The task for a demonstration that was recorded elsewhere."""
    return Trial(scene, demonstration, random_start(scene, demonstration, np.random.default_rng(seed)), seed)


def random_start(scene: Scene, demonstration: Array, rng: np.random.Generator) -> Array:
    """A few centimetres from some pose of the demonstration, and above the lid."""
    near = demonstration[rng.integers(len(demonstration))]
    shift = np.array([*rng.uniform(-_START_SIDEWAYS, _START_SIDEWAYS, 2), rng.uniform(*_START_ABOVE)])
    if scene.normal[2] < np.cos(_NEARLY_LEVEL):  # otherwise the base's axes serve as the lid's
        shift = so3.rotate(scene.hole_pose[3:], shift)
    turn = so3.exp(rng.uniform(-_START_TURN, _START_TURN))
    start = np.concatenate([near[:3] + shift, so3.compose(near[3:], turn)])
    return lifted_clear(start, scene, _START_ABOVE[0])


def _hole(variant: str, rng: np.random.Generator) -> tuple[float, ...]:
    if variant == "moved":
        reach, bearing = rng.uniform(0.45, 0.75), rng.uniform(-1.5, 1.5)
        where = reach * np.cos(bearing), reach * np.sin(bearing), rng.uniform(-0.05, 0.25)
        return level_hole(*where, rng.uniform(-np.pi, np.pi))
    if variant == "wall":
        bearing, yaw = np.radians([rng.uniform(-20, 20), rng.uniform(-30, 30)])
        turn = so3.compose(so3.from_rpy(0, -np.pi / 2, bearing), so3.from_rpy(0, 0, yaw))
        return (*_WALL_HOLE + rng.uniform(-0.02, 0.02, 3), *turn)
    if variant == "slope":
        facing = np.arctan2(-DEFAULT_HOLE[1], -DEFAULT_HOLE[0]) + rng.uniform(-np.pi / 2, np.pi / 2)
        return (*DEFAULT_HOLE, *so3.exp(_SLOPE * np.array([-np.sin(facing), np.cos(facing), 0])))
    return Scene.hole


def _one_pose(scene: Scene, teacher: Teacher, rng: np.random.Generator) -> Array:
    """Upright above the lid, and anywhere in a disc about the hole."""
    miss, bearing = _ONE_POSE_MISS * np.sqrt(rng.random()), rng.uniform(0, 2 * np.pi)
    return se3.compose(
        scene.aligned_pose, [[miss * np.cos(bearing), miss * np.sin(bearing), -teacher.height, 0, 0, 0, 1]]
    )


def _grasp(rng: np.random.Generator) -> tuple[float, ...]:
    """The peg has been gripped anew since it was taught: a shift and a turn, each anywhere in a ball."""
    ways = rng.standard_normal((2, 3))
    shift, turn = ways / np.linalg.norm(ways, axis=1, keepdims=True) * np.cbrt(rng.random((2, 1)))
    return (*_GRASP_SHIFT * shift, *so3.exp(_GRASP_TURN * turn))


def _changed_scene(scene: Scene, variant: str, rng: np.random.Generator) -> Scene:
    if variant == "blocked":
        return replace(scene, plug_depth=rng.uniform(0, 0.006))
    if variant == "too-small":
        # A part's peg is only just too large.
        return replace(
            scene, clearance=-rng.uniform(*((0.00002, 0.0001) if scene.part else (0.0002, 0.0015)))
        )
    if variant == "edge":
        return replace(scene, face_width=rng.uniform(0.03, 0.06))
    return replace(scene, friction={"slippery": 0.15, "rough": 0.6}.get(variant, scene.friction))


def _changed_teacher(teacher: Teacher, scene: Scene, variant: str, rng: np.random.Generator) -> Teacher:
    if scene.face_width is not None:
        return replace(teacher, aim=_brink(scene, scene.face_width, rng))
    if variant in ("heights", *STYLES):
        teacher = replace(teacher, height=rng.uniform(0.004, 0.015))
    if variant in STYLES:
        tilt = np.radians(rng.uniform(1, 2)) if rng.random() < 0.5 else 0.0
        bearing = rng.uniform(0, 2 * np.pi)
        return replace(teacher, style=variant, tilt=(tilt * np.cos(bearing), tilt * np.sin(bearing)))
    return {
        "vague": replace(teacher, spread=0.014, miss=0.014, yaw_miss=teacher.yaw_spread),
        "any-yaw": replace(teacher, spread=0.002, miss=0.002, yaw_spread=np.radians(60)),
        "askew": replace(teacher, spread=0.002, miss=0.002, yaw_spread=_ASKEW, yaw_miss=_ASKEW),
        "wide": replace(teacher, spread=2 * teacher.spread, yaw_spread=2 * teacher.yaw_spread),
        "short": replace(teacher, seconds=teacher.seconds / 2),
        "sweeping": replace(teacher, correlation_seconds=4 * teacher.correlation_seconds),
    }.get(variant, teacher)


def _brink(scene: Scene, face_width: float, rng: np.random.Generator) -> tuple[float, float]:
    """A point at a drawn bearing from the face's middle, at most 8 mm short of where the peg drops off."""
    face = face_width / 2 * np.array([(1, 1), (-1, 1), (-1, -1), (1, -1)])
    peg = scene.peg_vertices[:, :2] * (1, -1)
    # The peg overlaps the face while its tip is inside their Minkowski difference.
    sides = ConvexHull((face[:, None] - peg).reshape(-1, 2)).equations
    bearing = rng.uniform(0, 2 * np.pi)
    outward = np.array([np.cos(bearing), np.sin(bearing)])
    drop_off = 1 / np.max(sides[:, :2] @ outward / -sides[:, 2])
    x, y = (drop_off - rng.uniform(0, 0.008)) * outward
    return x, y
