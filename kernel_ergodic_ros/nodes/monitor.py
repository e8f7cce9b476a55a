"""Watches the arm's sensors during a goal, and stops the arm itself on success or on a fault."""

import dataclasses
import math
import time
from collections import deque

from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus, KeyValue
from geometry_msgs.msg import PoseStamped, WrenchStamped
from std_msgs.msg import String

from kernel_ergodic_ros.errors import LOST_NODE, InputError
from kernel_ergodic_ros.formats.documents import to_json
from kernel_ergodic_ros.insertion.arm import ArmState, Spring
from kernel_ergodic_ros.insertion.monitor import Monitor
from kernel_ergodic_ros.insertion.sensing.samples import invalid_sample
from kernel_ergodic_ros.insertion.settings import MonitorSettings
from kernel_ergodic_ros.insertion.task import Phase, Reading, Task
from kernel_ergodic_ros.insertion.tuning import zero_force
from kernel_ergodic_ros.msg import ArmCommand, ArmStatus, Heartbeat, MonitorStatus
from kernel_ergodic_ros.ros import messages
from kernel_ergodic_ros.ros.inbox import Inbox
from kernel_ergodic_ros.ros.node import LATCHED, RELIABLE, SENSOR, BaseNode, run_node

TICK_SECONDS = 0.02
DIAGNOSTICS_SECONDS = 1.0
# The driver holds much sooner. This only ends the watch on a goal that never got as far as the driver.
ABANDONED_SECONDS = 1.0
VERDICT_SECONDS = 1.0  # for which a verdict is repeated at the full rate
SPRING_SECONDS = 0.035  # by which a status may be older than the pose that its goal is held against


