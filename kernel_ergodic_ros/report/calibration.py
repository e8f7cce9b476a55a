"""What a run measured of its arm, in millimetres and degrees."""

import math
from collections.abc import Mapping
from typing import Any

from kernel_ergodic_ros.report.space import MM
from kernel_ergodic_ros.report.summary import number

_DEGREES = math.degrees(1.0)
# For each key its rows, which share out its numbers in order: a name, a count, a factor and a unit.
_ROWS = {
    "stiffness": (
        ("At a linear stiffness of", 3, 1.0, " N/m"),
        ("At an angular stiffness of", 3, 1.0, " Nm/rad"),
    ),
    "sag": (("Sag along x, y, z", 3, MM, " mm"), ("Sag about x, y, z", 3, _DEGREES, "\u00b0")),
    "dead_band": (("Dead band, linear", 1, MM, " mm"), ("Dead band, angular", 1, _DEGREES, "\u00b0")),
    "lag": (("Lag, linear", 1, 1000.0, " ms"), ("Lag, angular", 1, 1000.0, " ms")),
    "force_stray": (("Stray force along x, y, z", 3, 1.0, " N"),),
    "torque_stray": (("Stray torque", 1, 1.0, " Nm"),),
    "mass": (("Apparent mass", 1, 1.0, " kg"),),
    "structure_impedance": (("Impact for each mm/s", 1, 0.001, " N"),),
    "structure_damping": (("Damping between goal and tool, at most", 1, 1.0, " Ns/m"),),
    "structure_stiffness": (("Structural stiffness, at least", 1, 0.001, " kN/m"),),
}


def calibration_rows(calibration: Mapping[str, Any]) -> dict[str, Any]:
    """An entry that is unknown, or has the wrong count of numbers, is passed on as it stands."""
    rows: dict[str, Any] = {}
    for key, value in calibration.items():
        values = value if isinstance(value, list) else [value]
        if key == "kept":
            rows["Kept from an earlier goal"] = value
        elif key in _ROWS and len(values) == sum(count for _, count, _, _ in _ROWS[key]):
            for name, count, factor, unit in _ROWS[key]:
                rows[name] = ", ".join(_scaled(item, factor) for item in values[:count]) + unit
                values = values[count:]
        else:
            rows[key] = value
    return rows


def _scaled(value: Any, factor: float) -> str:
    usable = number(value)
    return "\u2014" if usable is None else f"{round(usable * factor, 2) + 0.0:g}"
