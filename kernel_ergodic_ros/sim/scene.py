"""The peg, its hole and the table, described for any physics engine, and the ground truth.

The hole's frame has its origin at the centre of the hole on the lid's top face, and z up out of the lid.
"""

import dataclasses
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from shapely import Point, Polygon

from kernel_ergodic_ros.arrays import Array
from kernel_ergodic_ros.errors import InputError, require_choice
from kernel_ergodic_ros.geometry import se3, so3
from kernel_ergodic_ros.insertion.task_frame import TaskFrame
from kernel_ergodic_ros.robots.chain import PEG_LENGTH
from kernel_ergodic_ros.sim import toy_box
from kernel_ergodic_ros.sim.parts import solids
from kernel_ergodic_ros.sim.parts.part import Part, corners_of, widened
from kernel_ergodic_ros.sim.toy_box import BOX_HEIGHT, BOX_WIDTH, INSERTED_DEPTH, SHAPES, Cuboid

DEFAULT_HOLE = (0.6, 0.1, 0.05)
TOOL_DOWN = np.array([0.0, 0, 0, 1, 0, 0, 0])  # the aligned tool, in the hole's frame
_UPRIGHT = (0.0, 0.0, 0.0, 1.0)
_TABLE = np.array([0.6, 0.6, 0.03])
_TRUE_GRASP = (0.0, 0.0, 0.0, *_UPRIGHT)
_LATER_FIELDS = {
    "plug_depth": None,
    "face_width": None,
    "part": None,
    "grasp": _TRUE_GRASP,
}  # older files lack
_DEPTH_ALLOWANCE = 0.001  # m by which a part that counts as in may be short of its success depth


@dataclass(frozen=True)
class Block:
    """A box that never moves."""

    name: str
    pose: Array  # (7,) of its centre, in the base frame
    size: Array  # (3,) whole edge lengths


