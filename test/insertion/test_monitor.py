import numpy as np
import pytest

from kernel_ergodic_ros.insertion.arm import ArmState
from kernel_ergodic_ros.insertion.monitor import Monitor
from kernel_ergodic_ros.insertion.settings import MonitorSettings
from kernel_ergodic_ros.insertion.task import Phase, Tare, Task

LID = 0.05
BIAS = np.array([3.0, -2.0, 4.0, 0.1, 0.0, -0.1])


class Feed:
    """Plays noisy, biased samples at 100 Hz to a tared monitor."""

    def __init__(self, tare=None, **settings):
        self.tare = tare
        self.monitor = Monitor(MonitorSettings(**settings))
        self.rng = np.random.default_rng(0)
        self.time = 0.0
        self.position = np.array([0.6, 0.1, LID])
        assert self.play(0.3, depth=-0.01, phase=Phase.TARE).tared
        self.play(0.1, phase=Phase.SEARCH)  # depth that is gained under load may be slip

    def play(
        self, seconds, depth=0.011, force=(0, 0, 0), speed_y=0.0, phase=Phase.SEAT, raw=None, torque=0.0
    ):
        task = Task(phase, np.array([0.55, 0.05, 0.0]), np.array([0.65, 0.15, 0.1]), LID, tare=self.tare)
        for _ in range(round(seconds * 100)):
            self.time += 0.01
            self.position[1:] = self.position[1] + 0.01 * speed_y, LID - depth
            wrench = (
                BIAS
                + np.array([*force, torque, 0, 0])
                + self.rng.normal(0, 0.3, 6) * (1, 1, 1, 0.1, 0.1, 0.1)
            )
            pose = np.array([*self.position, 1, 0, 0, 0])
            reading = self.monitor.update(ArmState(self.time, pose, wrench if raw is None else raw), task)
        return reading

    def feel_both_walls(self, force_z=0.0, **options):
        self.play(0.25, force=(0, -5, force_z), **options)
        return self.play(0.25, force=(0, 5, force_z), **options)


def test_depth_walls_and_zero_force_are_success_once_they_have_held():
    feed = Feed()
    assert feed.feel_both_walls(force_z=3).walls == 2
    assert not feed.play(0.1).inserted
    assert feed.play(0.3).inserted


def test_hovering_is_not_success():
    feed = Feed()
    feed.feel_both_walls(depth=-0.002)
    assert not feed.play(2, depth=-0.002).inserted


@pytest.mark.parametrize(("depth", "force_z"), [(0.011, 4), (0.011, -4), (0.005, 0)])
def test_a_jammed_peg_is_not_success(depth, force_z):
    feed = Feed()
    feed.feel_both_walls(force_z, depth=depth)
    assert not feed.play(2, depth=depth, force=(0, 0, force_z)).inserted


def test_a_peg_beside_the_box_feels_one_wall_and_is_not_success():
    feed = Feed()
    feed.play(0.5, force=(0, -5, 0))
    reading = feed.play(2)
    assert (reading.walls, reading.inserted) == (1, False)


def test_a_force_that_follows_the_direction_of_travel_is_no_wall():
    """Kinovarobotics/Kinova-kortex2_Gen3_G3L#145"""
    feed = Feed()
    feed.play(0.3, force=(0, -4, 0), speed_y=0.05)
    feed.play(0.6, force=(0, 4, 0), speed_y=-0.05)
    reading = feed.play(1)
    assert (reading.walls, reading.inserted) == (0, False)


def test_a_force_that_builds_while_the_peg_gives_way_is_no_wall():
    """So friction reads in a wrench from motor currents, and so does a cable that is pulled taut."""
    feed = Feed()
    for sign in (1, -1):
        for force in np.linspace(0, 8, 20):
            feed.play(0.02, force=(0, -sign * force, 0), speed_y=sign * 0.015)  # 1300 N/m
    reading = feed.play(1)
    assert (reading.walls, reading.inserted) == (0, False)


def test_a_wall_must_bear_more_than_the_wrench_strays_in_the_air():
    feed = Feed(Tare(BIAS, axial_stray=3.0, lateral_stray=6.0, torque_stray=1.0))
    assert feed.feel_both_walls().walls == 0
    assert feed.play(0.25, force=(0, -12, 2)).walls == 1


def test_a_wrench_that_is_mostly_friction_needs_a_second_pair_of_walls_across_the_first():
    """The side of the box and a stuck joint feel like one pair."""
    feed = Feed(Tare(BIAS, axial_stray=3.0, lateral_stray=6.0, torque_stray=1.0))
    for sign in (1, -1, 1, -1):
        reading = feed.play(0.4, force=(0, 12 * sign, 2))
    assert (reading.walls, reading.inserted) == (2, False)
    assert not feed.play(0.4, force=(12, 0, 2)).inserted
    assert feed.play(0.4, force=(-12, 0, 2)).inserted


