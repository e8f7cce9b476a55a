"""Targets, systems and checks that the planner's tests share."""

from unittest import mock

import numpy as np

from kernel_ergodic_ros.api import Density, Dynamics, Mixture, plan
from kernel_ergodic_ros.ergodic import planner
from kernel_ergodic_ros.geometry.spaces import space_named
from support import oracle

SPACES = ("R1", "R2", "R9", "SO3", "SE3")


def random_model(name, seed=0, scale=1.0):
    """Three overlapping components. On a group they lie about a half turn, as a tool pointing down does."""
    space, rng = space_named(name), np.random.default_rng(seed)
    deviations = np.full(space.dimension, 0.1 * scale)
    centre = np.full(space.width, 0.5 * scale)
    if space.rotates:
        deviations[:3], deviations[3:], centre[-4:] = 0.15, 0.01 * scale, (1, 0, 0, 0)
    axes = np.linalg.qr(rng.standard_normal((3, space.dimension, space.dimension)))[0]
    correlations = axes * rng.uniform(0.5, 1.5, (3, 1, space.dimension)) @ axes.transpose(0, 2, 1)
    means = space.plus(centre, deviations * rng.standard_normal((3, space.dimension)))
    return Mixture(name, [0.5, 0.3, 0.2], means, correlations * np.outer(deviations, deviations))


def density_of(model, factor=1.0):
    """The mixture as a user would give it, and not normalised."""

    def both(states):
        return oracle.target_field(model, states, np.ones(model.covariances.shape[1]), smoothed=False)

    return Density(model.space, lambda x: factor * both(x)[0], lambda x: factor * both(x)[1])


def unicycle(top_speed=0.6, top_turn=5.0):
    def rate(states, controls):
        heading, (speed, turn) = states[:, 2], controls.T
        return np.stack([speed * np.cos(heading), speed * np.sin(heading), turn], axis=1)

    return Dynamics(rate, ([0, -top_turn], [top_speed, top_turn]))


def mismatch(model, states):
    """Squared discrepancy at the target's own scale, as a share of what independent draws would score."""
    space = space_named(model.space)
    states, fresh = states[:, : space.width], model.sample(3000, np.random.default_rng(99))
    bandwidth = np.sqrt(model.covariances.diagonal(axis1=1, axis2=2).mean(axis=0) * space.dimension / 2)
    among_fresh = oracle.target_field(model, fresh, bandwidth)[0].mean()
    kernels = np.exp(-0.5 * ((space.minus(states[:, None], states) / bandwidth) ** 2).sum(axis=-1))
    if not space.rotates:  # exactly, as the difference of two draws is a mixture too
        pairs = Mixture(
            model.space,
            np.outer(model.weights, model.weights).ravel(),
            (model.means[:, None] - model.means).reshape(-1, space.width),
            (model.covariances[:, None] + model.covariances).reshape(-1, space.width, space.width),
        )
        among_fresh = oracle.target_field(pairs, np.zeros((1, space.width)), bandwidth)[0][0]
    squared = kernels.mean() - 2 * oracle.target_field(model, states, bandwidth)[0].mean() + among_fresh
    return squared * len(states) / (1 - among_fresh)


def posed(*arguments, **options):
    """The problem that `plan` sets itself."""
    with mock.patch.object(planner, "user_terms", wraps=planner.user_terms) as spy:
        plan(*arguments, **options, iterations=0)
    return spy.call_args.args[0]