class MonitorNode(BaseNode):
    def __init__(self) -> None:
        super().__init__("monitor")
        self._settings = self.declare(MonitorSettings, changeable=True)  # for the next goal
        self._monitor = Monitor(self._settings)
        self._lease = 0
        self._task: Task | None = None  # None between goals
        self._reading: Reading | None = None
        self._pose, self._wrench, self._arm = PoseStamped(), WrenchStamped(), ArmStatus()
        self._judged_pose, self._judged_wrench = self._pose, self._wrench
        self._followed: deque[ArmStatus] = deque(maxlen=SENSOR.depth)  # the latest of this goal
        self._heard_at = dict.fromkeys(("current_pose", "wrench", "heartbeat", "arm_status"), -math.inf)
        self._statuses = self.create_publisher(MonitorStatus, "monitor_status", RELIABLE)
        self._commands = self.create_publisher(ArmCommand, "arm_command", RELIABLE)
        self._diagnostics = self.create_publisher(DiagnosticArray, "/diagnostics", RELIABLE)
        self._settings_publisher = self.create_publisher(String, "monitor_settings", LATCHED)
        self._take_settings()
        self.add_post_set_parameters_callback(lambda _: self._take_settings())
        self._busy_until = -math.inf
        self._wrenches = Inbox(self, WrenchStamped, "wrench", self._on_wrench, SENSOR)
        self._poses = Inbox(self, PoseStamped, "current_pose", self._on_pose, SENSOR, self._is_busy)
        self._arm_statuses = Inbox(self, ArmStatus, "arm_status", self._on_arm_status, SENSOR)
        self._heartbeats = Inbox(
            self, Heartbeat, "heartbeat", self._on_heartbeat, SENSOR, lambda: not self._task
        )
        self.every(TICK_SECONDS, self._tick, self._is_busy)
        self.doze(self._is_busy, self._look_round)
        self.every(DIAGNOSTICS_SECONDS, self._diagnose)

    def close(self) -> None:
        self._trip("the monitor was shut down; start it again")

    def _is_busy(self) -> bool:
        return self._task is not None or time.monotonic() < self._busy_until

    def _skim(self) -> None:
        for inbox in (self._wrenches, self._arm_statuses, self._poses):
            inbox.skim()

    def _look_round(self) -> None:
        self._skim()
        self._statuses.publish(self._status())

    def _take_settings(self) -> None:
        self._settings = self.current(MonitorSettings)
        self._settings_publisher.publish(String(data=to_json(dataclasses.asdict(self._settings))))

    def _on_heartbeat(self, heartbeat: Heartbeat) -> None:
        if heartbeat.phase not in tuple(phase.value for phase in Phase):
            return
        try:
            task = messages.task_of(heartbeat)
        except InputError as error:
            if heartbeat.lease == self._lease:
                self._trip(f"the tracker's heartbeat is unusable: {error}; restart the tracker")
            return
        if heartbeat.lease != self._lease and self._task is None:
            self._skim()  # what has queued up is from before this goal
            self._lease, self._reading = heartbeat.lease, None
            self._monitor = Monitor(self._settings)
            self._followed.clear()
        elif heartbeat.lease != self._lease or self._task is None:
            return
        self._task, self._heard_at["heartbeat"] = task, self.awake.now()

    def _on_arm_status(self, status: ArmStatus) -> None:
        self._arm, self._heard_at["arm_status"] = status, self.awake.now()
        if status.lease == self._lease and status.mode == ArmCommand.HOLD:
            self._trip(status.reason)
        elif status.lease == self._lease:
            self._followed.append(status)

    def _on_wrench(self, wrench: WrenchStamped) -> None:
        self._wrench, self._heard_at["wrench"] = wrench, self.awake.now()
        self._trip(self.wrong_frame("the wrench", wrench.header))

    def _on_pose(self, pose: PoseStamped) -> None:
        self._pose, self._heard_at["current_pose"] = pose, self.awake.now()
        if self._task:
            self._heartbeats.read()
            self._arm_statuses.read()
        if self._is_busy():
            self._wrenches.read(until=lambda wrench: wrench.header.stamp == pose.header.stamp)
        self._trip(self.wrong_frame("the pose", pose.header))
        if self._task and self._wrench is not self._judged_wrench:
            self._judged_pose, self._judged_wrench = pose, self._wrench
            self._reading = self._monitor.update(self._sample(), self._task)
            self._conclude()

    def _tick(self) -> None:
        self._heartbeats.read()
        self._arm_statuses.read()
        if self._age("current_pose") > TICK_SECONDS:  # otherwise each pose fetches its own
            self._wrenches.read()
        self._trip(self._silent_sensor())
        if self._age("heartbeat") > ABANDONED_SECONDS:
            self._trip(f"the tracker's heartbeat stopped; {LOST_NODE}")
        if self._task is None or max(self._age("current_pose"), self._age("wrench")) > TICK_SECONDS:
            self._statuses.publish(self._status())  # or a silent sensor would pass for a silent monitor

    def _trip(self, cause: str) -> None:
        if self._task and cause:
            self._monitor.trip(cause)
            self._conclude()

    def _conclude(self) -> None:
        if self._monitor.inserted or self._monitor.fault:
            self._task, self._busy_until = None, time.monotonic() + VERDICT_SECONDS
            reason = self._monitor.fault or "the peg is in"
            hold = ArmCommand(header=self.header(), mode=ArmCommand.HOLD, lease=self._lease, reason=reason)
            self._commands.publish(hold)
            self.get_logger().info(reason)
        self._statuses.publish(self._status())

    def _sample(self) -> ArmState:
        stamp = messages.seconds_of(self._pose.header.stamp)
        pose, wrench = messages.pose_array(self._pose.pose), messages.wrench_array(self._wrench.wrench)
        return ArmState(stamp, pose, wrench, spring=self._spring_at(stamp))

    def _spring_at(self, stamp: float) -> Spring | None:
        for status in reversed(self._followed):
            if 0 <= stamp - status.sample_time <= SPRING_SECONDS:
                return messages.spring_of(status)
        return None

    def _age(self, topic: str) -> float:
        return self.awake.now() - self._heard_at[topic]

    def _silent_sensor(self) -> str:
        limit = self._monitor.settings.stale_seconds
        silent = [topic for topic in ("current_pose", "wrench") if self._age(topic) > limit]
        if not silent:
            return ""
        if self._age("arm_status") > limit / 2:
            return f"the arm driver has gone silent: stale data on {' and '.join(silent)}; {LOST_NODE}"
        return str(self._arm.fault) or (
            f"stale data: nothing on {' and '.join(silent)} for {limit:g} s; "
            "check its source, or raise stale_seconds if that is slower"
        )

    def _sensor_problem(self) -> str:
        sample = self._sample()
        return (
            self._silent_sensor()
            or self.wrong_frame("the pose", self._pose.header)
            or self.wrong_frame("the wrench", self._wrench.header)
            or invalid_sample(sample.time, sample.pose, sample.wrench)
        )

    def _status(self) -> MonitorStatus:
        monitor, reading = self._monitor, self._reading
        settings = monitor.settings if self._task else self._settings
        judged = self._task and reading
        pose, wrench = (self._judged_pose, self._judged_wrench) if judged else (self._pose, self._wrench)
        status = MonitorStatus(
            header=pose.header,
            state=self._state(),
            reason=monitor.fault,
            sensor_problem="" if self._task else self._sensor_problem(),
            lease=self._lease,
            pose=pose.pose,
            wrench=wrench.wrench,
            peak_force=monitor.peak_force,
            success_depth=settings.success_depth,
            zero_force=monitor.zero_force if settings is monitor.settings else zero_force(settings, 0.0),
            max_force=settings.max_force,
        )
        if reading:
            status.phase, status.tared, status.walls = reading.phase.value, reading.tared, reading.walls
            status.force = messages.vector_message(reading.force)
            status.torque, status.slip = messages.vector_message(reading.torque), reading.slip
        return status

    def _state(self) -> str:
        if self._monitor.inserted:
            return str(MonitorStatus.INSERTED)
        if self._monitor.fault:
            return str(MonitorStatus.STOPPED)
        return str(MonitorStatus.WATCHING if self._task else MonitorStatus.IDLE)

    def _diagnose(self) -> None:
        problem, stop = self._sensor_problem(), self._monitor.fault
        level = DiagnosticStatus.ERROR if problem else DiagnosticStatus.WARN if stop else DiagnosticStatus.OK
        status = DiagnosticStatus(
            level=level,
            name=self.get_fully_qualified_name(),
            hardware_id=self._arm.driver,
            message=problem or stop or self._state(),
            values=[
                KeyValue(key=f"{topic} age (s)", value=f"{self._age(topic):.3f}") for topic in self._heard_at
            ],
        )
        self._diagnostics.publish(DiagnosticArray(header=self.header(), status=[status]))


def main() -> int:
    return run_node(MonitorNode)
