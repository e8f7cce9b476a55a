"""Contact calibration and the governor, on simulated arms that are judged by their true force."""

import math

import numpy as np
import pytest

from kernel_ergodic_ros.api import insert
from kernel_ergodic_ros.geometry import se3
from kernel_ergodic_ros.insertion.calibration import Calibration, Loop
from kernel_ergodic_ros.insertion.executive.tracker import Tracker
from kernel_ergodic_ros.insertion.governor import Governor
from kernel_ergodic_ros.insertion.settings import MonitorSettings, TrackerSettings
from kernel_ergodic_ros.insertion.structure import Structure
from kernel_ergodic_ros.insertion.task import Phase
from kernel_ergodic_ros.insertion.tuning import tuned
from support.cells import D_SHAFT, LARGE, TIGHT, Client, ServoCell, SimulatedCell, attempt

slow = pytest.mark.slow
MAX_FORCE = 30


def described(arm, stiffness, mass, seed=1000, **more):
    return SimulatedCell(arm, seed, LARGE, structural_stiffness=stiffness, apparent_mass=mass, **more)


@pytest.mark.parametrize(
    ("stiffness", "mass"),
    [(3e4, 6.0), pytest.param(2e5, 20.0, marks=slow), pytest.param(1e6, 40.0, marks=slow)],
)
def test_the_first_touch_is_harmless_and_shows_how_hard_the_arm_strikes(stiffness, mass):
    cell = described("fr3", stiffness, mass)
    arm = insert(cell.demonstration, cell, max_seconds=5.4, **cell.told).calibration
    assert cell.peak_force < MAX_FORCE
    assert arm.structure.impedance == pytest.approx(math.sqrt(stiffness * mass), rel=0.35)
    assert min(stiffness / 2, 2.5e4) < arm.structure.stiffness < 1.3 * stiffness
    assert mass / 2.5 < arm.mass < 1.5 * mass


@slow
def test_a_heavy_arm_that_sticks_and_slips_touches_under_max_force():
    cell = SimulatedCell("sawyer", 1064, LARGE, "varied", controller="impedance")  # 39 kg on 830 kN/m
    assert insert(cell.demonstration, cell, max_seconds=5.5, **cell.told).steps == 0
    assert 10 < cell.peak_force < MAX_FORCE


# Contact is chaotic, and a plan's last digits depend on the processor, so these count over several trials.
@slow
def test_stiff_and_heavy_arms_insert_under_max_force():
    kinds = [("sawyer", "impedance"), ("sawyer", "operational-space"), ("fr3", "impedance")]
    cells = [described(arm, 2e5, 20.0, 1002, controller=controller) for arm, controller in kinds]
    results = [insert(cell.demonstration, cell, max_seconds=60, **cell.told) for cell in cells]
    assert sum(result.inserted and cell.is_in for result, cell in zip(results, cells, strict=True)) >= 2
    assert max(cell.peak_force for cell in cells) < MAX_FORCE


@slow
@pytest.mark.parametrize("arm", ["sawyer", "ur5e"])
def test_a_low_max_force_is_kept_to(arm):
    cells = [SimulatedCell(arm, seed, LARGE) for seed in (1001, 1002, 1003)]
    assert sum(insert(cell.demonstration, cell, max_force=15, **cell.told).inserted for cell in cells) >= 2
    assert max(cell.peak_force for cell in cells) < 15


@slow
def test_a_tight_peg_goes_in_and_out_on_a_damped_arm_and_a_kept_calibration_saves_time():
    savings = []
    for seed, peg in enumerate([TIGHT, D_SHAFT] * 2, 1000):
        cell = SimulatedCell("ur5e", seed, peg)
        first = insert(cell.demonstration, cell, withdraw=True, **cell.told)
        if first.withdrawn:
            kept = {"calibration": first.calibration, "hole": first.hole}
            second = insert(cell.demonstration, cell, withdraw=True, **cell.told, **kept)
            if second.withdrawn and cell.peak_force < MAX_FORCE:
                savings.append(first.seconds - second.seconds)
    assert len(savings) >= 3 and np.median(savings) > 2


def test_a_damper_that_free_air_hides_is_found_and_makes_the_arm_stiff_and_slow_to_yaw():
    tunings = []
    for controller in ("admittance", "offset-admittance"):
        cell = described("ur5e", 6e4, 8.0, controller=controller)
        arm = insert(cell.demonstration, cell, max_seconds=6.5, **cell.told).calibration
        tunings.append(tuned(arm, TrackerSettings(), MonitorSettings()))
    plain, hidden = (tuning.envelope for tuning in tunings)
    assert plain.is_sprung and plain.twisting_speed > 1
    assert not hidden.is_sprung and hidden.twisting_speed < 0.1 and tunings[1].stiffness[3] == 100


def governor_of(**measured):
    stiffness = (3000.0,) * 3 + (100.0,) * 3
    arm, governor = (
        Calibration(stiffness, stiffness, structure=Structure(400.0, 200.0), **measured),
        Governor(),
    )
    governor.tuning = tuned(arm, TrackerSettings(), MonitorSettings())
    return governor


YAWING = se3.displaced([0.5, 0, 0.2, 1, 0, 0, 0], np.outer([0, 0.1], np.eye(6)[5]))


def test_a_position_servo_yaws_slowly_once_the_peg_is_going_in():
    sprung, servoed = governor_of(), governor_of(loop=Loop((400.0, 5.0), 520.0, None))
    assert servoed.speeds(Phase.SEARCH, -0.001, YAWING)[1] > 0.5
    assert servoed.speeds(Phase.SEARCH, 0.001, YAWING)[1] < 0.1
    assert sprung.speeds(Phase.SEARCH, 0.001, YAWING)[1] > 0.5


