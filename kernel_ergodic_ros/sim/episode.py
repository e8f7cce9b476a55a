"""One insertion on a simulated arm, judged also by the simulator's truth."""

import math

from kernel_ergodic_ros.ergodic.mixture import Mixture
from kernel_ergodic_ros.errors import InputError, KernelErgodicError
from kernel_ergodic_ros.formats.runs import RunWriter
from kernel_ergodic_ros.insertion.episode import Episode
from kernel_ergodic_ros.insertion.executive.tracker import Tracker
from kernel_ergodic_ros.insertion.learning import Memory
from kernel_ergodic_ros.insertion.monitor import Monitor
from kernel_ergodic_ros.insertion.search.protocol import SearchFactory
from kernel_ergodic_ros.insertion.settings import MonitorSettings, TrackerSettings
from kernel_ergodic_ros.insertion.task import STEP_BUDGET, Ending, Outcome, Verdict
from kernel_ergodic_ros.sim.arm import SimulatedArm

PLANNING_SECONDS = 0.05  # robot time that each proposal is charged, for the planner and the messages


def run_episode(
    arm: SimulatedArm,
    target: Mixture,
    make_search: SearchFactory,
    settings: TrackerSettings,
    limits: MonitorSettings,
    max_steps: int | None = STEP_BUDGET,
    max_seconds: float = math.inf,
    run: RunWriter | None = None,
    memory: Memory | None = None,
) -> Verdict:
    state, memory = arm.step(), memory or Memory()
    try:
        tracker = Tracker(
            target,
            make_search,
            state.pose,
            settings,
            limits,
            arm.max_stiffness,
            max_steps,
            memory.calibration,
            hole=memory.hole_for(target),
        )
    except InputError as error:
        if run:
            run.finish(Verdict(Ending(Outcome.REFUSED, str(error)), truly_inserted=False).to_dict())
        raise
    episode = Episode(tracker, Monitor(limits), PLANNING_SECONDS)
    try:
        if run:
            run.note(simulated_arm=arm.choice.to_dict(), start_joints=arm.start_joints)
        episode.run(arm, state.time, max_seconds, run)
    except (KernelErgodicError, KeyboardInterrupt) as error:
        tracker.stop(Outcome.FAULT, str(error) or "interrupted")
        raise
    finally:
        ending = tracker.ending or Ending(Outcome.FAULT, "the simulation crashed")
        verdict = Verdict(ending, tracker.steps, episode.seconds, arm.peak_force, arm.truly_inserted)
        if run:
            run.finish(verdict.to_dict())
    arm.hold()
    memory.take(target, tracker.calibration, tracker.hole)
    return verdict
