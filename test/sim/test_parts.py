import json

import numpy as np
import pytest
import shapely
from scipy.spatial import ConvexHull

from kernel_ergodic_ros.errors import InputError
from kernel_ergodic_ros.geometry import se3, so3
from kernel_ergodic_ros.sim.parts import library, load_part
from kernel_ergodic_ros.sim.parts.boxes import socket_boxes
from kernel_ergodic_ros.sim.parts.part import Part
from kernel_ergodic_ros.sim.parts.solids import convex_cells
from kernel_ergodic_ros.sim.scenarios import make_trial
from kernel_ergodic_ros.sim.scene import Scene

ROUND = "outlines: [circle: 10]\nclearance: 0.2\ndepth: 12\n"


def from_text(tmp_path, text):
    (tmp_path / "mine.yaml").write_text(text)
    return load_part(str(tmp_path / "mine.yaml"))


def inside(solids, points):
    hulls = (ConvexHull(vertices).equations for vertices in solids)
    return np.any([(points @ sides[:, :3].T + sides[:, 3]).max(axis=1) < 0 for sides in hulls], axis=0)


def within(outlines, points):
    return shapely.contains_xy(shapely.union_all(list(map(shapely.Polygon, outlines))), *points[:, :2].T)


@pytest.mark.parametrize("name", library())
def test_the_solids_fill_the_peg_and_all_of_the_plate_but_its_holes(name):
    scene = Scene.of(part := load_part(name))
    half = np.minimum(0.8 * part.peg_size, 0.499 * scene.face)
    points = np.pad(
        np.random.default_rng(0).uniform(-half, half, (4000, 2)), ((0, 0), (0, 1)), constant_values=-0.002
    )
    fixed, held = inside(scene.socket_solids, points), inside(scene.peg_solids, points * (1, -1, 1))
    plate, peg = (held, fixed) if part.holding == "hole" else (fixed, held)
    assert np.array_equal(plate, ~within(scene.hole_outlines, points))
    assert np.array_equal(peg, within(scene.peg_outlines, points))
    for peg, hole in zip(scene.peg_outlines, scene.hole_outlines, strict=True):
        assert shapely.LinearRing(peg).distance(shapely.LinearRing(hole)) == pytest.approx(part.clearance)
    assert Scene.from_dict(json.loads(json.dumps(scene.to_dict()))) == scene


@pytest.mark.parametrize("seed", range(20))
def test_convex_cells_tile_any_outline_and_any_plate(seed):
    rng = np.random.default_rng(seed)
    angles = np.linspace(0, 2 * np.pi, rng.integers(5, 20), endpoint=False)
    outline = shapely.Polygon(
        rng.uniform(0.003, 0.02, (len(angles), 1)) * np.c_[np.cos(angles), np.sin(angles)]
    )
    for region in (outline, shapely.box(-0.05, -0.05, 0.05, 0.05).difference(outline)):
        cells = convex_cells(region)
        assert sum(cell.area for cell in cells) == pytest.approx(region.area, rel=1e-5)
        assert shapely.union_all(cells, grid_size=1e-9).symmetric_difference(region).area < 1e-5 * region.area


@pytest.mark.parametrize("name", library())
def test_gazebos_boxes_make_the_same_plate(name):
    scene = Scene.of(part := load_part(name))
    half = np.minimum(0.7 * part.peg_size, 0.499 * scene.face)
    points = np.random.default_rng(0).uniform([*-half, -0.0015], [*half, 0], (4000, 3))
    boxed = np.zeros(len(points), bool)
    for pose, size in socket_boxes(part, part.clearance):
        boxed |= (np.abs(so3.rotate(so3.inverse(pose[3:]), points - pose[:3])) <= size / 2).all(axis=1)
    solid = inside(scene.socket_solids, points)
    assert not (boxed & ~solid).any() and (solid & ~boxed).mean() < 0.005


