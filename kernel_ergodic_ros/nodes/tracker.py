"""Serves the Insert action: one compliant search at a time, from the approach to the verdict."""

import dataclasses
import functools
import json
import math
from dataclasses import dataclass
from typing import Any

from nav_msgs.msg import Path
from rclpy.action import ActionServer, CancelResponse
from rclpy.action.server import ServerGoalHandle
from rclpy.task import Future
from std_msgs.msg import String
from std_srvs.srv import Trigger
from visualization_msgs.msg import Marker

from kernel_ergodic_ros import msg
from kernel_ergodic_ros.action import Insert
from kernel_ergodic_ros.ergodic.mixture import Mixture
from kernel_ergodic_ros.errors import InputError, SetupError
from kernel_ergodic_ros.formats.data_folder import demonstration_beside
from kernel_ergodic_ros.formats.documents import revived
from kernel_ergodic_ros.formats.models import load_model
from kernel_ergodic_ros.formats.recordings import (
    Demonstration,
)
from kernel_ergodic_ros.formats.runs import RunWriter, new_run_folder
from kernel_ergodic_ros.insertion.admission import limits_in_words, require_same_origin
from kernel_ergodic_ros.insertion.executive.tracker import Tracker
from kernel_ergodic_ros.insertion.learning import Memory
from kernel_ergodic_ros.insertion.settings import MonitorSettings, TrackerSettings
from kernel_ergodic_ros.insertion.task import Ending, Outcome, Verdict
from kernel_ergodic_ros.ros import messages
from kernel_ergodic_ros.ros.arm_link import CONNECT_SECONDS, HEARTBEAT_SECONDS, ArmLink
from kernel_ergodic_ros.ros.attempt import Attempt
from kernel_ergodic_ros.ros.inbox import Inbox
from kernel_ergodic_ros.ros.markers import belief_marker
from kernel_ergodic_ros.ros.node import DOZE_SECONDS, LATCHED, SENSOR, BaseNode, run_node
from kernel_ergodic_ros.ros.planner_link import PlannerLink
from kernel_ergodic_ros.ros.roll_call import RollCall
from kernel_ergodic_ros.ros.settings import LearningSettings
from kernel_ergodic_ros.sim.parts.searches import search_for

FEEDBACK_SECONDS = 0.1
RESULT_KEPT_SECONDS = 60
# A goal sent right after a start or a fit can overtake discovery or the model.
READY_SECONDS = CONNECT_SECONDS


@dataclass
class ActiveGoal:
    handle: ServerGoalHandle
    result: Future
    ready_by: float
    attempt: Attempt | None = None
    verdict: Verdict | None = None  # of the insertion, after which a second attempt may draw the peg out
    run: RunWriter | None = None


