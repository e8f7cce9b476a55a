"""A failure names its phase, its likely cause and what to do. A slipping peg is never a success."""

import re

import numpy as np
import pytest

from kernel_ergodic_ros.api import InputError, insert
from kernel_ergodic_ros.insertion.executive import grasp
from kernel_ergodic_ros.insertion.slip import SlipGauge
from support.cells import Client, LabCell, SimulatedCell, Slipping, Stopped, attempt

PRESS_DEEPER = "z_offset|raise success_depth|raise max_force|press_force"


def without_a_peg(cell):
    cell.lab.model.geom_contype[cell.geoms("tool")[1]] = 0


def on_a_soft_mount(cell, stiffness=2000):
    model = cell.lab.model
    model.jnt_stiffness[7:], model.dof_damping[7:] = stiffness, 63
    model.qpos_spring[9] = -0.5 * 9.81 / stiffness


@pytest.mark.parametrize(
    ("change", "arguments", "words"),
    [
        (
            without_a_peg,
            {},
            "in the touch phase, nothing was felt.*the peg or the part may be missing; check",
        ),
        (on_a_soft_mount, {}, r"in the touch phase, the surface gives way, at about [12]\d{3} N/m.*; mount"),
        (lambda cell: on_a_soft_mount(cell, 1500), {"success_depth": 0.024}, "the surface gives way"),
        (lambda cell: None, {"success_depth": 0.03}, r"than 25\.\d mm, of 30.*past the hole's bottom; set"),
        (lambda cell: cell.plug(0.005), {}, "of 15, so the hole may be blocked or too small; clear it"),
        (lambda cell: cell.plug(0.0), {}, "may be blocked at its mouth"),
    ],
    ids=["no peg", "soft mount", "soft mount, deep target", "past the bottom", "blocked", "covered"],
)
def test_each_dead_end_gets_its_own_advice(change, arguments, words):
    cell = LabCell(1)
    change(cell)
    after = attempt(Client(cell), max_seconds=28, **arguments)
    reason = after.result.reason
    assert re.match(r"in the \w+ phase, ", reason) and re.search(words, reason), reason
    assert not after.result.inserted and not re.search(PRESS_DEEPER, reason) and after.peak_force < 30


@pytest.mark.parametrize(
    ("seed", "grip", "plug", "arguments"),
    [
        (1, 12, 0.005, {"success_depth": 0.008}),
        (2, 8, 0.005, {"success_depth": 0.008}),
        (1, 12, 0.011, {}),
        (1, 10, 0.011, {"success_test": "bottom"}),
        (0, 7, 0.025, {}),
    ],
)
def test_a_peg_that_slides_in_the_fingers_is_no_success(seed, grip, plug, arguments):
    client = Slipping(LabCell(seed))
    client.grip = grip
    client.cell.plug(plug)
    result = attempt(client, max_seconds=40, **arguments).result
    assert client.slip > 0.002 and not result.inserted and "may have slipped" in result.reason, result
    if found := re.search(r"feels (\S+) mm lower", result.reason):
        assert float(found[1]) == pytest.approx(1000 * client.slip, abs=1.0)


def test_a_doubt_that_the_surface_clears_does_not_stop_the_insertion(monkeypatch):
    """So a press fit feels, in which the peg sinks under more load than its grasp had borne."""
    checks, check = [], grasp.check
    monkeypatch.setattr(grasp, "check", lambda *arguments: checks.append(1) or check(*arguments))
    monkeypatch.setattr(SlipGauge, "slip", lambda *_: 0.0 if checks else 0.02)
    client = Client(LabCell())
    result = attempt(client, max_seconds=40).result
    assert checks == [1] and result.inserted and client.cell.is_in, result


@pytest.mark.parametrize("arm", ["sawyer", "ur5e"])
def test_a_peg_is_drawn_out_without_a_false_alarm(arm):
    result = attempt(Client(SimulatedCell(arm)), withdraw=True).result
    assert (result.inserted, result.withdrawn, result.outcome) == (True, True, "inserted"), result


def test_a_withdrawal_that_fails_says_that_the_peg_went_in_and_did_not_come_out():
    seconds = attempt(Client(LabCell())).result.seconds
    client = Stopped(LabCell(), seconds + 0.05)
    after = attempt(client, withdraw=True)
    result = after.result
    assert (result.inserted, result.withdrawn, result.outcome) == (True, False, "fault") and client.cell.is_in
    assert result.reason.startswith("the peg went in, but did not come out") and result.hole is not None
    assert after.peak_force < 30 and after.top_speed < 0.15


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("wall", [False, True])
def test_a_demonstration_with_w_first_is_refused_before_any_motion(seed, wall):
    client = Client(LabCell(seed, wall))
    poses = client.cell.demonstration
    poses[:, 3:] = np.roll(poses[:, 3:], 1, axis=1)
    with pytest.raises(InputError, match=r"over max_t.*quaternions' order"):
        insert(poses, client, **client.cell.told)
    assert not client.commands