def test_a_tip_that_has_fallen_goes_on_more_slowly():
    governor = governor_of()
    before = governor.speeds(Phase.SEARCH, 0.0, YAWING)
    limits = [
        governor.must_back_off(time, Phase.SEARCH, -0.1 * time, np.zeros(6), np.zeros(6), 0.0)
        for time in np.arange(0, 0.06, 0.01)
    ]
    assert "fall" in limits
    assert governor.speeds(Phase.SEARCH, 0.0, YAWING) == pytest.approx(np.multiply(before, 0.75), rel=0.02)


def test_a_peg_that_was_taught_on_the_surface_itself_still_lands_gently():
    cell = described("ideal", 1e6, 20.0)
    poses = cell.demonstration.copy()
    poses[:, 2], poses[:, 3:] = cell.arm.scene.hole[2], cell.arm.scene.aligned_pose[3:]
    poses = se3.displaced(
        poses, np.random.default_rng(0).normal(0, [0, 0, 1e-4, 1e-3, 1e-3, 0.05], (len(poses), 6))
    )
    result = insert(poses + np.eye(7)[0] * 0.02, cell, max_seconds=3.5, **cell.told)
    assert result.calibration.structure is not None and cell.peak_force < MAX_FORCE, result


def test_a_descent_that_is_backed_off_goes_on_to_the_surface(monkeypatch):
    shares = Governor._shares

    def jolted(governor, time, phase, *sample):
        return shares(governor, time, phase, *sample) | {
            "jolt": 2.0 * (phase == Phase.TOUCH and time % 0.8 < 0.01)
        }

    monkeypatch.setattr(Governor, "_shares", jolted)
    cell = SimulatedCell("ideal", 1000, LARGE)
    result = insert(cell.demonstration, cell, max_seconds=5.5, **cell.told)
    assert result.steps > 0, result


@slow
@pytest.mark.parametrize("seed", [1010, 1012, 1013])
def test_a_position_controlled_arm_inserts_and_keeps_what_its_admittance_found(seed):
    cell = ServoCell(seed, rate=250, lag=0.004, stiffness=5e4)
    first = insert(cell.demonstration, cell.arm, withdraw=True, **cell.told)
    assert first.withdrawn and first.calibration.loop.measured.stiffness == pytest.approx(5e4, rel=0.3), first
    second = insert(cell.demonstration, cell.arm, calibration=first.calibration, hole=first.hole, **cell.told)
    assert second.inserted and cell.is_in and second.seconds < first.seconds - 2, second
    assert cell.peak_force < MAX_FORCE


def test_a_hole_without_a_calibration_is_approached_only_after_a_touch():
    cell = SimulatedCell("ideal", 1000, LARGE)
    hole = insert(cell.demonstration, cell, withdraw=True, **cell.told).hole
    result = insert(cell.demonstration, cell, hole=hole, **cell.told)
    assert result.inserted and result.calibration.structure is not None


class Spiking(Client):
    def spoiled(self, pose, wrench):
        return pose, wrench + np.eye(6)[2] * 40 * (round(100 * self.time) % 150 == 0)


def test_lone_samples_over_max_force_slow_the_arm_and_are_reported_but_do_not_stop_it():
    after = attempt(Spiking(SimulatedCell("sawyer", 1000), since=5.0))
    assert after.result.inserted and after.result.peak_force > 39 and after.peak_force < MAX_FORCE, after


class Ramming:
    """Drags a leaning peg, turned too far to go in, right across the hole."""

    def propose(self, model, pose):
        middle = se3.compose(model.means[0], se3.exp([0, 0.15, 0.5, 0, 0, 0]))
        return np.array([se3.displaced(middle, [x, 0, 0, 0, 0, 0]) for x in np.linspace(0.02, -0.03, 12)])

    def feel(self, pose, force, depth):
        return False


@pytest.mark.parametrize("arm", ["ideal", pytest.param("fr3-currents", marks=slow)])
def test_a_strategy_that_rams_the_rim_is_backed_off_and_never_trips_the_limit(arm, monkeypatch):
    backed_off, update = [], Tracker.update

    def watched(tracker, reading, reached):
        backed_off.append(tracker._moves.backed_off and reading.phase == Phase.SEARCH)
        return update(tracker, reading, reached)

    monkeypatch.setattr(Tracker, "update", watched)
    cell = SimulatedCell(arm, 1000)
    result = insert(cell.demonstration, cell, strategy=Ramming(), snag_force=200, max_seconds=12, **cell.told)
    assert result.outcome == "out_of_budget" and any(backed_off) and 15 < cell.peak_force < MAX_FORCE, result


class Obstructed(Client):
    """A stiff wall stands 5 mm from the start, whichever way the tool goes. Only the wrench shows it."""

    def spoiled(self, pose, wrench):
        way = pose[:3] - self.sound[0][:3]
        self.force = 1500 * max(np.linalg.norm(way) - 0.005, 0)
        self.most = max(getattr(self, "most", 0), self.force)
        return pose, wrench - np.pad(self.force * way / max(np.linalg.norm(way), 1e-9), (0, 3))


def test_an_obstacle_in_the_air_ends_the_goal_before_max_force():
    client = Obstructed(SimulatedCell("ideal", 1000))
    result = attempt(client).result
    assert "backed off" in result.reason and "an obstacle" in result.reason, result
    assert result.steps == 0 and 15 < client.most < MAX_FORCE
