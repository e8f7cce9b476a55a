"""A masked value is never used, and an array that has been checked cannot change."""

import numpy as np
import pytest

from kernel_ergodic_ros.api import (
    Box,
    Density,
    Dynamics,
    InputError,
    Mixture,
    Samples,
    Sphere,
    discrepancy,
    fit_mixture,
    plan,
    plan_team,
)
from support.recordings import motion

CLOUD = np.random.default_rng(0).uniform(0, 1, (40, 2))
MODEL = Mixture("R2", [1], [[0.5, 0.5]], [0.01 * np.eye(2)])
HALF_MASKED = np.ma.array([0.5, 0.6], mask=[False, True])


def with_gaps(rows, filler=9999.0):
    """The rows, and among them some of which one number is masked."""
    gap = np.r_[filler, rows[0, 1:]]
    values = np.insert(rows, [0, 5, 5], gap, axis=0)
    return np.ma.array(values, mask=np.isnan(values) | (values == filler))


@pytest.mark.parametrize("form", [np.ma.array, list])
@pytest.mark.parametrize("filler", [9999.0, np.nan])
def test_masked_rows_of_samples_are_left_out(form, filler):
    rows, poses = form(with_gaps(CLOUD, filler)), motion(10)[1]
    np.testing.assert_array_equal(Samples("R2", rows).states, CLOUD)
    assert discrepancy(rows, MODEL) == discrepancy(CLOUD, MODEL)
    found, wanted = (plan(MODEL, [0, 0], 10, visited=visited).states for visited in (rows, CLOUD))
    np.testing.assert_array_equal(found, wanted)
    found, wanted = (fit_mixture(given, 1).means for given in (form(with_gaps(poses, filler)), poses))
    np.testing.assert_array_equal(found, wanted)


def test_a_sample_and_its_weight_are_left_out_together():
    states = np.ma.masked_equal([[0], [9], [2], [3]], 9)
    target = Samples("R1", states, np.ma.masked_less([1, 5, -1, 3], 0))
    assert target.states.tolist() == [[0], [3]]
    np.testing.assert_allclose(target.weights, [0.25, 0.75])


def test_with_every_row_masked_there_are_none():
    rows = np.ma.array(CLOUD, mask=True)
    with pytest.raises(InputError, match="0 samples that are not masked"):
        Samples("R2", rows)
    with pytest.raises(InputError, match="0 states"):
        discrepancy(rows, MODEL)
    np.testing.assert_array_equal(
        plan(MODEL, [0, 0], 10, visited=rows).states, plan(MODEL, [0, 0], 10).states
    )


@pytest.mark.parametrize(
    "use",
    [
        lambda pair: Mixture("R1", pair, [[0], [1]], [[[1]], [[1]]]),
        lambda pair: Mixture("R2", [1], [pair], MODEL.covariances),
        lambda pair: Mixture("R2", [1], MODEL.means, [[[1, 0.5], pair]]),
        lambda pair: MODEL.log_density(pair),
        lambda pair: Sphere(pair, 1),
        lambda pair: Box([0, 0], pair),
        lambda pair: Dynamics(np.add, ([0, 0], pair)),
        lambda pair: plan(MODEL, pair, 10),
        lambda pair: plan(MODEL, [0, 0], 10, bounds=(0, pair)),
        lambda pair: plan(MODEL, [0.55, 0.55], 10, bounds=pair),
        lambda pair: plan(MODEL, [0, 0], 10, bandwidth=pair),
        lambda pair: plan(MODEL, [0, 0], 10, order=2, start_velocity=pair),
        lambda pair: plan_team(MODEL, [[0, 0], pair], 10),
        lambda pair: discrepancy(CLOUD, MODEL, (0, pair)),
    ],
)
def test_elsewhere_a_masked_value_is_an_error_and_an_empty_mask_is_not(use):
    with pytest.raises(InputError, match="masked"):
        use(HALF_MASKED)
    use(np.ma.array(HALF_MASKED.data, mask=False))


def test_a_users_function_must_not_return_masked_values():
    density = Density("R2", lambda states: np.ma.array(np.ones(len(states)), mask=True), np.zeros_like)
    with pytest.raises(InputError, match="masked"):
        plan(density, [0, 0], bounds=(0, 1))


@pytest.mark.parametrize(
    "held",
    [
        lambda rows: Samples("R2", rows).states,
        lambda rows: Samples("R2", CLOUD[:2], rows[0]).weights,
        lambda rows: Mixture("R2", [1], rows[:1], MODEL.covariances).means,
        lambda rows: Sphere(rows[0], 1).centre,
        lambda rows: Box(*rows).lower,
        lambda rows: Box(*rows).upper,
        lambda rows: Dynamics(np.add, rows).control_bounds,
    ],
)
def test_checked_arrays_are_read_only_copies(held):
    rows = np.array([[0.25, 0.75], [1.0, 2.0]])
    array = held(rows)
    assert rows.flags.writeable
    assert not np.shares_memory(array, rows)
    with pytest.raises(ValueError, match="read-only"):
        array[0] = np.nan
