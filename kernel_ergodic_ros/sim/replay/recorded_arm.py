"""What a replay takes from the calibration that a run noted."""

import dataclasses
import math
from typing import Any

import numpy as np

from kernel_ergodic_ros.arrays import Array
from kernel_ergodic_ros.errors import InputError
from kernel_ergodic_ros.formats.runs import Run
from kernel_ergodic_ros.geometry import se3, so3
from kernel_ergodic_ros.insertion.arm import Stretch
from kernel_ergodic_ros.insertion.calibration import Calibration
from kernel_ergodic_ros.insertion.structure import LEAST_IMPEDANCE, Structure
from kernel_ergodic_ros.sim.arms import Profile

_CONTACT_STIFFNESS = 50_000.0  # N/m of the engine's own contact, under an arm that is rigid
_COUNTS = {"stiffness": 6, "sag": 6, "dead_band": 2, "lag": 2, "force_stray": 3, "torque_stray": 1}


def noted_calibration(run: Run) -> Calibration | None:
    """It has no bias: that belongs to one sensor on one day, so a replay tares for itself."""
    noted = run.notes.get("calibration")
    if noted is None:
        return None
    found = {key: _numbers(run, noted, key) for key in _COUNTS}
    stiffness, stray = tuple(found["stiffness"].tolist()), found["force_stray"]
    return Calibration(
        stiffness,
        stiffness,
        noted.get("fixed") is True,
        sag=found["sag"],
        dead_band=tuple(found["dead_band"].tolist()),
        lag=tuple(found["lag"].tolist()),
        stray=np.concatenate([stray, np.repeat(found["torque_stray"] / np.sqrt(3), 3)]),
        lateral_stray=float(stray[:2].max()),
    )


def with_structure_of(arm: Calibration, profile: Profile) -> Calibration:
    """A replay makes no touch of its own, but the simulator knows what one would show."""
    stiffness, mass = profile.contact_stiffness or _CONTACT_STIFFNESS, profile.apparent_mass
    structure = Structure(math.sqrt(stiffness * mass), LEAST_IMPEDANCE, stiffness)
    return dataclasses.replace(arm, structure=structure, inertia=mass / arm.stiffness[0])


def without_sag(stretch: Stretch, arm: Calibration) -> Stretch:
    """The goals that take an arm with no sag to where these took the one that was measured."""
    sag = arm.sag if arm.fixed else arm.sag * np.divide(arm.stiffness, stretch.stiffness)
    offset = so3.rotate(so3.normalised(stretch.stiffness_frame), sag.reshape(2, 3)).ravel()
    return dataclasses.replace(stretch, waypoints=se3.displaced(stretch.waypoints, -offset))


def _numbers(run: Run, noted: Any, key: str) -> Array:
    try:
        values = np.array(noted[key], dtype=float).reshape(_COUNTS[key])
    except (KeyError, TypeError, ValueError):
        values = np.array([np.nan])
    in_range = key == "sag" or (values > 0 if key == "stiffness" else values >= 0).all()
    if not (np.isfinite(values).all() and in_range):
        raise InputError(f"{run.folder} cannot be replayed: its calibration has no usable {key}")
    return values
