"""A part's plate as overlapping boxes, for Gazebo, whose contacts between two meshes cannot be trusted."""

import itertools
import math
from collections.abc import Iterator

import numpy as np
import shapely
from shapely import Polygon

from kernel_ergodic_ros.arrays import Array
from kernel_ergodic_ros.geometry import so3
from kernel_ergodic_ros.sim.parts.part import Part, corners_of, widened

Box = tuple[Array, Array]  # its pose in the hole's frame, and its three lengths

STRIPS = 8  # across the holes; what they leave beside a slanting edge is covered by that edge's box
_HAIR = 1e-8  # m


def socket_boxes(part: Part, clearance: float) -> list[Box]:
    if part.holding == "hole":
        return [box for outline in part.outlines for box in _post(outline, part.depth)]
    holes, chamfer = [widened(outline, clearance) for outline in part.outlines], part.hole_chamfer
    mouths = [widened(outline, clearance + chamfer) for outline in part.outlines]
    face = shapely.box(*-np.array(part.face) / 2, *np.array(part.face) / 2)
    boxes = [*_edges(mouths, face, part.depth, 0.0), *_strips(mouths, face, part.depth)]
    if chamfer:
        boxes += [*_edges(holes, face, part.depth, chamfer), *_chamfers(holes, chamfer)]
    return boxes


def _post(outline: Polygon, height: float) -> Iterator[Box]:
    """For each side, the deepest box that stays in the post."""
    room = outline.buffer(_HAIR)
    for start, end, way, _ in _sides([outline]):
        for reach in outline.length * 0.9 ** np.arange(60):
            inward = reach * np.array([-way[1], way[0]])
            if room.contains(Polygon([start, end, end + inward, start + inward])):
                yield _box(
                    (*(start + end + inward) / 2, -height / 2), (math.dist(start, end), reach, height), way
                )
                break


def _sides(holes: list[Polygon]) -> Iterator[tuple[Array, Array, Array, Array]]:
    """Each side's two ends, its direction, and the tangents of half the turns at its ends."""
    for corners in map(corners_of, holes):
        ways = np.roll(corners, -1, axis=0) - corners
        bearings = np.arctan2(ways[:, 1], ways[:, 0])
        turns = np.tan(np.angle(np.exp(1j * (bearings - np.roll(bearings, 1)))).clip(-2, 2) / 2)
        for index, way in enumerate(ways):
            ends = turns[[index, (index + 1) % len(turns)]]
            yield corners[index], corners[index] + way, way / math.hypot(*way), ends


def _edges(holes: list[Polygon], face: Polygon, depth: float, top: float) -> Iterator[Box]:
    """For each side, the deepest box that stays in the plate."""
    plate = face.difference(shapely.union_all(holes)).buffer(_HAIR)
    widest = np.ptp(shapely.get_coordinates(holes), axis=0).max() / 4
    for start, end, way, turns in _sides(holes):
        outward = np.array([way[1], -way[0]])
        for reach in widest * 0.75 ** np.arange(20):
            overhang = reach * np.where(turns < -1, turns + 1, turns.clip(0, 1))
            first, last = start - overhang[0] * way, end + overhang[1] * way
            outline = Polygon([first, last, last + reach * outward, first + reach * outward])
            if (last - first) @ way > 0 and plate.contains(outline):
                centre = *(first + last + reach * outward) / 2, -(depth + top) / 2
                yield _box(centre, (math.dist(first, last), reach, depth - top), way)
                break


def _strips(holes: list[Polygon], face: Polygon, depth: float) -> Iterator[Box]:
    corners = shapely.get_coordinates(holes)
    left, low, right, high = face.bounds
    cuts = [left, *np.linspace(corners[:, 0].min(), corners[:, 0].max(), STRIPS + 1), right]
    for west, east in itertools.pairwise(cuts):
        inside = shapely.box(west + _HAIR, low, east - _HAIR, high).intersection(shapely.union_all(holes))
        spans = sorted(piece.bounds[1::2] for piece in shapely.get_parts(inside) if not piece.is_empty)
        south = low
        for north, beyond in [*spans, (high, high)]:
            if north > south:
                yield _box(
                    ((west + east) / 2, (south + north) / 2, -depth / 2), (east - west, north - south, depth)
                )
            south = max(south, beyond)


def _chamfers(holes: list[Polygon], chamfer: float) -> Iterator[Box]:
    for start, end, way, turns in _sides(holes):
        first, last = start - chamfer * turns[0] * way, end + chamfer * turns[1] * way
        if (last - first) @ way > 0:
            centre = *((first + last) / 2 + 0.75 * chamfer * np.array([way[1], -way[0]])), -0.75 * chamfer
            size = math.dist(first, last), chamfer * math.sqrt(2), chamfer / math.sqrt(2)
            yield _box(centre, size, way, -math.pi / 4)


def _box(
    centre: tuple[float, ...],
    size: tuple[float, ...],
    way: Array | tuple[int, int] = (1, 0),
    roll: float = 0.0,
) -> Box:
    return np.array([*centre, *so3.from_rpy(roll, 0, math.atan2(way[1], way[0]))]), np.array(size)