def test_chamfers_are_at_45_degrees():
    scene = Scene.of(load_part("nist-round-8"))
    wall = np.abs(scene.hole_outlines[0]).max()
    beside = np.array([(wall + 0.0005, 1e-5, -0.0004), (wall + 0.0005, 1e-5, -0.0006)])
    assert inside(scene.socket_solids, beside).tolist() == [False, True]
    edge = np.array([(0.003993 - 0.00025, 0, -0.0002), (0.003993 - 0.00025, 0, -0.0003)])
    assert inside(scene.peg_solids, edge).tolist() == [False, True]


def test_a_plug_is_in_only_with_each_prong_in_a_hole():
    scene = Scene.of(load_part("plug"))
    moves = [(0, 0, 0.0101, 0), (0, 0, 0.0099, 0), (0.014, 0, 0.012, 0), (0, 0, 0.012, np.pi / 2)]
    poses = [se3.compose(scene.aligned_pose, [x, y, z, *so3.from_rpy(0, 0, yaw)]) for x, y, z, yaw in moves]
    assert list(map(scene.is_inserted, poses)) == [True, False, False, False]


def test_a_grasp_is_off_by_at_most_2_mm_and_2_degrees_and_moves_the_peg_but_not_the_teaching():
    part = load_part("boss")
    trials = [make_trial("paper", part, seed, "grasp") for seed in range(20)]
    grasps = np.array([trial.scene.grasp for trial in trials])
    assert 0.0015 < np.linalg.norm(grasps[:, :3], axis=1).max() <= 0.002
    assert 1.5 < np.degrees(np.linalg.norm(so3.log(grasps[:, 3:]), axis=1)).max() <= 2
    np.testing.assert_array_equal(trials[0].demonstration, make_trial("paper", part, 0).demonstration)
    moved = grasps[0, :3] + so3.rotate(grasps[0, 3:], Scene.of(part).peg_vertices)
    np.testing.assert_allclose(trials[0].scene.peg_vertices, moved)


def test_a_file_gives_millimetres_and_its_name(tmp_path):
    part = from_text(tmp_path, ROUND + "Blind: yes\nface: [30, 40]")
    assert (part.name, part.blind, part.face, part.peg_size) == ("mine", True, (0.03, 0.04), 0.01)
    assert (part.clearance, part.success_depth) == pytest.approx((0.0002, 0.007))
    assert Part.from_dict(part.to_dict()) == part


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (
            ROUND.replace("circle: 10", "polygon: [[-5, -5], [5, 5], [5, -5], [-5, 5]]"),
            "crosses or touches itself",
        ),
        (ROUND.replace("circle: 10", "polygon: [[-5, 0], [0, 0], [5, 0]]"), "crosses or touches itself"),
        (ROUND.replace("0.2", "0"), "no clearance"),
        (ROUND.replace("0.2", "-0.1"), "could never go in"),
        (ROUND.replace("10", "0.01"), "from 0.5 to 150.0 mm"),
        (ROUND.replace("circle: 10", "rectangle: [140, 140]"), "from 2 to 150 mm"),
        (ROUND.replace("circle: 10", "circle: 10, {circle: 10, at: [10.1, 0]}"), "each other"),
        (ROUND.replace("circle: 10", "{circle: 10, at: [20, 0]}"), "the point 0, 0"),
        (ROUND.replace("circle", "cirlce"), "did you mean 'circle'"),
        (ROUND.replace("[circle: 10]", "circle"), "needs a list"),
        (ROUND.replace("depth: 12", ""), "needs its depth"),
        (ROUND + "depth: 13", "given twice"),
        (ROUND + "face: [10, 50]", "must be at least 10.8"),
        (ROUND + "peg_chamfer: 6", "leaves nothing"),
        (ROUND + "blind: true\nsuccess_depth: 13", "past the bottom"),
        (ROUND + "length: 10", "cannot reach"),
        (ROUND + "friction: high", "needs a number"),
    ],
)
def test_a_bad_part_gets_one_line(tmp_path, text, cause):
    with pytest.raises(InputError, match=cause) as error:
        from_text(tmp_path, text)
    assert "mine.yaml" in str(error.value) and "\n" not in str(error.value)


def test_a_misspelt_name_gets_a_hint():
    with pytest.raises(InputError, match="did you mean 'fmb-star'"):
        load_part("fmb_star")
