"""One goal under way: joins the tracker to the arm, the monitor, the planner and the run's log."""

import math
from concurrent.futures import Future, ThreadPoolExecutor

from kernel_ergodic_ros.arrays import Array
from kernel_ergodic_ros.errors import LOST_NODE
from kernel_ergodic_ros.formats.runs import RunWriter
from kernel_ergodic_ros.insertion.arm import ArmState, Mode
from kernel_ergodic_ros.insertion.executive.tracker import Tracker
from kernel_ergodic_ros.insertion.search.protocol import Planner
from kernel_ergodic_ros.insertion.task import Outcome, Reading, Task
from kernel_ergodic_ros.msg import MonitorStatus
from kernel_ergodic_ros.ros import messages
from kernel_ergodic_ros.ros.arm_link import CONNECT_SECONDS, ArmLink
from kernel_ergodic_ros.ros.node import BaseNode

# The monitor's hold can reach us, through the driver, before its verdict does. The arm is still meanwhile.
VERDICT_SECONDS = 3.0


class Attempt:
    def __init__(
        self, node: BaseNode, tracker: Tracker, arm: ArmLink, planner: Planner, run: RunWriter | None
    ) -> None:
        self.tracker, self.run = tracker, run
        self.status = MonitorStatus()
        self.seconds = 0.0
        self._node, self._arm, self._planner = node, arm, planner
        self._worker = ThreadPoolExecutor(1)  # so that no plan delays a heartbeat
        self._proposal: Future[Array] | None = None
        self._last_time: float | None = None
        self._monitor_deadline = node.awake.now() + CONNECT_SECONDS
        self._arm_failed_at = math.inf
        arm.claim()
        self._beat()

    def tick(self) -> None:
        now = self._node.awake.now()
        if problem := self._arm.problem():
            self._arm_failed_at = min(self._arm_failed_at, now)
            verdict_due = now <= min(self._monitor_deadline, self._arm_failed_at + VERDICT_SECONDS)
            if not (self._arm.ended and verdict_due):
                self.tracker.stop(Outcome.FAULT, problem)
            return  # with no heartbeat, a driver that still listens holds
        if now > self._monitor_deadline:
            self.tracker.stop(Outcome.FAULT, f"the monitor has gone silent; {LOST_NODE}")
        elif self.run and self.run.error:
            self.tracker.stop(
                Outcome.FAULT, f"the run cannot be logged: {self.run.error}; make room on the disk"
            )
        else:
            self._beat()

    def on_status(self, status: MonitorStatus) -> None:
        if status.lease != self._arm.lease:
            return
        self.status = status
        self._monitor_deadline = self._node.awake.now() + self._arm.silence_seconds
        reading = messages.reading_of(status)
        concluded = reading.inserted or reading.fault
        if not concluded and (not status.phase or reading.time == self._last_time):
            return  # the monitor lives, but has judged no new sample
        self._log(reading)
        if not concluded and (not self._arm.connected or self._arm_failed_at < math.inf):
            return
        self._collect_proposal()
        before = self.tracker.task
        stretch = self.tracker.update(reading, self._arm.reached_by(reading.time))
        if _differs(self.tracker.task, before):
            self._beat()
        if stretch:
            self._arm.send(messages.follow_command(stretch))
        if stretch and self.run:
            self.run.add_stretch(reading.time, self.tracker.task.phase.value, stretch)
            self.run.note(**self.tracker.news())
        if self.tracker.wants_waypoints and self._proposal is None and not self.tracker.ending:
            self._proposal = self._worker.submit(self.tracker.propose, self._planner)

    def close(self, reason: str) -> None:
        self._arm.release(reason)
        self._worker.shutdown(wait=False)
        if self.run:  # an arm that is refused as too poor gets no further stretch
            self.run.note(**self.tracker.news())

    def _beat(self) -> None:
        self._arm.beat(messages.heartbeat_message(self.tracker.task))

    def _collect_proposal(self) -> None:
        if self._proposal is None or not self._proposal.done():
            return
        proposal, self._proposal = self._proposal, None
        if error := proposal.exception():
            self.tracker.stop(Outcome.FAULT, self._node.explain(error))
        else:
            self.tracker.accept(proposal.result())

    def _log(self, reading: Reading) -> None:
        if reading.fault and self._last_time is not None and not 0 < reading.time - self._last_time < 1:
            return  # a repeat, or a stamp from a clock that jumped
        self.seconds += 0.0 if self._last_time is None else reading.time - self._last_time
        self._last_time = reading.time
        mode, reached = Mode(self._arm.status.mode), max(self._arm.reached_by(reading.time), 0)
        state = ArmState(reading.time, reading.pose, reading.wrench, mode, reached)
        if self.run:
            self.run.add_sample(state, reading.phase.value, reading.force)


def _differs(task: Task, before: Task) -> bool:
    """Whether the monitor must hear of it before the next regular heartbeat."""
    return task.phase != before.phase or task.tare is not before.tare
