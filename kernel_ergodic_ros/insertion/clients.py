"""The two kinds of arm that `insert` takes, and the adapters through which an episode steps them."""

import dataclasses
import logging
import math
from collections.abc import Callable
from typing import Any, Protocol

import numpy as np
from numpy.typing import ArrayLike

from kernel_ergodic_ros.arrays import Array
from kernel_ergodic_ros.errors import InputError
from kernel_ergodic_ros.geometry.spaces import number_array
from kernel_ergodic_ros.insertion.admittance import Admittance, Measured
from kernel_ergodic_ros.insertion.arm import ArmState, Stretch
from kernel_ergodic_ros.insertion.sensing.samples import Liveness, invalid_sample
from kernel_ergodic_ros.insertion.streaming import TargetStream
from kernel_ergodic_ros.insertion.task import Phase

STILL_SECONDS, RELAX_SECONDS = 0.15, 1.5  # for which a command must rest, and the most that is waited for it
RELAX_REACH = 0.008  # m; a load that is still there is not that of a contact
MOST_DOUBTS = 50  # samples that cannot be used, after which the arm is left as it is


class ImpedanceArm(Protocol):
    """Poses are those of the peg's tip, in the base frame."""

    @property
    def max_stiffness(self) -> tuple[float, float]:
        """N/m and Nm/rad."""

    def read(self) -> tuple[float, ArrayLike, ArrayLike]:
        """Wait for the next sample: its time, the pose, and what the world applies, in base axes."""

    def command(self, pose: Array, stiffness: Array) -> object:
        """Set the controller's goal, and its 6 x 6 stiffness in base axes, forces first."""


class PositionArm(Protocol):
    """Poses are those of the peg's tip, in the base frame."""

    def read(self) -> tuple[float, ArrayLike, ArrayLike]:
        """As for an `ImpedanceArm`, but the wrench may hold the tool's weight and the sensor's bias."""

    def servo(self, pose: Array) -> object:
        """Set the position controller's next pose. It is called once after each `read`."""


class ImpedanceClient:
    """Turns stretches into one goal for each sample."""

    admittance = None

    def __init__(self, arm: Any) -> None:
        require_members("arm", arm, "read", "command", "max_stiffness")
        try:
            linear, angular = map(float, arm.max_stiffness)
        except (TypeError, ValueError):
            linear = angular = math.nan
        if not (linear > 0 and angular > 0):
            raise InputError(f"arm.max_stiffness needs two positive numbers, not {arm.max_stiffness!r}")
        self.max_stiffness = linear, angular
        self._arm: ImpedanceArm = arm
        self._stream = TargetStream()
        self._stiffness: Array | None = None  # until the first stretch, the arm is told nothing

    def start(self, phase: Callable[[], Phase]) -> None:
        """Its own controller needs nothing before the first stretch."""

    def step(self) -> ArmState:
        self._send()
        state = _checked_sample(self._arm.read())
        self._stream.measure(state.time, state.pose, state.wrench)
        stream = self._stream
        return dataclasses.replace(state, reached=stream.reached, fault=stream.fault, spring=stream.spring)

    def follow(self, stretch: Stretch) -> None:
        self._stream.follow(stretch)
        self._stiffness = stretch.stiffness_matrix

    def hold(self) -> None:
        self._stream.hold()
        self._send()

    def relieve(self) -> None:
        """Watch the hold for a moment, and take off any load that it leaves."""
        liveness = Liveness(math.inf)  # for the clock, without which the watch would never end
        while self._stream.is_relieving:
            state = self.step()
            if invalid_sample(state.time, state.pose, state.wrench) or liveness.check(state):
                break
        self._send()

    def _send(self) -> None:
        if (goal := self._stream.take_target()) is not None and self._stiffness is not None:
            self._arm.command(goal, self._stiffness.copy())


