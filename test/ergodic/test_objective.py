"""The compiled objective against the NumPy oracle and against finite differences."""

import numpy as np
import pytest

from kernel_ergodic_ros.api import Mixture
from kernel_ergodic_ros.ergodic import costs, steering
from kernel_ergodic_ros.ergodic.compiled import lqr
from kernel_ergodic_ros.ergodic.compiled import objective as compiled
from kernel_ergodic_ros.ergodic.compiled.fields import field_values
from kernel_ergodic_ros.ergodic.compiled.lanes import blank
from kernel_ergodic_ros.ergodic.compiled.tangents import pack
from kernel_ergodic_ros.ergodic.dynamics import System
from kernel_ergodic_ros.ergodic.measures import memory_field
from kernel_ergodic_ros.ergodic.problem import metric_alone
from kernel_ergodic_ros.ergodic.request import from_rows, to_rows
from kernel_ergodic_ros.geometry.spaces import space_named
from support import oracle
from support.derivatives import finite_difference
from support.planning import SPACES, density_of, posed, random_model, unicycle


def field_at(field, problem, states):
    packed = pack(to_rows(problem.request.space, states), *problem.frame)
    return field_values(field, packed, len(states), problem.frame.bandwidth)[0, : len(states)]


@pytest.mark.parametrize("name", SPACES)
def test_the_oracles_gradient_matches_finite_differences(name):
    model, space, rng = random_model(name), space_named(name), np.random.default_rng(0)
    states, visited = model.sample(5, rng), model.sample(4, rng)
    bandwidth = 1.5 * np.sqrt(model.covariances[0].diagonal())

    def cost(step):
        return oracle.metric(model, space.plus(states, step.reshape(5, -1) * bandwidth), bandwidth, visited)[
            0
        ]

    gradient = oracle.metric(model, states, bandwidth, visited)[1] * bandwidth
    np.testing.assert_allclose(gradient.ravel(), finite_difference(cost, gradient.size), atol=1e-6)


@pytest.mark.parametrize("name", SPACES)
@pytest.mark.parametrize("metric", ["smoothed", "paper"])
@pytest.mark.parametrize(("steps", "visits"), [(1, 0), (8, 3), (61, 50)])
def test_the_compiled_metric_matches_the_oracle(name, metric, steps, visits):
    model, space, rng = random_model(name), space_named(name), np.random.default_rng(1)
    states, visited = model.sample(steps, rng), model.sample(visits, rng)
    if space.rotates:
        states[::2, -4:] *= -1
    bandwidth = np.sqrt(model.covariances[0].diagonal())
    problem = posed(model, states[0], steps, visited=visited, metric=metric, bandwidth=bandwidth)
    objective = metric_alone(*problem.objective[:3], steps, visits)
    cost, gradient = compiled.evaluate(objective, pack(to_rows(space, states), *problem.frame))
    wanted_cost, wanted = oracle.metric(model, states, bandwidth, visited, metric == "smoothed")
    assert cost == pytest.approx(wanted_cost, rel=1e-4, abs=1e-4)
    wanted *= bandwidth
    np.testing.assert_allclose(gradient[: space.dimension, :steps].T, wanted, atol=2e-4 * abs(wanted).max())


def test_the_pose_kernel_is_right_up_to_a_half_turn():
    space, rng = space_named("SE3"), np.random.default_rng(2)
    states = np.hstack([rng.uniform(-1, 1, (40, 3)), rng.standard_normal((40, 4))])
    states[:, 3:] /= np.linalg.norm(states[:, 3:], axis=1)[:, None]
    model, bandwidth = Mixture("SE3", [1], states[:1], np.eye(6)[None]), np.array([1.5, 2, 1, 1, 2, 1.5])
    problem = posed(model, states[0], 40, bandwidth=bandwidth)
    cost, gradient = compiled.evaluate(metric_alone(*problem.objective[:3], 40), pack(states, *problem.frame))
    wanted_cost, wanted = oracle.metric(model, space.checked("states", states), bandwidth)
    assert cost == pytest.approx(wanted_cost, rel=1e-3)
    np.testing.assert_allclose(gradient.T, wanted * bandwidth, atol=2e-3 * abs(wanted).max())


