"""Targets and visited states in the form that the kernel works on: points and Gaussians."""

import functools
from dataclasses import dataclass
from typing import NamedTuple, Protocol

import numpy as np

from kernel_ergodic_ros.arrays import Array
from kernel_ergodic_ros.ergodic.compiled import gaussians
from kernel_ergodic_ros.ergodic.compiled.fields import Field, field_of
from kernel_ergodic_ros.ergodic.compiled.merging import merge
from kernel_ergodic_ros.ergodic.drawing import density_at, draw_from
from kernel_ergodic_ros.ergodic.mixture import Mixture
from kernel_ergodic_ros.ergodic.request import Request, from_rows, padded, to_rows
from kernel_ergodic_ros.ergodic.targets import Density
from kernel_ergodic_ros.errors import InputError

# A history is kept point by point up to the first size. Past it, only so many recent visits are,
# and the rest merge into the cells.
EXACT_VISITS, RECENT_VISITS, VISIT_CELLS = 384, 192, 64
EXACT_SAMPLES, SAMPLE_CELLS = 1024, 256
# Bandwidths from every draw of the target past which an old visit is forgotten.
MEMORY_REACH = 8.0

_NO_BOX = np.empty((2, 0))
_NO_WEIGHTS, _NO_COVARIANCES = np.empty(0), np.empty((0, 0, 0))


class Frame(NamedTuple):
    """What packs a state: a row near the target, and the kernel's deviation along each axis."""

    centre: Array
    bandwidth: Array


class Measure(Protocol):
    def draw(self, count: int) -> Array:
        """Rows inside the bounds."""

    def shape(self) -> Array:
        """The typical deviation of a mode along each axis."""

    def field(self, frame: Frame) -> Field:
        """Of unit mass, smoothed by the kernel."""

    def sharp_field(self, frame: Frame) -> Field:
        """As the paper's metric has it: the density itself, times the kernel's integral."""


class MixtureMeasure:
    """A mixture, cut to the bounds."""

    def __init__(self, model: Mixture, request: Request) -> None:
        self._request = request
        self._means, self._covariances = to_rows(request.space, model.means.copy()), model.covariances.copy()
        if model.space == "SO3":
            self._covariances = np.zeros((len(model.weights), 6, 6))
            self._covariances[:, :3, :3] = model.covariances
        inside, self._shares, self._offsets, self._cut = gaussians.truncate(
            model.weights.copy(), self._means, self._covariances, request.box
        )
        if not inside > 1e-300:
            raise InputError("the target lies outside the bounds")
        self._weights = model.weights / inside

    def draw(self, count: int) -> Array:
        components = self._means, self._covariances, self._offsets, self._cut
        return gaussians.draw(self._shares, *components, self._request.box, count, self._request.seed)

    def shape(self) -> Array:
        return gaussians.typical_deviations(self._shares, self._cut, self._request.space.dimension)

    def field(self, frame: Frame) -> Field:
        return self._field(self._request.box, 0, frame)

    def sharp_field(self, frame: Frame) -> Field:
        return self._field(_NO_BOX, self._request.space.dimension, frame)

    def _field(self, box: Array, sharp_axes: int, frame: Frame) -> Field:
        components = self._weights, self._means, self._covariances
        return field_of(self._means[:0], 0.0, *components, box, sharp_axes, *frame)


@dataclass
class SampleMeasure:
    """Equally weighted rows."""

    rows: Array
    request: Request

    def __post_init__(self) -> None:
        lower, upper = self.request.box
        positions = self.rows[:, : len(lower)]
        self.rows = self.rows[((lower <= positions) & (positions <= upper)).all(axis=1)]
        if not len(self.rows):
            raise InputError("the target lies outside the bounds")
        self._order = np.random.default_rng(self.request.seed).permutation(len(self.rows))

    def draw(self, count: int) -> Array:
        rows = self.rows[self._order[np.arange(count) % len(self.rows)]]
        if count > len(self.rows):  # states that coincide could never push each other apart
            space, rng = self.request.space, np.random.default_rng(self.request.seed)
            nudges = 0.05 * self.shape()[: space.dimension] * rng.standard_normal((count, space.dimension))
            rows = to_rows(space, space.plus(from_rows(space, rows), nudges))
        return rows

    def shape(self) -> Array:
        """From the gaps between neighbours, so that the distance between modes does not count."""
        space = self.request.space
        states = from_rows(space, self.rows[self._order[:128]])
        squares = space.minus(states[:, None], states[:32]).reshape(-1, space.dimension) ** 2
        squares = squares[squares.sum(axis=1) > 1e-24]
        if not len(squares):
            return padded(space, np.full(space.dimension, 1e-6), 1.0)
        variances = squares.mean(axis=0)
        floor = 1e-10 * variances.max()
        for _ in range(4):
            distances = squares @ (1 / (variances + floor))
            near = distances <= np.quantile(distances, 0.15)
            variances = squares[near].mean(axis=0)
            floor = 1e-6 * variances.max() if not variances.all() else 0.0
        return padded(space, np.sqrt(variances + floor), 1.0)

    def field(self, frame: Frame) -> Field:
        if len(self.rows) <= EXACT_SAMPLES:
            return point_field(self.rows, 1 / len(self.rows), frame)
        counts, means, covariances = merge(self.rows, self.draw(SAMPLE_CELLS), np.inf, *frame)
        return field_of(means[:0], 0.0, counts / len(self.rows), means, covariances, _NO_BOX, 0, *frame)

    def sharp_field(self, frame: Frame) -> Field:
        raise InputError("the paper's metric and bandwidth need a density, and Samples have none")


class DensityMeasure(SampleMeasure):
    """A user's density: draws stand for it, except in the paper's metric."""

    def __init__(self, density: Density, request: Request) -> None:
        states, self._log_integral = draw_from(density, request)
        self._density = density
        super().__init__(to_rows(request.space, states), request)

    def sharp_field(self, frame: Frame) -> Field:
        """Empty: compiled code cannot call the density, so callers add `sharp_values`."""
        return empty_field(len(frame.centre), len(frame.bandwidth))

    def sharp_values(self, states: Array, bandwidth: Array) -> tuple[Array, Array]:
        """The sharp field at the states, and its gradient."""
        dimension = self.request.space.dimension
        scale = np.exp(np.log(np.sqrt(2 * np.pi) * bandwidth[:dimension]).sum() - self._log_integral)
        values, slopes = density_at(self._density, states, dimension)
        return scale * values, scale * slopes


def point_field(rows: Array, weight: float, frame: Frame) -> Field:
    return field_of(rows, weight, _NO_WEIGHTS, rows[:0], _NO_COVARIANCES, _NO_BOX, 0, *frame)


@functools.cache
def empty_field(width: int, dimension: int) -> Field:
    return point_field(np.empty((0, width)), 0.0, Frame(np.zeros(width), np.ones(dimension)))


def memory_field(visited: Array, draws: Array, frame: Frame) -> Field:
    """Each visit has unit mass. Old ones merge about `draws` of the target."""
    if not len(visited):
        return empty_field(len(frame.centre), len(frame.bandwidth))
    if len(visited) <= EXACT_VISITS:
        return point_field(visited, 1.0, frame)
    counts, means, covariances = merge(visited[:-RECENT_VISITS], draws[:VISIT_CELLS], MEMORY_REACH, *frame)
    return field_of(visited[-RECENT_VISITS:], 1.0, counts, means, covariances, _NO_BOX, 0, *frame)
