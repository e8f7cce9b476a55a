"""Decides who may move the arm, and stops it when that party falls silent."""

from collections import deque

from kernel_ergodic_ros.errors import LOST_NODE
from kernel_ergodic_ros.insertion.arm import Arm, Mode, Stretch

ANY_LEASE = 0
REMEMBERED_LEASES = 1000


class Leases:
    """One take or goal at a time holds a lease on the arm. A lease that has ended never works again,
    so a node that wakes from a freeze cannot resume its motion."""

    def __init__(self, arm: Arm, heartbeat_timeout: float) -> None:
        self._arm = arm
        self._heartbeat_timeout = heartbeat_timeout
        self._ended: deque[int] = deque(maxlen=REMEMBERED_LEASES)
        self._heard_at = 0.0
        self.mode = Mode.HOLD
        self.lease = ANY_LEASE
        self.number = 0
        self.reason = ""

    def admits(self, lease: int, number: int) -> bool:
        """Whether this is a new command from a party that may move the arm."""
        if lease == ANY_LEASE or lease in self._ended:
            return False
        return self.mode == Mode.HOLD or (lease == self.lease and number > self.number)

    def move(self, now: float, lease: int, number: int, stretch: Stretch | None) -> None:
        """Follow the stretch, or with None go free."""
        if not self.admits(lease, number):
            return
        self.lease, self.number, self.reason, self._heard_at = lease, number, "", now
        self.mode = Mode.FREE if stretch is None else Mode.FOLLOW
        if stretch is None:
            self._arm.free()
        else:
            self._arm.follow(stretch)

    def hold(self, reason: str, lease: int = ANY_LEASE) -> None:
        """End a lease. If it is the live one, the arm holds."""
        live = self.mode != Mode.HOLD
        if lease == ANY_LEASE and live:
            lease = self.lease
        if lease == ANY_LEASE or lease in self._ended:
            return
        self._ended.append(lease)
        if live and lease != self.lease:
            return
        self.mode, self.lease, self.reason = Mode.HOLD, lease, reason
        if live:
            self._arm.hold()

    def heartbeat(self, now: float, lease: int) -> None:
        if lease == self.lease:
            self._heard_at = now

    def check(self, now: float, fault: str = "") -> None:
        if fault:
            self.hold(fault)
        elif self.mode != Mode.HOLD and now - self._heard_at > self._heartbeat_timeout:
            owner = "recorder" if self.mode == Mode.FREE else "tracker"
            self.hold(f"the {owner}'s heartbeat stopped; {LOST_NODE}")
