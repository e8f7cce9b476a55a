"""The lean, the pull and the press that the default search lays over a plan."""

from collections.abc import Sequence

import numpy as np

from kernel_ergodic_ros.arrays import Array
from kernel_ergodic_ros.geometry import se3, so3
from kernel_ergodic_ros.insertion.places import Place

STEEPEST = np.radians(12)  # from the vertical; further over, a wrist may straighten and lose control


def overlaid(
    plan: Array, place: Place, direction: Array, pulls: Array | float, leans: Array | float, deepest: float
) -> Array:
    """The plan, pulled and leaning along `direction`, and no lower than `deepest`; both are in the place."""
    x, y = direction
    local = se3.between(place.pose, plan)
    local[:, :2] += np.outer(pulls, direction)
    local[:, 2] = np.minimum(local[:, 2], deepest)
    local[:, 3:] = so3.compose(so3.exp(np.outer(leans, (y, -x, 0))), local[:, 3:])
    return se3.compose(place.pose, local)


def still_turning(waypoints: Array, start: Array, angles: Sequence[float]) -> Array:
    """The first waypoints, each turned back by its angle towards the start's orientation, but not past it."""
    turned = waypoints.copy()
    first = turned[: len(angles), 3:]
    shares = np.divide(angles, np.maximum(so3.angle(first, start[3:]), np.maximum(angles, 1e-9)))
    first[:] = so3.interpolate(first, start[3:], shares)
    return turned


def tethered(waypoints: Array, anchor: Array, length: float) -> Array:
    away = waypoints[:, :2] - anchor[:2]
    excess = np.maximum(np.linalg.norm(away, axis=1, keepdims=True) / length, 1)
    return np.hstack([anchor[:2] + away / excess, waypoints[:, 2:]])


def too_steep(poses: Array, place: Place) -> Array:
    """Whether each pose adds much to the slope of a leaning lid."""
    upness = so3.rotate(poses[..., 3:], (0, 0, -1))[..., 2]
    return upness < min(np.cos(STEEPEST), place.up[2] - 0.01)


def steep_ones_stood_up(plan: Array, place: Place) -> Array:
    upright = np.hstack([plan[:, :3], place.raised(place.flattened(plan))[:, 3:]])
    return np.where(too_steep(plan, place)[:, None], upright, plan)
