"""The client side of the arm driver, for the recorder and the tracker."""

import math
import secrets

from kernel_ergodic_ros.errors import LOST_NODE
from kernel_ergodic_ros.insertion.arm import NOT_BEGUN
from kernel_ergodic_ros.msg import ArmCommand, ArmStatus, Heartbeat
from kernel_ergodic_ros.ros.inbox import Inbox
from kernel_ergodic_ros.ros.node import RELIABLE, SENSOR, BaseNode
from kernel_ergodic_ros.ros.settings import LinkSettings

CONNECT_SECONDS = 4.0  # DDS repeats a lost announcement of a new node only after 3 s
RESEND_SECONDS = 0.1
HEARTBEAT_SECONDS = 0.02
RIVAL_SECONDS = 0.5  # drivers that were both heard within this run at once; a restart takes longer


class ArmLink:
    """Holds a lease on the arm from `claim` to `release`, for as long as `beat` is called.

    Its owner reads `inbox` before it asks anything, or calls `look_round` while it has no lease.
    """

    def __init__(self, node: BaseNode) -> None:
        self._node = node
        self.silence_seconds = node.declare(LinkSettings).silence_seconds
        self.status = ArmStatus()
        self.lease = 0
        self.connected = False  # whether the driver has heard this lease's heartbeat
        self._command: ArmCommand | None = None
        self._reached_at: dict[int, float] = {}
        self._heard_at = -math.inf
        self._drivers: dict[tuple[str, int], float] = {}  # when each was last heard
        self._instance = 0  # of the driver that was claimed
        self._waiting_since = self._sent_at = 0.0
        self._commands = node.create_publisher(ArmCommand, "arm_command", RELIABLE)
        self._heartbeats = node.create_publisher(Heartbeat, "heartbeat", RELIABLE)
        self.inbox = Inbox(node, ArmStatus, "arm_status", self._on_status, SENSOR)
        self._topic = self.inbox.topic

    @property
    def acknowledged(self) -> bool:
        """Whether the driver has taken the latest command."""
        command = self._command
        return command is not None and (self.status.lease, self.status.number) == (self.lease, command.number)

    @property
    def ended(self) -> bool:
        """Whether the driver has ended this lease, and holds."""
        return bool(self.status.lease == self.lease and self.status.mode == ArmCommand.HOLD)

    def look_round(self) -> None:
        self.inbox.skim(3)  # enough to hear a second driver

    def forget_status(self) -> None:
        """Have `obstacle` wait for a newer one: the last may be from a driver that has been replaced."""
        self._heard_at = -math.inf

    def reached_by(self, sample_time: float) -> int:
        """Waypoints of the latest command passed by then. Readings come through the monitor, so they lag."""
        counts = (count for count, since in self._reached_at.items() if since <= sample_time)
        return max(counts, default=NOT_BEGUN if self._command else 0)

    def obstacle(self) -> str:
        """Why the arm cannot be claimed now."""
        if self._node.awake.now() - self._heard_at > CONNECT_SECONDS:
            return f"no arm driver publishes {self._topic}; start one in this namespace"
        if rivals := self._rivals():
            return rivals
        if self.status.mode != ArmCommand.HOLD and self.status.lease != self.lease:
            return "the arm is busy with " + ("a take" if self.status.mode == ArmCommand.FREE else "a goal")
        return str(self.status.fault)

    def problem(self) -> str:
        """Why the lease has failed."""
        now, status = self._node.awake.now(), self.status
        if rivals := self._rivals():
            return rivals
        if self.ended:
            return str(status.reason)
        if status.instance != self._instance:
            return f"the arm driver ({status.driver}) has been restarted; send the goal again"
        if self.connected and now - self._heard_at > self.silence_seconds:
            return f"the arm driver ({status.driver}) has gone silent; {LOST_NODE}"
        waiting = not self.connected or (self._command is not None and not self.acknowledged)
        if waiting and now - self._waiting_since > CONNECT_SECONDS:
            return self.obstacle() or f"the arm driver ({status.driver}) does not answer; {LOST_NODE}"
        return self.obstacle() if self.connected else ""

    def claim(self) -> None:
        self.lease, self._instance = secrets.randbits(63) + 1, self.status.instance
        self._reached_at.clear()
        self.connected, self._command, self._waiting_since = False, None, self._node.awake.now()

    def beat(self, heartbeat: Heartbeat) -> None:
        heartbeat.lease = self.lease
        self._heartbeats.publish(heartbeat)
        if (
            self._command
            and not self.acknowledged
            and self._node.awake.now() - self._sent_at > RESEND_SECONDS
        ):
            self._publish(self._command)

    def send(self, command: ArmCommand) -> None:
        command.number = self._command.number + 1 if self._command else 1
        self._reached_at.clear()
        self._command, self._waiting_since = command, self._node.awake.now()
        self._publish(command)

    def release(self, reason: str) -> None:
        self._command = None
        self._publish(ArmCommand(mode=ArmCommand.HOLD, reason=reason))

    def hold_anyone(self, reason: str) -> None:
        self._commands.publish(ArmCommand(header=self._node.header(), mode=ArmCommand.HOLD, reason=reason))

    def _rivals(self) -> str:
        now = self._node.awake.now()
        self._drivers = {driver: at for driver, at in self._drivers.items() if now - at < RIVAL_SECONDS}
        if len(self._drivers) < 2:
            return ""
        names = " and ".join(sorted(name for name, _ in self._drivers))
        return f"more than one arm driver publishes {self._topic}: {names}; give each arm its own namespace"

    def _publish(self, command: ArmCommand) -> None:
        command.header, command.lease, command.instance = self._node.header(), self.lease, self._instance
        self._sent_at = self._node.awake.now()
        self._commands.publish(command)

    def _on_status(self, status: ArmStatus) -> None:
        self.status, self._heard_at = status, self._node.awake.now()
        self._drivers[status.driver, status.instance] = self._heard_at
        self.connected = self.connected or status.heard_lease == self.lease
        if self.acknowledged:
            self._reached_at.setdefault(status.reached, status.sample_time)
