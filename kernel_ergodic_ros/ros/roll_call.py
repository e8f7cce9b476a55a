"""Lets a goal notice the loss of a node that has no part in the motion. A broken graph stops the arm."""

import contextlib
import threading
import time

from std_msgs.msg import String

from kernel_ergodic_ros.errors import LOST_NODE
from kernel_ergodic_ros.ros.inbox import Inbox
from kernel_ergodic_ros.ros.node import SENSOR, BaseNode

ANNOUNCE_SECONDS = 0.04


def announce(node: BaseNode) -> None:
    """Publish the node's name from a thread, so that a long callback does not pass for a crash."""
    publisher, name = node.create_publisher(String, "roll_call", SENSOR), String(data=node.get_name())

    def repeat() -> None:
        with contextlib.suppress(Exception):  # the publisher goes at shutdown
            while True:
                publisher.publish(name)
                time.sleep(ANNOUNCE_SECONDS)

    threading.Thread(target=repeat, daemon=True).start()


class RollCall:
    def __init__(self, node: BaseNode, silence_seconds: float) -> None:
        self._clock = node.awake
        self._silence_seconds = silence_seconds
        self._heard_at: dict[str, float] = {}
        self.inbox = Inbox(node, String, "roll_call", self._on_name, SENSOR)

    def take(self) -> None:
        """From now on, miss only those that are here now."""
        for name in self._silent():
            del self._heard_at[name]

    def missing(self) -> str:
        return next((f"the {name} has gone silent; {LOST_NODE}" for name in self._silent()), "")

    def _silent(self) -> list[str]:
        now = self._clock.now()
        return [name for name, heard_at in self._heard_at.items() if now - heard_at > self._silence_seconds]

    def _on_name(self, name: String) -> None:
        self._heard_at[name.data] = self._clock.now()
