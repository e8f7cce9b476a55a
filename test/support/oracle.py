"""The planner's mathematics in plain, vectorised NumPy and float64."""

import numpy as np

from kernel_ergodic_ros.geometry import se3, so3
from kernel_ergodic_ros.geometry.spaces import space_named


def gaussians(space, states, means, covariances, heights):
    """At each state, the sum of height exp(-e^T covariance^-1 e / 2) over the means, and its gradient."""
    errors = space.minus(states[:, None], means)
    pulls = np.einsum("kij,nkj->nki", np.linalg.inv(covariances), errors)
    values = heights * np.exp(-0.5 * np.einsum("nki,nki->nk", errors, pulls))
    if space.rotates:
        jacobians = (se3 if space.positions else so3).right_jacobian_inverse(errors)
        pulls = np.einsum("nkij,nki->nkj", jacobians, pulls)
    return values.sum(axis=1), -np.einsum("nk,nki->ni", values, pulls)


def kernel_sums(space, states, sources, bandwidth):
    covariances = np.broadcast_to(np.diag(bandwidth**2), (len(sources), space.dimension, space.dimension))
    return gaussians(space, states, sources, covariances, 1.0)


def target_field(model, states, bandwidth, smoothed=True):
    """The target's density, smoothed or not, times the integral of a kernel that peaks at 1."""
    covariances = model.covariances + smoothed * np.diag(bandwidth**2)
    heights = model.weights * bandwidth.prod() / np.sqrt(np.linalg.det(covariances))
    return gaussians(space_named(model.space), states, model.means, covariances, heights)


def metric(model, states, bandwidth, visited=(), smoothed=True):
    """The kernel ergodic metric as compiled/objective.py scales it, and its gradient."""
    space, mass = space_named(model.space), len(states) + len(visited)
    pairs, by_pairs = kernel_sums(space, states, states, bandwidth)
    field, by_field = target_field(model, states, bandwidth, smoothed)
    cost, gradient = 0.5 * pairs.sum() - mass * field.sum(), by_pairs - mass * by_field
    if len(visited):
        memory, by_memory = kernel_sums(space, states, visited, bandwidth)
        cost, gradient = cost + memory.sum(), gradient + by_memory
    return cost, gradient


def point_mass_lqr(q, r1, r2, first, gradient):
    """The subproblem of compiled/riccati.py for one axis, as a dense linear system."""
    count = len(q)
    difference = np.eye(count) - np.eye(count, k=-1)
    twice = difference @ difference
    hessian = np.diag(q) + difference.T * r1 @ difference + twice.T * r2 @ twice
    return np.concatenate([np.zeros(first), np.linalg.solve(hessian[first:, first:], gradient[first:])])
