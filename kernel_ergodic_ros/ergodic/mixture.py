"""A mixture of concentrated Gaussians, on R^n or on a Lie group.

p(x) = sum_k weight_k N(log(mean_k^-1 x) | 0, covariance_k)               eq. 56
x = mean_k exp(e),  e ~ N(0, covariance_k)                                eq. 57 and 58, a sample
"""

import dataclasses
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from kernel_ergodic_ros.arrays import Array
from kernel_ergodic_ros.errors import InputError
from kernel_ergodic_ros.geometry.spaces import finite_array, number_array, space_named

MAX_COMPONENTS = 10_000
DOWN = (0.0, 0.0, -1.0)


@dataclass(frozen=True, eq=False)
class Mixture:
    """Checked on creation. The arrays are read-only copies, and the weights are scaled to sum to one."""

    space: str  # "SE3", "SO3", or "R2", "R3" and so on
    weights: Array  # (k,)
    means: Array  # (k, width)
    covariances: Array  # (k, dimension, dimension), rotation first
    z_offset: float = 0.0  # how far the means have been moved against `axis`, in m; negative is into the hole
    axis: tuple[float, ...] = DOWN  # which way is in: a unit vector in the base frame
    frame: str = ""  # of the means; empty if it is not known
    tool: str = ""  # with which it was taught, in the driver's words; likewise

    def __post_init__(self) -> None:
        space = space_named(self.space)
        weights = _checked_weights(self.weights)
        means = space.checked("means", self.means)
        if len(means) != len(weights):
            raise InputError(f"there are {len(weights)} weights but {len(means)} means")
        covariances = _checked_covariances(self.covariances, len(weights), space.dimension)
        for name, values in (("weights", weights), ("means", means), ("covariances", covariances)):
            values.flags.writeable = False
            object.__setattr__(self, name, values)
        z_offset = finite_array("z_offset", self.z_offset)
        if z_offset.ndim:
            raise InputError("z_offset needs one number")
        object.__setattr__(self, "z_offset", float(z_offset))
        object.__setattr__(self, "axis", unit_axis(self.axis))
        if not (isinstance(self.frame, str) and isinstance(self.tool, str)):
            raise InputError(f"frame and tool need text, not {self.frame!r} and {self.tool!r}")

    def sample(self, count: int, rng: np.random.Generator) -> Array:
        """(count, width) independent samples."""
        space = space_named(self.space)
        chosen = rng.choice(len(self.weights), size=count, p=self.weights)
        normal = rng.standard_normal((count, space.dimension, 1))
        return space.plus(self.means[chosen], (np.linalg.cholesky(self.covariances)[chosen] @ normal)[..., 0])

    def log_density(self, states: ArrayLike) -> Array:
        """Of states with any leading axes."""
        return np.logaddexp.reduce(self.component_log_densities(states), axis=-1)

    def component_log_densities(self, states: ArrayLike) -> Array:
        """(..., k): the log of each component's weight times its density."""
        space = space_named(self.space)
        errors = space.minus(number_array("states", states)[..., None, :], self.means)
        factors = np.linalg.cholesky(self.covariances)
        whitened = np.einsum("kij,...kj->...ki", np.linalg.inv(factors), errors)
        log_volumes = np.log(np.sqrt(2 * np.pi) * np.diagonal(factors, axis1=1, axis2=2)).sum(axis=1)
        with np.errstate(divide="ignore"):
            return np.log(self.weights) - log_volumes - 0.5 * (whitened**2).sum(axis=-1)

    def shifted(self, z_offset: float) -> "Mixture":
        """The same mixture moved against its axis, by default up the base z; a negative offset lowers it."""
        if z_offset == 0:
            return self
        if space_named(self.space).positions < 3:
            raise InputError(f"a model on {self.space} has no z to move along")
        means = self.means.copy()
        means[:, :3] -= finite_array("z_offset", z_offset) * np.array(self.axis)
        return dataclasses.replace(self, means=means, z_offset=self.z_offset + z_offset)


def unit_axis(values: ArrayLike) -> tuple[float, ...]:
    axis = finite_array("axis", values)
    if axis.shape != (3,) or not np.abs(axis).max() > 1e-9:
        raise InputError(f"axis needs three numbers that are not all zero, not {axis.tolist()}")
    length = np.hypot.reduce(axis)
    return tuple((axis if abs(length - 1) < 1e-12 else axis / length).tolist())


def _checked_weights(values: ArrayLike) -> Array:
    weights = finite_array("weights", values)
    if weights.ndim != 1 or not 1 <= len(weights) <= MAX_COMPONENTS:
        raise InputError(f"weights needs a list of 1 to {MAX_COMPONENTS} numbers, not shape {weights.shape}")
    total = weights.sum()
    if weights.min() < 0 or not 0 < total < np.inf:
        raise InputError("weights must not be negative, and must have a positive sum")
    return weights if abs(total - 1) < 1e-12 else weights / total


def _checked_covariances(values: ArrayLike, count: int, dimension: int) -> Array:
    covariances = finite_array("covariances", values)
    if covariances.shape != (count, dimension, dimension):
        raise InputError(f"covariances needs shape {(count, dimension, dimension)}, not {covariances.shape}")
    for index, covariance in enumerate(covariances):
        # Axes differ in unit, so both tests are made on the correlations.
        variances = np.diagonal(covariance)
        if variances.min() <= 0:
            raise InputError(f"covariance {index} is not positive definite")
        correlation = covariance / np.outer(np.sqrt(variances), np.sqrt(variances))
        if np.abs(correlation - correlation.T).max() > 1e-6:
            raise InputError(f"covariance {index} is not symmetric, so not positive definite")
        if np.linalg.eigvalsh(correlation + correlation.T)[0] < 1e-14:
            raise InputError(f"covariance {index} is not positive definite")
    return 0.5 * (covariances + covariances.transpose(0, 2, 1))
