"""The public Python surface, described in docs/python.md. Everything else in the package may change."""

from kernel_ergodic_ros.ergodic.dynamics import Dynamics
from kernel_ergodic_ros.ergodic.fit import fit_mixture
from kernel_ergodic_ros.ergodic.mixture import Mixture
from kernel_ergodic_ros.ergodic.planner import Plan, plan, warm_up
from kernel_ergodic_ros.ergodic.targets import Density, Samples
from kernel_ergodic_ros.errors import InputError, KernelErgodicError
from kernel_ergodic_ros.formats.demonstrations import read_demonstration
from kernel_ergodic_ros.formats.models import load_model, save_model

__all__ = [
    "Density",
    "Dynamics",
    "InputError",
    "KernelErgodicError",
    "Mixture",
    "Plan",
    "Samples",
    "fit_mixture",
    "load_model",
    "plan",
    "read_demonstration",
    "save_model",
    "warm_up",
]
