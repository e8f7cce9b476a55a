"""The admittance, on a plant in closed form. Every force here is the plant's true one."""

import numpy as np
import pytest

from kernel_ergodic_ros.api import InputError, insert
from kernel_ergodic_ros.geometry import se3
from kernel_ergodic_ros.insertion.admittance import MAX_SPEED, Admittance
from kernel_ergodic_ros.insertion.task import Phase
from support.servo_plant import START, Bench, ServoPlant

SERVOS = [("delay", 0.0), ("delay", 0.04), ("first", 0.04), ("second", 0.04)]
RATES = [100, pytest.param(500, marks=pytest.mark.slow)]
LEANING = np.array([0, 0, 0.02, *np.radians([11, -10, 20])])


def touched(**plant):
    bench = Bench(ServoPlant(**{"rate": 200} | plant))
    bench.loop()
    bench.touch()
    return bench


def demonstration():
    offsets = np.random.default_rng(0).normal(0, [0.004, 0.004, 0.001, 0.03, 0.03, 0.05], (200, 6))
    return se3.displaced(START, offsets - [0, 0, 0.01, 0, 0, 0])


@pytest.mark.parametrize("rate", RATES)
@pytest.mark.parametrize(("kind", "lag"), SERVOS)
@pytest.mark.parametrize("stiffness", [1e4, 1e5, 1e6])
def test_it_touches_gently_identifies_the_contact_settles_and_lets_go(rate, kind, lag, stiffness):
    plant = ServoPlant(rate, kind, lag, stiffness)
    bench = Bench(plant)
    bench.loop()
    assert bench.admittance.measured is None and bench.admittance.damping[0] == 400
    assert bench.touch() < 13  # at the speed that `impedance` says costs 10 N
    assert bench.admittance.measured.stiffness == pytest.approx(stiffness, rel=0.2)
    bench.press(5, 0.1)
    bench.wait(0.4)
    forces = np.vstack([bench.press(15, 0.01), bench.wait(1.0)])[:, 2]
    assert forces.max() < 20.5
    assert forces[-rate // 4 :] == pytest.approx(15, abs=0.4)
    assert bench.admittance.damping[0] < 500 + 1.8 * stiffness * (lag + 2 / rate)
    bench.client.hold()
    assert plant.true[2] < 1 and np.ptp(plant.commands[-rate // 10 :], axis=0).max() == 0
    assert plant.calls == "rs" * len(plant.commands)
    assert np.abs(np.diff(plant.commands, axis=0))[:, :3].max() <= MAX_SPEED[0] / rate


@pytest.mark.parametrize(("kind", "lag"), SERVOS)
def test_the_impedance_foretells_a_later_impact(kind, lag):
    bench = touched(kind=kind, lag=lag, stiffness=1e5)
    plant, speed = bench.plant, 10 / bench.admittance.impedance
    bench.go([0, 0, plant.floor + 0.001, 0, 0, 0])
    bench.wait(2.0)
    plant.floor, plant.peak = plant.offset[2] - 0.002, 0.0
    bench.go([0, 0, -0.1, 0, 0, 0], speed)
    bench.wait(10, lambda: plant.peak > 3)
    bench.go(se3.difference(bench.state.spring.goal, START))
    bench.wait(0.5)
    assert 4 < plant.peak < 11


@pytest.mark.parametrize(("kind", "lag"), SERVOS)
@pytest.mark.parametrize("factor", [2, 5])
def test_ringing_on_a_stiffer_contact_dies_out(kind, lag, factor):
    bench = touched(kind=kind, lag=lag, stiffness=5e4)
    bench.press(0, 0.2)
    bench.wait(1.0)
    bench.plant.stiffness *= factor
    bench.press(10, 0.1)
    assert bench.wait(4.0)[-100:, 2] == pytest.approx(10, abs=1.0)


@pytest.mark.parametrize(("kind", "lag"), SERVOS)
@pytest.mark.parametrize("wedge", [100.0, 1000.0])
def test_a_wedged_peg_settles_at_the_springs_torque(kind, lag, wedge):
    bench = touched(kind=kind, lag=lag)
    bench.plant.wedge = wedge
    bench.go([0, 0, bench.plant.floor - 0.002, 0.02, 0, 0])
    assert bench.wait(4.0)[-100:, 3] == pytest.approx(-2 * wedge / (wedge + 100), abs=0.1)


@pytest.mark.parametrize("inertia", [0.0, 5.0])
@pytest.mark.parametrize("is_kept", [False, True])
def test_weight_and_bias_are_taken_out_at_a_steep_tilt(inertia, is_kept):
    bench = touched(inertia=inertia)
    if is_kept:
        measured = bench.admittance.measured
        bench = Bench(ServoPlant(200, inertia=inertia), measured)
        bench.wait(0.2)
        assert bench.admittance.measured.stiffness == measured.stiffness
    bench.phase = Phase.SEARCH
    bench.go(LEANING)
    bench.wait(3.0)
    wrench = np.mean([bench.client.step().wrench for _ in range(100)], axis=0)
    assert np.linalg.norm(wrench[:3]) < 0.4 and np.linalg.norm(wrench[3:]) < 0.05


def test_a_wide_turn_on_the_approach_is_not_taken_for_a_contact():
    bench = Bench(ServoPlant(200, inertia=5.0))
    bench.go([0.05, 0, 0.02, 0.6, 0.3, 1.0])
    dampings = [(bench.client.step(), bench.admittance.damping[0])[1] for _ in range(700)]
    assert max(dampings) == 400
    assert np.abs(bench.plant.offset - [0.05, 0, 0.02, 0.6, 0.3, 1.0]).max() < 0.001


def test_an_obstacle_on_the_approach_is_not_learnt_as_weight():
    bench = Bench(ServoPlant(200, stiffness=1e4))
    bench.go([0, 0, -0.006, 0.05, 0, 0], 0.004)
    force = bench.wait(4.0)[-1, 2]
    assert force > 10 and bench.state.wrench[2] == pytest.approx(force, abs=0.5)
    assert bench.admittance.measured is None


def test_a_contact_at_the_start_is_forgotten_once_the_tool_has_left_it():
    plant = ServoPlant(200, stiffness=1e4)
    plant.floor = 0.0006
    bench = Bench(plant)
    bench.wait(0.1)
    bench.go([0, 0, 0.03, 0, 0, 0])
    bench.wait(3.0)
    assert np.abs(bench.state.wrench[:3]).max() < 0.7 and bench.admittance.damping[0] == 400


@pytest.mark.parametrize("spoil", [(1, np.nan), (2, np.nan), (1, [0.2, 0, 0, 0, 0, 0, 0])])
def test_a_doubtful_sample_freezes_the_command(spoil):
    bench = Bench(plant := ServoPlant(200))
    bench.go([0.05, 0, 0, 0, 0, 0])
    bench.wait(0.3)
    read, (part, error) = plant.read, spoil
    plant.read = lambda: [each + np.array(error) if i == part else each for i, each in enumerate(read())]
    count = len(plant.commands)
    assert bench.client.step().fault
    bench.client.hold()
    assert np.ptp(plant.commands[count - 1 :], axis=0).max() == 0
    assert plant.calls == "rs" * len(plant.commands)


def test_a_wrench_of_the_wrong_sign_cannot_drive_the_hold_deeper():
    bench = touched()
    bench.plant.sign, peak = -1.0, bench.plant.peak
    bench.client.hold()
    assert bench.plant.peak < peak + 1


def test_a_wrench_that_alternates_from_sample_to_sample_does_not_shake_the_command():
    admittance, speeds = touched(rate=100).admittance, []
    admittance = Admittance(admittance.measured)
    for count in range(60):
        admittance.feel(count / 100, START, np.eye(6)[2] * 3 * (-1) ** count * (count > 10), False)
        before = admittance.command
        admittance.move(START, np.zeros((6, 6)))
        speeds.append(100 * (admittance.command - before)[2])
    assert np.ptp(speeds[-10:]) < 0.1 * 3 / admittance.damping[0]


def test_insert_refuses_an_argument_before_it_tells_the_arm_anything():
    plant = ServoPlant()
    with pytest.raises(InputError):
        insert(se3.displaced(demonstration(), [2, 0, 0, 0, 0, 0]), plant)
    assert plant.calls == "r"


@pytest.mark.parametrize("is_interrupted", [False, True])
def test_insert_leaves_the_arm_unloaded(is_interrupted):
    class Interrupted(ServoPlant):
        def read(self):
            if self.true[2] > 4 and "!" not in self.calls:
                self.calls += "!"
                raise KeyboardInterrupt
            return super().read()

    plant = (Interrupted if is_interrupted else ServoPlant)(100, lag=0.02)
    plant.floor = -0.016
    try:
        outcome = insert(demonstration(), plant, touch_speed=0.004, max_seconds=11).outcome
    except KeyboardInterrupt:
        outcome = "interrupted"
    assert outcome == ("interrupted" if is_interrupted else "out_of_budget")
    assert 4 < plant.peak < 30 and plant.true[2] < 1
    assert plant.calls.replace("!", "") == "rs" * len(plant.commands)
