"""The scene's shapes as plain primitives, which URDF and SDF spell in much the same way."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from kernel_ergodic_ros.arrays import Array
from kernel_ergodic_ros.geometry import so3
from kernel_ergodic_ros.sim import robot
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
class Part:
    kind: str  # box, cylinder, sphere or mesh
    measures: dict[str, Any]
    pose: Array  # (7,) in its link's frame
    colour: str


def solid_part(solid: robot.Solid, colour: str) -> Part:
    pose = np.concatenate([solid.centre, IDENTITY[3:]])
    if solid.length:
        return Part("cylinder", {"radius": solid.radius, "length": solid.length}, pose, colour)
    return Part("sphere", {"radius": solid.radius}, pose, colour)


def block_part(block: Block) -> Part:
    return Part("box", {"size": block.size}, block.pose, "table" if block.name == "table" else "box")


def peg_faces(scene: Scene) -> list[Part]:
    """A thin plate for each side of the peg, to draw it without a mesh file."""
    corners = np.split(scene.peg_vertices, 2)[0][:, :2]
    faces = []
    for corner, edge in zip(corners, np.roll(corners, -1, axis=0) - corners, strict=True):
        length = float(np.hypot(*edge))
        middle = corner + edge / 2 + FACE_THICKNESS / 2 * np.array([-edge[1], edge[0]]) / length
        pose = np.concatenate(
            [middle, [-robot.PEG_LENGTH / 2], so3.from_rpy(0, 0, np.arctan2(edge[1], edge[0]))]
        )
        faces.append(Part("box", {"size": (length, FACE_THICKNESS, robot.PEG_LENGTH)}, pose, "peg"))
    return faces


def peg_stl(scene: Scene) -> bytes:
    """The peg as a closed binary STL mesh, in metres in the tool frame."""
    vertices = scene.peg_vertices
    count = len(vertices) // 2
    triangles = []
    for tip in range(count):
        following = (tip + 1) % count
        triangles += [(tip, count + tip, following), (following, count + tip, count + following)]
    for tip in range(1, count - 1):
        triangles += [(0, tip, tip + 1), (count, count + tip + 1, count + tip)]
    facets = np.zeros(len(triangles), [("normal", "<f4", 3), ("corners", "<f4", (3, 3)), ("spare", "<u2")])
    corners = facets["corners"] = vertices[np.array(triangles)]
    normals = np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0])
    facets["normal"] = normals / np.linalg.norm(normals, axis=1, keepdims=True)
    return bytes(80) + len(facets).to_bytes(4, "little") + facets.tobytes()
