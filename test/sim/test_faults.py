"""Each fault of each simulated arm is there, at the size that docs/simulated-arms.md gives."""

import numpy as np
import pytest

from kernel_ergodic_ros.geometry import se3, so3
from kernel_ergodic_ros.insertion.arm import Stretch
from kernel_ergodic_ros.sim.arm import SimulatedArm
from kernel_ergodic_ros.sim.arms import ARMS, ArmChoice
from kernel_ergodic_ros.sim.controllers import admittance
from kernel_ergodic_ros.sim.kinematics import Kinematics, pose_error
from kernel_ergodic_ros.sim.scene import Scene, level_hole
from support.arm_faults import STIFFNESS, go, mean_wrench, measure, over, run

SCENE = Scene()
HIGH = over(SCENE, z=0.05)
SOFT = (500, 500, 500, 15, 15, 15)
STIFFEST = (1e6,) * 6
TORQUE_CONTROLLED = ["sawyer", "fr3", "fr3-currents"]
FAULTY = [*TORQUE_CONTROLLED, "ur5e"]


def encoders(arm):
    return Kinematics(arm.choice.profile, arm.step().joints)


def torque_errors_at_tip(arm):
    return encoders(arm).task_inertia().wrench_of_torques @ arm.choice.torque_errors


def test_the_ideal_arm_has_no_sag_dead_band_or_lag():
    faults = measure(SimulatedArm(SCENE, HIGH))
    assert np.abs(faults.sag).max() < 1e-6 and abs(faults.dead_band) < 1e-6 and abs(faults.lag) < 0.002


@pytest.mark.parametrize(
    ("name", "bounds"), [("sawyer", [0.05, 1.9, 0.18, 0.83, 0.15, 0.37, 0.68]), ("fr3", [0.5] * 7)]
)
def test_torque_errors_fill_their_bounds_on_both_sides(name, bounds):
    errors = np.array([ArmChoice(name, seed).torque_errors for seed in range(300)]) / bounds
    assert np.abs(errors).max() <= 1 and errors.max(axis=0).min() > 0.9 and errors.min(axis=0).max() < -0.9


@pytest.mark.parametrize("seed", range(3))
def test_the_sawyer_sags_as_its_torque_errors_say_even_after_a_reset(seed):
    arm = SimulatedArm(SCENE, over(SCENE, z=0.1), seed, arm="sawyer")
    arm.reset(HIGH, seed=99)
    assert arm.true_pose[:3] == pytest.approx(HIGH[:3], abs=1e-8)
    sag = measure(arm).sag
    assert np.linalg.norm(sag) > 0.002
    assert sag == pytest.approx(torque_errors_at_tip(arm)[:3] / 1000, abs=0.0007)


@pytest.mark.parametrize(("name", "dead_band"), [("sawyer", 0.0034), ("fr3", 0.0085)])
def test_friction_leaves_a_dead_band_and_does_not_creep(name, dead_band):
    arm = SimulatedArm(SCENE, HIGH, arm=name)
    assert measure(arm).dead_band == pytest.approx(dead_band, rel=0.15)
    before = arm.true_pose
    run(arm, 10)
    assert np.linalg.norm(arm.true_pose[:3] - before[:3]) < 2e-5


@pytest.mark.parametrize("name", TORQUE_CONTROLLED)
def test_a_peg_that_friction_holds_on_the_lid_barely_creeps(name):
    arm = SimulatedArm(SCENE, HIGH, arm=name)
    go(arm, over(SCENE, 0.05, z=-0.015), 4)
    before = arm.true_pose
    run(arm, 1)
    assert np.linalg.norm(arm.true_pose[:3] - before[:3]) < 5e-5


def test_without_feed_forward_the_sawyer_trails_by_damping_over_stiffness():
    arm = SimulatedArm(SCENE, HIGH, arm="sawyer")
    root_mass = encoders(arm).task_inertia().root[0, 0]
    assert measure(arm).lag == pytest.approx(0.03 + 2 * 0.8 * root_mass / np.sqrt(1000), rel=0.2)


def test_the_ur5e_trails_by_damping_over_stiffness_and_has_no_dead_band():
    faults = measure(SimulatedArm(SCENE, HIGH, arm="ur5e"), STIFFEST)
    assert faults.lag == pytest.approx(0.034 + 1000 / 5000, abs=0.015) and abs(faults.dead_band) < 5e-5


@pytest.mark.parametrize(("name", "samples"), [("ideal", 0), ("sawyer", 3), ("fr3", 1), ("ur5e", 3)])
def test_a_goal_takes_effect_late(name, samples):
    moved, left = (SimulatedArm(SCENE, HIGH, arm=name) for _ in range(2))
    moved.follow(Stretch(over(SCENE, z=0.1)[None], STIFFNESS, 10.0, 1.0, 0.0))
    same = [np.array_equal(moved.step().joints, left.step().joints) for _ in range(6)]
    assert same.index(False) == samples


@pytest.mark.parametrize("name", FAULTY)
def test_the_encoders_miss_the_deflection_and_hold_goes_by_them(name):
    arm = SimulatedArm(SCENE, over(SCENE, 0.05, z=0.01), arm=name)
    go(arm, over(SCENE, 0.05, z=-0.02), 5, speed=0.02)
    believed = encoders(arm).pose
    force = -arm._engine.data.sensordata[:3] @ so3.to_matrix(believed[3:]).T
    assert force[2] > 10 and abs(SCENE.height_above_lid(arm.true_pose)) < 5e-5
    assert arm.true_pose[:3] - believed[:3] == pytest.approx(force / 30_000, abs=2e-5)
    arm.hold()
    assert arm.goal == pytest.approx(believed)


