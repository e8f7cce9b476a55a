"""What is checked of a goal before the arm moves at all."""

import math

import numpy as np

from kernel_ergodic_ros.arrays import Array
from kernel_ergodic_ros.ergodic.mixture import Mixture
from kernel_ergodic_ros.errors import InputError
from kernel_ergodic_ros.geometry import so3
from kernel_ergodic_ros.insertion.fixture import Fixture
from kernel_ergodic_ros.insertion.keep_out import Boxes, trespass
from kernel_ergodic_ros.insertion.settings import MonitorSettings, TrackerSettings

MOST_KEPT_OUT = 0.9  # of the model


def require_same_origin(model: Mixture, frame: str, tool: str) -> None:
    """The arm's frame and tool must be the model's, where both are known."""
    if model.frame and frame and model.frame.strip("/") != frame.strip("/"):
        raise InputError(f"the model is in the frame {model.frame!r}, and the arm's is {frame!r}")
    if model.tool and tool and model.tool != tool:
        raise InputError(
            f"the model was taught with the tool {model.tool!r}, and the arm has {tool!r}; "
            "teach again, or delete the tool from the model's file if it still describes the peg's tip"
        )


def require_near(model: Mixture, start: Array, settings: TrackerSettings) -> None:
    """The approach knows of no obstacle but `keep_out`, so it has to be a short one."""
    means = model.means[model.weights > 0]
    distance = np.linalg.norm(means[:, :3] - start[:3], axis=1).max()
    if distance > settings.max_approach:
        raise InputError(
            f"the model is {distance:.2f} m from the peg, which is over max_approach "
            f"({settings.max_approach:g} m); move the arm nearer, or raise max_approach if the way is clear"
        )
    start = so3.normalised(start[3:])
    if problem := _too_turned(means[:, 3:], start, settings):
        if any(not _too_turned(np.roll(means[:, 3:], way, axis=1), start, settings) for way in (-1, 1)):
            problem += (
                ". The likely cause is the quaternions' order, since they would agree in another: both the "
                "demonstration's and the arm's must be x, y, z, w, with w last"
            )
        raise InputError(problem)


def _too_turned(taught: Array, start: Array, settings: TrackerSettings) -> str:
    cosines = so3.rotate(taught, (0, 0, 1)) @ so3.rotate(start, (0, 0, 1))
    for verb, angle, most in (
        ("tilt", math.acos(np.clip(cosines.min(), -1, 1)), settings.max_tilt),
        ("turn", so3.angle(taught, start).max(), settings.max_turn),
    ):
        if angle > most:
            return (
                f"the peg would have to {verb} by {angle:.2f} rad ({math.degrees(angle):.0f} degrees), which "
                f"is over max_{verb} ({most:g} rad); hold it as taught, or raise max_{verb} if there is room"
            )
    return ""


def require_room(fixture: Fixture, start: Array, boxes: Boxes) -> None:
    if problem := trespass(start[:3], boxes):
        raise InputError(f"{problem}; move it out first")
    if (
        boxes
        and fixture.kept_out(fixture.target.sample(200, np.random.default_rng(0))).mean() > MOST_KEPT_OUT
    ):
        raise InputError("keep_out covers the taught region, so there is nowhere left to search")


def limits_in_words(settings: TrackerSettings, limits: MonitorSettings) -> str:
    values = {**vars(settings), **vars(limits)}
    names = (
        [name for name in values if name.startswith(("max_", "workspace_"))]
        + ["keep_out"] * bool(settings.keep_out)
        + [
            "stale_seconds",
            "rehearse",
        ]
    )
    words = (f"{name} {values[name]}".replace(" nan", " derived") for name in names)
    return f"limits in force: {', '.join(words)}"
