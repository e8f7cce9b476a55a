"""What is known of the parts' cross-section, in the form that the contact model needs.

Points of the plane are complex numbers, so that a turn is a product. Lengths are shares of `peg_size`.
"""

import functools
import itertools
import math
from dataclasses import dataclass

import numpy as np
import shapely
from scipy.ndimage import distance_transform_edt

from kernel_ergodic_ros.arrays import Array

POINTS = 56  # along an outline; a contact between two of them reads a little too high
CELLS = 256  # along a side of the distance field


@dataclass(frozen=True)
class Sections:
    """Equally likely outlines, seen from above with the tool's x along the real axis."""

    points: Array  # (k, POINTS)
    fields: Array  # (k, CELLS, CELLS) distances to the outline, which are negative outside it
    cell: float
    clearance: float  # a side, at the mouth of the hole, if it is known

    def inside(self, kinds: Array, points: Array) -> Array:
        """How far (n, m) points are inside the (n,) outlines of these indices."""
        cells = (points.view(np.float32) * np.float32(1 / self.cell) + CELLS // 2).astype(np.int32)
        cells = cells.clip(0, CELLS - 1)
        return self.fields.ravel().take((kinds[:, None] * CELLS + cells[:, ::2]) * CELLS + cells[:, 1::2])


def sections_of(*shapes: shapely.Geometry, clearance: float = math.nan) -> Sections:
    cell = 2.8 * float(np.abs(shapely.get_coordinates(shapes)).max()) / CELLS
    axis = (np.arange(CELLS) + 0.5 - CELLS // 2) * cell
    points, fields = [], []
    for shape in shapes:
        is_in = shapely.contains_xy(shape, axis[:, None], axis)
        inside, outside = distance_transform_edt(is_in), distance_transform_edt(~is_in)
        fields.append(cell * np.where(is_in, inside - 0.5, 0.5 - outside))
        corners = np.unique(shapely.get_coordinates(shape.simplify(4 * cell)), axis=0)[: POINTS // 2]
        shares = np.linspace(0, 1, POINTS - len(corners), endpoint=False) + 0.5 / POINTS
        between = shapely.line_interpolate_point(shape.boundary, shares, normalized=True)
        points.append(np.vstack([corners, shapely.get_coordinates(between)]) @ (1, 1j))
    return Sections(np.array(points, np.complex64), np.array(fields, np.float32), cell, clearance)


@functools.cache
def usual_sections() -> Sections:
    """Rhombi, ellipses, rectangles and pairs of prongs. A gripper holds them along its own axes."""
    turn, shapes = np.linspace(0, math.tau, 48, endpoint=False), []
    ways = np.column_stack([np.cos(turn), np.sin(turn)]).round(9)
    for power, aspect in itertools.product((2, 1, 0.1), (0.6, 0.77, 1, 1.3, 1.67)):
        corners = np.sign(ways) * np.abs(ways) ** power * (aspect, 1)
        shapes.append(shapely.Polygon(corners / (2 * np.linalg.norm(corners, axis=1).max())))
    for gap in (0.15, 0.35):
        pair = shapely.box(-0.46, -0.19, 0.46, 0.19) - shapely.box(-gap, -1, gap, 1)
        shapes += [pair, shapely.transform(pair, lambda points: points[:, ::-1])]
    return sections_of(*shapes)