def test_walls_are_forgotten_when_the_peg_comes_out_from_between_them():
    feed = Feed()
    assert feed.feel_both_walls(force_z=3).walls == 2
    feed.play(0.1, depth=0.001)
    assert not feed.play(1).inserted


@pytest.mark.parametrize("stale_seconds", [0.15, 1.0])
@pytest.mark.parametrize("stuck_at", [np.zeros(6), BIAS])
def test_a_sensor_that_dies_on_a_jammed_peg_is_a_fault(stuck_at, stale_seconds):
    """frankarobotics/libfranka#76"""
    feed = Feed(stale_seconds=stale_seconds)
    feed.feel_both_walls(force_z=5)
    reading = feed.play(2, raw=stuck_at)
    assert not reading.inserted
    assert "force sensor is dead" in reading.fault


@pytest.mark.parametrize(
    ("sample", "cause"),
    [
        ({"force": (0, 25, 25)}, "max_force"),
        ({"torque": 11}, "max_torque"),
        ({"speed_y": 1.0}, "max_stray"),
        ({"raw": np.full(6, np.nan)}, "wrench holds NaN"),
        ({"depth": np.inf}, "pose holds NaN"),
    ],
)
def test_a_fault_names_its_cause_and_is_final(sample, cause):
    feed = Feed()
    assert cause in feed.play(0.2, **sample).fault
    feed.feel_both_walls()
    reading = feed.play(1)
    assert cause in reading.fault
    assert not reading.inserted


def test_leaving_the_workspace_is_a_fault():
    assert "left the workspace, at z" in Feed(workspace_lower=(0, 0, LID - 0.005)).play(0.1).fault


@pytest.mark.parametrize("jump", [-0.1, 5.0])
def test_a_clock_jump_cannot_pass_for_the_hold_time(jump):
    feed = Feed()
    feed.feel_both_walls(force_z=3)
    feed.play(0.08)
    feed.time += jump
    reading = feed.play(0.01)
    assert "clock jumped" in reading.fault
    assert not reading.inserted


def test_a_new_tare_takes_out_a_bias_that_changed_with_the_orientation():
    """fzi-forschungszentrum-informatik/cartesian_controllers#47"""
    feed = Feed()
    assert feed.play(0.2, -0.01, (0, 0, 4), phase=Phase.APPROACH).force[2] == pytest.approx(4, abs=0.5)
    assert feed.play(0.3, -0.01, (0, 0, 4), phase=Phase.TARE).force[2] == pytest.approx(0, abs=0.5)


def test_a_derived_torque_limit_is_for_the_smoothed_torque_and_a_given_one_for_two_samples():
    assert not Feed().play(0.02, torque=15).fault
    assert "max_torque" in Feed().play(0.04, torque=15).fault
    assert not Feed(max_torque=9.0).play(0.01, torque=11).fault
    assert "max_torque" in Feed(max_torque=9.0).play(0.02, torque=11).fault


@pytest.mark.parametrize(
    ("seconds", "force", "stops"), [(0.01, 50, False), (0.02, 33, True), (0.01, 200, True)]
)
def test_one_sample_over_max_force_may_be_noise_but_two_or_a_huge_one_are_an_impact(seconds, force, stops):
    feed = Feed()
    feed.play(0.1, force=(0, 0, 10))
    feed.play(seconds, force=(0, 0, force))
    assert ("max_force" in feed.play(0.1, force=(0, 0, 10)).fault) == stops
    assert feed.monitor.peak_force == pytest.approx(force, abs=1.5)


def test_the_bottom_test_needs_depth_walls_and_a_firm_force_along_the_axis():
    feed = Feed(success_test="bottom")
    assert not feed.play(0.5, force=(0, 0, 8)).inserted
    feed.feel_both_walls()
    assert not feed.play(1).inserted
    assert not feed.play(0.5, depth=0.006, force=(0, 0, 8)).inserted
    feed.play(0.2)
    assert not feed.play(0.4, force=(0, 0, 8)).inserted  # a jam may last so long
    assert feed.play(0.4, force=(0, 0, 8)).inserted


def test_a_peg_that_creeps_on_under_a_rising_force_is_not_on_the_bottom():
    feed = Feed(success_test="bottom")
    feed.play(0.3, force=(0, 0, 20))  # so that the grasp is not in doubt
    feed.play(0.1)
    feed.feel_both_walls()
    for step in range(16):
        assert not feed.play(0.05, depth=0.011 + 0.0002 * step, force=(0, 0, 3 + 0.9 * step)).inserted
