"""The public Python surface, described in docs/python.md. Everything else in the package may change."""

import importlib
from typing import TYPE_CHECKING, Any

from kernel_ergodic_ros.ergodic.discrepancy import discrepancy
from kernel_ergodic_ros.ergodic.dynamics import Dynamics
from kernel_ergodic_ros.ergodic.fit import fit_mixture
from kernel_ergodic_ros.ergodic.mixture import Mixture
from kernel_ergodic_ros.ergodic.obstacles import Box, Sphere
from kernel_ergodic_ros.ergodic.planner import Plan, plan, plan_team, warm_up
from kernel_ergodic_ros.ergodic.targets import Density, Samples
from kernel_ergodic_ros.errors import InputError, KernelErgodicError

if TYPE_CHECKING:
    from kernel_ergodic_ros.formats.models import load_model, save_model
    from kernel_ergodic_ros.formats.recordings import read_demonstration
    from kernel_ergodic_ros.skill import Insertion, Strategy, insert

__all__ = [
    "Box",
    "Density",
    "Dynamics",
    "InputError",
    "Insertion",
    "KernelErgodicError",
    "Mixture",
    "Plan",
    "Samples",
    "Sphere",
    "Strategy",
    "discrepancy",
    "fit_mixture",
    "insert",
    "load_model",
    "plan",
    "plan_team",
    "read_demonstration",
    "save_model",
    "warm_up",
]

# These take longer to import than all the rest, so a program that only plans is spared them.
_LATE = {
    "load_model": "formats.models",
    "save_model": "formats.models",
    "read_demonstration": "formats.recordings",
    "Insertion": "skill",
    "Strategy": "skill",
    "insert": "skill",
}


def __getattr__(name: str) -> Any:
    if name not in _LATE:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(importlib.import_module(f"kernel_ergodic_ros.{_LATE[name]}"), name)


def __dir__() -> list[str]:
    return __all__
