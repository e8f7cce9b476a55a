"""Holds the wrench against the controller's spring, which is a second estimate of the force.

On an arm that stands still, the two balance to within its friction:

    stiffness (goal - pose) + wrench = friction

Where they do not, the arm has been stopped, or its pose or its wrench is wrong.
"""

import math
from typing import NamedTuple

import numpy as np

from kernel_ergodic_ros.arrays import Array
from kernel_ergodic_ros.insertion.tuning import LIGHT_FORCE

STILL = (0.0004, 0.004)  # m and rad within which an arm stands
STAND_SECONDS = 0.1
START_SECONDS = 0.35  # in which a heavily damped arm gets going
# Times the wrench, which the spring may show: a controller need not have the stiffness that it was asked for.
STIFFNESS_ERROR, ANY_SCALE = (0.5, 4.0), (0.0, 4.0)
SPRING_ENERGY = 0.12  # J; once it is released, so much keeps a damped arm under about 0.15 m/s
FORCE_SHARE, LEAST_FORCE = 0.65, 11.0  # of max_force that may be unexplained, but at least so many N
BREAKAWAY = 1.5  # times the arm's drag in the air: friction is far higher along some bearings
LEVER = 0.35  # m, from the force that may be unexplained to the torque
LIGHT_LOAD = (LIGHT_FORCE, 0.5)  # N and Nm
SILENT_SECONDS = 0.5  # for which neither the pose nor the wrench may answer a goal that has moved
SILENT_DRAG = 0.5  # of the arm's drag, by which that goal may move beyond a light load
LASTING_SHARE, LASTING_SECONDS = 0.27, 0.3  # so much of what may be unexplained may be added in vain so long
EARLY_SHARE = 0.17  # and less still for SILENT_SECONDS, while the arm is measured
CREEP_SHARE = 0.1  # so much must have been added; a slow touch looks like standing, and so does a turn back
MOVING_SHARE = 2.5  # so much more may be unexplained in motion, beside the damping
MOST_DRAG, DRAG_SPEED = 60.0, 0.015  # N, until it is measured; and m/s at which damping may equal it
RUNAWAY = (0.015, 0.2)  # m and rad by which an arm may leave its goal in STAND_SECONDS
OTHER_UNIT = (0.04, 0.3)  # of the spring's force, which a wrench in kgf or lbf shows


class Load(NamedTuple):
    """Means over a moment, in base axes. Each vector has six numbers, translation first."""

    time: float
    pose: Array  # from the first pose
    lead: Array  # of the goal over the pose
    spring: Array
    wrench: Array  # tared
    stiffness: float  # N/m

    @property
    def goal(self) -> Array:
        return self.pose + self.lead


class Balance:
    def __init__(self, first: Load, max_force: float) -> None:
        self._max_force, self._due = max_force, first.time + START_SECONDS
        self._recent = [first]
        self._stood = self._resting = first  # when the arm last moved; and the same for a third as far
        self._answered = first  # when it had come to stand, or its wrench last changed since
        self.has_answered = False  # whether it has, as a stopped arm's does not
        self._strained_seconds = 0.0

    def check(self, load: Load, drags: tuple[float, float] | None, is_first_touch: bool) -> str:
        """`drags` are in N and Nm, or None while the arm's faults, and so its sag, are unknown."""
        if load.stiffness != self._recent[-1].stiffness:  # the spring's force jumps, though no goal has moved
            self._stood = self._resting = load
        drag, elapsed = drags and drags[0], load.time - self._recent[-1].time
        self._recent = [*(each for each in self._recent if load.time - each.time <= STAND_SECONDS), load]
        if _exceeds(3 * (load.pose - self._resting.pose), STILL):
            self._resting = load
        # An arm that has stopped at the edge of this range has not moved when its noise crosses it.
        if _exceeds(load.pose - self._stood.pose, STILL):
            self._stood, self._strained_seconds = self._resting, 0.0
        if load.time < max(self._stood.time + STAND_SECONDS, self._due):
            self._answered, self.has_answered = load, False
            return _runaway(self._recent[0], load) or self._left_behind(load, drag)
        if _exceeds(load.wrench - self._answered.wrench, LIGHT_LOAD):
            self._answered, self.has_answered = load, True
        whole, added = self._shares(load, drag, is_first_touch)
        if drag is not None and added > LASTING_SHARE and not self.has_answered:
            self._strained_seconds += elapsed
        is_overloaded = added > 1 or (drag is not None and whole > 1 and added > CREEP_SHARE)
        is_strained = is_overloaded or self._strained_seconds > LASTING_SECONDS
        if is_strained or self._is_ignored(load, drags, is_first_touch):
            return _standing_in_words(self._answered, load)
        return ""

    def _is_ignored(self, load: Load, drags: tuple[float, float] | None, is_first_touch: bool) -> bool:
        """Whether the goal has moved too far for an arm that gives no answer at all.

        The drags were measured at the same supposed stiffness as the spring, so a wrong one cancels out.
        """
        if load.time - self._answered.time <= SILENT_SECONDS:
            return False
        added = _added(self._answered, load)
        before, least = self._recent[0], self._allowed(load, drags and drags[0], is_first_touch)[0]
        # The goals that measure the arm build up a load only slowly. A sudden one has had no time to act.
        is_pulled = _exceeds(load.goal - before.goal, (STILL[0] / 2, STILL[1]))
        is_slow = _size(_added(before, load)) < _size(added) / 2
        is_free = not self.has_answered and math.hypot(*load.wrench[:3]) < LIGHT_FORCE
        if (is_first_touch or drags is None) and is_pulled and is_slow and is_free:
            return _size(added) > EARLY_SHARE * least
        return bool(drags and (added - SILENT_DRAG * np.array(drags) > LIGHT_LOAD).any())

    def _left_behind(self, load: Load, drag: float | None) -> str:
        """An arm that crawls, or that moves with a joint at its limit, does not stand and does not follow."""
        before = self._recent[0]
        speed = math.dist(load.pose[:3], before.pose[:3]) / max(load.time - before.time, STAND_SECONDS / 2)
        damping = (MOST_DRAG if drag is None else drag) * speed / DRAG_SPEED
        allowed = MOVING_SHARE * self._allowed(load, drag, False)[1] + damping
        if _size(_unexplained(load.spring, load.wrench, ANY_SCALE)) < allowed:
            return ""
        return _not_following(load)

    def _allowed(self, load: Load, drag: float | None, is_first_touch: bool) -> tuple[float, float]:
        """N that may be unexplained on an arm that stands: without its friction, and with it."""
        least = math.sqrt(2 * SPRING_ENERGY * load.stiffness)
        if drag is None:
            return least, least
        least = min(least, max(FORCE_SHARE * self._max_force, LEAST_FORCE))
        # Until the wrench has shown a contact, the spring is all that limits the force.
        return least, least if is_first_touch else least + BREAKAWAY * drag

    def _shares(self, load: Load, drag: float | None, is_first_touch: bool) -> tuple[float, float]:
        """Of what may be unexplained: the whole force, and the load added since the arm last moved.

        A torque counts only as it is added, since a peg can go in with the wrist at its limit.
        """
        least, allowed = self._allowed(load, drag, is_first_touch)
        felt = load.wrench * (math.hypot(*load.wrench[:3]) > LIGHT_FORCE or not is_first_touch)
        whole = float(_unexplained(load.spring, felt, STIFFNESS_ERROR)[0])
        # A damper yields to a lasting load, however large its drag.
        return whole / allowed, _size(_added(self._stood, load)) / min(allowed, 2 * least)


