"""Carries out the driver's commands, and stops the arm by itself when anything is wrong."""

from __future__ import annotations

import math
import sys
from time import monotonic, sleep
from typing import Any, Sequence

from . import messages
from .guard import Guard
from .motion import Motion
from .protocol import (
    BASE_AXES,
    CUFF,
    MIN_SPEED,
    TIMEOUT,
    TRIP_SECONDS,
    Config,
    Message,
    SidecarError,
    checked_frame,
    checked_stiffness,
    numbers,
)
from .readings import INTERACTION, Readings, Sample
from .stream import Stream

_STIFFNESS_PATIENCE = 0.3  # s for the robot to report a new stiffness
_LAPSE_PATIENCE = 0.05  # s for one that it had already confirmed
_STIFFNESS_MARGIN = 1.25
_STATE_PATIENCE = 0.04  # s for its state to say why a trajectory failed


class Supervisor:
    def __init__(
        self, readings: Readings, motion: Motion, stream: Stream, guard: Guard, config: Config
    ) -> None:
        self.config = config
        self.mode = "hold"
        self.commanding = False  # until the first command, the arm is left as it was found
        self._readings, self._motion, self._stream, self._guard = readings, motion, stream, guard
        self._latest: Sample | None = None
        self._force, self._force_changed = 0.0, -math.inf
        self._trip, self._trip_ends = "", -math.inf
        self._holds = 0
        self._was_limp = False
        self._path: list[Sequence[float]] = []
        self._stiffness: Sequence[float] = ()
        self._confirmed = False
        self._doubted_since = math.inf

    @property
    def passed(self) -> int:
        return self._motion.goal.passed if self._motion.goal else 0

    @property
    def fault(self) -> str:
        return self._trip if monotonic() < self._trip_ends else self._obstacle()

    def command(self, message: Message) -> None:
        try:
            if message["type"] == "follow":
                self._follow(message)
            elif message["type"] == "stream":
                self._begin_stream(message)
            elif message["type"] == "target":
                self._aim(message)
            elif message["type"] == "free":
                self._free()
            elif self.mode != "hold" or not self.commanding:
                self.hold()
        except SidecarError as error:
            self.trip(str(error))

    def hold(self) -> None:
        self.mode, self.commanding = "hold", True
        self._stream.stop(self._readings.joints)
        self._holds += 1
        self._doubted_since = math.inf
        self._motion.rest(messages.hold(self.config.tip, self.config.hold_stiffness, 1 + self._holds % 2))

    def trip(self, cause: str) -> None:
        if self.mode != "hold":
            self.hold()
            self._motion.tick()
        if monotonic() >= self._trip_ends:
            self._trip, self._trip_ends = cause, monotonic() + TRIP_SECONDS
            print(f"holding: {cause}", file=sys.stderr, flush=True)

    def watch(self) -> list[Sample]:
        """Judge what has arrived since the last call, and return its sound samples."""
        samples = self._readings.take_samples(self.config.tip)
        for sample in samples:
            if self._latest is None or sample.wrench[:3] != self._latest.wrench[:3]:
                self._force_changed = sample.time
            self._latest = sample
        if samples:
            # The magnitude is right whatever the wrench's frame and signs are.
            self._force = max(math.hypot(*sample.wrench[:3]) for sample in samples)
        self.brief_guard()
        if self._motion.emergency_stopped:
            self._motion.emergency_stopped = False
            print(
                "the robot refused a stop, or did not answer it, so it was sent an e-stop",
                file=sys.stderr,
                flush=True,
            )
        cause = self._obstacle() if self.mode != "hold" else ""
        if self.mode == "follow":
            cause = cause or self._tracking_fault()
        if cause:
            self.trip(self._explained(cause) if cause == self._motion.error else cause)
        limp = bool(self._readings.state_fault() or self._readings.pressed.get(CUFF))
        if self._was_limp and not limp and self.commanding and self.mode == "hold":
            self.hold()  # where the arm is now, and not where it was before it was moved
        self._was_limp = limp
        return samples

    def brief_guard(self) -> None:
        """Call it before each command goes out. A trajectory counts until the robot says that it ended."""
        mode = "follow" if self._motion.moving else "stream" if self._stream.target is not None else self.mode
        if self._guard.beat(self.config, mode, self._readings.joints):
            self.trip("the side-car froze, and its guard stopped the arm")

    def release(self) -> None:
        """Stop, and give the arm back to position control, as interaction mode outlives this process."""
        if not self.commanding:
            return
        self.hold()
        self._motion.tick()
        self._guard.beat(self.config, self.mode, self._readings.joints)
        self._stream.release()
        self._motion.settle()
        self._motion.rest(messages.position_control(self.config.tip, self.config.hold_stiffness))
        self._motion.settle()

    def _explained(self, error: str) -> str:
        """An e-stop also fails the trajectory, and that news can overtake the robot's state. Hold first."""
        self.hold()
        self._motion.tick()
        deadline = monotonic() + _STATE_PATIENCE
        while not self._readings.state_fault() and monotonic() < deadline:
            sleep(0.002)
        return self._readings.state_fault() or error

    def _free(self) -> None:
        if self.fault:
            raise SidecarError(self.fault)
        self.mode, self.commanding = "free", True
        self._stream.stop(self._readings.joints)
        self._motion.rest(messages.zero_g(self.config.tip))

    def _follow(self, message: Message) -> None:
        latest, interaction = self._prepare(message)
        rows = _checked_rows(message.get("waypoints"))
        self._stream.stop(self._readings.joints)
        self._motion.follow(messages.trajectory(rows, interaction, self._readings.joints))
        self._path = [latest.pose[:3], *(row[:3] for row in rows)]
        self.mode, self.commanding = "follow", True

    def _begin_stream(self, message: Message) -> None:
        latest, interaction = self._prepare(message)
        if cause := self._stream.obstacle or ("a trajectory is still running" if self._motion.moving else ""):
            raise SidecarError(cause)
        if self._stream.target is None:
            self._stream.start(latest)
        # From a hold, the reference is where the arm is anyway. So one command serves the whole stream.
        interaction.disable_reference_resetting = self.mode != "free"
        self._motion.interact(interaction)
        self.mode, self.commanding = "follow", True

    def _aim(self, message: Message) -> None:
        pose = numbers(message.get("pose"), 7, "a target")
        if abs(math.hypot(*pose[3:]) - 1) > 1e-3:
            raise SidecarError("a target needs a unit quaternion")
        if self._stream.target is not None:  # one that was on its way during a stop must not end the stop
            self._stream.target = pose

    def _prepare(self, message: Message) -> tuple[Sample, Any]:
        """The latest sample, and the interaction mode for this command, if the arm may move."""
        cause = self.fault or self._contact_fault()
        if cause or self._latest is None:
            raise SidecarError(cause or "no pose has arrived from the robot yet")
        frame = checked_frame(message.get("stiffness_frame", list(BASE_AXES)))
        before, self._stiffness = self._stiffness, checked_stiffness(message.get("stiffness"))
        self._confirmed = self._confirmed and self.mode == "follow" and before == self._stiffness
        interaction = messages.impedance(self.config.tip, self._stiffness, frame)
        # From one stretch to the next the reference stays under the lid, so that the peg keeps pressing.
        interaction.disable_reference_resetting = self.mode == "follow"
        return self._latest, interaction

    def _obstacle(self) -> str:
        """Why the arm can neither move nor be freed."""
        cause = self._readings.state_fault() or self._readings.data_fault()
        if not cause and not self._motion.connected:
            cause = (
                "the robot has not connected back, so commands would vanish; check ROS_IP and the firewall"
            )
        return cause or self._guard.fault

    def _contact_fault(self) -> str:
        """Why the arm must not move, though a person may guide it."""
        if self._readings.pressed.get(CUFF):
            return "the cuff is squeezed; let go of it before a goal"
        if self._readings.joint_watch.fault:
            return self._readings.joint_watch.fault
        if self._force > self.config.max_force:
            return (
                f"the force is {self._force:.0f} N, over the side-car's limit of {self.config.max_force:g} N;"
                " look for an obstacle, and check the payload that the robot has been told"
            )
        # A live reading is never free of noise, and a stuck one would blind the limit.
        if self._latest is not None and self._latest.time - self._force_changed > TIMEOUT:
            return (
                f"the force sensor is dead: the robot has reported one and the same force for {TIMEOUT} s; "
                "move the arm away from a singularity, or run kernel-ergodic doctor"
            )
        return ""

    def _tracking_fault(self) -> str:
        goal, target = self._motion.goal, self._stream.target
        assert self._latest is not None
        # Intera has no Cartesian path tolerance.
        nearby = [target[:3]] * 2 if target else self._path[max(self.passed - 1, 0) : self.passed + 3]
        deviation = min(_distance(self._latest.pose[:3], *segment) for segment in zip(nearby, nearby[1:]))
        if deviation > self.config.max_deviation:
            return (
                f"the arm does not follow: it is {deviation * 1000:.0f} mm off its path, which is over "
                "max_deviation; look for an obstacle, and check the payload that the robot has been told"
            )
        error = self._stream.error if target else self._motion.error
        return self._contact_fault() or error or self._stiffness_fault(goal.started if goal else True)

    def _stiffness_fault(self, started: bool) -> str:
        """Intera's state has the six stiffnesses but no frame, so only they can be confirmed."""
        state, started = self._readings.interaction, started or self._confirmed
        if state is None:
            doubt = f"nothing on {INTERACTION} confirms the stiffness; see confirm_stiffness"
        elif not state.interaction_control_active:
            doubt = "the robot did not apply the stiffness: it is in position control; run doctor"
        elif not _is_about(state.K_impedance, self._stiffness):
            doubt = f"the robot applied the stiffness {list(state.K_impedance)}, not {self._stiffness}"
            doubt += "; stop any other program that sets it"
        else:
            doubt = ""
        if not doubt or not self.config.confirm_stiffness:
            self._doubted_since, self._confirmed = math.inf, started
        elif started:
            self._doubted_since = min(self._doubted_since, monotonic())
        patience = _LAPSE_PATIENCE if self._confirmed else _STIFFNESS_PATIENCE
        return doubt if started and monotonic() - self._doubted_since > patience else ""


