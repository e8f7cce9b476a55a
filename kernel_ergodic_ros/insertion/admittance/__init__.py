"""Makes a position-controlled arm compliant, by moving its command as a damped mass would move:

    mass command'' + damping command' = stiffness (goal - pose) + wrench

On a contact of stiffness k, with a delay T round the loop, that needs a damping of about k T. Damping also
slows all that the arm does, so k and T are identified at the first contact, and are the worst until then.
The mass is for what answers a command's speed at once: a servo's own damper, and the tool's inertia.
"""

import math
from dataclasses import dataclass

import numpy as np

from kernel_ergodic_ros.arrays import Array
from kernel_ergodic_ros.geometry import se3, so3
from kernel_ergodic_ros.insertion.admittance.payload import Payload
from kernel_ergodic_ros.insertion.admittance.response import DEAD_TIME, LOOP_DELAY, Models, Regression
from kernel_ergodic_ros.insertion.admittance.ringing import Ringing
from kernel_ergodic_ros.insertion.admittance.touch import Touch
from kernel_ergodic_ros.insertion.holding import Track

MAX_STIFFNESS = (3000.0, 100.0)  # N/m, Nm/rad
MAX_SPEED = (0.3, 2.0)  # m/s, rad/s
FASTEST_RISE = np.array([2000.0, 200.0])  # N/s, Nm/s
LEAST_DAMPING = (400.0, 5.0)  # Ns/m, Nms/rad
MASS = np.array([5.0, 0.1])  # kg, kg m²
MOST_YIELD = np.repeat([0.003, 0.03], 3)  # m and rad; an arm further from its command has been stopped
SOFTEST, STIFFEST = 1e4, 1e6  # N/m of a contact
LONGEST_DELAY, HEAVIEST = 0.04, 5.0  # s of a servo, kg of a tool
MARGIN = 1.5  # times k T; a contact that is twice as stiff is still stable
OVERSHOOT = 1.3  # of a force, at that margin
RINGING_GAIN = 1.7
HAMMER_SHARE = 0.5  # of the arm's impedance, that the damping must reach
LEAST_RECOIL = 3.0  # N; a peg that sticks and slips gives less, and an unstable loop soon gives more
LEVER = 0.05  # m from the tip, within which contacts lie
WEDGE_LEVER = 0.14  # m; a wedged peg is as stiff in turning as the contact would be so far from the tip
LEAST_FORCE, NOISE_MARGIN = 1.0, 5.5  # N and standard deviations, that tell of a contact
NO_CONTACT = 100.0  # N/m; a force that changes less with the position is the sensor's own
DROPOUT = 0.025  # s for which noise may hide a contact
SETTLING = 0.3  # s after a contact, for which filters and the arm still show it
LEAST_TRAVEL = 0.001  # m, as a standard deviation, from which the servo is identified
_PARTS, _LEVERS = (slice(3), slice(3, 6)), np.array([1.0, WEDGE_LEVER**2])


@dataclass(frozen=True)
class Measured:
    """What an admittance has identified."""

    stiffness: float  # N/m of the contact, the arm and its servo, in series
    delay: float  # s round the loop in contact
    free_delay: float  # s, in free air
    least_damping: tuple[float, float]  # Ns/m and Nms/rad; ringing raises them
    payload: tuple[float, ...]


