"""Derives an insertion's stiffness, forces and speeds from the measured arm and the peg's size.

A parameter that the user has set takes the place of its rule. docs/search.md tabulates the rules.
"""

import dataclasses
import math
from dataclasses import dataclass

import numpy as np

from kernel_ergodic_ros.arrays import Array
from kernel_ergodic_ros.insertion.calibration import Calibration
from kernel_ergodic_ros.insertion.governor.envelope import GYRATION, Envelope, envelope_of, released_force
from kernel_ergodic_ros.insertion.settings import MonitorSettings, TrackerSettings, given_or

LIGHT_FORCE = 2.5  # N; the least that moves a peg over a lid, or tells of contact, on a faultless arm
STRAY_MARGIN = 1.2  # a short loop does not meet the worst of the wrench's errors
# Times the stray: what the wrench reads as the peg slides. Much friction differs widely with the bearing.
SLIDING_STRAY, POOR_SLIDING_STRAY = 1.5, 3.0
# The arm is measured at the stiffest, and is then made as soft as its faults allow.
STIFFEST = np.array([3000.0, 3000.0, 3000.0, 100.0, 100.0, 100.0])
SOFTEST = np.array([800.0, 800.0, 500.0, 15.0, 15.0, 15.0])
LONGEST_TURN = 0.038  # rad by which the peg may trail its goal
LONGEST_LAG = 0.1  # s in which the spring must overcome a damper that only a touch has shown
LEAST_PRESS = 1.3  # N
USUAL_TORQUE = 5.0  # Nm; more is a sign of a wedged peg
SMALL_PEG = 0.025  # m; the errors of a teacher and an arm do not shrink with a peg that is smaller
USUAL_LEAN, STEEPEST_LEAN = math.radians(8), math.radians(15)
DEEP_YAW_SPEED = 0.28  # rad/s; a deep hole takes hold at once, and stops a heavy wrist with an impact
YAW_LAG = 0.09  # s; a yaw that lags more is as much slower, since it runs on into the hole's wall
LEAST_DIP = 0.0011  # m by which a leaning peg's edge should be under its tip, to get past a chamfer
LEAST_CATCH_DEPTH, LEAST_NUDGE = 0.0025, 0.005  # m

# Shares of the peg's size.
LONGEST_TRAIL = 0.07  # by which it may trail its goal
LONGEST_SAG = 0.1  # by which it may sink when the arm holds
PRESS_DEPTH, LEAST_SINK = 0.18, 0.05  # by which it may sink before the press is gone: usually, and at least
EDGE = 0.38  # from its axis to its edge, on average
CATCH_DEPTH, NUDGE = 0.12, 0.3  # the parameters of these names
DEEP = 0.3
WORST_DEAD_BAND = 0.3

# Shares of the arm's own drag, of the force that may be released, and of the press.
PRESS_GAIN = 0.6
RELEASE_GAIN = 0.45  # a caught peg is pressed twice as hard
PULL_GAIN = 0.6
LEAST_SEARCH, MOST_SEARCH, SEARCH_RELEASE = 1.2, 2.1, 0.75  # times the press, and of what may be released

# Shares of max_force, and of the usual torque.
PRESS_SHARE = 0.21
PUSH_SHARE, SEARCH_SHARE = 0.42, 0.3
SNAG_SHARE = 0.55
TWIST_SHARE = 1.05  # that it may turn the peg with


@dataclass(frozen=True)
class Tuning:
    peg_size: float
    stiffness: tuple[float, ...]
    offset: Array  # (6,) added to every goal, to take out the sag at this stiffness
    damping: float  # Ns/m
    dead_band: Array  # (2,) m and rad, at this stiffness
    lag: Array  # (2,) s, likewise
    speed: float  # m/s, in contact
    touch_speed: float
    angular_speed: float
    yaw_speed: float  # on the surface
    step_seconds: float
    contact_force: float
    press_force: float
    search_force: float  # with which the default search presses, so that the peg dips quickly
    push_force: float  # down a deep hole, or onto its bottom
    pull_force: float  # holds a caught peg against the rim
    snag_force: float
    wall_force: float
    twist_torque: float  # about the axis, that shows that the hole has hold of the peg
    catch_depth: float
    nudge: float
    lean: float
    deep_hole: bool
    holds_hole: bool
    poor_wrench: bool
    envelope: Envelope

    @property
    def press_depth(self) -> float:
        """How far under the peg its goal is while it presses."""
        return self.press_force / self.stiffness[2]

    def rise(self, leans: Array | float) -> Array | float:
        """How far above the lid the tip is while the peg leans so."""
        return EDGE * self.peg_size * np.abs(leans)

    def deflection(self, force: float) -> float:
        """How far aside the goal is when it pulls with this force."""
        return 2 * force / (self.stiffness[0] + self.stiffness[1])

    def to_dict(self) -> dict[str, object]:
        values = dataclasses.asdict(self)
        limits = values.pop("envelope")
        values |= {f"most_{name}": limits[name] for name in ("speed", "force", "torque", "spring")}
        return {name: np.asarray(value).tolist() for name, value in values.items()}


