"""`part` and `holding`: what the search is told of the outline, from YAML or from a mesh."""

import numpy as np
import pytest
import shapely
import trimesh

from kernel_ergodic_ros.api import InputError, insert
from kernel_ergodic_ros.insertion.settings import TrackerSettings
from kernel_ergodic_ros.sim.parts import load_part
from kernel_ergodic_ros.sim.parts.boxes import socket_boxes
from kernel_ergodic_ros.sim.parts.meshes import mesh_outlines
from kernel_ergodic_ros.sim.parts.searches import search_for
from support.cells import Client, SimulatedCell

BLOCK, NUT = trimesh.creation.box((16, 10, 40)), trimesh.creation.annulus(8.4, 13, 15)


def saved(mesh, folder, name="part.stl"):
    mesh.export(folder / name)
    return folder / name


@pytest.mark.parametrize("name", ["part.stl", "PART.STL", "part.obj", "part.ply", "part.off"])
def test_a_mesh_gives_its_section_in_metres(tmp_path, name):
    path = saved(BLOCK, tmp_path, name)
    (outline,) = mesh_outlines(path, holds_hole=False)
    assert shapely.hausdorff_distance(outline, shapely.box(-0.008, -0.005, 0.008, 0.005)) < 1e-6
    assert search_for(TrackerSettings(part=str(path)), 0)[0].peg_size == pytest.approx(0.018868)


def test_a_mesh_may_have_prongs_chamfers_and_a_bore(tmp_path):
    pin = trimesh.creation.revolve([(0, 0), (1.5, 0), (2, 0.5), (2, 20), (0, 20)])
    pair = trimesh.util.concatenate([pin.copy().apply_translation((x, 0, 0)) for x in (-7, 7)])
    areas = [outline.area for outline in mesh_outlines(saved(pair, tmp_path), holds_hole=False)]
    assert areas == pytest.approx([np.pi * 0.002**2] * 2, rel=0.02)
    for holds_hole, radius in ((True, 0.0084), (False, 0.013)):
        (outline,) = mesh_outlines(saved(NUT, tmp_path), holds_hole)
        assert outline.area == pytest.approx(np.pi * radius**2, rel=0.02)


@pytest.mark.parametrize(
    ("mesh", "holding", "words"),
    [
        (trimesh.creation.cone(8, 30), "peg", "not a prism along its z"),
        (trimesh.creation.cylinder(4, segment=[(-20, 0, 0), (20, 0, 0)]), "peg", "not a prism along its z"),
        (BLOCK.copy().apply_scale(0.001), "peg", "in millimetres"),
        (BLOCK.copy().apply_translation((50, 0, 0)), "peg", "must pass through the part"),
        (trimesh.Trimesh(BLOCK.vertices, BLOCK.faces[1:]), "peg", "not a closed solid"),
        (BLOCK, "hole", "has no hole"),
    ],
)
def test_a_mesh_that_gives_no_outline_is_refused_before_any_motion(tmp_path, mesh, holding, words):
    client = Client(cell := SimulatedCell("ideal"))
    with pytest.raises(InputError, match=words):
        insert(cell.demonstration, client, part=saved(mesh, tmp_path), holding=holding)
    assert not client.commands


@pytest.mark.parametrize(
    ("name", "text", "words"),
    [
        ("empty.stl", "", "cannot be read as a mesh"),
        ("words.obj", "not a mesh", "cannot be read as a mesh"),
        ("large.yaml", "{outlines: [circle: 8], clearance: -0.1, depth: 10}", "could never go in"),
    ],
)
def test_a_file_that_is_no_usable_part_is_named(tmp_path, name, text, words):
    (tmp_path / name).write_text(text)
    with pytest.raises(InputError, match=f"{name}.*{words}"):
        search_for(TrackerSettings(part=str(tmp_path / name)), 0)


def test_a_part_sets_only_what_is_at_its_default():
    told = search_for(TrackerSettings(part="nut"), 0)[0]
    assert (told.holding, told.peg_size) == ("hole", 0.016)
    assert search_for(TrackerSettings(part="nut", peg_size=0.02), 0)[0].peg_size == 0.02


def test_a_post_is_drawn_with_boxes_that_stay_inside_it():
    part = load_part("nut")
    for pose, size in socket_boxes(part, part.clearance):
        assert np.hypot(*pose[:2]) + size[1] / 2 <= 0.008 and size[1] > 0.008 and size[2] == part.depth


@pytest.mark.slow
@pytest.mark.parametrize("knows", [True, False])
@pytest.mark.parametrize("name", ["nut", "connector", "d-shaft"])
def test_a_part_goes_in_with_its_outline_or_with_its_size_alone(name, knows):
    cell = SimulatedCell("sawyer", 1, load_part(name))
    told = {"part": name, "success_depth": cell.told["success_depth"]} if knows else cell.told
    result = insert(cell.demonstration, Client(cell), **told)
    assert result.inserted and cell.is_in and cell.peak_force < 30, result