class TrackerNode(BaseNode):
    def __init__(self) -> None:
        super().__init__("tracker")
        self.declare(TrackerSettings, changeable=True)
        self.declare(LearningSettings, changeable=True)
        self._folder = self.data_folder()
        self._arm, self._planner = ArmLink(self), PlannerLink(self)
        self._roll_call = RollCall(self, self._arm.silence_seconds)
        self._goal: ActiveGoal | None = None
        self._memory = Memory()
        self._model, self._demonstration, self._ground_truth = msg.Mixture(), Path(), msg.GroundTruth()
        self._monitor, self._monitor_heard_at = msg.MonitorStatus(), -math.inf
        self._monitor_settings = String()
        for kind, topic in (
            (Path, "demonstration"),
            (msg.Mixture, "model"),
            (msg.GroundTruth, "ground_truth"),
            (String, "monitor_settings"),
        ):
            self.create_subscription(kind, topic, functools.partial(setattr, self, f"_{topic}"), LATCHED)
        self._statuses = Inbox(
            self, msg.MonitorStatus, "monitor_status", self._on_monitor_status, SENSOR, self.owes_a_result
        )
        self._beliefs = self.create_publisher(Marker, "belief", LATCHED)
        self.every(HEARTBEAT_SECONDS, self._tick, self.owes_a_result)
        self.every(FEEDBACK_SECONDS, self._send_feedback, self.owes_a_result)
        self.doze(self.owes_a_result, self._look_round, 2 * DOZE_SECONDS)
        self.serve(Trigger, "stop", self._stop)
        # Every goal is accepted, because only a result can carry the reason for a refusal.
        ActionServer(
            self,
            Insert,
            "insert",
            self._execute,
            cancel_callback=lambda _: CancelResponse.ACCEPT,
            result_timeout=RESULT_KEPT_SECONDS,
        )

    def close(self) -> None:
        self._end(Ending(Outcome.CANCELLED, "the tracker was shut down"))

    def owes_a_result(self) -> bool:
        return self._goal is not None

    def _look_round(self) -> None:
        self._arm.look_round()
        self._roll_call.inbox.skim(4)
        self._statuses.skim()

    async def _execute(self, handle: ServerGoalHandle) -> Insert.Result:
        if self._goal:
            # Two parties want the arm, so neither gets it.
            self._end(Ending(Outcome.CANCELLED, "a second goal arrived during this one"))
            refusal = Ending(Outcome.REFUSED, "this second goal came during another, which it has stopped")
            return _settle(handle, Verdict(refusal))
        self._look_round()
        self._monitor_heard_at = -math.inf  # the start is to come from a status that is newer than the goal
        self._arm.forget_status()
        goal = self._goal = ActiveGoal(
            handle, Future(executor=self.executor), self.awake.now() + READY_SECONDS
        )
        return await goal.result

    def _stop(self, _: Trigger.Request, response: Trigger.Response) -> None:
        ending = Ending(Outcome.CANCELLED, "stopped through the stop service")
        self._arm.hold_anyone(ending.reason)
        self._end(ending)
        response.message = "the arm has been told to hold"

    def _tick(self) -> None:
        self._arm.inbox.read()
        self._roll_call.inbox.read()
        now, goal = self.awake.now(), self._goal
        if goal is None:
            return
        if goal.handle.is_cancel_requested:
            self._end(Ending(Outcome.CANCELLED, "the goal was cancelled"))
        elif goal.attempt and (missing := self._roll_call.missing()):
            self._end(Ending(Outcome.FAULT, missing))
        elif goal.attempt:
            self._advance(goal.attempt, goal.attempt.tick)
        elif now > goal.ready_by or not self._obstacle(goal.handle.request):
            try:
                goal.attempt = self._begin(goal.handle.request)
            except Exception as error:  # the node must outlive any goal
                self._end(Ending(Outcome.REFUSED, self.explain(error)))

    def _on_monitor_status(self, status: msg.MonitorStatus) -> None:
        self._monitor, self._monitor_heard_at = status, self.awake.now()
        if self._goal and self._goal.attempt:
            self._arm.inbox.read()
            self._advance(self._goal.attempt, self._goal.attempt.on_status, status)

    def _advance(self, attempt: Attempt, step: Any, *arguments: Any) -> None:
        try:
            step(*arguments)
        except Exception as error:  # whatever went wrong, the arm must be told to hold
            attempt.tracker.stop(Outcome.FAULT, self.explain(error))
        if attempt.tracker.ending:
            self._end(attempt.tracker.ending)

    def _obstacle(self, request: Insert.Goal) -> str:
        if not request.model and not self._model.weights:
            return "there is no model yet: record a demonstration and fit it first"
        if obstacle := self._arm.obstacle() or self._planner.obstacle():
            return obstacle
        silent = self.awake.now() - self._monitor_heard_at > self._arm.silence_seconds
        if silent or not self._monitor_settings.data:
            return "no monitor publishes monitor_status"
        if self._monitor.state == msg.MonitorStatus.WATCHING:
            return "the monitor is watching another goal"
        return str(self._monitor.sensor_problem)

    def _begin(self, request: Insert.Goal) -> Attempt:
        if obstacle := self._obstacle(request):
            raise SetupError(obstacle)
        (settings, search), monitor = search_for(self.current(TrackerSettings), request.seed), self._monitor
        model, demonstration = self._target(request.model)
        limits = MonitorSettings.picked_from(revived(json.loads(self._monitor_settings.data)))
        start = messages.pose_array(monitor.pose)
        driver, max_steps = self._arm.status, None if request.unlimited else request.max_steps
        require_same_origin(model, self.base_frame, driver.tool)
        stiffest = float(driver.max_stiffness[0]), float(driver.max_stiffness[1])
        kept, hole = self._memory.calibration, self._memory.hole_for(model)
        hole = hole if self.current(LearningSettings).learn else None
        self._searched = model
        tracker = Tracker(
            model, search, start, settings, limits, stiffest, max_steps, kept, driver.must_give_way, hole
        )
        self.get_logger().info(limits_in_words(settings, limits))
        thresholds = {name: getattr(monitor, name) for name in ("success_depth", "zero_force", "max_force")}
        run = RunWriter(
            new_run_folder(self._folder.runs),
            model=model,
            demonstration=demonstration,
            settings={**dataclasses.asdict(settings), **dataclasses.asdict(limits), "max_steps": max_steps},
            seed=request.seed,
            arm=self._arm.status.driver,
            scene=json.loads(self._ground_truth.scene) if self._ground_truth.scene else None,
        )
        run.note(**thresholds)
        if self._ground_truth.arm:
            run.note(simulated_arm=json.loads(self._ground_truth.arm))
        self._roll_call.take()
        return Attempt(self, tracker, self._arm, self._planner, run)

    def _target(self, name: str) -> tuple[Mixture, Demonstration | None]:
        if name:
            path = self._folder.model(name)
            return load_model(path), demonstration_beside(path)
        if problem := self.wrong_frame("the model", self._model.header):
            raise InputError(problem)
        belongs = self._demonstration.poses and self._demonstration.header == self._model.header
        demonstration = Demonstration(*messages.path_arrays(self._demonstration)) if belongs else None
        return messages.mixture_of(self._model), demonstration

    def _send_feedback(self) -> None:
        if self._goal and (attempt := self._goal.attempt):
            task, status = attempt.tracker.task, attempt.status
            position = messages.pose_array(status.pose)[:3]
            feedback = Insert.Feedback(
                phase=task.phase.value,
                steps=attempt.tracker.steps,
                seconds=attempt.seconds,
                depth=task.depth_of(position) if status.lease else math.nan,
                force_z=-float(messages.vector_array(status.force) @ task.axis),
            )
            self._goal.handle.publish_feedback(feedback)
            if self._beliefs.get_subscription_count():
                self._beliefs.publish(belief_marker(self.header(), attempt.tracker.belief))

    def _end(self, ending: Ending) -> None:
        goal = self._goal
        if goal is None:
            return
        if attempt := goal.attempt:
            attempt.tracker.stop(ending.outcome, ending.reason)
            ending = attempt.tracker.ending or ending
            attempt.close(ending.reason)
            self._conclude(goal, attempt, ending)
            if attempt.run and ending.inserted and goal.handle.request.withdraw:
                attempt.tracker.withdraw()
                goal.attempt = Attempt(self, attempt.tracker, self._arm, self._planner, None)
                return
        self._goal = None
        self.get_logger().info(f"{ending.outcome.value}: {ending.reason}")
        folder = str(goal.run.folder) if goal.run else ""
        goal.result.set_result(_settle(goal.handle, goal.verdict or Verdict(ending), folder))

    def _conclude(self, goal: ActiveGoal, attempt: Attempt, ending: Ending) -> None:
        """The samples end in the hole. A withdrawal only amends the verdict."""
        tracker, peak_force = attempt.tracker, attempt.status.peak_force
        if goal.verdict:
            peak_force = max(peak_force, goal.verdict.peak_force)
            goal.verdict = dataclasses.replace(goal.verdict, ending=ending, peak_force=peak_force)
        else:
            truth = self._ground_truth.inserted if self._ground_truth.scene else None
            goal.verdict, goal.run = (
                Verdict(ending, tracker.steps, attempt.seconds, peak_force, truth),
                attempt.run,
            )
            if tracker.calibration:
                self.get_logger().info(tracker.calibration.in_words())
            self._memory.take(self._searched, tracker.calibration, tracker.hole)
        if goal.run:
            goal.run.finish(goal.verdict.to_dict())


def _settle(handle: ServerGoalHandle, verdict: Verdict, folder: str = "") -> Insert.Result:
    if verdict.ending.outcome in (Outcome.INSERTED, Outcome.REHEARSED):
        handle.succeed()
    elif handle.is_cancel_requested:
        handle.canceled()
    else:
        handle.abort()
    fields = verdict.to_dict()
    del fields["truly_inserted"]
    return Insert.Result(**fields, run=folder)


def main() -> int:
    return run_node(TrackerNode)
