"""One insertion without ROS: the nodes' tracker and monitor, wired straight to a simulated arm."""

import math

from kernel_ergodic_ros.ergodic.mixture import Mixture
from kernel_ergodic_ros.errors import InputError, KernelErgodicError
from kernel_ergodic_ros.formats.runs import RunWriter
from kernel_ergodic_ros.insertion.monitor import Monitor
from kernel_ergodic_ros.insertion.planning import local_planner
from kernel_ergodic_ros.insertion.search import Search
from kernel_ergodic_ros.insertion.settings import MonitorSettings, TrackerSettings
from kernel_ergodic_ros.insertion.task import STEP_BUDGET, Ending, Outcome, Verdict
from kernel_ergodic_ros.insertion.tracker import Tracker
from kernel_ergodic_ros.sim.arm import SimulatedArm

PLANNING_SECONDS = 0.05  # robot time that each proposal is charged, for the planner and the messages


def run_episode(
    arm: SimulatedArm,
    target: Mixture,
    search: Search,
    tracker_settings: TrackerSettings,
    monitor_settings: MonitorSettings,
    max_steps: int | None = STEP_BUDGET,
    max_seconds: float = math.inf,
    run: RunWriter | None = None,
) -> Verdict:
    state = arm.step()
    began = state.time
    monitor = Monitor(monitor_settings)
    try:
        tracker = Tracker(
            target, search, state.pose, tracker_settings, monitor_settings.success_depth, max_steps
        )
    except InputError as error:
        if run:
            run.finish(Verdict(Ending(Outcome.REFUSED, str(error)), truly_inserted=False).to_dict())
        raise
    planned_at = math.inf
    try:
        while tracker.ending is None:
            state = arm.step()
            reading = monitor.update(state, tracker.task)
            stretch = tracker.update(reading, state.reached)
            if run:
                run.add_sample(state, reading.phase.value, reading.force)
            if stretch:
                arm.follow(stretch)
                if run:
                    run.add_stretch(state.time, tracker.task.phase.value, stretch)
                    run.note(lid_height=tracker.task.lid_height)
            if tracker.wants_waypoints:
                planned_at = min(planned_at, state.time + PLANNING_SECONDS)
                if state.time >= planned_at:
                    tracker.accept(tracker.propose(local_planner))
                    planned_at = math.inf
            if state.time - began >= max_seconds:
                tracker.stop(Outcome.OUT_OF_BUDGET, f"the peg is not in after {max_seconds:g} s")
    except (KernelErgodicError, KeyboardInterrupt) as error:
        tracker.stop(Outcome.FAULT, str(error) or "interrupted")
        raise
    finally:
        ending = tracker.ending or Ending(Outcome.FAULT, "the simulation crashed")
        verdict = Verdict(ending, tracker.steps, state.time - began, arm.peak_force, arm.truly_inserted)
        if run:
            run.finish(verdict.to_dict())
    arm.hold()
    return verdict
