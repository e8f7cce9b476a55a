"""The one place that limits an insertion's force, torque, speed and lead.

An impact is over before any command can answer it, so only a low speed limits it. A load that the
controller's spring builds up is slower, and the goal backs off from it. All is in the task frame.
"""

import math
from collections import deque
from typing import TYPE_CHECKING

import numpy as np

from kernel_ergodic_ros.arrays import Array
from kernel_ergodic_ros.geometry import se3
from kernel_ergodic_ros.insertion.contact import POSE_NOISE
from kernel_ergodic_ros.insertion.governor.envelope import WRIST
from kernel_ergodic_ros.insertion.task import Phase

if TYPE_CHECKING:
    from kernel_ergodic_ros.insertion.tuning import Tuning

TREND_SECONDS = 0.0605  # over which a load's rise and the tip's fall are taken; an arm answers in as long
MOST_FORESEEN = 0.2  # of a limit; an impact rises steeply, and then ends by itself
RENEWED = 0.12  # of a limit, by which a load that backing off has not cured must rise to count again
KEPT_LEAD, KEPT_FORCE = 0.5, 0.4  # of the lead, and at most of the force, that backing off leaves
GENTLER, SLOWEST, RECOVERY = 0.75, 0.3, 0.1  # of the pace: after an impact, at least, and back each second
MOST_PRESS = 3.2  # times the press; a tilt can drive the tip down, and it may then slip off the rim
AIR_PACE = 2.0  # a heavy arm that turns or starts quickly dips its tip
_IN_THE_AIR = (Phase.APPROACH, Phase.TARE)


class Governor:
    tuning: "Tuning"  # which holds the envelope; it is set anew with each calibration

    def __init__(self) -> None:
        self._pace, self._struck_at = 1.0, -math.inf
        self._recent: deque[tuple[float, float, float]] = deque()  # time, share of a limit, and height
        self._uncured = 0.0

    def speeds(self, phase: Phase, depth: float, goals: Array) -> tuple[float, float]:
        """The most that these goals may be passed with. `depth` is NaN until the surface has been found."""
        envelope, pace, is_in_the_hole = self.tuning.envelope, self._pace, depth > 2 * POSE_NOISE
        if phase in _IN_THE_AIR and not is_in_the_hole:
            if not envelope.is_known:
                return math.inf, math.inf
            return pace * AIR_PACE * envelope.speed, pace * envelope.angular_speed
        # A hole may stop any turn of a peg that is in it, and a deep one takes hold of the yaw at its mouth.
        turning = min(envelope.angular_speed, envelope.wedging_speed if is_in_the_hole else math.inf)
        if phase != Phase.SEARCH:
            return pace * envelope.speed, pace * turning
        turns = se3.difference(goals[1:], goals[:-1])[:, 3:]
        yawing = (np.abs(turns[:, 2]).sum() + 1e-9) / (np.linalg.norm(turns, axis=1).sum() + 1e-9)
        may_enter = self.tuning.deep_hole or is_in_the_hole
        twisting = min(envelope.twisting_speed, envelope.entering_speed if may_enter else math.inf)
        return pace * envelope.sliding_speed, pace * min(turning, twisting / yawing)

    def hastened(self, speeds: tuple[float, float], lead: Array, new_lead: Array) -> tuple[float, float]:
        """The speeds at which a goal may change its lead so, for the tip to keep to `speeds`.

        The tip stays put while the spring is unloaded, and while it is loaded against the arm's own drag.
        """
        if not self.tuning.envelope.is_sprung:
            return speeds
        trail = (self.tuning.dead_band + self.tuning.lag * speeds)[[0, 0, 1]]
        way, ahead = (
            np.array([math.hypot(*each[:2]), abs(each[2]), math.hypot(*each[3:])])
            for each in (new_lead - lead, new_lead)
        )
        tip = np.minimum(way, np.maximum(ahead - trail, 0.0)) + 1e-9
        moving, turning = math.hypot(*way[:2]) / math.hypot(*tip[:2]), float(way[2] / tip[2])
        turning = min(turning, self.tuning.envelope.loading_speed / speeds[1])
        return speeds[0] * max(moving, 1.0), speeds[1] * max(turning, 1.0)

    def must_back_off(
        self, time: float, phase: Phase, height: float, lead: Array, wrench: Array, peak: float
    ) -> str:
        """From which limit, if any. `wrench` is smoothed, and `peak` is this one sample's force."""
        self._adapt_pace(time, peak)
        limit, share = max(self._shares(time, phase, height, lead, wrench).items(), key=lambda each: each[1])
        self._uncured = min(self._uncured, share)
        if share < max(1.0, self._uncured + RENEWED):
            return ""
        self._uncured = share
        if limit == "fall":
            self._slow_down(time)
        return limit

    def _shares(
        self, time: float, phase: Phase, height: float, lead: Array, wrench: Array
    ) -> dict[str, float]:
        """How much of each limit is used."""
        tuning, envelope, recent = self.tuning, self.tuning.envelope, self._recent
        force, torque = wrench.reshape(2, 3).tolist()
        load = max(self._contact_force(force, torque) / envelope.force, math.hypot(*torque) / envelope.torque)
        recent.append((time, load, height))
        while time - recent[0][0] > TREND_SECONDS:
            recent.popleft()
        shares = {"load": load + min(max(load - recent[0][1], 0.0), MOST_FORESEEN)}
        if envelope.is_known:
            shares["lead"] = self._spring(lead) / envelope.spring
        if phase in (Phase.SEARCH, Phase.SEAT):  # a tilt can lift the tip, which then falls
            shares["fall"] = (recent[0][2] - height - POSE_NOISE) / (envelope.speed * TREND_SECONDS)
        if phase == Phase.SEARCH:
            shares["snag"] = math.hypot(*force[:2]) / tuning.snag_force
            shares["press"] = force[2] / (MOST_PRESS * tuning.press_force + tuning.contact_force)
        return shares

    def eased(self, slack: Array, lead: Array) -> Array:
        """The goal to back off to. `slack` is the one that would leave the spring slack."""
        share = min(KEPT_LEAD, KEPT_FORCE * self.tuning.envelope.force / max(self._spring(lead), 1e-9))
        return se3.displaced(slack, lead * np.repeat([share, 0.0], 3))

    def _spring(self, lead: Array) -> float:
        return math.hypot(*lead[:3] * self.tuning.stiffness[:3])

    def _contact_force(self, force: list[float], torque: list[float]) -> float:
        """The large joints' friction can hide a force. It has no moment about the wrist, as a contact has."""
        (x, y, z), envelope = force, self.tuning.envelope
        gain = min(envelope.false_torque / max(math.hypot(*torque[:2]), 1e-9), 1.0) / WRIST
        unmasked = math.hypot(x - gain * torque[1], y + gain * torque[0], z)
        return max(unmasked, math.hypot(*force) - envelope.false_force)

    def _adapt_pace(self, time: float, peak: float) -> None:
        """One sample may be noise or a real impact. Going on more gently is right for both."""
        if self._recent:
            self._pace = min(self._pace + RECOVERY * (time - self._recent[-1][0]), 1.0)
        if peak > self.tuning.envelope.force:
            self._slow_down(time)

    def _slow_down(self, time: float) -> None:
        if time > self._struck_at + self.tuning.step_seconds:
            self._pace, self._struck_at = max(GENTLER * self._pace, SLOWEST), time
