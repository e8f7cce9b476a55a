"""The targets that are not a mixture: plain samples, and a user's own density."""

from collections.abc import Callable
from dataclasses import dataclass

from numpy.typing import ArrayLike

from kernel_ergodic_ros.arrays import Array
from kernel_ergodic_ros.ergodic.arguments import whole
from kernel_ergodic_ros.ergodic.mixture import Mixture
from kernel_ergodic_ros.errors import InputError
from kernel_ergodic_ros.geometry.spaces import Space, finite_array, space_named, with_masked_rows

MAX_SAMPLES = 2_000_000
MAX_DIMENSION = 200


@dataclass(frozen=True, eq=False)
class Samples:
    """A target given as states, one a row. Any weights are scaled to sum to one.

    The arrays are read-only copies, less each sample of which a coordinate or the weight is masked.
    """

    space: str
    states: Array
    weights: Array | None = None

    def __post_init__(self) -> None:
        space = space_named(self.space)
        states, masked = with_masked_rows("samples", self.states)
        if self.weights is not None:
            weights, masked_weights = with_masked_rows("the samples' weights", self.weights)
            if weights.shape != (len(states),):
                raise InputError(
                    f"there are {len(states)} samples, but their weights have shape {weights.shape}"
                )
            masked |= masked_weights
        states = space.checked("samples", states[~masked] if masked.any() else states)
        if not 2 <= len(states) <= MAX_SAMPLES:
            which = " that are not masked" if masked.any() else ""
            raise InputError(f"there are {len(states)} samples{which}; give from 2 to {MAX_SAMPLES}")
        states.flags.writeable = False
        object.__setattr__(self, "states", states)
        if self.weights is not None:
            weights = finite_array("the samples' weights", weights[~masked])
            if weights.min() < 0 or not weights.max() > 0:
                raise InputError("the samples' weights must not be negative, nor all zero")
            weights /= weights.max()
            weights /= weights.sum()
            weights.flags.writeable = False
            object.__setattr__(self, "weights", weights)


@dataclass(frozen=True, eq=False)
class Density:
    """A target given as a density, which need not be normalised.

    Both functions take (n, width) states. `value` returns (n,), and `gradient` (n, dimension): on a
    group, the gradient by a perturbation on the right, rotation first.
    """

    space: str
    value: Callable[[Array], ArrayLike]
    gradient: Callable[[Array], ArrayLike]

    def __post_init__(self) -> None:
        space_named(self.space)
        if not (callable(self.value) and callable(self.gradient)):
            raise InputError("a density's value and gradient must be functions")


Target = Mixture | Samples | Density


def space_of(model: Target) -> Space:
    if not isinstance(model, Target):
        raise InputError(f"model must be a Mixture, Samples or a Density, not {type(model).__name__}")
    space = space_named(model.space)
    whole("the dimension", space.dimension, 1, MAX_DIMENSION)
    return space
