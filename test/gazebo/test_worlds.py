import shutil
import subprocess
from pathlib import Path
from xml.etree import ElementTree

import mujoco
import numpy as np
import pytest
from scipy.spatial import ConvexHull

from kernel_ergodic_ros.geometry import so3
from kernel_ergodic_ros.sim import primitives
from kernel_ergodic_ros.sim.arms import ARMS, PROFILES, ArmChoice
from kernel_ergodic_ros.sim.engines.gazebo import harmonic
from kernel_ergodic_ros.sim.engines.gazebo.classic import classic_world
from kernel_ergodic_ros.sim.kinematics import Kinematics
from kernel_ergodic_ros.sim.parts import load_part
from kernel_ergodic_ros.sim.scene import Scene
from kernel_ergodic_ros.sim.toy_box import SHAPES
from kernel_ergodic_ros.sim.urdf import robot_urdf

JOINTS = np.array([0.3, -1.0, 0.2, 1.9, -0.4, 0.7, 3.6])


@pytest.fixture(scope="module")
def check_sdf(tmp_path_factory):
    tools = shutil.which("g++") and shutil.which("pkg-config")
    query = ["pkg-config", "--cflags", "--libs", "sdformat12"]
    flags = tools and subprocess.run(query, capture_output=True).stdout
    if not flags:
        pytest.skip("no sdformat: apt-get install g++ pkg-config libsdformat-dev")
    folder = tmp_path_factory.mktemp("sdformat")
    source = Path(__file__).with_name("check_sdf.cc")
    subprocess.run(["g++", "-std=c++17", source, *flags.split(), "-o", folder / "check"], check=True)

    def check(text):
        (folder / "file").write_text(text)
        result = subprocess.run([folder / "check", folder / "file"], capture_output=True, text=True)
        return result.returncode, result.stdout

    return check


@pytest.mark.parametrize("shape", [*SHAPES, load_part("fmb-star")], ids=[*SHAPES, "star"])
def test_sdformat_accepts_every_world_and_the_urdf(check_sdf, shape):
    scene = Scene.of(shape)
    ideal = PROFILES["ideal"]
    worlds = (
        classic_world(scene, JOINTS, ideal),
        harmonic.stock_world(scene, JOINTS),
        harmonic.lock_step_world(scene, JOINTS, PROFILES["fr3"]),
    )
    for text in (*worlds, robot_urdf(scene, ideal.chain)):
        assert check_sdf(text) == (0, "")


def test_sdformat_would_notice_a_misspelt_element(check_sdf):
    status, message = check_sdf(
        harmonic.stock_world(Scene(), JOINTS).replace("measure_direction", "direction")
    )
    assert status == 1
    assert "direction" in message


@pytest.mark.parametrize("name", ARMS)
def test_the_urdf_has_the_kinematics_of_the_simulated_arm(name):
    chain = PROFILES[name].chain
    joints = JOINTS[: len(chain.links)]
    keep_links = '<mujoco><compiler fusestatic="false"/></mujoco></robot>'
    model = mujoco.MjModel.from_xml_string(robot_urdf(Scene(), chain).replace("</robot>", keep_links))
    data = mujoco.MjData(model)
    for joint, angle in zip(chain.joint_names, joints, strict=True):
        data.joint(joint).qpos = angle
    mujoco.mj_kinematics(model, data)
    expected = Kinematics(PROFILES[name], joints).pose
    assert model.body(1).name == "base"
    np.testing.assert_allclose(data.body("tool").xpos, expected[:3], atol=1e-8)
    assert so3.angle(np.roll(data.body("tool").xquat, -1), expected[3:]) < 1e-6


@pytest.mark.parametrize("shape", SHAPES)
def test_the_peg_mesh_is_closed_and_faces_outward(shape):
    scene = Scene(shape)
    facets = np.frombuffer(
        primitives.meshes(scene)["peg.stl"][84:], [("values", "<f4", (4, 3)), ("spare", "<u2")]
    )["values"]
    edges = {
        (tuple(a), tuple(b))
        for corners in facets[:, 1:]
        for a, b in zip(corners, np.roll(corners, 1, 0), strict=True)
    }
    assert edges == {(b, a) for a, b in edges}
    assert np.linalg.det(facets[:, 1:]).sum() / 6 == pytest.approx(
        ConvexHull(scene.peg_vertices).volume, rel=1e-4
    )


def test_the_stock_world_has_a_topic_for_each_torque_and_finds_its_meshes(tmp_path):
    world = ElementTree.parse(harmonic.write_stock_world(tmp_path, Scene.of(load_part("plug")), JOINTS))
    (arm,) = world.iterfind(".//model[joint]")
    driven = arm.iterfind("plugin[@name='gz::sim::systems::ApplyJointForce']/joint_name")
    inputs = {f"/model/{arm.get('name')}/joint/{joint.text}/cmd_force" for joint in driven}
    outputs = {topic.text for topic in world.iter("topic")}
    assert (len(inputs), len(outputs)) == (7, 2)
    assert all((tmp_path / uri.text).is_file() for uri in world.iter("uri"))


@pytest.mark.parametrize("describe", [classic_world, harmonic.lock_step_world])
def test_a_world_has_the_arms_stiffness_and_mass(describe):
    heavy = ArmChoice("fr3", structural_stiffness=3e5, mount_stiffness=6e5, apparent_mass=40.0).profile
    stock, world = (
        ElementTree.fromstring(describe(Scene(), JOINTS, one)) for one in (PROFILES["fr3"], heavy)
    )
    springs = [world.findtext(f".//joint[@name='structure_{axis}']//spring_stiffness") for axis in "xyz"]
    assert list(map(float, springs)) == pytest.approx([2e5] * 3)
    for link, scale in (("fr3_link2", heavy.inertia_scale), ("tool", 1)):
        before, after = (float(one.findtext(f".//link[@name='{link}']//mass")) for one in (stock, world))
        assert after == pytest.approx(scale * before, rel=1e-5)
