"""How far the robot's force can be trusted. Rethink warns of errors near 5 N."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from kernel_ergodic_ros.arrays import Array
from kernel_ergodic_ros.insertion.arm import ArmState
from kernel_ergodic_ros.insertion.settings import STUCK_SHARE, MonitorSettings, TrackerSettings
from kernel_ergodic_ros.sawyer.sidecar.network import Check

SMOOTHING = 10  # samples
_THRESHOLDS = ("contact_force", "zero_force", "wall_force")
_MARGIN = 1.5
_USUAL_BIAS = 10.0  # N


def check_force(resting: Sequence[ArmState], limit: float) -> Check:
    """`limit` is the untared force at which the side-car stops the arm."""
    forces = np.array([state.wrench[:3] for state in resting])
    if not np.ptp(forces, axis=0).any():
        return Check("force", False, "the robot's force never changes, so contact could not be felt")
    bias, noise = float(np.linalg.norm(forces.mean(axis=0))), forces.std(axis=0).max()
    doubt = "; is the tool clear of everything, and its mass set in Intera?" if bias > _USUAL_BIAS else ""
    return Check("force", bias < limit / 2, f"{bias:.1f} N at rest, with {noise:.2f} N of noise{doubt}")


def force_error(in_the_air: Sequence[ArmState], tare: Array) -> float:
    """The most that the smoothed force strays from the tare, along any axis."""
    forces = np.array([state.wrench[:3] for state in in_the_air]) - tare
    windows = np.lib.stride_tricks.sliding_window_view(forces, min(SMOOTHING, len(forces)), axis=0)
    return float(np.abs(windows.mean(axis=-1)).max())


def threshold_advice(error: float, given: Mapping[str, Any]) -> str:
    """Names the thresholds that such an error would cross. Raising them weakens the test of success,
    so that is left to the user."""
    specs = {**TrackerSettings.specs(), **MonitorSettings.specs()}
    least = _MARGIN * error
    low = [
        name
        for name in _THRESHOLDS
        if specs[name].checked(name, given.get(name, specs[name].default)) < least
    ]
    raised = [f"{', '.join(low)} to {least:.1f}"] if low else []
    snag = specs["snag_force"]
    if STUCK_SHARE * snag.checked("snag_force", given.get("snag_force", snag.default)) < least:
        raised.append(f"snag_force to {least / STUCK_SHARE:.1f}")
    if not raised:
        return ""
    return (
        f"in free air the force strays by {error:.1f} N, which could pass for contact: raise "
        f"{' and '.join(raised)}, and fit with a lower z_offset so that the peg presses harder"
    )
