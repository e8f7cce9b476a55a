"""`api.insert`, on the example's arm, which shares no code with the package's simulator."""

import sys
from pathlib import Path

import numpy as np
import pytest

from kernel_ergodic_ros.api import InputError, fit_mixture, insert
from support.cells import LabCell

sys.path.insert(0, str(Path(__file__).parents[2] / "examples"))
from lab.arm import Arm
from lab.world import Lab

PART = {"peg_size": 0.036, "success_depth": 0.015, "axis": "tool"}


class Watched(Arm):
    """Keeps its commands, and has `spoil` change each sample after 2.5 s."""

    def __init__(self, lab, spoil=None, **options):
        super().__init__(lab, **options)
        self.commands, self._spoil = [], spoil

    def read(self):
        sample = super().read()
        return self._spoil(*sample) if self._spoil and sample[0] > 2.5 else sample

    def command(self, pose, stiffness):
        self.commands.append((pose, stiffness))
        super().command(pose, stiffness)


@pytest.fixture
def lab():
    return Lab(0)


def assert_holds(lab, arm):
    pose = lab.tip_pose()
    for _ in range(100):
        Arm.read(arm)
    assert np.linalg.norm(lab.tip_pose()[:3] - pose[:3]) < 0.003


@pytest.mark.parametrize(
    "options",
    [{}, {"friction_share": 1.0}, {"max_stiffness": (1300, 30), "delay": 0.03}],
    ids=["wall", "motor currents", "soft and late"],
)
def test_it_inserts_in_a_wall_and_on_poor_arms(options):
    lab = Lab(0, wall=not options)
    arm = Arm(lab, **options)
    result = insert(lab.demonstrate(), arm, **PART)
    assert (result.inserted, result.outcome, lab.depth > 0.014) == (True, "inserted", True), result.reason
    assert lab.peak_force < 30


def test_a_kept_calibration_is_not_measured_again(lab):
    arm, model = Arm(lab), fit_mixture(lab.demonstrate())
    first = insert(model, arm, **PART)
    second = insert(model, arm, calibration=first.calibration, **PART)
    assert first.inserted and second.inserted
    np.testing.assert_array_equal(second.calibration.sag, first.calibration.sag)


@pytest.mark.parametrize(("linear", "angular"), [(2500.0, 60.0), (800.0, 30.0)])
def test_a_controller_that_keeps_its_own_stiffness_without_a_word_still_inserts(lab, linear, angular):
    class Fixed(Arm):
        def command(self, pose, stiffness):
            super().command(pose, np.diag(np.repeat([linear, angular], 3)))

    result = insert(lab.demonstrate(), Fixed(lab), **PART)
    assert result.inserted and lab.depth > 0.014 and lab.peak_force < 30


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(1000, 1004))
def test_a_soft_controller_is_taken_neither_for_a_stop_nor_for_another_unit(seed):
    cell = LabCell(seed)
    command, own = cell.command, np.diag(np.repeat([800.0, 30.0], 3))
    cell.command = lambda pose, _: command(pose, own)
    result = insert(cell.demonstration, cell, **cell.told)
    assert result.inserted and cell.is_in and cell.peak_force < 30, result


def test_an_arm_that_is_too_poor_for_the_peg_says_so_and_touches_nothing(lab):
    result = insert(lab.demonstrate(), Arm(lab), **PART | {"peg_size": 0.002})
    assert (result.inserted, result.outcome) == (False, "refused")
    assert "too poor for a 2 mm peg" in result.reason
    assert lab.peak_force < 0.1


def test_the_arm_holds_when_the_time_is_up(lab):
    arm = Watched(lab, max_stiffness=(1300, 30))
    result = insert(lab.demonstrate(), arm, max_seconds=3, **PART)
    assert (result.outcome, result.seconds) == ("out_of_budget", pytest.approx(3, abs=0.02))
    assert max(np.linalg.eigvalsh(stiffness[:3, :3]).max() for _, stiffness in arm.commands) < 1300.001
    assert_holds(lab, arm)


@pytest.mark.parametrize(
    ("spoil", "cause"),
    [
        (lambda time, pose, wrench: (time, pose * np.nan, wrench), "pose holds NaN"),
        (lambda time, pose, wrench: (time, pose, np.zeros(6)), "force sensor is dead"),
        (lambda time, pose, wrench: (time + 5, pose, wrench), "clock jumped"),
        (lambda time, pose, wrench: (2.5, pose, wrench), "clock"),
    ],
)
def test_a_bad_sample_is_a_fault_and_the_arm_holds(lab, spoil, cause):
    arm = Watched(lab, spoil)
    result = insert(lab.demonstrate(), arm, **PART)
    assert result.outcome == "fault" and cause in result.reason
    assert_holds(lab, arm)