def unmeasured(settings: TrackerSettings, max_stiffness: tuple[float, float]) -> Calibration:
    """What is assumed of an arm at first. Zeros for `max_stiffness` say that its driver cannot set one."""
    fixed = not min(max_stiffness) > 0
    usual = SOFTEST if fixed else STIFFEST
    asked = np.array([given_or(*pair) for pair in zip(settings.stiffness, usual, strict=True)])
    stiffness = tuple((asked if fixed else np.minimum(asked, np.repeat(max_stiffness, 3))).tolist())
    return Calibration(stiffness, stiffness, fixed)


def tuned(arm: Calibration, settings: TrackerSettings, limits: MonitorSettings) -> Tuning:
    size, stiffness = settings.peg_size, _stiffness(arm, settings, limits)
    softening = np.array(arm.stiffness) / stiffness
    lag = arm.lag * np.sqrt(softening[[0, 3]])  # a controller's damping goes with the root of its stiffness
    damping, angular_damping = max(lag[0] * stiffness[0], 1.0), max(lag[1] * stiffness[5], 0.1)
    misread = (POOR_SLIDING_STRAY if is_poor(arm.lateral_stray) else SLIDING_STRAY) * arm.lateral_stray
    room, torque = max(limits.max_force - misread, limits.max_force / 2), math.hypot(*arm.stray[3:])
    most_torque = max_torque(limits, torque)
    envelope = envelope_of(arm, limits.max_force, room, most_torque, angular_damping, stiffness[3])
    if settings.rehearse:  # it touches nothing
        speed, turning = settings.max_linear_speed, settings.max_angular_speed
        envelope = dataclasses.replace(envelope, speed=speed, sliding_speed=speed, angular_speed=turning)
    speed = min(settings.max_linear_speed, envelope.sliding_speed)
    released = released_force(arm, stiffness[2], limits.max_force)
    push = min(
        _push(arm, limits), max(RELEASE_GAIN * released, LEAST_PRESS, LEAST_SINK * size * stiffness[2])
    )
    press = given_or(settings.press_force, push)
    turning = min(
        settings.max_angular_speed, envelope.angular_speed, TWIST_SHARE * USUAL_TORQUE / angular_damping
    )
    entering = min(envelope.entering_speed, DEEP_YAW_SPEED) if is_deep(settings, limits) else math.inf
    return Tuning(
        peg_size=size,
        stiffness=tuple(stiffness.tolist()),
        offset=arm.sag * softening,
        dead_band=arm.dead_band * softening[[0, 3]],
        lag=lag,
        damping=damping,
        speed=speed,
        touch_speed=min(settings.touch_speed, speed, envelope.speed),
        angular_speed=turning,
        yaw_speed=min(
            turning,
            envelope.twisting_speed,
            entering,
            envelope.angular_speed * YAW_LAG / max(lag[1], YAW_LAG),
        ),
        step_seconds=settings.min_step_seconds,
        contact_force=given_or(settings.contact_force, contact_force(arm.stray[2])),
        press_force=press,
        search_force=min(
            max(SEARCH_RELEASE * released, LEAST_SEARCH * press),
            MOST_SEARCH * press,
            SEARCH_SHARE * limits.max_force,
        ),
        push_force=min(PUSH_SHARE * limits.max_force, max(released, 3 * push)),
        pull_force=PULL_GAIN * push + LIGHT_FORCE / 2,
        snag_force=given_or(settings.snag_force, SNAG_SHARE * limits.max_force + arm.lateral_stray),
        wall_force=wall_force(limits, arm.lateral_stray),
        twist_torque=5 * LIGHT_FORCE * size + STRAY_MARGIN * arm.stray[5],
        catch_depth=given_or(
            settings.catch_depth, min(max(CATCH_DEPTH * size, LEAST_CATCH_DEPTH), limits.success_depth)
        ),
        nudge=given_or(settings.nudge, max(NUDGE * size, LEAST_NUDGE)),
        lean=min(max(USUAL_LEAN, LEAST_DIP / (EDGE * size)), STEEPEST_LEAN, settings.max_lean),
        envelope=envelope,
        deep_hole=is_deep(settings, limits),
        holds_hole=settings.holding == "hole",
        poor_wrench=is_poor(arm.lateral_stray),
    )


