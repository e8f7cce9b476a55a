"""A part as convex solids, which is all that the engines can collide. Each is given by its vertices."""

import math

import numpy as np
import shapely
from shapely import LineString, Polygon

from kernel_ergodic_ros.arrays import Array
from kernel_ergodic_ros.sim.parts.part import Part, corners_of, widened

_HAIR = 1e-9  # m by which a cut passes the line that ends it, so that the two are sure to cross
_LEAST_AREA = 1e-12  # m²


def peg_solids(part: Part, clearance: float) -> list[Array]:
    """What the arm holds, seen from above as it goes in, with its tip at z = 0."""
    return _plate(part, clearance, part.length) if part.holding == "hole" else _prongs(part, part.length)


def socket_solids(part: Part, clearance: float) -> list[Array]:
    """What is fixed, in the hole's frame."""
    return _prongs(part, -part.depth) if part.holding == "hole" else _plate(part, clearance, -part.depth)


def _prongs(part: Part, far: float) -> list[Array]:
    return [
        _prism(cell, far, 0.0, part.peg_chamfer, widened(outline, -part.peg_chamfer))
        for outline in part.outlines
        for cell in convex_cells(outline)
    ]


def _plate(part: Part, clearance: float, far: float) -> list[Array]:
    half = np.array(part.face) / 2

    def plate(margin: float) -> Polygon:
        holes = shapely.union_all([widened(outline, margin) for outline in part.outlines])
        return shapely.box(*-half, *half).difference(holes)

    top = plate(clearance + part.hole_chamfer)
    return [_prism(cell, far, 0.0, part.hole_chamfer, top) for cell in convex_cells(plate(clearance))]


def convex_cells(region: Polygon) -> list[Polygon]:
    """Cut from each reflex corner, along its bisector, as far as the next edge or cut."""
    region = shapely.geometry.polygon.orient(region)
    lines, reach = [region.exterior, *region.interiors], region.exterior.length
    for ring in list(lines):
        corners = np.array(ring.coords)[:-1]
        ways = np.roll(corners, -1, axis=0) - corners
        ways /= np.linalg.norm(ways, axis=1, keepdims=True)
        for corner, before, after in zip(corners, np.roll(ways, 1, axis=0), ways, strict=True):
            if before[0] * after[1] - before[1] * after[0] < -1e-9:
                inward = (before - after) / math.dist(before, after)
                ray = LineString([corner + 100 * _HAIR * inward, corner + reach * inward])
                hits = shapely.get_coordinates(shapely.intersection(ray, lines))
                lines.append(
                    LineString([corner, corner + (((hits - corner) @ inward).min() + _HAIR) * inward])
                )
    cells = shapely.get_parts(shapely.polygonize([shapely.union_all(lines)]))
    return [
        cell.convex_hull.simplify(_HAIR)
        for cell in cells
        if cell.area > _LEAST_AREA and region.contains(cell.representative_point())
    ]


def _prism(cell: Polygon, far: float, near: float, chamfer: float, land: Polygon) -> Array:
    """From the height `far` to `near`, where a chamfer leaves only what lies in `land`."""
    layers = [(cell, far), (cell, near + math.copysign(chamfer, far - near))]
    if chamfer and (end := cell.intersection(land)).area > _LEAST_AREA:
        layers.append((end.convex_hull.simplify(_HAIR), near))
    return np.vstack([np.pad(corners_of(each), ((0, 0), (0, 1)), constant_values=z) for each, z in layers])
