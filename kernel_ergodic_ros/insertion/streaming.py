"""An `Arm` for controllers that take one target pose at a time."""

import math

import numpy as np

from kernel_ergodic_ros.arrays import Array
from kernel_ergodic_ros.errors import SetupError
from kernel_ergodic_ros.geometry import se3
from kernel_ergodic_ros.insertion.arm import Spring, Stretch
from kernel_ergodic_ros.insertion.holding import Relief, Track
from kernel_ergodic_ros.insertion.sensing.samples import REFRESH_SECONDS, Continuity, invalid_sample
from kernel_ergodic_ros.insertion.waypoints import WaypointFollower

LONGEST_ADVANCE = 0.03  # s; a gap in the data or a jump of the clock must not make the target leap
SETTLED_SECONDS = 0.05  # after which a pose that jumped while the arm held is believed
RETURN_DISTANCE = 0.05  # m from the last sound pose, within which a second jump undoes the first


class TargetStream:
    """The target moves only as sound measurements arrive. `fault` says why the latest was not one."""

    def __init__(self) -> None:
        self.fault = ""
        self._continuity = Continuity()
        self._jump, self._believed_at = "", -math.inf
        self._time = 0.0
        self._measured: Array | None = None
        self._force = np.zeros(3)
        self._stretch: Stretch | None = None  # None unless following, as are the next two
        self._follower: WaypointFollower | None = None
        self._track: Track | None = None
        self._stiffness = np.zeros((6, 6))
        self._relief: Relief | None = None
        self._free = False
        self._unsent: Array | None = None

    @property
    def reached(self) -> int:
        return self._follower.reached if self._follower else 0

    @property
    def spring(self) -> Spring | None:
        if self._stretch is None or self._track is None:
            return None
        return Spring(se3.displaced(self._track.goal, np.negative(self._stretch.sag)), self._stiffness)

    @property
    def is_relieving(self) -> bool:
        """Whether the hold's target may still move, to take a load off."""
        return self._relief is not None and not self._relief.is_over

    def follow(self, stretch: Stretch) -> None:
        if self._measured is None or self.fault:
            raise SetupError(self.fault or "the controller's pose has not arrived yet")
        self._leave_stretch()
        self._track = self._track or Track(self._measured, self._force)
        self._stretch, self._follower = stretch, WaypointFollower(self._track.goal, stretch)
        self._stiffness, self._relief, self._free = stretch.stiffness_matrix, None, False

    def hold(self) -> None:
        self._leave_stretch()
        track, stretch, self._unsent = self._track, self._stretch, self._measured
        self._track, self._stretch, self._follower, self._free = None, None, None, False
        if track is None or stretch is None or self._measured is None:
            self._relief = None
            return
        if is_frozen := self._continuity.unchanged_seconds > REFRESH_SECONDS[1]:
            # This is right whether the arm stands or only its pose does. One leap back would throw the tip.
            goal, self._unsent = track.sound_goal, se3.interpolate(track.goal, track.sound_goal, 0.5)
        else:
            goal = self._unsent = track.within(se3.displaced(self._measured, stretch.sag))
        stiffness = max(stretch.stiffness[:3])
        self._relief = Relief(goal, self._measured[:3], track.first_force, stiffness, is_frozen, stretch.sag)

    def free(self) -> None:
        self.hold()
        self._relief, self._free = None, True

    def measure(self, time: float, pose: Array, wrench: Array) -> None:
        self.fault = invalid_sample(time, pose, wrench)
        if self.fault:
            return
        elapsed, self._time, self._force = time - self._time, time, wrench[:3]
        elapsed = min(max(elapsed, 0.0), LONGEST_ADVANCE)
        self.fault = self._doubt(time, pose)
        self._measured = sound = self._measured if self.fault and self._measured is not None else pose
        if self._relief and (target := self._relief.feel(elapsed, sound[:3], self._force)) is not None:
            self._unsent = target
        if self.fault:
            return
        if self._follower and self._track:
            self._unsent = self._track.goal = self._follower.advance(elapsed)
            if not self._continuity.unchanged_seconds:
                self._track.sound_goal = self._unsent
        elif self._free:
            self._unsent = pose  # with the target always where the arm is, the spring pulls nowhere

    def take_target(self) -> Array | None:
        target, self._unsent = self._unsent, None
        return target

    def _leave_stretch(self) -> None:
        if self._track and self._stretch:
            self._track.passed(self._stretch.waypoints[: self.reached])

    def _doubt(self, time: float, pose: Array) -> str:
        """A pose that jumps while the arm is driven stays in doubt until it comes back."""
        if jump := self._continuity.check(time, pose):
            assert self._measured is not None
            is_driven = self._follower is not None or self._free
            if not self._jump:
                self._jump, self._believed_at = jump, math.inf if is_driven else time + SETTLED_SECONDS
            elif math.dist(pose[:3], self._measured[:3]) < RETURN_DISTANCE:
                self._believed_at = time + SETTLED_SECONDS
        if time >= self._believed_at:
            self._jump = ""
        return self._jump