@pytest.mark.parametrize("depth", [-0.03, 0.015], ids=["in the air", "on the lid"])
def test_a_wrench_from_motor_currents_only_mirrors_the_spring(depth):
    arm = SimulatedArm(SCENE, HIGH, arm="fr3-currents")
    go(arm, over(SCENE, 0.05, z=-depth), 4)
    spring = STIFFNESS * pose_error(arm.goal, encoders(arm).pose)
    assert np.linalg.norm(spring[:3]) > 3
    assert mean_wrench(arm, 3) == pytest.approx(-spring, abs=0.15)


@pytest.mark.parametrize("name", ["sawyer", "fr3"])
def test_a_wrench_from_torque_sensors_has_the_errors_and_some_of_the_friction(name):
    arm = SimulatedArm(SCENE, HIGH, arm=name)
    go(arm, over(SCENE, 0.05, z=0.05), 4)
    errors = torque_errors_at_tip(arm)
    friction = -(STIFFNESS * pose_error(arm.goal, encoders(arm).pose)) - errors  # it holds the balance
    assert friction[0] < -1
    assert mean_wrench(arm, 3) == pytest.approx(errors + 0.3 * friction, abs=0.1)


@pytest.mark.parametrize(("name", "noise"), [*zip(FAULTY, (0.5, 0.3, 0.5, 0.2), strict=True)])
def test_each_sensor_has_its_noise(name, noise):
    states = run(SimulatedArm(SCENE, HIGH, arm=name), 6)[200:]
    spreads = np.std([state.wrench for state in states], axis=0)
    assert spreads == pytest.approx(np.repeat([noise, noise / 10], 3), rel=0.15)
    assert np.std([state.pose[:3] for state in states], axis=0) == pytest.approx(1e-4, rel=0.2)


def test_the_wrist_sensor_starts_zeroed_and_drifts_and_the_arm_drifts_with_it():
    arm = SimulatedArm(SCENE, HIGH, arm="ur5e")
    assert np.abs(mean_wrench(arm)).max() < 0.2
    go(arm, HIGH, 100)
    drift = mean_wrench(arm)[:3]
    assert 0.5 < np.abs(drift).max() < 4
    assert arm.true_pose[:3] - HIGH[:3] == pytest.approx(drift / 1000, abs=1e-4)


@pytest.mark.parametrize(("depth", "least", "most"), [(0.003, 0, 0.2), (0.015, 0.9, 2.1)])
def test_the_wrist_sensors_bias_steps_only_after_a_hard_push(depth, least, most):
    arm = SimulatedArm(SCENE, over(SCENE, 0.05, z=0.005), arm="ur5e")
    before = mean_wrench(arm)
    go(arm, over(SCENE, 0.05, z=-depth), 2, STIFFEST, 0.02)
    go(arm, over(SCENE, 0.05, z=0.005), 2, STIFFEST)
    assert (arm.peak_force > 20) == (least > 0)
    assert least < np.linalg.norm(mean_wrench(arm)[:3] - before[:3]) < most


def shaking(stiffness, wedged, scene=SCENE, **choice):
    """The spread of the force, in N, while the peg is pressed on the lid or wedged in the hole."""
    start = over(scene, z=-0.012) if wedged else over(scene, 0.05, z=0.001)
    arm = SimulatedArm(scene, start, **choice)
    reach = 12 / min(stiffness[0], arm.max_stiffness[0])
    push = [reach, 0, 0, *so3.exp([0.1, 0, 0.15])] if wedged else [0, 0, reach, 0, 0, 0, 1]
    go(arm, se3.compose(start, push), 4, stiffness)
    return np.std([state.wrench[:3] for state in run(arm, 0.5)], axis=0).max()


@pytest.mark.parametrize(("stiffness", "wedged"), [(SOFT, False), (SOFT, True), (STIFFEST, False)])
def test_the_admittance_has_a_margin_of_stability_but_no_damping_to_spare(monkeypatch, stiffness, wedged):
    scenes, damping = (SCENE, Scene(hole=level_hole(0.42, 0, 0, 1))), np.array(admittance.DAMPING)
    for share, stable in ((1, True), (0.8, True), (0.4, False)):
        monkeypatch.setattr(admittance, "DAMPING", share * damping)
        worst = max(shaking(stiffness, wedged, scene, arm="ur5e") for scene in scenes)
        assert (worst < 0.7) == stable, share


@pytest.mark.parametrize("name", ARMS)
def test_varied_arms_are_stable_at_their_stiffest(name):
    for seed in range(8):
        wedged = seed % 2
        most = 3.0 if wedged and name == "ur5e" else 0.8  # it rings; see docs/simulated-arms.md
        assert shaking(STIFFEST, wedged, seed=seed, arm=name, varied=True) < most, seed


def test_varied_arms_differ_in_their_damping():
    tunings = [ArmChoice("sawyer", seed, varied=True).tuning for seed in range(40)]
    guessing = next(seed for seed, tuning in enumerate(tunings) if tuning.guessed_mass)
    ratios = [0.8 if tuning.guessed_mass else tuning.damping_ratio for tuning in tunings]
    assert 0.5 <= min(ratios) < 0.6 and 1.1 < max(ratios) <= 1.2
    light, heavy, guessed = (
        measure(
            SimulatedArm(
                SCENE, HIGH, seed, arm="sawyer", varied=True, controller="impedance", apparent_mass=9.38
            )
        )
        for seed in (np.argmin(ratios), np.argmax(ratios), guessing)
    )
    assert heavy.lag > 1.3 * light.lag and heavy.lag > 1.3 * guessed.lag
