"""The peg, the toy box and the table, described for any physics engine, and the ground truth.

The hole's frame has its origin at the centre of the hole on the lid's top face, and z up out of the lid.
"""

import dataclasses
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from kernel_ergodic_ros.arrays import Array
from kernel_ergodic_ros.errors import InputError
from kernel_ergodic_ros.geometry import se3, so3
from kernel_ergodic_ros.sim.robot import PEG_LENGTH

_TURN = np.linspace(0, 2 * np.pi, 24, endpoint=False)
_OUTLINES = {  # anticlockwise, seen from above
    "rhombus": np.array([(19, 0), (0, 13), (-19, 0), (0, -13)]) / 1000,
    "trapezoid": np.array([(17, -11), (9, 11), (-9, 11), (-17, -11)]) / 1000,
    "ellipse": np.column_stack([18 * np.cos(_TURN), 12 * np.sin(_TURN)]) / 1000,
}
SHAPES = tuple(_OUTLINES)

LID_THICKNESS = 0.005
BOX_WIDTH = 0.2  # square, with the hole in the middle
BOX_HEIGHT = 0.08
INSERTED_DEPTH = 0.007
DEFAULT_HOLE = (0.6, 0.1, 0.05)
TOOL_DOWN = np.array([0.0, 0, 0, 1, 0, 0, 0])  # the aligned tool, in the hole's frame
_UPRIGHT = (0.0, 0.0, 0.0, 1.0)


@dataclass(frozen=True)
class Block:
    """A box that never moves."""

    name: str
    pose: Array  # (7,) of its centre, in the base frame
    size: Array  # (3,) whole edge lengths