def assert_slopes_match(evaluate, problem, tolerance=0.02):
    """Along the gradient and random directions, with a step that float32 can resolve."""
    steps, space, rng = problem.request.steps, problem.request.space, np.random.default_rng(3)

    def direction():
        packed = blank(len(problem.frame.bandwidth), steps)
        packed[: space.dimension, 1:steps] = rng.standard_normal((space.dimension, steps - 1))
        return packed

    point = compiled.moved(problem.objective, pack(problem.guess.rows, *problem.frame), direction(), 0.3)
    gradient = evaluate(problem.objective, point)[1]
    gradient[:, 0] = 0
    size = float(np.linalg.norm(gradient))
    for way in (gradient * np.float32(steps**0.5 / size), direction(), direction()):
        ahead, behind = (
            evaluate(problem.objective, compiled.moved(problem.objective, point, way, length))[0]
            for length in (0.004, -0.004)
        )
        assert (ahead - behind) / 0.008 == pytest.approx((gradient * way).sum(), abs=tolerance * size)


@pytest.mark.parametrize("name", ["R2", "SO3", "SE3"])
@pytest.mark.parametrize("order", [1, 2])
def test_the_whole_objective_matches_finite_differences(name, order):
    model, space = random_model(name), space_named(name)
    options = {"max_angular_speed": 1.5} if space.rotates else {}
    if space.positions:
        middle, reach = model.means[0, : space.positions], 0.01 if space.rotates else 0.1
        options |= {"bounds": (middle - reach, middle + 2 * reach), "max_speed": 10 * reach}
    visited = model.sample(500, np.random.default_rng(4))
    problem = posed(model, model.means[0], 21, order=order, visited=visited, effort=30, **options)
    assert_slopes_match(compiled.evaluate, problem)


def test_laps_match_finite_differences():
    model = random_model("R2")
    problem = posed(model, model.means[0], 700)
    assert len(problem.guess.laps) > 1
    assert_slopes_match(compiled.evaluate, problem, tolerance=0.05)


def wavy_cost(states, controls):
    """Depends on the first coordinate of a state on R^n, and on the controls alone on a group."""
    by_states = np.zeros((len(states), controls.shape[1] + (states.shape[1] == 3)))
    flat = states.shape[1] < 4
    by_states[:, 0] = flat * 3 * np.cos(3 * states[:, 0])
    costs = flat * np.sin(3 * states[:, 0]) + np.sqrt(1 + controls**2).sum(axis=1) / 20
    return costs, by_states, controls / np.sqrt(1 + controls**2) / 20


@pytest.mark.parametrize("name", ["R2", "SO3", "SE3"])
@pytest.mark.parametrize("order", [1, 2])
def test_a_running_cost_and_a_density_match_finite_differences(name, order):
    model = random_model(name)
    bandwidth = np.sqrt(model.covariances[0].diagonal())
    target = density_of(model) if name == "R2" else model
    problem = posed(target, model.means[0], 21, dt=0.3, order=order, metric="paper", bandwidth=bandwidth)
    terms = costs.user_terms(problem, wavy_cost)
    assert_slopes_match(lambda *point: costs.evaluate_with(problem, terms, *point), problem)


def test_the_gradient_through_a_users_dynamics_matches_finite_differences():
    model, start = random_model("R2"), np.array([0.5, 0.5, 0.3])
    problem, system = posed(model, start[:2], 12), System(unicycle(), space_named("R2"), start, 0.1)
    box = compiled.packed_box(np.array([[0.45, 0.45], [0.6, 0.6]]), *problem.frame, 3.0)
    cost = steering.ergodic_cost(problem, system, costs.user_terms(problem, wavy_cost), box)
    descent = steering.Descent(system, cost, problem.frame.bandwidth, 1.0, 0.3)
    inputs = np.random.default_rng(5).normal(0, 0.5, (11, 2))
    motion = steering.Motion(system.roll_out(inputs), inputs)
    gradient = descent.evaluate(motion)[1][:, :11]

    def cost_after(step):
        return descent.evaluate(descent.moved(motion, step.reshape(2, 11), 1.0))[0]

    slopes = finite_difference(cost_after, 22, 3e-3)
    np.testing.assert_allclose(gradient.ravel(), slopes, atol=0.01 * abs(slopes).max())


