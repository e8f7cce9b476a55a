"""A user's own density, dynamics and running cost."""

import numpy as np
import pytest

from kernel_ergodic_ros.api import Density, Dynamics, InputError, Mixture, plan
from kernel_ergodic_ros.geometry.spaces import space_named
from support.planning import density_of, mismatch, random_model, unicycle

PLANE = random_model("R2")
FLAT = Density("R2", lambda x: np.ones(len(x)), np.zeros_like)


@pytest.mark.parametrize(("name", "scale"), [("R2", 1e-3), ("R2", 1e4), ("R5", 1), ("SO3", 1), ("SE3", 1)])
def test_a_density_is_covered_at_any_scale_without_bounds(name, scale):
    model = random_model(name, scale=scale)
    result = plan(density_of(model, 1e-7), model.means[0], 100)
    assert result.converged
    assert mismatch(model, result.states) < 0.35


def test_a_densitys_separate_modes_are_found_within_the_bounds():
    model = Mixture("R2", [0.3, 0.7], [[0.2, 0.2], [0.8, 0.7]], [0.002 * np.eye(2), 0.0005 * np.eye(2)])
    states = plan(density_of(model), [0.2, 0.2], bounds=(0, 1)).states
    assert (states[:, 0] > 0.5).mean() == pytest.approx(0.7, abs=0.05)


def test_a_flat_density_fills_the_bounds_evenly():
    states = plan(FLAT, [0, 0], 180, bounds=(0, [1, 3])).states
    counts = np.histogram2d(*states.T, bins=3, range=[(0, 1), (0, 3)])[0]
    assert counts.sum() == 180
    assert np.abs(counts - 20).max() <= 4


def test_the_papers_method_treats_a_density_as_it_does_the_same_mixture():
    given, known = (
        plan(model, [0.5, 0.5], metric="paper", bandwidth=0.05) for model in (density_of(PLANE, 9), PLANE)
    )
    assert PLANE.log_density(given.states).mean() == pytest.approx(
        PLANE.log_density(known.states).mean(), abs=0.05
    )
    chosen = [plan(model, [0.5, 0.5], metric="paper").bandwidth for model in (density_of(PLANE, 9), PLANE)]
    np.testing.assert_allclose(*chosen, rtol=0.4)


def assert_follows(dynamics, result, name):
    space, (lower, upper) = space_named(name), dynamics.control_bounds
    assert ((lower <= result.controls) & (result.controls <= upper)).all()
    state = result.states[0]
    for control, wanted in zip(result.controls, result.states[1:], strict=True):
        step = result.dt * dynamics.rate(state[None], control[None])[0]
        moved = space.plus(state[: space.width], step[: space.dimension])
        state = np.concatenate([moved, state[space.width :] + step[space.dimension :]])
        np.testing.assert_allclose(state, wanted, atol=1e-9)


def test_a_unicycle_covers_the_target():
    result = plan(PLANE, [0.5, 0.5, 0.0], dynamics=unicycle())
    assert result.converged
    assert result.states[0].tolist() == [0.5, 0.5, 0.0]
    assert mismatch(PLANE, result.states) < 0.5
    assert_follows(unicycle(), result, "R2")


def test_a_unicycle_stays_within_bounds_that_cut_the_target():
    result = plan(PLANE, [0.5, 0.5, 0.0], 100, bounds=(0.4, 0.7), dynamics=unicycle())
    positions = result.states[:, :2]
    assert 0.4 <= positions.min() < 0.44
    assert 0.66 < positions.max() <= 0.7
    assert_follows(unicycle(), result, "R2")


def test_dynamics_that_cannot_stay_within_the_bounds_are_refused():
    drifting = Dynamics(lambda states, controls: controls, ([1, -1], [2, 1]))
    with pytest.raises(InputError, match="keep these dynamics within the bounds"):
        plan(PLANE, [0.5, 0.5], 20, bounds=(0, 1), dynamics=drifting)


def test_dynamics_on_a_group_may_have_further_states():
    """A rigid body driven by torques, with its angular velocity as the further numbers."""
    model, inertia = random_model("SO3"), np.array([1.0, 1.5, 2.0])

    def rate(states, torques):
        spin = states[:, 4:]
        return np.hstack([spin, (torques - np.cross(spin, inertia * spin)) / inertia])

    body = Dynamics(rate, ([-10] * 3, [10] * 3))
    result = plan(model, [*model.means[0], 0, 0, 0], 50, dynamics=body, iterations=25)
    assert mismatch(model, result.states) < 0.5
    assert_follows(body, result, "SO3")


@pytest.mark.parametrize("steps", [1, 2])
def test_very_short_plans_with_dynamics(steps):
    assert plan(PLANE, [0.5, 0.5, 0.0], steps, dynamics=unicycle()).controls.shape == (steps - 1, 2)


def keep_out(states, controls):
    """Of a disc of radius 0.1 about the heaviest mean."""
    offsets = states[:, :2] - PLANE.means[0]
    distances = np.linalg.norm(offsets, axis=1)
    depths, by_states = np.maximum(1 - distances / 0.1, 0), np.zeros_like(states)
    by_states[:, :2] = -400 * (depths / np.maximum(distances, 1e-9))[:, None] * offsets
    return 20 * depths**2, by_states, np.zeros_like(controls)


@pytest.mark.parametrize("options", [{}, {"order": 2, "max_speed": 1.0}, {"dynamics": unicycle()}])
def test_a_running_cost_keeps_the_plan_out_of_a_region(options):
    start = [0.8, 0.8, 3.0][: 2 + ("dynamics" in options)]
    free, kept = (plan(PLANE, start, 100, running_cost=cost, **options).states for cost in (None, keep_out))
    assert np.linalg.norm(free[:, :2] - PLANE.means[0], axis=1).min() < 0.05
    assert np.linalg.norm(kept[:, :2] - PLANE.means[0], axis=1).min() > 0.07


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"model": FLAT}, "does not fall off"),
        ({"model": Density("R2", lambda x: np.zeros(len(x)), np.zeros_like)}, "zero wherever"),
        ({"model": Density("R2", lambda x: -np.ones(len(x)), np.zeros_like)}, "must not be negative"),
        ({"model": Density("R2", lambda x: 1.0, np.zeros_like)}, "value must return shape"),
        ({"model": Density("R2", FLAT.value, lambda x: x * np.nan)}, "gradient holds NaN"),
        ({"running_cost": 3}, "must be a function"),
        ({"running_cost": lambda x, u: 0.0}, "must return .costs"),
        ({"running_cost": lambda x, u: (x, x, u)}, "running_cost must return shape"),
        ({"dynamics": lambda x, u: u}, "must be a Dynamics"),
        ({"dynamics": Dynamics(lambda x, u: u, ([0], [1]))}, "rate must return shape"),
        ({"dynamics": unicycle(), "start": [0.5]}, "start needs 2 numbers"),
        ({"dynamics": unicycle(), "order": 2}, "order is for the built-in"),
        ({"dynamics": unicycle(), "max_speed": 1}, "max_speed is for the built-in"),
    ],
)
def test_bad_input_is_named(options, cause):
    with pytest.raises(InputError, match=cause):
        plan(**{"model": PLANE, "start": [0.5, 0.5], "steps": 20, **options})


@pytest.mark.parametrize("bounds", [(0, 1), ([1], [0]), ([0], [np.inf]), ([0, 0], [1])])
def test_bad_control_bounds_are_named(bounds):
    with pytest.raises(InputError, match="control_bounds"):
        Dynamics(lambda x, u: u, bounds)
