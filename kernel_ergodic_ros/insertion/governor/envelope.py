"""The speeds and loads within which a measured arm stays under max_force. docs/rigid-cells.md has more."""

import math
from dataclasses import dataclass

from kernel_ergodic_ros.insertion.calibration import Calibration
from kernel_ergodic_ros.insertion.structure import LEAST_IMPEDANCE, LIGHTEST

HARDEST_IMPACT = 6000.0  # N for each m/s, as a mean over 10 ms, when 40 kg meet 1 MN/m
HEAVY = 10.0  # kg, as free air shows it; an arm of 40 kg may show less than half of that
# Shares of the force. The spring's own load comes on top of an impact, and an arm can outrun its goal.
IMPACT_SHARE, SLIDING_SHARE, DAMPER_SHARE, HIDDEN_SHARE = 0.65, 0.78, 0.62, 0.41
# Of a limit. Until the arm is measured, the friction in its wrench is unknown, and needs more room.
CEILING, FIRST_CEILING = 0.73, 0.8
UNSEEN_SHARE = 0.3  # of max_force, that the spring may gain while the wrench repeats itself
TURN_LEVER = 0.042  # m; a turn drags the tip about as a move of so much for each radian does
WRIST = 0.27  # m from the tip to the wrist, over which a torque becomes a force
TILT_RATE = 6.2  # of max_force each second, with which a tilt that the rim stops may load it
WEDGE_SHARE = 0.35  # of the torque; a servo that is stopped late bears on with over twice its damper's load
TWIST_SHARE = 0.14  # the same for a yaw, which the stiffest of its joints bears alone
SERVO_DAMPER = 25.0  # Nms/rad with which a position servo bears on in yaw, before its force loop answers
GYRATION = 0.15  # m; it turns a damper that only a touch has shown into one about the tip
FRICTION_RANGE = 2.5  # times what the loop in the air met; friction differs widely with the bearing
FRICTION_LEVER = 0.16  # m; a wrench whose force strays little hides little, however its torque strays


@dataclass(frozen=True)
class Envelope:
    speed: float  # m/s, wherever the tip may strike something
    sliding_speed: float  # over the surface, where only an edge can strike
    angular_speed: float  # rad/s
    loading_speed: float  # rad/s, of a goal that turns while the peg does not
    wedging_speed: float  # rad/s, of a turn that the hole may stop
    twisting_speed: float  # rad/s, of a yaw on the surface, which the mouth of the hole may stop
    entering_speed: float  # rad/s, of a yaw while the peg may be going in
    force: float  # N, at which the goal backs off
    torque: float  # Nm, likewise
    spring: float  # N of the goal's lead, likewise
    false_force: float  # N and Nm of the wrench that may be the arm's own friction
    false_torque: float
    is_known: bool  # whether a touch has shown how hard the arm strikes
    is_sprung: bool  # whether it is the spring alone that moves the tip, and not the goal's speed too


def envelope_of(
    arm: Calibration, max_force: float, room: float, max_torque: float, damping: float, stiffness: float
) -> Envelope:
    """`room` is what the wrench's errors leave of `max_force`. The last two are for turning."""
    # A heavy arm that swings, or that sticks and slips, outruns a slow goal.
    swinging_mass = arm.mass if arm.lag[0] ** 2 < 4 * arm.inertia else 0.0
    speed = sliding_speed = max_force / HARDEST_IMPACT / math.sqrt(min(max(swinging_mass / HEAVY, 1.0), 2.0))
    hidden = 1e-9
    if arm.structure:
        speed, sliding_speed = (
            share * room / arm.structure.impedance for share in (IMPACT_SHARE, SLIDING_SHARE)
        )
        hidden = max(arm.structure.hidden_damping, hidden)
    if arm.loop and arm.structure:
        damping = max(damping, GYRATION**2 * arm.loop.impedance)
    # A position loop, and a spring that loads up while a slow wrench repeats itself, add to any impact.
    unseen = max(arm.stiffness[:3]) * arm.refresh / UNSEEN_SHARE
    most = max_force / max(arm.loop.impedance / FIRST_CEILING if arm.loop else 0.0, unseen, 1.0)
    speed, sliding_speed = min(speed, most), min(sliding_speed, most)
    torque_error = math.hypot(*arm.stray[3:])
    ceiling = CEILING if arm.structure else FIRST_CEILING
    torque = min(ceiling * max_torque, WRIST * ceiling * max_force + torque_error)
    is_servoed = arm.loop is not None or bool(arm.structure and arm.structure.hidden_damping > 0)
    loading_speed = TILT_RATE * max_force * WRIST / stiffness
    return Envelope(
        speed=speed,
        sliding_speed=min(sliding_speed, room / max(arm.resistance / DAMPER_SHARE, hidden / HIDDEN_SHARE)),
        angular_speed=min(speed / TURN_LEVER, loading_speed),
        loading_speed=loading_speed,
        wedging_speed=WEDGE_SHARE * torque / max(damping, GYRATION**2 * hidden),
        twisting_speed=TWIST_SHARE * torque / (GYRATION**2 * hidden),
        entering_speed=WEDGE_SHARE * torque / max(arm.angular_resistance, SERVO_DAMPER * is_servoed, damping),
        force=ceiling * max_force,
        torque=torque,
        spring=max_force + FRICTION_RANGE * arm.drag,
        false_force=arm.lateral_stray / 2,
        false_torque=FRICTION_RANGE * min(torque_error, FRICTION_LEVER * arm.lateral_stray),
        is_known=arm.structure is not None,
        is_sprung=arm.structure is not None and hidden < LEAST_IMPEDANCE,
    )


def released_force(arm: Calibration, stiffness: float, max_force: float) -> float:
    """The most that this spring may press with, for a tip that slips off to land within `max_force`."""
    if arm.structure is None:
        return math.inf
    damping = max(2 * math.sqrt(stiffness * max(arm.mass, LIGHTEST)), arm.lag[0] * arm.stiffness[0])
    return max_force * damping / arm.structure.impedance + arm.lateral_stray
