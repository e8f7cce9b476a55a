"""One interface to the spaces that a search can live in."""

import re
from dataclasses import dataclass
from types import ModuleType

import numpy as np
from numpy.typing import ArrayLike

from kernel_ergodic_ros.arrays import Array
from kernel_ergodic_ros.errors import InputError
from kernel_ergodic_ros.geometry import se3, so3

# Rounded files are a little off unit length; more than this is a wrong column or a wrong layout.
QUATERNION_TOLERANCE = 0.02


@dataclass(frozen=True)
class Space:
    name: str
    dimension: int  # numbers in a tangent vector
    width: int  # numbers in a state
    positions: int  # how many of a state's leading numbers are a position

    @property
    def rotates(self) -> bool:
        """Whether a state ends with a quaternion, and a tangent vector starts with a rotation."""
        return self.width > self.dimension

    @property
    def _group(self) -> ModuleType:
        return se3 if self.positions else so3

    def plus(self, state: ArrayLike, step: ArrayLike) -> Array:
        """state exp(step)."""
        if not self.rotates:
            return np.add(state, step, dtype=float)
        return self._group.compose(state, self._group.exp(step))

    def minus(self, state: ArrayLike, origin: ArrayLike) -> Array:
        """log(origin^-1 state)."""
        if not self.rotates:
            return np.subtract(state, origin, dtype=float)
        return self._group.log(self._group.between(origin, state))

    def log_jacobian(self, error: Array) -> Array:
        """J with minus(plus(state, d), origin) = error + J d to first order, where error is that at d = 0."""
        if not self.rotates:
            return np.broadcast_to(np.eye(self.dimension), (*error.shape, self.dimension))
        return self._group.right_jacobian_inverse(error)

    def checked(self, name: str, states: ArrayLike, axes: int = 2) -> Array:
        """A copy of one state (axes=1) or rows of them, with unit quaternions, or an InputError."""
        values = finite_array(name, states)
        if values.ndim != axes or values.shape[-1] != self.width:
            wanted = f"{self.width} numbers" if axes == 1 else f"rows of {self.width} numbers"
            raise InputError(f"{name} needs {wanted} on {self.name}, not shape {values.shape}")
        if self.rotates and values.size:
            q = values[..., -4:]
            lengths = np.sqrt(np.einsum("...i,...i", q, q))[..., None]
            errors = np.abs(lengths - 1)
            worst = errors.max()
            if worst > QUATERNION_TOLERANCE:
                raise InputError(
                    f"{name} has a quaternion of length {lengths.flat[errors.argmax()]:.4g}, not 1"
                )
            if worst > 1e-14:
                np.divide(q, lengths, out=q, where=errors > 1e-14)  # unit ones stay the same to the bit
        return values


_COMMON = {
    "SE3": Space("SE3", 6, 7, 3),
    "SO3": Space("SO3", 3, 4, 0),
    **{f"R{size}": Space(f"R{size}", size, size, size) for size in range(1, 10)},
}


def space_named(name: str) -> Space:
    if isinstance(name, str) and name in _COMMON:
        return _COMMON[name]
    if isinstance(name, str) and re.fullmatch(r"R[1-9][0-9]{0,5}", name):
        return Space(name, int(name[1:]), int(name[1:]), int(name[1:]))
    raise InputError(f"space is {name!r}; choose SE3, SO3, or R1, R2, R3 and so on")


def number_array(name: str, values: ArrayLike) -> Array:
    """A float copy of `values`, or an InputError."""
    array = _floats(name, values)
    if type(values) is not np.ndarray and _holds_masked(values, array.ndim):
        raise InputError(f"{name} holds masked values; fill them in, or leave them out")
    return array


def finite_array(name: str, values: ArrayLike) -> Array:
    array = number_array(name, values)
    if np.count_nonzero(np.isfinite(array)) < array.size:  # on a few numbers, all() takes twice as long
        raise InputError(f"{name} holds NaN or infinity")
    return array


def with_masked_rows(name: str, values: ArrayLike) -> tuple[Array, Array]:
    """A float copy of `values`, and whether each of its rows holds a masked value."""
    array = np.atleast_1d(_floats(name, values))
    if not _holds_masked(values, array.ndim):
        return array, np.zeros(len(array), bool)
    mask: Array = np.ma.getmaskarray(np.ma.array(values))
    return array, np.count_nonzero(mask.reshape(len(array), -1), axis=1) > 0


def unmasked_rows(name: str, values: ArrayLike) -> ArrayLike:
    """For rows that are independent samples, where a mask says that one is missing."""
    if not _holds_masked(values, 2):
        return values
    array, masked = with_masked_rows(name, values)
    return array[~masked]


def _floats(name: str, values: ArrayLike) -> Array:
    try:
        return np.array(values, dtype=float, order="C")
    except (TypeError, ValueError, OverflowError):
        raise InputError(f"{name} must hold only numbers, in rows of equal length") from None


def _holds_masked(values: object, axes: int) -> bool:
    """NumPy drops the masks of arrays in a list too. A masked number in a list becomes NaN by itself."""
    if isinstance(values, (list, tuple)):
        return axes > 1 and any(_holds_masked(row, axes - 1) for row in values)
    return hasattr(values, "mask") and np.ma.is_masked(values)  # numpy.ma is slow to import
