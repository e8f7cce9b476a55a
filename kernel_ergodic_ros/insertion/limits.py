"""The limits that stop the arm. Each returns the cause in words, or nothing."""

import math
from collections import deque

from kernel_ergodic_ros.arrays import Array
from kernel_ergodic_ros.insertion.keep_out import trespass
from kernel_ergodic_ros.insertion.settings import MonitorSettings
from kernel_ergodic_ros.insertion.task import Task

LASTING_SECONDS = 0.0095  # just under 10 ms, so that two samples span it at 100 Hz


class Lasting:
    """A sensor's single sample can be several times the true load. A real impact shows in two."""

    def __init__(self) -> None:
        self._samples: deque[tuple[float, float, float]] = deque([(-math.inf, 0.0, 0.0)])

    def sizes(self, time: float, wrench: Array) -> tuple[float, float]:
        """The mean force and torque of the last 10 ms, and at least two samples, without the largest."""
        samples, (force, torque) = self._samples, wrench.reshape(2, 3).tolist()
        samples.append((time, math.hypot(*force), math.hypot(*torque)))
        while len(samples) > 2 and time - samples[1][0] >= LASTING_SECONDS:
            samples.popleft()
        _, forces, torques = zip(*samples, strict=True)
        others = len(samples) - 1
        return (sum(forces) - max(forces)) / others, (sum(torques) - max(torques)) / others


def overload(force: float, torque: float, max_force: float, max_torque: float) -> str:
    if force > max_force:
        return (
            f"a force of {force:.1f} N is over max_force ({max_force:g} N), so the tool struck something or "
            "was pushed; look for an obstacle, check that the controller is compliant and takes goals for "
            "the frame that it reports, and lower max_linear_speed and touch_speed for a stiff or heavy arm"
        )
    if torque > max_torque:
        return (
            f"a torque of {torque:.1f} Nm is over max_torque ({max_torque:.3g} Nm), so the peg may be "
            "wedged; free it, check that the torque is given about its tip, and lower max_angular_speed"
        )
    return ""


def out_of_bounds(position: Array, task: Task, settings: MonitorSettings) -> str:
    for axis, value in enumerate(position.tolist()):
        if not settings.workspace_lower[axis] <= value <= settings.workspace_upper[axis]:
            return (
                f"the tool left the workspace, at {'xyz'[axis]} = {value:.3f} m; check that workspace_lower "
                "and workspace_upper leave room round the start and the taught poses"
            )
        if not task.lower[axis] - settings.max_stray <= value <= task.upper[axis] + settings.max_stray:
            return (
                f"the tool strayed over max_stray from its target, to {'xyz'[axis]} = {value:.3f} m; "
                "check that nothing pulls the arm, and that the controller knows its payload"
            )
    problem = trespass(position, task.keep_out)
    return problem and f"{problem}, so the arm strayed from its goals; move it out, and teach further away"
