"""An `Arm` for controllers that take one target pose at a time."""

from kernel_ergodic_ros.arrays import Array
from kernel_ergodic_ros.errors import SetupError
from kernel_ergodic_ros.insertion.arm import Stretch
from kernel_ergodic_ros.insertion.waypoints import WaypointFollower

LONGEST_ADVANCE = 0.03  # s; a gap in the data or a jump of the clock must not make the target leap


class TargetStream:
    """The target moves only as measurements arrive, and while the arm holds nothing is sent."""

    def __init__(self) -> None:
        self._time = 0.0
        self._measured: Array | None = None
        self._reference: Array | None = None  # None unless following
        self._follower: WaypointFollower | None = None
        self._free = False
        self._unsent: Array | None = None

    @property
    def reached(self) -> int:
        return self._follower.reached if self._follower else 0

    def follow(self, stretch: Stretch) -> None:
        start = self._measured if self._reference is None else self._reference
        if start is None:
            raise SetupError("the controller's pose has not arrived yet")
        self._follower, self._free = WaypointFollower(start, stretch), False

    def hold(self) -> None:
        self._follower, self._reference, self._free, self._unsent = None, None, False, self._measured

    def free(self) -> None:
        self.hold()
        self._free = True

    def measure(self, time: float, pose: Array) -> None:
        elapsed, self._time, self._measured = time - self._time, time, pose
        if self._follower:
            self._unsent = self._reference = self._follower.advance(min(max(elapsed, 0.0), LONGEST_ADVANCE))
        elif self._free:
            self._unsent = pose  # with the target always where the arm is, the spring pulls nowhere

    def take_target(self) -> Array | None:
        target, self._unsent = self._unsent, None
        return target