@pytest.mark.parametrize("order", [1, 2])
def test_the_point_mass_riccati_pass_solves_its_subproblem(order):
    rng, count, first = np.random.default_rng(6), 19, 3
    crowding, gradient = blank(1, count), blank(10, count)
    crowding[0, :count], gradient[:, :count] = rng.random(count), rng.standard_normal((10, count))
    weights, gains = compiled.weigh(crowding, count, 1, 0.0, first, order, 0.7, np.zeros((2, 10)))
    model = random_model("R2")
    objective = posed(model, model.means[0], 2).objective._replace(gains=gains)
    q, effort = compiled.CURVATURE * (1 + count * crowding[0, :count]), weights[compiled.EFFORT, :count]
    for solved, row in zip(compiled.solve(objective, gradient, gradient), gradient, strict=True):
        wanted = oracle.point_mass_lqr(q, effort * (order == 1), effort * (order == 2), first, row[:count])
        np.testing.assert_allclose(solved[:count], compiled.FIRST_STRIDE * wanted, atol=1e-5)


def test_the_general_riccati_pass_solves_its_subproblem():
    rng, steps = np.random.default_rng(7), 6
    jacobians, q = rng.normal(0, 0.6, (steps, 3, 5)), rng.random((steps + 1, 3))
    by_states, by_controls = rng.standard_normal((steps + 1, 3)), rng.standard_normal((steps, 2))
    response = np.zeros((steps + 1, 3, 2 * steps))  # of the states to all controls
    for t in range(steps):
        response[t + 1] = jacobians[t, :, :3] @ response[t]
        response[t + 1, :, 2 * t : 2 * t + 2] += jacobians[t, :, 3:]
    flat = response.reshape(-1, 2 * steps)
    hessian = flat.T * q.ravel() @ flat + 0.3 * np.eye(2 * steps)
    wanted = np.linalg.solve(hessian, flat.T @ by_states.ravel() + by_controls.ravel())
    gains, inverses = lqr.feedback(jacobians, q, 0.3)
    gradient = lqr.closed_loop_gradient(jacobians, gains, by_states, by_controls)
    controls = np.einsum("tij,tj->ti", inverses, gradient) + np.einsum(
        "tij,tj->ti", gains, response[:-1] @ wanted
    )
    np.testing.assert_allclose(controls.ravel(), wanted, atol=1e-10)


@pytest.mark.parametrize("name", ["R2", "SO3", "SE3"])
def test_the_smoothed_target_is_the_mean_kernel_of_its_samples(name):
    """On a group the sum of covariances is right to first order only."""
    model, space, rng = random_model(name), space_named(name), np.random.default_rng(8)
    problem, probes = posed(model, model.means[0]), model.sample(8, rng)
    bandwidth = problem.frame.bandwidth[: space.dimension]
    errors = space.minus(probes[:, None], model.sample(30_000, rng)) / bandwidth
    wanted = np.exp(-0.5 * (errors**2).sum(axis=-1)).mean(axis=1)
    np.testing.assert_allclose(field_at(problem.objective.target, problem, probes), wanted, rtol=0.06)


def test_the_smoothed_target_is_cut_to_the_bounds():
    model, space, rng = random_model("R2"), space_named("R2"), np.random.default_rng(9)
    problem, draws = posed(model, [0.6, 0.6], bounds=(0.5, 0.7)), model.sample(100_000, rng)
    draws = draws[((draws > 0.5) & (draws < 0.7)).all(axis=1)]
    wanted = oracle.kernel_sums(space, draws[:20], draws, problem.frame.bandwidth)[0] / len(draws)
    np.testing.assert_allclose(field_at(problem.objective.target, problem, draws[:20]), wanted, rtol=0.08)


@pytest.mark.parametrize("name", ["R2", "SE3"])
def test_merged_visits_stand_for_the_visits(name):
    model, space, rng = random_model(name), space_named(name), np.random.default_rng(10)
    problem, visited, probes = posed(model, model.means[0]), model.sample(3000, rng), model.sample(20, rng)
    merged = field_at(memory_field(visited, model.sample(128, rng), problem.frame), problem, probes)
    wanted = oracle.kernel_sums(space, probes, visited, problem.frame.bandwidth)[0]
    np.testing.assert_allclose(merged, wanted, atol=0.03 * wanted.max())


@pytest.mark.parametrize("name", ["R2", "SE3"])
def test_the_papers_bandwidth_minimises_its_gradient_at_samples(name):
    model, space = random_model(name), space_named(name)
    problem = posed(model, model.means[0], 128, metric="paper")
    samples, chosen = from_rows(space, problem.measure.draw(128)), problem.frame.bandwidth

    def size(factor):
        gradient = oracle.metric(model, samples, factor * chosen, smoothed=False)[1]
        return np.linalg.norm(gradient * chosen) / (factor * chosen).prod()

    assert size(1.0) < min(size(0.8), size(1.25))