@dataclass(frozen=True)
class Scene:
    shape: str = "rhombus"
    hole: tuple[float, ...] = (*DEFAULT_HOLE, *_UPRIGHT)  # pose in the base frame
    clearance: float = 0.00125  # m, a side
    friction: float = 0.3

    def __post_init__(self) -> None:
        if self.shape not in SHAPES:
            raise InputError(f"the shape is {self.shape!r}; choose one of {', '.join(SHAPES)}")
        hole = np.asarray(self.hole, dtype=float)
        if hole.shape != (7,) or not np.isfinite(hole).all() or abs(np.linalg.norm(hole[3:]) - 1) > 1e-3:
            raise InputError(f"the hole needs a finite position and a unit quaternion, not {self.hole}")
        if not 0 < self.clearance <= 0.01:
            raise InputError(f"the clearance is {self.clearance}; it must be above 0 and at most 0.01 m")
        if not 0 < self.friction <= 2:
            raise InputError(f"the friction is {self.friction}; it must be above 0 and at most 2")
        object.__setattr__(self, "hole", tuple(hole.tolist()))

    def to_dict(self) -> dict[str, Any]:
        return {**dataclasses.asdict(self), "hole": list(self.hole)}

    @classmethod
    def from_dict(cls, values: Mapping[str, Any]) -> "Scene":
        try:
            return cls(**{field.name: values[field.name] for field in dataclasses.fields(cls)})
        except (KeyError, TypeError, ValueError) as error:
            raise InputError(f"the scene is not usable: {error}") from error

    @cached_property
    def hole_pose(self) -> Array:
        return np.array(self.hole)

    @property
    def aligned_pose(self) -> Array:
        """The tool lined up with the hole, its tip level with the lid."""
        return se3.compose(self.hole_pose, TOOL_DOWN)

    @property
    def peg_vertices(self) -> Array:
        """(2n, 3) in the tool frame: the tip's outline, anticlockwise about the tool's z, then the top's."""
        outline = _OUTLINES[self.shape][::-1] * (1, -1)
        return np.vstack([np.column_stack([outline, np.full(len(outline), z)]) for z in (0, -PEG_LENGTH)])

    @cached_property
    def hole_outline(self) -> Array:
        """(n, 2) anticlockwise in the hole's frame: the peg's, with each edge moved out by the clearance."""
        outline = _OUTLINES[self.shape]
        after = _outward_normals(outline)
        before = np.roll(after, 1, axis=0)
        return outline + self.clearance * (before + after) / (1 + np.sum(before * after, axis=1))[:, None]

    def lid_blocks(self) -> list[Block]:
        """One block for each edge of the hole, and four that reach from those to the rim of the box."""
        corners = self.hole_outline
        normals = _outward_normals(corners)
        low, high = corners.min(axis=0), corners.max(axis=0)
        bounds = np.array([low, high, (low[0], high[1]), (high[0], low[1])])
        gap = np.max((bounds[:, None] - corners) * normals @ np.ones(2))
        reach = gap + 0.001  # far enough to fill the corners of the hole's bounding rectangle
        # An edge's block runs on past each end until it meets its neighbour's.
        turns = np.arccos(np.sum(normals * np.roll(normals, 1, axis=0), axis=1))
        overhang = reach * np.tan(np.minimum(turns, np.pi / 2) / 2)
        blocks = []
        for index, normal in enumerate(normals):
            following = (index + 1) % len(corners)
            along = np.array([-normal[1], normal[0]])
            first = corners[index] - overhang[index] * along
            last = corners[following] + overhang[following] * along
            centre = (*(first + last + reach * normal) / 2, -LID_THICKNESS / 2)
            size = (float(np.linalg.norm(last - first)), reach, LID_THICKNESS)
            blocks.append(self._block(f"edge_{index}", centre, size, np.arctan2(along[1], along[0])))
        return blocks + self._frame("lid", low, high, -LID_THICKNESS, 0.0)

    def wall_blocks(self) -> list[Block]:
        inside = np.full(2, BOX_WIDTH / 2 - LID_THICKNESS)
        return self._frame("wall", -inside, inside, -BOX_HEIGHT, -LID_THICKNESS)

    def table_block(self) -> Block:
        """A level table, on which the box's lowest edge stands."""
        feet = [(x * BOX_WIDTH / 2, y * BOX_WIDTH / 2, -BOX_HEIGHT) for x in (-1, 1) for y in (-1, 1)]
        top = self.hole[2] + so3.rotate(self.hole_pose[3:], np.array(feet))[:, 2].min()
        return Block("table", np.array([*self.hole[:2], top - 0.015, *_UPRIGHT]), np.array([0.6, 0.6, 0.03]))

    def blocks(self) -> list[Block]:
        """Everything that the peg can touch."""
        return [*self.lid_blocks(), *self.wall_blocks(), self.table_block()]

    def is_inserted(self, tool_pose: Array) -> bool:
        """The ground truth: the tip is in the hole, at least 7 mm below the lid's top face."""
        tip = se3.between(self.hole_pose, tool_pose)[:3]
        beyond_edges = np.sum((tip[:2] - self.hole_outline) * _outward_normals(self.hole_outline), axis=1)
        return bool(-BOX_HEIGHT < tip[2] <= -INSERTED_DEPTH and beyond_edges.max() < 0)

    def height_above_lid(self, tool_poses: Array) -> Array:
        """Of the peg's lowest corner above the plane of the lid, for each pose."""
        local = se3.between(self.hole_pose, tool_poses)
        return local[..., 2] + (so3.to_matrix(local[..., 3:])[..., 2, :] @ self.peg_vertices.T).min(axis=-1)

    def _frame(self, name: str, low: Array, high: Array, bottom: float, top: float) -> list[Block]:
        """Four blocks that fill the box's outline, but for the rectangle from `low` to `high`."""
        rim = BOX_WIDTH / 2
        spans = [
            ((-rim, -rim), (low[0], rim)),
            ((high[0], -rim), (rim, rim)),
            ((low[0], -rim), (high[0], low[1])),
            ((low[0], high[1]), (high[0], rim)),
        ]
        corners = [(np.array([*start, bottom]), np.array([*end, top])) for start, end in spans]
        return [self._block(f"{name}_{index}", (a + b) / 2, b - a) for index, (a, b) in enumerate(corners)]

    def _block(self, name: str, centre: Any, size: Any, yaw: float = 0.0) -> Block:
        local = np.concatenate([centre, so3.from_rpy(0, 0, yaw)])
        return Block(name, se3.compose(self.hole_pose, local), np.array(size))


def level_hole(x: float, y: float, z: float, yaw: float) -> tuple[float, ...]:
    """The pose of a hole in a level lid."""
    return (x, y, z, *so3.from_rpy(0, 0, yaw).tolist())


def _outward_normals(outline: Array) -> Array:
    """Of the edge that leaves each corner."""
    edges = np.roll(outline, -1, axis=0) - outline
    return edges[:, ::-1] * (1, -1) / np.linalg.norm(edges, axis=1)[:, None]