def test_an_error_in_the_client_reaches_the_caller_and_the_arm_holds(lab):
    def fail(*_):
        raise ConnectionError("reflex stop")

    arm = Watched(lab, fail)
    with pytest.raises(ConnectionError, match="reflex stop"):
        insert(lab.demonstrate(), arm, **PART)
    assert_holds(lab, arm)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"pegsize": 0.02}, "did you mean 'peg_size'"),
        ({"peg_size": 16}, "peg_size"),
        ({"axis": (0, 0, 0)}, "axis"),
        ({"max_seconds": -1}, "max_seconds"),
        ({"calibration": {}}, "calibration"),
    ],
)
def test_a_bad_argument_is_refused_before_any_command(lab, arguments, cause):
    arm = Watched(lab)
    with pytest.raises(InputError, match=cause):
        insert(lab.demonstrate(), arm, **arguments)
    assert arm.commands == []


def test_an_arm_that_lacks_a_member_is_refused(lab):
    with pytest.raises(InputError, match="has no read or command or max_stiffness"):
        insert(lab.demonstrate(), object())


class Fixed:
    """A strategy that always proposes the same, and keeps what it is told."""

    def __init__(self, proposal, impatient=False):
        self.proposal, self.impatient, self.asked, self.felt = proposal, impatient, [], []

    def propose(self, model, pose):
        self.asked.append((model, pose))
        return self.proposal

    def feel(self, pose, force, depth):
        self.felt.append((pose, force, depth))
        return self.impatient


def test_a_strategy_works_in_the_base_frame_and_is_pressed_onto_the_lid():
    lab = Lab(0, wall=True)
    beside = lab.poses_at(np.array([[0.03, 0, -0.05, 0, 0, 0], [0.03, 0.01, 0.05, 0, 0, 0]]))
    strategy, demonstration = Fixed(beside), lab.demonstrate()
    result = insert(demonstration, Arm(lab), **PART, strategy=strategy, max_steps=12)
    assert result.outcome == "out_of_budget"
    model, pose = strategy.asked[0]
    assert np.linalg.norm(model.means[:, :3] - pose[:3], axis=1).min() < 0.04
    pose, force, depth = strategy.felt[-1]
    assert np.linalg.norm(pose[:3] - beside[:, :3].mean(axis=0)) < 0.012
    assert abs(depth) < 0.002 and force @ model.axis < -2


def test_a_strategy_that_cuts_its_poses_short_is_asked_again(lab):
    strategy = Fixed(lab.poses_at(np.tile([0.03, 0, 0, 0, 0, 0], (50, 1))), impatient=True)
    insert(lab.demonstrate(), Arm(lab), **PART, strategy=strategy, max_steps=5)
    assert len(strategy.asked) == 5


@pytest.mark.parametrize("proposal", [None, np.empty((0, 7)), np.zeros((2, 7)), np.full((2, 7), np.nan)])
def test_an_unusable_proposal_is_named_and_the_arm_holds(lab, proposal):
    arm = Arm(lab)
    with pytest.raises(InputError, match="the strategy's proposal"):
        insert(lab.demonstrate(), arm, **PART, strategy=Fixed(proposal))
    assert_holds(lab, arm)


def test_a_strategy_without_its_methods_is_refused_before_the_arm_moves(lab):
    arm = Watched(lab)
    with pytest.raises(InputError, match="the strategy has no propose or feel"):
        insert(lab.demonstrate(), arm, **PART, strategy="spiral")
    assert not arm.commands


def test_cycles_draw_the_peg_out_and_go_straight_back_to_the_hole(lab):
    arm, model = Arm(lab), fit_mixture(lab.demonstrate())
    first = insert(model, arm, withdraw=True, **PART)
    assert first.inserted and "drawn out" in first.reason and lab.depth < -0.005
    kept = {"calibration": first.calibration, "hole": first.hole, **PART}
    later = [insert(model, arm, withdraw=cycle < 4, **kept) for cycle in range(5)]
    assert all(each.inserted for each in later) and lab.depth > 0.014
    assert np.median([each.seconds for each in later]) < 0.7 * first.seconds
