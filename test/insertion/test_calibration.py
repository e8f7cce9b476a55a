"""What is measured of an arm, and what is derived from it."""

import dataclasses

import numpy as np
import pytest

from kernel_ergodic_ros.geometry import so3
from kernel_ergodic_ros.insertion.calibration import fitted
from kernel_ergodic_ros.insertion.contact import Surface
from kernel_ergodic_ros.insertion.executive.measuring import LOOP
from kernel_ergodic_ros.insertion.settings import MonitorSettings, TrackerSettings
from kernel_ergodic_ros.insertion.structure import Structure
from kernel_ergodic_ros.insertion.tuning import too_poor, tuned, unmeasured

SAG = np.array([0.003, -0.001, 0.004, 0.02, 0.0, -0.01])
IMPEDANCE = 450.0
BIAS = np.array([3.0, -2.0, 4.0, 0.1, 0.0, -0.1])


def measured(dead_band=0.0, lag=0.05, friction_read=0.0, max_stiffness=(3000, 100)):
    """From the loop, on a massless arm with these faults."""
    rng, times = np.random.default_rng(0), np.arange(0, 1.6, 0.001)
    goals = np.column_stack([np.interp(times, np.linspace(0, 1.6, 5), column) for column in LOOP.T])
    regions, wrenches, region = [], [], -SAG
    for goal in goals:
        error = goal - SAG - region
        size = max(np.linalg.norm(error[:3]), 1e-9)
        friction = min(dead_band, size) * error[:3] / size
        region = region + 0.001 * (error - np.concatenate([friction, np.zeros(3)])) / lag
        regions.append(region)
        wrenches.append(BIAS - np.concatenate([friction_read * friction / max(dead_band, 1e-9), np.zeros(3)]))
    poses = [np.hstack([rows[:, :3], so3.exp(rows[:, 3:])])[300::10] for rows in (goals, np.array(regions))]
    noisy = np.array(wrenches)[300::10] + rng.normal(0, 0.05, (130, 6))
    arm = fitted(unmeasured(TrackerSettings(), max_stiffness), times[300::10], *poses, noisy)
    return dataclasses.replace(arm, pose=poses[0][0], structure=Structure(IMPEDANCE, 200), inertia=0.004)


def tuning_of(arm, **settings):
    return tuned(arm, TrackerSettings(**settings), MonitorSettings())


@pytest.mark.parametrize(("dead_band", "lag"), [(0.0, 0.03), (0.0, 0.2), (0.002, 0.05)])
def test_the_loop_finds_the_sag_and_how_far_the_arm_trails(dead_band, lag):
    arm = measured(dead_band, lag)
    np.testing.assert_allclose(arm.sag[:3], SAG[:3], atol=0.0003)
    np.testing.assert_allclose(arm.sag[3:], SAG[3:], atol=0.003)
    assert arm.dead_band[0] == pytest.approx(dead_band, abs=0.0005)
    assert arm.lag == pytest.approx((lag, lag), abs=0.02)


def test_friction_in_the_wrench_is_stray_and_not_bias():
    clean, poor = measured(0.001), measured(0.001, friction_read=6.0)
    np.testing.assert_allclose(poor.bias, BIAS, atol=0.7)
    assert clean.lateral_stray < 0.2 and 4 < poor.lateral_stray < 6.5
    assert tuning_of(poor).contact_force > poor.stray[2] + 2 > tuning_of(clean).contact_force


def test_an_arm_with_more_friction_is_made_stiffer_and_presses_harder():
    good, poor = tuning_of(measured(0.0, 0.02)), tuning_of(measured(0.002))
    assert poor.stiffness[0] > 2 * good.stiffness[0]
    assert poor.press_force > good.press_force


def test_a_heavy_damper_that_the_fit_took_for_friction_still_slows_the_search():
    damped = dataclasses.replace(measured(), dead_band=(0.0, 0.0), lag=(0.32, 0.2))
    mistaken = dataclasses.replace(damped, dead_band=(0.0048, 0.0), lag=(0.16, 0.2))
    assert tuning_of(mistaken).speed == pytest.approx(tuning_of(damped).speed)
    assert tuning_of(damped).speed * 0.32 * damped.stiffness[0] < 0.7 * MonitorSettings().max_force


def test_a_wrench_that_reads_friction_leaves_room_for_the_impact_on_the_rim():
    """A peg can slide with three times the stray in its wrench, and the monitor adds the impact to that."""
    arm = measured(0.001, friction_read=5.0)
    assert 3 * arm.lateral_stray + IMPEDANCE * tuning_of(arm).speed <= MonitorSettings().max_force + 1e-9


def test_two_measurements_of_one_wrench_are_spanned():
    first = dataclasses.replace(measured(), bias=np.zeros(6), stray=np.full(6, 4.0), lateral_stray=4.0)
    second = dataclasses.replace(first, bias=-12 * np.eye(6)[0], stray=np.full(6, 2.0), lateral_stray=2.0)
    both = second.spanning(first)
    np.testing.assert_allclose(both.bias, [-5, 0, 0, 0, 0, 0])
    np.testing.assert_allclose(both.stray, [9, 4, 4, 4, 4, 4])
    assert both.lateral_stray == pytest.approx(9)


def test_the_sag_is_scaled_to_the_stiffness_that_is_used():
    arm = measured()
    tuning = tuning_of(arm)
    assert tuning.stiffness != arm.stiffness
    np.testing.assert_allclose(tuning.offset * tuning.stiffness, arm.sag * arm.stiffness)


def test_no_more_stiffness_is_asked_for_than_the_driver_has():
    stiffness = tuning_of(measured(0.004, max_stiffness=(1300, 30))).stiffness
    assert max(stiffness[:3]) == 1300 and max(stiffness[3:]) <= 30


def test_a_parameter_that_is_set_takes_the_place_of_its_rule():
    tuning = tuning_of(measured(0.002), press_force=1.0, contact_force=9.0, nudge=0.02)
    assert (tuning.press_force, tuning.contact_force, tuning.nudge) == (1.0, 9.0, 0.02)


def test_an_arm_is_too_poor_only_for_a_peg_that_is_small_beside_its_dead_band():
    arm = measured(0.002)
    assert too_poor(arm, tuning_of(arm), MonitorSettings()) == ""
    assert "too poor for a 3 mm peg" in too_poor(arm, tuning_of(arm, peg_size=0.003), MonitorSettings())


@pytest.mark.parametrize(("stiffness", "proved"), [(30_000, True), (8000, True), (1500, False), (0, False)])
def test_only_a_stiff_surface_is_contact(stiffness, proved):
    """With no stiffness, the force is friction: it is there as soon as the peg moves."""
    surface, normals = Surface(4.0), []
    for time in np.arange(0, 1, 0.01):
        force = 12 * time if stiffness else min(600 * time, 8)
        height = -force / stiffness if stiffness else -0.02 * time
        normals.append(surface.normal(time, np.array([height]), np.array([force])))
    assert any(normal is not None for normal in normals) == proved
