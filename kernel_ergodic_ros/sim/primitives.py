"""The scene's shapes as plain primitives, which URDF and SDF spell in much the same way."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.spatial import ConvexHull

from kernel_ergodic_ros.arrays import Array
from kernel_ergodic_ros.geometry import se3, so3
from kernel_ergodic_ros.robots.chain import Solid
from kernel_ergodic_ros.sim.parts import boxes
from kernel_ergodic_ros.sim.scene import Block, Scene

COLOURS = {
    "arm": (0.75, 0.12, 0.12, 1),
    "metal": (0.2, 0.2, 0.22, 1),
    "peg": (0.15, 0.4, 0.85, 1),
    "box": (0.9, 0.76, 0.5, 1),
    "table": (0.6, 0.62, 0.65, 1),
}
IDENTITY = np.array([0.0, 0, 0, 0, 0, 0, 1])
FACE_THICKNESS = 0.0005


@dataclass(frozen=True)
class Primitive:
    kind: str  # box, cylinder, sphere or mesh
    measures: dict[str, Any]
    pose: Array  # (7,) in its link's frame
    colour: str


def of_solid(solid: Solid, colour: str) -> Primitive:
    pose = np.concatenate([solid.centre, IDENTITY[3:]])
    if solid.length:
        return Primitive("cylinder", {"radius": solid.radius, "length": solid.length}, pose, colour)
    return Primitive("sphere", {"radius": solid.radius}, pose, colour)


def of_block(block: Block) -> Primitive:
    return Primitive("box", {"size": block.size}, block.pose, "table" if block.name == "table" else "box")


def peg_faces(scene: Scene) -> list[Primitive]:
    """A thin plate for each side of the peg, to draw it without a mesh file."""
    faces = []
    outlines = scene.peg_outlines
    if scene.part and scene.part.holding == "hole":
        outlines = [
            *scene.hole_outlines,
            np.array([(1, 1), (-1, 1), (-1, -1), (1, -1)]) * scene.part.face / 2,
        ]
    for corners in (outline[::-1] * (1, -1) for outline in outlines):
        for corner, edge in zip(corners, np.roll(corners, -1, axis=0) - corners, strict=True):
            length = float(np.hypot(*edge))
            middle = corner + edge / 2 + FACE_THICKNESS / 2 * np.array([-edge[1], edge[0]]) / length
            pose = [*middle, -scene.peg_length / 2, *so3.from_rpy(0, 0, np.arctan2(edge[1], edge[0]))]
            size = length, FACE_THICKNESS, scene.peg_length
            faces.append(Primitive("box", {"size": size}, se3.compose(scene.grasp, pose), "peg"))
    return faces


def meshes(scene: Scene) -> dict[str, bytes]:
    """A file for each convex piece of the peg, in the tool's frame."""
    return {
        f"peg{f'_{index}' if index else ''}.stl": _stl(solid) for index, solid in enumerate(scene.peg_solids)
    }


def peg_meshes(scene: Scene) -> list[Primitive]:
    return [Primitive("mesh", {"uri": name}, IDENTITY, "peg") for name in meshes(scene)]


def socket_boxes(scene: Scene) -> list[Primitive]:
    found = boxes.socket_boxes(scene.part, scene.clearance) if scene.part and scene.socket_solids else []
    return [
        Primitive("box", {"size": size}, se3.compose(scene.hole_pose, pose), "box") for pose, size in found
    ]


def _stl(vertices: Array) -> bytes:
    """Their hull as a closed binary STL mesh."""
    hull = ConvexHull(vertices)
    corners, normals = vertices[hull.simplices], hull.equations[:, :3]
    inside_out = (
        np.sum(np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0]) * normals, axis=1) < 0
    )
    corners[inside_out] = corners[inside_out, ::-1]
    facets = np.zeros(len(corners), [("normal", "<f4", 3), ("corners", "<f4", (3, 3)), ("spare", "<u2")])
    facets["corners"], facets["normal"] = corners, normals
    return bytes(80) + len(facets).to_bytes(4, "little") + facets.tobytes()
