"""The side-car holds the arm at its measured joints, so it has to know that they are sound."""

from __future__ import annotations

import math
from typing import Sequence

from .protocol import TIMEOUT

_SLACK, _FASTEST = 0.05, 5.0  # rad and rad/s; the Sawyer's quickest joint makes 4.5 rad/s
_BELIEVED_SECONDS = 0.05  # for which angles that have leapt must go on before they are taken
_MOVED = 0.005  # m or rad


class JointWatch:
    """Refuses angles that no arm could have reached, and has the pose and the joints check each other."""

    def __init__(self) -> None:
        self.fault = self._tip = ""
        self._angles: Sequence[float] = ()
        self._heard = self._leapt = -math.inf
        self._changes: dict[str, tuple[float, Sequence[float], Sequence[float]]] = {}

    def admits(self, time: float, angles: Sequence[float]) -> bool:
        leap = max((abs(now - before) for now, before in zip(angles, self._angles)), default=0.0)
        if not self.fault and leap > _SLACK + _FASTEST * max(time - self._heard, 0.01):
            self._leapt = time
            self.fault = f"a joint's angle jumped by {leap:.2f} rad; look for a second publisher of them"
        self._heard = time
        if time < self._leapt + _BELIEVED_SECONDS:
            return False
        self._angles, self.fault = angles, ""
        return True

    def frozen(self, time: float, tip: str, position: Sequence[float], angles: Sequence[float]) -> str:
        """Which of the two has stood exactly still while the other moved, in words."""
        if tip != self._tip:  # another tip is elsewhere, though nothing has moved
            self._tip, self._changes = tip, {}
        for name, own, other in (("pose", position, angles), ("joint state", angles, position)):
            since, own_then, other_then = self._changes.get(name, (time, (), ()))
            if own != own_then:
                self._changes[name] = time, own, other
            elif time - since > TIMEOUT and math.dist(other, other_then) > _MOVED:
                return f"the robot's {name} is frozen, while the arm moves"
        return ""