@dataclass(frozen=True)
class Scene:
    """A toy peg with the toy box, or else a `part`, for which `Scene.of` sets the other fields."""

    shape: str = "rhombus"  # or the part's name
    hole: tuple[float, ...] = (*DEFAULT_HOLE, *_UPRIGHT)  # pose in the base frame
    clearance: float = 0.00125  # m, a side; below zero, the hole is too small for the peg
    friction: float = 0.3
    plug_depth: float | None = None  # m from the lid's top face down to a plug in the hole
    face_width: float | None = None  # m; a solid square block this wide stands in place of the box
    part: Part | None = None
    grasp: tuple[float, ...] = _TRUE_GRASP  # the peg's pose in the tool's frame

    def __post_init__(self) -> None:
        if self.part is None:
            require_choice("the shape", self.shape, SHAPES)
        for name in ("hole", "grasp"):
            pose = np.asarray(given := getattr(self, name), dtype=float)
            if pose.shape != (7,) or not np.isfinite(pose).all() or abs(np.linalg.norm(pose[3:]) - 1) > 1e-3:
                raise InputError(f"the {name} needs a finite position and a unit quaternion, not {given}")
            object.__setattr__(self, name, tuple(pose.tolist()))
        if not -0.005 <= self.clearance <= 0.01 or self.clearance == 0:
            raise InputError(f"the clearance is {self.clearance}; it must be -0.005 to 0.01 m, and not 0")
        if not 0 < self.friction <= 2:
            raise InputError(f"the friction is {self.friction}; it must be above 0 and at most 2")
        if self.plug_depth is not None and not 0 <= self.plug_depth < INSERTED_DEPTH:
            raise InputError(
                f"the plug's depth is {self.plug_depth}; it must be at least 0 and under {INSERTED_DEPTH} m"
            )
        if self.face_width is not None and not 0 < self.face_width <= BOX_WIDTH:
            raise InputError(
                f"the face's width is {self.face_width}; it must be above 0 and at most {BOX_WIDTH} m"
            )

    @classmethod
    def of(cls, peg: str | Part, **fields: Any) -> "Scene":
        """For a toy's name, or a part."""
        if isinstance(peg, str):
            return cls(peg, **fields)
        return cls(peg.name, **{"clearance": peg.clearance, "friction": peg.friction, **fields}, part=peg)

    def to_dict(self) -> dict[str, Any]:
        values = {field.name: getattr(self, field.name) for field in dataclasses.fields(self)}
        part = self.part and self.part.to_dict()
        return {**values, "hole": list(self.hole), "part": part, "grasp": list(self.grasp)}

    @classmethod
    def from_dict(cls, values: Mapping[str, Any]) -> "Scene":
        try:
            given: dict[str, Any] = {**_LATER_FIELDS, **values}
            given["part"] = given["part"] and Part.from_dict(given["part"])
            return cls(**{field.name: given[field.name] for field in dataclasses.fields(cls)})
        except (KeyError, TypeError, ValueError) as error:
            raise InputError(f"the scene is not usable: {error}") from error

    @cached_property
    def hole_pose(self) -> Array:
        return np.array(self.hole)

    @property
    def normal(self) -> Array:
        """Out of the lid, in the base frame."""
        return so3.rotate(self.hole_pose[3:], np.array([0.0, 0, 1]))

    @property
    def has_way_in(self) -> bool:
        return self.clearance > 0 and self.plug_depth is None and self.face_width is None

    @property
    def aligned_pose(self) -> Array:
        """The tool lined up with the hole, its tip level with the lid."""
        return se3.compose(self.hole_pose, TOOL_DOWN)

    @property
    def told(self) -> dict[str, Any]:
        """The parameters that a user would give for this peg. The defaults suit the toys."""
        if self.part is None:
            return {}
        holding = {"holding": "hole"} if self.part.holding == "hole" else {}
        return {"peg_size": self.part.peg_size, "success_depth": self.part.success_depth, **holding}

    @property
    def peg_length(self) -> float:
        return self.part.length if self.part else PEG_LENGTH

    @property
    def inserted_depth(self) -> float:
        """From which the simulator counts the peg as in."""
        return self.part.success_depth - _DEPTH_ALLOWANCE if self.part else INSERTED_DEPTH

    @property
    def face(self) -> Array:
        """The two widths of the face that the hole is in."""
        if self.face_width is None and self.part and self.part.holding == "peg":
            return np.array(self.part.face)
        return np.full(2, self.face_width or BOX_WIDTH)

    @property
    def peg_outlines(self) -> list[Array]:
        """Each (n, 2) and anticlockwise, seen from above as the peg goes in."""
        return list(map(corners_of, self.part.outlines)) if self.part else [toy_box.OUTLINES[self.shape]]

    @cached_property
    def peg_solids(self) -> list[Array]:
        """The vertices of each convex piece, in the tool frame."""
        if self.part:
            pieces = [vertices * (1, -1, -1) for vertices in solids.peg_solids(self.part, self.clearance)]
        else:
            outline = self.peg_outlines[0][::-1] * (1, -1)
            pieces = [
                np.vstack([np.pad(outline, ((0, 0), (0, 1)), constant_values=z) for z in (0, -PEG_LENGTH)])
            ]
        return [self.grasp[:3] + so3.rotate(self.grasp[3:], vertices) for vertices in pieces]

    @cached_property
    def peg_vertices(self) -> Array:
        return np.vstack(self.peg_solids)

    @cached_property
    def hole_outlines(self) -> list[Array]:
        """Each (n, 2) and anticlockwise, in the hole's frame."""
        if self.part:
            return [corners_of(widened(outline, self.clearance)) for outline in self.part.outlines]
        return [toy_box.hole_outline(self.shape, self.clearance)]

    @cached_property
    def socket_solids(self) -> list[Array]:
        """The vertices of each convex piece of a part's plate, in the hole's frame."""
        return solids.socket_solids(self.part, self.clearance) if self.part and not self.face_width else []

    def table_block(self) -> Block:
        """A level table, on which the box's lowest edge stands. It never reaches through the lid's plane."""
        corners = [(*self.face * (x, y) / 2, z) for x in (-1, 1) for y in (-1, 1) for z in (-BOX_HEIGHT, 0)]
        top = self.hole[2] + so3.rotate(self.hole_pose[3:], np.array(corners))[:, 2].min()
        pose = np.array([*self.hole[:2], top - _TABLE[2] / 2, *_UPRIGHT])
        normal = self.normal
        centre_height, sine = normal @ (pose[:3] - self.hole[:3]), np.hypot(*normal[:2])
        if centre_height + np.abs(normal) @ _TABLE / 2 > 0 and sine > 0.1:
            # It would be in the tool's way: square it to the steep lid, and draw it back.
            proud = centre_height + (sine * _TABLE[0] + abs(normal[2]) * _TABLE[2]) / 2
            pose[:2] -= max(proud, 0) * normal[:2] / sine**2
            pose[3:] = so3.from_rpy(0, 0, np.arctan2(normal[1], normal[0]))
        return Block("table", pose, _TABLE.copy())

    def blocks(self) -> list[Block]:
        """Everything that the peg can touch, but for the `socket_solids`."""
        if self.face_width is not None:
            return [self._placed(_pillar("face", self.face, 0.0)), self.table_block()]
        if self.part is None:
            cuboids = [*toy_box.lid(self.hole_outlines[0]), *toy_box.walls()]
        else:
            # Under a through hole there is room for the whole peg.
            floor = self.part.depth if self.part.blind else max(self.part.depth, self.part.length)
            cuboids = [_pillar("wall", self.face, -floor)] if floor < BOX_HEIGHT else []
        blocks = [*map(self._placed, cuboids), self.table_block()]
        if self.plug_depth is not None:
            # Wider than the hole, so that a leaning peg finds no gap beside it.
            widths = np.minimum(3 * np.abs(np.vstack(self.hole_outlines)).max(), self.face)
            blocks.append(self._placed(_pillar("plug", widths, -self.plug_depth)))
        return blocks

    def is_inserted(self, tool_pose: Array) -> bool:
        """The ground truth: the tip is at least `inserted_depth` down, with each prong in a hole."""
        peg = se3.between(self.hole_pose, se3.compose(tool_pose, self.grasp))
        if not (self.has_way_in and -BOX_HEIGHT < peg[2] <= -self.inserted_depth):
            return False
        prongs = peg[:3] + so3.rotate(peg[3:], self._prongs)
        return all(any(hole.contains(Point(prong[:2])) for hole in self._holes) for prong in prongs)

    def height_above_lid(self, tool_poses: Array) -> Array:
        """Of the peg's lowest corner above the plane of the lid, for each pose."""
        local = se3.between(self.hole_pose, tool_poses)
        return local[..., 2] + (so3.to_matrix(local[..., 3:])[..., 2, :] @ self.peg_vertices.T).min(axis=-1)

    @cached_property
    def _prongs(self) -> Array:
        """A point well inside each outline, in the peg's own frame."""
        points = [Polygon(outline).representative_point() for outline in self.peg_outlines]
        return np.array([(point.x, -point.y, 0.0) for point in points])

    @cached_property
    def _holes(self) -> list[Polygon]:
        return list(map(Polygon, self.hole_outlines))

    def _placed(self, cuboid: Cuboid) -> Block:
        local = np.concatenate([cuboid.centre, so3.from_rpy(0, 0, cuboid.yaw)])
        return Block(cuboid.name, se3.compose(self.hole_pose, local), np.array(cuboid.size))


def _pillar(name: str, widths: Array, top: float) -> Cuboid:
    """On the hole's axis, from the level of the box's feet up to `top`."""
    return Cuboid(name, (0, 0, (top - BOX_HEIGHT) / 2), (*widths, top + BOX_HEIGHT))


def level_hole(x: float, y: float, z: float, yaw: float) -> tuple[float, ...]:
    """The pose of a hole in a level lid."""
    return (x, y, z, *so3.from_rpy(0, 0, yaw).tolist())


def facing(hole: tuple[float, ...], axis: tuple[float, ...]) -> tuple[float, ...]:
    """A level hole, turned about its centre so that the way in is along `axis`."""
    return (*hole[:3], *so3.compose(TaskFrame(axis).rotation, np.array(hole[3:])).tolist())