def _is_about(reported: Sequence[float], asked: Sequence[float]) -> bool:
    """An arm that is too stiff presses too hard, and one that is too soft sags and lags."""
    ratios = [got / wanted for got, wanted in zip(reported, asked)]
    return len(ratios) == 6 and all(1 / _STIFFNESS_MARGIN <= ratio <= _STIFFNESS_MARGIN for ratio in ratios)


def _checked_rows(waypoints: object) -> list[list[float]]:
    if not isinstance(waypoints, list) or not waypoints:
        raise SidecarError("a stretch needs one or more waypoints")
    rows = [numbers(row, 10, "a waypoint") for row in waypoints]
    if any(abs(math.hypot(*row[3:7]) - 1) > 1e-3 or min(row[7:9]) < MIN_SPEED for row in rows):
        raise SidecarError(f"a waypoint needs a unit quaternion, and speeds of at least {MIN_SPEED}")
    return rows


def _distance(point: Sequence[float], start: Sequence[float], end: Sequence[float]) -> float:
    """From a point to a line segment."""
    along = sum((p - s) * (e - s) for p, s, e in zip(point, start, end))
    fraction = min(max(along / max(math.dist(start, end) ** 2, 1e-12), 0.0), 1.0)
    return math.dist(point, [s + fraction * (e - s) for s, e in zip(start, end)])
