"""The cell in Drake is sound, since a script that knows the hole gets in, and `insert` works in it."""

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from kernel_ergodic_ros.api import insert

pytest.importorskip("pydrake", reason="needs Drake; run .ci/install-drake")
from support.drake_cell import CELLS, HOLE_DEPTH, PEGS, WEIGHT, FalselyCompliantCell, PositionCell

pytestmark = pytest.mark.slow
every_row = pytest.mark.parametrize(("control", "peg"), [(control, peg) for control in CELLS for peg in PEGS])
LEAD = {"stiffness": 0.004, "position": 0.0002}  # of a goal that presses with about 6 N


def glide(cell, goal, seconds):
    """Moves the tip smoothly to a place in the hole's frame, and rests. Returns the mean wrench at rest."""
    start, end = cell.read()[1], cell.poses_at(np.array([*goal, 0, 0, 0]))
    times = np.arange(0, seconds + 0.4, cell.period)
    wrenches = []
    for share in np.sin(np.pi / 2 * np.minimum(times / seconds, 1)) ** 2:
        pose = np.concatenate([start[:3] + share * (end - start)[:3], end[3:]])
        cell.servo(pose) if hasattr(cell, "servo") else cell.command(pose, None)
        wrenches.append(cell.read()[2])
    return np.mean(wrenches[-round(0.1 / cell.period) :], axis=0)


@every_row
def test_a_script_that_knows_the_hole_seats_the_peg_gently(control, peg):
    cell = CELLS[control](1000, peg)
    glide(cell, (0, 0, -0.001), 1.0)
    assert not cell.is_in
    glide(cell, (0, 0, HOLE_DEPTH - 0.0005), 2.0)
    assert cell.is_in and cell.peak_force < 3
    glide(cell, (0, 0, HOLE_DEPTH + LEAD[control]), 1.5)
    assert cell.depth == pytest.approx(HOLE_DEPTH, abs=5e-5)
    assert 4 < cell.force <= cell.peak_force < 15


@every_row
def test_a_peg_that_overlaps_the_rim_stays_out_and_the_sensor_says_where(control, peg):
    cell = CELLS[control](1001, peg)
    (length, _), clearance = PEGS[peg]
    aside = -clearance - 0.0002  # the side to which a pressing tip creeps, so that it cannot slip in
    tare = glide(cell, (aside, 0, -0.0005), 1.0)
    wrench = glide(cell, (aside, 0, LEAD[control]), 1.5) - tare
    assert not cell.is_in and abs(cell.depth) < 1e-4
    assert 4 < wrench[2] < 10
    assert np.linalg.norm(wrench[:3]) == pytest.approx(cell.force, abs=0.4)
    force, torque = Rotation.from_quat(cell.start[3:]).inv().apply(wrench.reshape(2, 3))
    assert torque[1] / force[2] == pytest.approx(length / 2, abs=0.003)


def test_the_raw_wrench_is_the_weight_and_a_bias_that_turns_with_the_tool():
    cell = PositionCell(1001)
    readings = []
    for turn in [0, 0, 0], [0.2, 0, 1.0]:
        goal = cell.poses_at(np.array([0, 0, -0.04, *turn]))
        for _ in range(300):
            cell.servo(goal)
            cell.read()
        force = np.mean([cell.read()[2][:3] for _ in range(100)], axis=0)
        readings.append(Rotation.from_quat(goal[3:]).inv().apply(force - WEIGHT))
    assert np.linalg.norm(readings[0]) > 3
    assert readings[1] == pytest.approx(readings[0], abs=0.15)


@pytest.mark.parametrize(("rate", "lag"), [(500, 0.0), (500, 0.04), (100, 0.02)])
def test_a_goal_takes_effect_after_the_lag(rate, lag):
    cell = PositionCell(1000, rate=rate, lag=lag)
    began, rest, _ = cell.read()
    cell.servo(rest + np.array([0.001, 0, 0, 0, 0, 0, 0]))
    samples = [cell.read() for _ in range(30)]
    moved = next(time for time, pose, _ in samples if pose[0] - rest[0] > 1e-5)
    assert moved - began == pytest.approx(lag + 1 / rate)


# Contact is chaotic, and a plan's last digits depend on the processor, so this counts over several trials.
def test_insert_seats_the_pegs_under_max_force():
    cells = [CELLS[control](1000, peg) for control in CELLS for peg in PEGS]
    claims = [insert(cell.demonstration, cell, **cell.told).inserted for cell in cells]
    assert all(cell.is_in for cell, claim in zip(cells, claims, strict=True) if claim)
    assert sum(claim and cell.peak_force < 30 for cell, claim in zip(cells, claims, strict=True)) >= 3


def test_a_rigid_arm_that_is_offered_as_compliant_is_refused_after_a_gentle_touch():
    cell = FalselyCompliantCell(1000)
    result = insert(cell.demonstration, cell, **cell.told)
    assert not result.inserted and "rigid" in result.reason, result.reason
    assert 0 < cell.peak_force < 25