def is_deep(settings: TrackerSettings, limits: MonitorSettings) -> bool:
    """Whether the peg has to go so far in that the hole, and not the teacher, sets its direction."""
    return limits.success_depth > DEEP * settings.peg_size


def contact_force(stray: float) -> float:
    """The least that tells of a contact."""
    return LIGHT_FORCE + STRAY_MARGIN * stray


def wall_force(limits: MonitorSettings, lateral_stray: float) -> float:
    return given_or(limits.wall_force, contact_force(lateral_stray))


def is_poor(lateral_stray: float) -> bool:
    """Whether the wrench is mostly friction, which also hides a part of the true force."""
    return lateral_stray > LIGHT_FORCE


def walls_needed(lateral_stray: float) -> int:
    """With a poor wrench, a stuck joint and the side of the box can pass for one pair."""
    return 4 if is_poor(lateral_stray) else 2


def zero_force(limits: MonitorSettings, axial_stray: float) -> float:
    return given_or(limits.zero_force, 0.5 * LIGHT_FORCE + axial_stray)


def max_torque(limits: MonitorSettings, torque_stray: float | None) -> float:
    """Friction that passes for torque must not stop the arm. Until it is measured, 1 Nm is assumed."""
    stray = 1.0 if torque_stray is None else torque_stray
    return given_or(limits.max_torque, 1.5 * USUAL_TORQUE + 2 * stray)


def too_poor(arm: Calibration, tuning: Tuning, limits: MonitorSettings) -> str:
    """Why this arm cannot insert this peg, or nothing."""
    linear, angular = tuning.dead_band
    slack = max(linear, angular * tuning.peg_size / 2)
    if slack > WORST_DEAD_BAND * tuning.peg_size * (2 if tuning.peg_size < SMALL_PEG else 1):
        return (
            f"this arm is too poor for a {1000 * tuning.peg_size:g} mm peg: friction stops it up to "
            f"{1000 * linear:.1f} mm and {math.degrees(angular):.1f} degrees short of its goal; "
            "use a stiffer controller, or compensate its friction"
        )
    stray = max(arm.lateral_stray, arm.stray[2])
    if stray > limits.max_force / 2:
        return (
            f"this arm's wrench is too poor: it strays by {stray:.1f} N in free air, so contact cannot be "
            f"proved under max_force ({limits.max_force:g} N); use a better wrench, or raise max_force"
        )
    return ""


def _push(arm: Calibration, limits: MonitorSettings) -> float:
    return min(LIGHT_FORCE + PRESS_GAIN * arm.drag, PRESS_SHARE * limits.max_force)


def _stiffness(arm: Calibration, settings: TrackerSettings, limits: MonitorSettings) -> Array:
    measured_at, size = np.array(arm.stiffness), settings.peg_size
    if arm.fixed or arm.pose is None or arm.structure is None:
        return measured_at
    needed = measured_at * np.repeat(arm.trail / (LONGEST_TRAIL * size, LONGEST_TURN), 3)
    # A soft spring keeps the press while the peg sinks, but it lets an arm that holds sag out of the hole.
    sag_force = measured_at[2] * abs(arm.sag[2])
    needed[2] = max(_push(arm, limits) / PRESS_DEPTH, sag_force / LONGEST_SAG) / size
    if is_deep(settings, limits):  # there the peg must be turned about its tip, against all joints' friction
        needed[3:5] = measured_at[3:5]
    needed = np.maximum(needed, arm.structure.hidden_damping * np.repeat([1.0, GYRATION**2], 3) / LONGEST_LAG)
    # A stiffer spring is damped more, and stores less for the same force.
    hardness = max(arm.structure.impedance * settings.max_linear_speed / limits.max_force, 1.0)
    derived = np.minimum(np.maximum(needed, SOFTEST * hardness ** np.array([2, 2, 1, 0, 0, 0])), measured_at)
    return np.where(np.isnan(settings.stiffness), derived, measured_at)