class Admittance:
    """Give each sound sample to `feel`, then call `move` or `relax`, and send `command` to the arm.

    `measured` is that of an earlier admittance on the same arm and fixture.
    """

    max_stiffness = MAX_STIFFNESS

    def __init__(self, measured: Measured | None = None) -> None:
        self.command: Array | None = None  # until the first sample
        self.is_loaded = False
        self._contact = (measured.stiffness, measured.delay) if measured else None
        self._free_delay = self._dead_time = measured.free_delay if measured else LONGEST_DELAY
        self._least = np.array(measured.least_damping if measured else LEAST_DAMPING)
        self._payload = Payload(measured.payload if measured else None)
        self._servo, self._servo_model = Regression(), 0
        self._touch: Touch | None = None
        self._ringing = Ringing(), Ringing()
        self._period, self._elapsed, self._count = 0.01, 0.0, 0
        self._wrench, self._earlier, self._velocity = np.zeros((3, 6))
        self._drive = np.zeros((2, 6))  # the velocity that the spring alone gives, smoothed once and twice
        self._retreat = np.zeros(6)  # that the command has still to make
        self._variance, self._threshold = 0.0, LEAST_FORCE  # of the force's noise, in N²; and N
        self._inertial, self._free_seconds = 0.0, math.inf  # N that the tool's inertia may cause

    @property
    def damping(self) -> tuple[float, float]:
        """Ns/m and Nms/rad."""
        free_delay = self._free_delay + self._period
        needed = np.maximum(_damping_for(np.array(MAX_STIFFNESS), free_delay), self._least)
        if self._contact:
            needed = np.maximum(needed, _damping_for(self._contact[0] * _LEVERS, self._contact[1]))
        elif self._touch:
            bound = _damping_for(self._touch.stiffness * _LEVERS, self._touch.delay)
            needed = np.maximum(needed, np.minimum(bound, _damping_for(STIFFEST * _LEVERS, free_delay)))
        linear, angular = needed.tolist()
        return linear, angular

    @property
    def impedance(self) -> float:
        """N of peak force for each m/s at which the tip meets an obstacle, as far as this loop causes it."""
        if self._contact:
            return OVERSHOOT * self.damping[0]
        return STIFFEST * (self._dead_time + self._period)

    @property
    def measured(self) -> Measured | None:
        """None until a contact has been identified."""
        if self._contact is None:
            return None
        linear, angular = self._least.tolist()
        return Measured(*self._contact, self._free_delay, (linear, angular), self._payload.parameters)

    def allow_for(self, impedance: float) -> None:
        """An arm that strikes so hard would hammer, if its press could bring it back quickly."""
        self._least[0] = max(self._least[0], HAMMER_SHARE * impedance)

    def feel(self, time: float, pose: Array, raw: Array, in_air: bool) -> Array:
        """The wrench without the tool's weight and the bias. `in_air` says that no contact is intended."""
        rotation = so3.to_matrix(so3.normalised(pose[3:]))
        if self.command is None:
            self.command, self._time = se3.normalised(pose), time
            self._models, self._track = Models(pose[:3]), Track(self.command, np.zeros(3))
            self._payload.feel(0.0, pose[:3], rotation, raw, True)
        elapsed, self._time, self._pose = min(max(time - self._time, 0.0), LONGEST_DELAY), time, pose
        wrench = raw - self._payload.wrench(rotation)
        change = wrench[:3] - self._wrench[:3]
        self._wrench = _without_impact(wrench, self._wrench, elapsed)
        self._count += elapsed > 0
        gain = max(1 / max(self._count, 1), 0.02) * (elapsed > 0)
        self._period += gain * (elapsed - self._period)
        self._elapsed = min(elapsed, 2 * self._period)  # a late sample must not raise the loop's gain
        if in_air and not self.is_loaded:
            limit = math.inf if self._count < 10 else self._threshold**2  # the start of a contact is no noise
            self._variance += gain * (min(change @ change, limit) / 6 - self._variance)
        self._threshold = max(LEAST_FORCE, NOISE_MARGIN * math.sqrt(self._variance))
        self._models.advance(elapsed, self.command[:3])
        self._follow_contact(elapsed, 2 * self._payload.doubt(rotation) * in_air, in_air)
        is_free = self._free_seconds > SETTLING
        self._payload.feel(elapsed, pose[:3], rotation, raw, in_air and is_free)
        if in_air and is_free:
            self._identify_servo()
        return wrench

    def move(self, goal: Array, stiffness: Array) -> None:
        """`stiffness` is 6 x 6 in base axes, forces first."""
        assert self.command is not None
        to_goal, to_pose = se3.difference([goal, self._pose], self.command)
        spring = stiffness @ (to_goal - to_pose.clip(-MOST_YIELD, MOST_YIELD))
        self.command = self._moved(spring)
        self._track.passed(self.command[None])

    def relax(self) -> None:
        """Yield to any load, but only back to where the arm has been: the wrench may be wrong."""
        if self.is_loaded or math.hypot(*self._wrench[3:]) > 2 * LEVER * self._threshold:
            self.command = self._track.within(self._moved(np.zeros(6)))

    def _moved(self, spring: Array) -> Array:
        assert self.command is not None
        if not (elapsed := self._elapsed):
            return self.command
        damping = np.repeat(self.damping, 3)
        mass = np.repeat(MASS, 3)
        # So lightly damped, noise would move the tip faster than a first touch may be.
        is_noise = not (self._contact or self._touch) and math.hypot(*self._wrench[:3]) < self._threshold
        # A servo that follows the command's speed can ring from one sample to the next. Their mean does not.
        wrench, self._earlier = (self._wrench + self._earlier) / 2, self._wrench
        net = spring + wrench * np.repeat([not is_noise, True], 3)
        self._velocity = (mass * self._velocity + elapsed * net) / (mass + elapsed * damping)
        velocity = self._velocity + self._retreat / elapsed
        self._guard(spring)
        for i, part in enumerate(_PARTS):
            share = MAX_SPEED[i] / max(math.hypot(*velocity[part]), MAX_SPEED[i])
            velocity[part] *= share
            self._velocity[part] *= share
            self._retreat[part] *= 1 - share
        self._expect_inertia(spring / damping)
        return se3.normalised(se3.displaced(self.command, velocity * elapsed))

    def _guard(self, spring: Array) -> None:
        """Ringing shows a stiffer contact than was identified. Beyond the stiffest, it is not this loop's."""
        if self._touch and not self._contact:
            return  # the damping is only a passing bound
        thresholds = max(self._threshold + self._inertial, LEAST_RECOIL) * np.array([1.0, 2 * LEVER])
        delays = self._dead_time + self._period, self._free_delay + self._period
        for i, part in enumerate(_PARTS):
            if self._ringing[i].feel(self._elapsed, self._wrench[part], spring[part], thresholds[i], *delays):
                most = _damping_for(2 * STIFFEST * _LEVERS, delays[1])[i]
                self._least[i] = max(self._least[i], min(RINGING_GAIN * self.damping[i], most))

    def _expect_inertia(self, drive: Array) -> None:
        """Only the spring's part of the motion counts, or ringing would raise the threshold that finds it."""
        (once, twice), gain = self._drive, self._elapsed / LONGEST_DELAY
        once += gain * (drive - once)
        twice += gain * (once - twice)
        linear, angular = np.linalg.norm((once - twice).reshape(2, 3), axis=1) / LONGEST_DELAY
        force = 0.0 if self.is_loaded else 2 * HEAVIEST * float(linear + 3 * LEVER * angular)
        self._inertial = max(force, self._inertial * (1 - 2 * self._elapsed / SETTLING))

    def _follow_contact(self, elapsed: float, doubt: float, in_air: bool) -> None:
        assert self.command is not None
        force, was_loaded = self._wrench[:3], self.is_loaded
        load, threshold = math.hypot(*force), self._threshold + self._inertial + doubt
        is_felt = load > (threshold / 2 if was_loaded else threshold) and self._count >= 5
        self._free_seconds = 0.0 if is_felt else self._free_seconds + elapsed
        self.is_loaded = self._free_seconds < DROPOUT
        if self.is_loaded and not was_loaded and (in_air or not self._contact):
            if self._touch is None:
                # The arm trails its command, and would go on into the contact by so much.
                lead = (self.command[:3] - self._models.positions[self._servo_model]) @ force / load
                self._retreat[:3], self._velocity[:3] = max(-lead, 0.0) * force / load, 0.0
            self._touch = Touch(self.command[:3], self._dead_time, self._free_delay + LONGEST_DELAY)
        if not (touch := self._touch):
            return
        touch.feel(elapsed, self._models, force, self._threshold, self._period)
        if touch.is_identified and not in_air:
            self._contact = touch.stiffness, touch.delay
        if in_air and self.is_loaded and touch.stiffness < NO_CONTACT:
            self._payload.shift(self._wrench)  # as when the first sample was read in contact
            self._touch = None
        elif touch.is_over and not in_air:
            self._touch = None
        elif self._free_seconds > SETTLING and (self._contact or touch.stiffness < SOFTEST / 2):
            self._touch = None  # not sooner: a tip that has hardly moved may rest on the surface, unfelt

    def _identify_servo(self) -> None:
        self._servo.add(self._models.positions, self._pose[:3])
        _, travels, misfits = self._servo.fit(np.eye(3))
        if travels.min() > LEAST_TRAVEL:
            plausible, self._servo_model = self._servo.plausible(misfits), int(misfits.argmin())
            self._free_delay = float(LOOP_DELAY[plausible].max())
            self._dead_time = float(DEAD_TIME[plausible].max())


def _damping_for(stiffness: Array, delay: float) -> Array:
    """Solves damping = MARGIN stiffness (delay + lag / 2), where the mass causes lag = mass / damping."""
    half = MARGIN * stiffness * delay / 2
    return half + np.sqrt(half**2 + MARGIN * stiffness * MASS / 2)


def _without_impact(wrench: Array, before: Array, elapsed: float) -> Array:
    """The arm's own mass strikes within a sample or two. Yielding to that would make the tool hammer."""
    sizes, earlier = np.linalg.norm(np.reshape([wrench, before], (2, 2, 3)), axis=2)
    return wrench * np.repeat(np.minimum((earlier + FASTEST_RISE * elapsed) / (sizes + 1e-12), 1.0), 3)