class PositionClient:
    """Passes each sample's goal through an admittance, and reports a compliant arm."""

    def __init__(self, arm: Any, admittance: Admittance) -> None:
        require_members("arm", arm, "read", "servo")
        self.admittance, self.max_stiffness = admittance, admittance.max_stiffness
        self._arm: PositionArm = arm
        self._stream = TargetStream()
        self._stiffness = np.diag(np.repeat(self.max_stiffness, 3))
        self._goal: Array | None = None
        self._phase: Callable[[], Phase] | None = None  # until it is started, the arm is told nothing
        self._in_air, self._is_holding = True, False

    def start(self, phase: Callable[[], Phase]) -> None:
        """Answer the first `step`, now that the arguments have proved usable."""
        self._phase = phase
        self._send()

    def step(self) -> ArmState:
        sample = self._arm.read()
        try:
            return self._answered(_checked_sample(sample))
        finally:
            self._send()

    def follow(self, stretch: Stretch) -> None:
        self._stream.follow(stretch)
        self._stiffness = stretch.stiffness_matrix

    def hold(self) -> None:
        """The arm is rigid once the loop stops, so it first yields to its load, and comes to rest."""
        self._stream.hold()
        self._in_air, self._is_holding = False, True
        try:
            self._relax()
        except Exception as error:  # it must not hide why the insertion ended
            logging.getLogger(__name__).warning(f"the arm failed as it relaxed, so it may be loaded: {error}")

    def relieve(self) -> None:
        """The hold has left no load that could be taken off."""

    def _relax(self) -> None:
        admittance, liveness = self.admittance, Liveness(math.inf)
        first, began, moved_at, doubts = admittance.command, math.inf, math.inf, 0
        while first is not None and doubts < MOST_DOUBTS:
            before, state = admittance.command, self.step()
            if state.fault or liveness.check(state):
                doubts += 1
                continue
            began = min(began, state.time)
            moved_at = min(moved_at, state.time) if admittance.command is before else state.time
            has_strayed = math.dist(state.pose[:3], first[:3]) > RELAX_REACH and admittance.is_loaded
            if has_strayed or state.time > min(moved_at + STILL_SECONDS, began + RELAX_SECONDS):
                return

    def _answered(self, state: ArmState) -> ArmState:
        stream, wrench = self._stream, state.wrench
        stream.measure(state.time, state.pose, wrench)
        if not stream.fault:  # otherwise the command stays as it is
            self._in_air &= self._phase is None or self._phase() in (Phase.APPROACH, Phase.TARE)
            wrench = self.admittance.feel(state.time, state.pose, wrench, self._in_air)
            if (goal := stream.take_target()) is not None or self._goal is None:
                self._goal = state.pose if goal is None else goal
            if self._is_holding:
                self.admittance.relax()
            else:
                self.admittance.move(self._goal, self._stiffness)
        return dataclasses.replace(
            state, wrench=wrench, reached=stream.reached, fault=stream.fault, spring=stream.spring
        )

    def _send(self) -> None:
        if self._phase and self.admittance.command is not None:
            self._arm.servo(self.admittance.command.copy())


def client_for(arm: object, measured: Measured | None = None) -> ImpedanceClient | PositionClient:
    """An arm that offers both kinds of control is left to its own compliance."""
    if hasattr(arm, "servo") and not hasattr(arm, "command"):
        return PositionClient(arm, Admittance(measured))
    return ImpedanceClient(arm)


def require_members(what: str, given: object, *names: str) -> None:
    if missing := [name for name in names if not hasattr(given, name)]:
        raise InputError(f"the {what} has no {' or '.join(missing)}")


def _checked_sample(sample: Any) -> ArmState:
    """Copies, since a client may fill the same arrays again."""
    try:
        time, pose, wrench = sample
        pose, wrench = number_array("the pose", pose), number_array("the wrench", wrench)
        return ArmState(float(time), pose.reshape(7), wrench.reshape(6))
    except (TypeError, ValueError, InputError):
        raise InputError(
            f"arm.read() must return a time, a pose of 7 numbers and a wrench of 6, not {sample!r}"
        ) from None
