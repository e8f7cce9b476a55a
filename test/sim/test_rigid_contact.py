"""An arm's stiffness, mass and controller are what its description says."""

import json
import math

import numpy as np
import pytest

from kernel_ergodic_ros.errors import InputError
from kernel_ergodic_ros.geometry import se3, so3
from kernel_ergodic_ros.sim.arm import SimulatedArm
from kernel_ergodic_ros.sim.arms import ARMS, PROFILES, ArmChoice, controllers_of
from kernel_ergodic_ros.sim.engines.mujoco_engine import MujocoEngine
from kernel_ergodic_ros.sim.kinematics import Kinematics
from kernel_ergodic_ros.sim.mjcf import TIMESTEP
from kernel_ergodic_ros.sim.postures import joints_for
from kernel_ergodic_ros.sim.scene import Scene
from support.arm_faults import go, measure, over, run

SCENE = Scene(face_width=0.1)
CORNERS = [(1e4, 3.0), (1e4, 40.0), (1e5, 10.0), (1e6, 3.0), (1e6, 40.0)]


@pytest.mark.parametrize("name", ARMS)
@pytest.mark.parametrize("mass", [None, 3.0, 40.0])
def test_the_controllers_model_has_the_apparent_mass(name, mass):
    profile = ArmChoice(name, apparent_mass=mass).profile
    mobility = Kinematics(profile, joints_for(profile, SCENE.aligned_pose)).task_inertia().mobility
    assert 1 / mobility[2, 2] == pytest.approx(mass or profile.apparent_mass, rel=0.05 if mass else 0.002)


@pytest.mark.parametrize("name", ["sawyer", "fr3"])
@pytest.mark.parametrize(("stiffness", "mass"), CORNERS)
def test_an_impact_peaks_at_the_speed_times_the_root_of_stiffness_times_mass(name, stiffness, mass):
    scene, speed = Scene(face_width=0.1, friction=0.01), 0.2  # so fast that the joints' friction is nothing
    profile = ArmChoice(name, structural_stiffness=stiffness, apparent_mass=mass).profile
    arm = Kinematics(profile, joints_for(profile, over(scene, z=0.0002)))
    engine = MujocoEngine(scene, arm.joints, profile)
    response = np.linalg.solve(arm.mass_matrix(), arm.jacobian[2])
    engine.data.qvel[:7] = -speed * response / (arm.jacobian[2] @ response)
    forces = [-engine.advance(lambda *_: None, TIMESTEP)[2] for _ in range(60)]
    # The tool's own half kilogram stops on the surface, and the spring is damped: a light arm shows both.
    assert (0.8 if mass > 3 else 0.65) < max(forces) / (speed * math.sqrt(stiffness * mass)) < 1.05


@pytest.mark.parametrize("name", ["fr3", "ur5e"])
@pytest.mark.parametrize(("stiffness", "mass"), CORNERS)
def test_a_press_shows_the_structure_and_the_mount_in_series(name, stiffness, mass):
    springs = {"structural_stiffness": 3 * stiffness, "mount_stiffness": 1.5 * stiffness}
    arm = SimulatedArm(SCENE, over(SCENE, z=0.002), arm=name, apparent_mass=mass, **springs)
    joints = go(arm, over(SCENE, z=-0.012), 4, (3000,) * 3 + (50,) * 3, 0.01)[-1].joints
    depth = -SCENE.height_above_lid(Kinematics(arm.choice.profile, joints).pose)
    assert arm._engine.data.sensordata[2] / depth == pytest.approx(stiffness, rel=0.1)


@pytest.mark.parametrize("mass", [3.0, 40.0])
def test_operational_space_control_has_about_the_stiffness_asked_for(mass):
    forces = []
    for depth in (0.01, 0.04):
        scene = Scene(face_width=0.1, friction=0.01)
        arm = SimulatedArm(
            scene, over(scene), arm="sawyer", controller="operational-space", apparent_mass=mass
        )
        go(arm, over(scene, z=-depth), 4)
        forces.append(arm._engine.data.sensordata[2])
    assert (forces[1] - forces[0]) / 0.03 == pytest.approx(1000, rel=0.25)


