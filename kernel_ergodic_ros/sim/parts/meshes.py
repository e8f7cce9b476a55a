"""The outlines of a part, from a mesh of it in millimetres whose z points out of the hole."""

from pathlib import Path

import numpy as np
import shapely
from shapely import Polygon

from kernel_ergodic_ros.errors import InputError
from kernel_ergodic_ros.sim.parts.outlines import MAX_WIDTH
from kernel_ergodic_ros.sim.parts.part import MIN_WIDTH, MM, width_of

SUFFIXES = (".stl", ".obj", ".ply", ".off")
CUTS = (0.21, 0.49, 0.79)  # of its length, which leaves room for a chamfer at each end
MISMATCH = 0.01  # of its width, by which those sections may differ
_GRID = 1e-4  # mm, to which the ends of a section's edges are joined


def mesh_outlines(path: Path, holds_hole: bool) -> list[Polygon]:
    """In metres. Those of a part that holds the hole are its bores."""
    import trimesh  # it takes half a second

    try:
        mesh = trimesh.load_mesh(path)
    except Exception as error:  # each of trimesh's readers fails in its own way
        raise InputError(f"{path} cannot be read as a mesh: {error}") from None
    if mesh.is_empty:
        raise InputError(f"{path} cannot be read as a mesh: it holds no triangles")
    sections, (low, high) = [], mesh.bounds[:, 2]
    for share in CUTS:
        edges = trimesh.intersections.mesh_plane(mesh, (0, 0, 1), (0, 0, low + share * (high - low)))
        section = shapely.build_area(shapely.union_all(shapely.linestrings(edges[..., :2]), grid_size=_GRID))
        if section.is_empty:
            raise InputError(f"{path} is not a closed solid; export it again, with no gaps")
        pieces = shapely.get_parts(section)
        rings = [ring for piece in pieces for ring in (piece.interiors if holds_hole else [piece.exterior])]
        if not rings:
            raise InputError(f"{path} has no hole along its z, though holding is 'hole'")
        sections.append(shapely.union_all([Polygon(ring) for ring in rings]))
    outlines = list(shapely.get_parts(sections[1]))
    if not MIN_WIDTH <= (width := width_of(outlines)) <= MAX_WIDTH:
        raise InputError(
            f"{path} is {width:.3g} across; give it in millimetres, "
            f"and from {MIN_WIDTH:g} to {MAX_WIDTH:g} wide"
        )
    if (mismatch := np.max(shapely.hausdorff_distance(sections, sections[1]))) > MISMATCH * width:
        raise InputError(
            f"{path} is not a prism along its z: its sections differ by {mismatch:.2g} mm; turn it so that z "
            "points out of the hole, and export only the length that goes in"
        )
    if not sections[1].convex_hull.contains(shapely.Point(0, 0)):
        raise InputError(
            f"the z axis of {path} is the tip's, so it must pass through the part; move it there"
        )
    return [shapely.transform(outline, lambda points: MM * points) for outline in outlines]
