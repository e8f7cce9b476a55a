"""One peg with its hole. docs/parts.md describes the fields."""

import json
import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import shapely
from scipy.spatial.distance import pdist
from shapely import Polygon
from shapely.affinity import scale

from kernel_ergodic_ros.arrays import Array
from kernel_ergodic_ros.errors import InputError
from kernel_ergodic_ros.settings import Spec
from kernel_ergodic_ros.sim.parts.outlines import MAX_CORNERS, MAX_WIDTH, lower_keys, polygon_of

MM = 1e-3
MAX_OUTLINES = 8
MIN_WIDTH = 2.0  # mm
_LEAST_LAND = 0.2  # mm of face that must be left round each hole
_SPECS = {
    "clearance": Spec(0.0, "On each side.", "mm", (0.01, 10.0)),
    "depth": Spec(0.0, "Of the hole.", "mm", (2.0, 75.0)),
    "success_depth": Spec(math.nan, "What the robot is told.", "mm", (1.0, 75.0)),
    "length": Spec(math.nan, "Of the peg, from its tip to the gripper.", "mm", (3.0, 100.0)),
    "peg_chamfer": Spec(0.0, "At 45 degrees.", "mm", (0.0, 10.0)),
    "hole_chamfer": Spec(0.0, "At 45 degrees.", "mm", (0.0, 10.0)),
    "face": Spec((200.0, 200.0), "The size of the face round the hole.", "mm", (3.0, 500.0)),
    "friction": Spec(0.3, "Between the peg and all that it touches.", "", (0.01, 2.0)),
    "blind": Spec(False, "The hole has a bottom."),
    "in_wall": Spec(False, "The scripted trials put the hole in a wall."),
    "holding": Spec("peg", "The arm holds the peg, or the part with the hole.", choices=("peg", "hole")),
    "name": Spec("part", "For reports."),
}
_REQUIRED = ("outlines", "clearance", "depth")


@dataclass(frozen=True)
class Part:
    """Lengths are in metres. The outlines are those of the peg, seen from above as it goes in."""

    outlines: tuple[Polygon, ...]
    clearance: float
    depth: float
    success_depth: float
    length: float
    peg_chamfer: float
    hole_chamfer: float
    face: tuple[float, float]
    friction: float
    blind: bool
    in_wall: bool
    holding: str
    name: str
    description: str = field(repr=False)  # JSON of what it was made from

    @classmethod
    def from_dict(cls, description: Mapping[str, Any]) -> "Part":
        """From a description in millimetres."""
        given = lower_keys(description, "a part", ("outlines", *_SPECS))
        if missing := [name for name in _REQUIRED if name not in given]:
            raise InputError(f"a part needs its {' and '.join(missing)}")
        if isinstance(given["clearance"], int | float) and given["clearance"] <= 0:
            raise InputError("the part has no clearance, so its peg could never go in")
        values = {name: spec.checked(name, given.get(name, spec.default)) for name, spec in _SPECS.items()}
        _settle_depths(values)
        outlines = _outlines(given["outlines"], values)
        for name, spec in _SPECS.items():
            if spec.unit == "mm":
                values[name] = (
                    tuple(MM * side for side in values[name]) if name == "face" else MM * values[name]
                )
        in_metres = tuple(scale(outline, MM, MM, origin=(0, 0)) for outline in outlines)
        return cls(in_metres, **values, description=json.dumps(given))

    def to_dict(self) -> dict[str, Any]:
        return json.loads(self.description)

    @property
    def peg_size(self) -> float:
        """The largest width."""
        return round(width_of(self.outlines), 6)

    @property
    def mouth(self) -> float:
        """The gap on each side at the mouth of the hole, halfway down the chamfers."""
        return self.clearance + (self.peg_chamfer + self.hole_chamfer) / 2


def widened(outline: Polygon, margin: float) -> Polygon:
    """With each edge moved out, and its corners kept sharp."""
    return outline.buffer(margin, join_style="mitre", mitre_limit=10)


def corners_of(polygon: Polygon) -> Array:
    """(n, 2), anticlockwise."""
    return np.array(shapely.geometry.polygon.orient(polygon).exterior.coords)[:-1]


def width_of(outlines: tuple[Polygon, ...] | list[Polygon]) -> float:
    return float(pdist(shapely.get_coordinates(outlines)).max())


def _settle_depths(values: dict[str, Any]) -> None:
    depth = values["depth"]
    if math.isnan(values["success_depth"]):
        values["success_depth"] = max(depth - 5, depth / 2) if values["blind"] else depth
    if math.isnan(values["length"]):
        values["length"] = max(depth + 15, 40.0)
    if values["blind"] and values["success_depth"] > depth:
        raise InputError(f"success_depth is past the bottom of a blind hole that is {depth:g} mm deep")
    if values["success_depth"] >= values["length"]:
        raise InputError(f"a peg that is {values['length']:g} mm long cannot reach its success_depth")
    if values["hole_chamfer"] >= depth or values["peg_chamfer"] >= values["length"]:
        raise InputError("a chamfer is as deep as its hole, or as long as its peg")


def _outlines(descriptions: Any, values: Mapping[str, Any]) -> list[Polygon]:
    if not isinstance(descriptions, list) or not 1 <= len(descriptions) <= MAX_OUTLINES:
        raise InputError(f"outlines needs a list of 1 to {MAX_OUTLINES} outlines, each after a dash")
    outlines = [polygon_of(description, values["clearance"]) for description in descriptions]
    if (corners := sum(len(corners_of(outline)) for outline in outlines)) > MAX_CORNERS:
        raise InputError(f"the outlines have {corners} corners, and may have {MAX_CORNERS}")
    if not MIN_WIDTH <= (width := width_of(outlines)) <= MAX_WIDTH:
        raise InputError(f"the peg is {width:g} mm wide; it must be from {MIN_WIDTH:g} to {MAX_WIDTH:g} mm")
    if not shapely.union_all(outlines).convex_hull.contains(shapely.Point(0, 0)):
        raise InputError("the point 0, 0 is the peg's tip, so it must lie in or between the outlines")
    if not all(_is_plain(widened(outline, -values["peg_chamfer"])) for outline in outlines):
        raise InputError("peg_chamfer leaves nothing of an outline, or cuts it in two")
    mouths = [widened(outline, values["clearance"] + values["hole_chamfer"]) for outline in outlines]
    if not all(map(_is_plain, mouths)) or any(
        mouth.distance(other) < _LEAST_LAND for index, mouth in enumerate(mouths) for other in mouths[:index]
    ):
        raise InputError("with their clearance and chamfer, the holes run into themselves or each other")
    needed = 2 * (np.abs(shapely.get_coordinates(mouths)).max(axis=0) + _LEAST_LAND)
    if (needed > values["face"]).any():
        raise InputError(f"the face must be at least {needed[0]:.1f} by {needed[1]:.1f} mm to hold the hole")
    return outlines


def _is_plain(shape: Any) -> bool:
    return isinstance(shape, Polygon) and not shape.is_empty and not shape.interiors