def test_under_operational_space_control_a_tilt_lifts_the_tip_off():
    def lift(controller, tilt):
        arm = SimulatedArm(SCENE, over(SCENE), arm="fr3", controller=controller, apparent_mass=40.0)
        go(arm, pressed := over(SCENE, z=-0.005), 2)
        go(arm, se3.compose(pressed, [0, 0, 0, *so3.exp(tilt)]), 0)
        return max(SCENE.height_above_lid(arm.true_pose) for _ in range(100) if arm.step())

    tilts = 0.2 * np.vstack([np.eye(3)[:2], -np.eye(3)[:2]])
    assert max(lift("operational-space", tilt) for tilt in tilts) > 0.003
    assert max(lift("impedance", tilt) for tilt in tilts) < 0.001


def test_an_offset_admittance_hides_its_damping_in_free_air_but_not_in_contact():
    arm = SimulatedArm(SCENE, over(SCENE, z=0.05), arm="ur5e", controller="offset-admittance")
    assert measure(arm).lag == pytest.approx(0.034, abs=0.005)
    go(arm, over(SCENE, z=-0.01), 3, speed=0.02)
    assert arm.peak_force > 1000 * 0.02  # the spring alone would give 10 N


@pytest.mark.parametrize(("stiffness", "mass"), CORNERS)
@pytest.mark.parametrize(
    ("name", "controller"),
    [(name, one) for name in ("sawyer", "fr3", "ur5e") for one in controllers_of(name)],
)
def test_every_controller_comes_to_rest_on_every_contact(name, controller, stiffness, mass):
    description = {"controller": controller, "structural_stiffness": stiffness, "apparent_mass": mass}
    arm = SimulatedArm(SCENE, over(SCENE, z=0.001), arm=name, **description)
    go(arm, over(SCENE, z=-12 / arm.max_stiffness[0]), 3, (1e6,) * 6)
    assert np.std([state.wrench[:3] for state in run(arm, 0.5)], axis=0).max() < 0.7


@pytest.mark.parametrize("name", ["sawyer", "fr3", "ur5e"])
def test_varied_arms_fill_the_ranges_evenly_in_the_logarithm(name):
    profiles = [ArmChoice(name, seed, varied=True).profile for seed in range(300)]
    for field, least, most in (("contact_stiffness", 1e4, 1e6), ("apparent_mass", 3, 40)):
        places = np.log([getattr(one, field) / least for one in profiles]) / np.log(most / least)
        assert np.quantile(places, [0, 0.25, 0.5, 0.75, 1]) == pytest.approx(np.linspace(0, 1, 5), abs=0.06)
    assert {one.controller for one in profiles} == set(controllers_of(name))


def test_what_is_set_is_not_drawn():
    drawn, told = (ArmChoice("fr3", 3, True, structural_stiffness=one).profile for one in (None, 2e5))
    assert told.contact_stiffness == 2e5 != drawn.contact_stiffness
    assert (told.controller, told.apparent_mass) == (drawn.controller, drawn.apparent_mass)


@pytest.mark.parametrize("name", ARMS)
def test_a_varied_arm_of_an_earlier_release_keeps_its_profile_and_its_tuning(name):
    choice = ArmChoice.from_dict({"name": name, "seed": 3, "varied": True, "noise_seed": None})
    assert choice.profile == PROFILES[name] and choice.tuning == ArmChoice(name, 3, varied=True).tuning
    assert ArmChoice.from_dict(json.loads(json.dumps(choice.to_dict(), allow_nan=False))) == choice


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"controller": "admittance"}, "impedance, operational-space"),
        ({"structural_stiffness": 0}, "structural_stiffness is 0"),
        ({"mount_stiffness": math.nan}, "mount_stiffness is nan"),
        ({"apparent_mass": "heavy"}, "2 to 100 kg"),
        ({"apparent_mass": math.inf}, "2 to 100 kg"),
    ],
)
def test_a_bad_description_is_refused(change, cause):
    with pytest.raises(InputError, match=cause):
        ArmChoice.from_dict({**ArmChoice().to_dict(), **change})
