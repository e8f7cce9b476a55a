"""The targets that are not a mixture: plain samples, and a user's own density."""

from collections.abc import Callable
from dataclasses import dataclass

from numpy.typing import ArrayLike

from kernel_ergodic_ros.arrays import Array
from kernel_ergodic_ros.ergodic.mixture import Mixture
from kernel_ergodic_ros.errors import InputError
from kernel_ergodic_ros.geometry.spaces import space_named

MAX_SAMPLES = 2_000_000


@dataclass(frozen=True, eq=False)
class Samples:
    """A target given as equally weighted states, one a row."""

    space: str
    states: Array

    def __post_init__(self) -> None:
        states = space_named(self.space).checked("samples", self.states)
        if not 2 <= len(states) <= MAX_SAMPLES:
            raise InputError(f"there are {len(states)} samples; give from 2 to {MAX_SAMPLES}")
        object.__setattr__(self, "states", states)


@dataclass(frozen=True, eq=False)
class Density:
    """A target given as a density, which need not be normalised.

    Both functions take (n, width) states. `value` returns (n,), and `gradient` (n, dimension): on a
    group, the slopes by a perturbation on the right, rotation first.
    """

    space: str
    value: Callable[[Array], ArrayLike]
    gradient: Callable[[Array], ArrayLike]

    def __post_init__(self) -> None:
        space_named(self.space)
        if not (callable(self.value) and callable(self.gradient)):
            raise InputError("a density's value and gradient must be functions")


Target = Mixture | Samples | Density