def _added(before: Load, now: Load) -> Array:
    """The force and the torque that the spring has gained, and the wrench has not. Relaxing gains nothing."""
    change = now.spring - before.spring
    is_tighter = (change * now.spring).reshape(2, 3).sum(axis=1) > 0
    gained = _unexplained(change, now.wrench - before.wrench, ANY_SCALE) * is_tighter
    return np.minimum(gained, _unexplained(now.spring, now.wrench, (0.0, 1.0)))


def _size(force_and_torque: Array) -> float:
    return float(max(force_and_torque[0], force_and_torque[1] / LEVER))


def _unexplained(spring: Array, wrench: Array, scale_range: tuple[float, float]) -> Array:
    """The force and the torque that are left when the wrench is scaled to fit best."""
    springs, wrenches = spring.reshape(2, 3), wrench.reshape(2, 3)
    scales = -(springs * wrenches).sum(axis=1) / ((wrenches**2).sum(axis=1) + 1e-12)
    return np.linalg.norm(springs + scales.clip(*scale_range)[:, None] * wrenches, axis=1)


def _exceeds(difference: Array, limits: tuple[float, float]) -> bool:
    values = difference.tolist()
    return math.hypot(*values[:3]) > limits[0] or math.hypot(*values[3:]) > limits[1]


def _runaway(before: Load, now: Load) -> str:
    """An arm that trails its goal is late. One that leaves it is driven by something else."""
    for part, limit in zip((slice(3), slice(3, 6)), RUNAWAY, strict=True):
        way = now.lead[part] / max(math.hypot(*now.lead[part]), limit)
        if min((before.pose - now.pose)[part] @ way, (now.lead - before.lead)[part] @ way) > limit:
            return (
                f"the arm ran away from its goal, by {lead_in_words(now.lead)}; unless something pushed it, "
                "its controller takes goals for another frame or tool than it reports, so make them the same"
            )
    return ""


def _standing_in_words(stood: Load, load: Load) -> str:
    pull, felt = math.hypot(*load.spring[:3]), math.hypot(*load.wrench[:3])
    pairs = (load.spring, load.wrench), (load.spring - stood.spring, load.wrench - stood.wrench)
    shares = [-spring[:3] @ wrench[:3] / max(spring[:3] @ spring[:3], 1e-9) for spring, wrench in pairs]
    is_scaled = all(OTHER_UNIT[0] < share < OTHER_UNIT[1] for share in shares) and felt < OTHER_UNIT[1] * pull
    if is_scaled and pull > 2 * LIGHT_FORCE:
        return (
            f"the arm stands against {pull:.0f} N of its spring, yet the wrench shows {felt:.1f}, so it "
            "seems to be in another unit, such as kgf; give it in N and Nm. If it is, the arm does not "
            "follow: look for a protective stop, or set stiffness to what a softer controller has"
        )
    return _not_following(load)


def _not_following(load: Load) -> str:
    return (
        f"the arm does not follow: it is {lead_in_words(load.lead)} from its goal, and the wrench shows "
        "nothing that holds it; look for a protective stop, a joint at its limit, a controller that is off, "
        "too heavily damped or softer than stiffness says, or a pose or a wrench that is not live"
    )


def lead_in_words(lead: Array) -> str:
    return f"{1000 * math.hypot(*lead[:3]):.0f} mm and {math.degrees(math.hypot(*lead[3:])):.0f} degrees"
