"""Makes a position-controlled arm compliant, by moving its command as a damper would move:

    damping command' = stiffness (goal - pose) + wrench

On a contact of stiffness k, with a delay T round the loop, that is stable for damping > 2 k T / pi. Damping
also slows all that the arm does, so k T is identified at the first contact, and is the worst case until then.
"""

import math
from dataclasses import dataclass

import numpy as np

from kernel_ergodic_ros.arrays import Array
from kernel_ergodic_ros.geometry import se3, so3
from kernel_ergodic_ros.insertion.admittance.payload import Payload
from kernel_ergodic_ros.insertion.admittance.response import DEAD_TIME, LOOP_DELAY, Models, Regression
from kernel_ergodic_ros.insertion.admittance.ringing import Ringing
from kernel_ergodic_ros.insertion.holding import Track

MAX_STIFFNESS = (3000.0, 100.0)  # N/m, Nm/rad
MAX_SPEED = (0.3, 2.0)  # m/s, rad/s
LEAST_DAMPING = (400.0, 4.0)  # Ns/m, Nms/rad
MOST_YIELD = np.repeat([0.003, 0.03], 3)  # m and rad; an arm further from its command has been stopped
STIFFEST, LONGEST_DELAY, HEAVIEST = 1e6, 0.04, 5.0  # N/m of a contact, s of a servo, kg of a tool
MARGIN = 1.5  # times k T; a contact that is twice as stiff is still stable
OVERSHOOT = 1.3  # of a force, at that margin
RINGING_GAIN = 1.7
LEVER = 0.05  # m from the tip, within which contacts lie
LEAST_FORCE, NOISE_MARGIN = 1.0, 5.5  # N and standard deviations, that tell of a contact
NO_CONTACT = 100.0  # N/m; a force that changes less with the position is the sensor's own
SETTLING = 0.3  # s after a contact, for which filters and the arm still show it
TOUCH_SECONDS = (0.25, 0.8)  # before a contact may count as identified, and for which that is then refined
LEAST_TRAVEL = 0.001  # m: enough to identify the servo, and too much across a contact


@dataclass(frozen=True)
class Measured:
    """What an admittance has identified."""

    stiffness: float  # N/m of the contact, the arm and its servo, in series
    delay: float  # s round the loop in contact
    free_delay: float  # s, in free air
    least_damping: tuple[float, float]  # Ns/m and Nms/rad; ringing raises them
    payload: tuple[float, ...]


class _Touch:
    """Identifies one contact, from the moment at which it is felt."""

    def __init__(self, command: Array) -> None:
        self.stiffness, self.delay = math.inf, math.inf  # of the worst model that fits
        self.is_identified = self.is_over = False
        self._regression, self._start = Regression(), command[:3]
        self._seconds = self._refined = 0.0

    def feel(self, elapsed: float, models: Models, force: Array, threshold: float, period: float) -> None:
        self._regression.add(models.positions, force)
        self._seconds, self._refined = self._seconds + elapsed, self._refined + elapsed * self.is_identified
        normal = self._regression.mean / max(math.hypot(*self._regression.mean), 1e-9)
        gains, travels, misfits = self._regression.fit(np.outer(normal, normal))
        # Until the arm has moved far enough to show it, the contact may be of any stiffness.
        bounds = np.abs(gains) + np.maximum(misfits, threshold / 4) / travels
        worst = np.argmax(bounds * (LOOP_DELAY + period) * self._regression.plausible(misfits))
        explained = -gains[worst] * travels[worst]
        is_clear = explained > max(2 * misfits[worst], threshold) and self._seconds > TOUCH_SECONDS[0]
        if is_clear or not self.is_identified:
            self.stiffness, self.delay = float(bounds[worst]), float(LOOP_DELAY[worst] + period)
        self.is_identified |= bool(is_clear)
        has_slid = math.hypot(*so3.hat(normal) @ (models.positions[0] - self._start)) > LEAST_TRAVEL
        has_left = float(force @ normal) < threshold / 2
        self.is_over = self.is_identified and (self._refined > TOUCH_SECONDS[1] or has_slid or has_left)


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
        self._touch: _Touch | None = None
        self._ringing = Ringing(), Ringing()
        self._period, self._elapsed, self._count = 0.01, 0.0, 0
        self._wrench, self._velocity, self._mean_velocity = np.zeros(6), np.zeros(6), np.zeros(6)
        self._retreat = np.zeros(6)  # that the command has still to make
        self._variance, self._threshold = 0.0, LEAST_FORCE  # of the force's noise, in N²; and N
        self._inertial, self._free_seconds = 0.0, math.inf  # N that the tool's inertia may cause

    @property
    def damping(self) -> tuple[float, float]:
        """Ns/m and Nms/rad."""
        contact = math.prod(self._contact) if self._contact else 0.0
        if self._touch and not self._contact:
            worst = STIFFEST * (self._free_delay + self._period)
            contact = min(self._touch.stiffness * self._touch.delay, worst)
        spring = np.multiply(MAX_STIFFNESS, self._free_delay + self._period)
        needed = MARGIN * np.maximum(spring, (contact, contact * LEVER**2))
        linear, angular = np.maximum(needed, self._least).tolist()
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

    def feel(self, time: float, pose: Array, raw: Array, in_air: bool) -> Array:
        """The wrench without the tool's weight and the bias. `in_air` says that no contact is intended."""
        rotation = so3.to_matrix(so3.normalised(pose[3:]))
        if self.command is None:
            self.command, self._time = se3.normalised(pose), time
            self._models, self._track = Models(pose[:3]), Track(self.command, np.zeros(3))
            self._payload.feel(0.0, pose[:3], rotation, raw, True)
        elapsed, self._time, self._pose = min(max(time - self._time, 0.0), LONGEST_DELAY), time, pose
        wrench = raw - self._payload.wrench(rotation)
        change, self._wrench = wrench[:3] - self._wrench[:3], wrench
        self._count += elapsed > 0
        gain = max(1 / max(self._count, 1), 0.02) * (elapsed > 0)
        self._period += gain * (elapsed - self._period)
        self._elapsed = min(elapsed, 2 * self._period)  # a late sample must not raise the loop's gain
        if not self.is_loaded and (in_air or self._free_seconds > SETTLING):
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
        damping = self.damping
        yielding = (spring + self._wrench) / np.repeat(damping, 3)
        velocity = yielding + self._retreat / elapsed
        for i, part in enumerate((slice(3), slice(3, 6))):
            threshold = (self._threshold + self._inertial) * (1.0, 2 * LEVER)[i]
            if self._ringing[i].feel(elapsed, self._wrench[part], spring[part], threshold):
                self._least[i] = RINGING_GAIN * damping[i]
            share = MAX_SPEED[i] / max(math.hypot(*velocity[part]), MAX_SPEED[i])
            velocity[part] *= share
            self._retreat[part] *= 1 - share
        # Only the spring's part counts, or ringing would raise the threshold by which it is noticed.
        self._velocity += min(elapsed / LONGEST_DELAY, 1.0) * (
            spring / np.repeat(damping, 3) - self._velocity
        )
        gain = (self._velocity - self._mean_velocity) / LONGEST_DELAY
        self._mean_velocity += min(elapsed, LONGEST_DELAY) * gain
        inertial = HEAVIEST * (math.hypot(*gain[:3]) + 3 * LEVER * math.hypot(*gain[3:]))
        self._inertial = max(
            2 * inertial * (not self.is_loaded), self._inertial * (1 - 2 * elapsed / SETTLING)
        )
        return se3.normalised(se3.displaced(self.command, velocity * elapsed))

    def _follow_contact(self, elapsed: float, doubt: float, in_air: bool) -> None:
        assert self.command is not None
        force, was_loaded = self._wrench[:3], self.is_loaded
        load, threshold = math.hypot(*force), self._threshold + self._inertial + doubt
        self.is_loaded = load > (threshold / 2 if was_loaded else threshold) and self._count >= 5
        self._free_seconds = 0.0 if self.is_loaded else self._free_seconds + elapsed
        if self.is_loaded and not was_loaded and (in_air or not self._contact):
            self._touch = _Touch(self.command)
            # The arm trails its command, and would go on into the contact by so much.
            lead = (self.command[:3] - self._models.positions[self._servo_model]) @ force / load
            self._retreat[:3] = max(-lead, 0.0) * force / load
        if not (touch := self._touch):
            return
        touch.feel(elapsed, self._models, force, self._threshold, self._period)
        if touch.is_identified and not in_air:
            self._contact = touch.stiffness, touch.delay
        if in_air and self.is_loaded and touch.stiffness < NO_CONTACT:
            self._payload.shift(self._wrench)  # as when the first sample was read in contact
            self._touch = None
        elif touch.is_over or self._free_seconds > SETTLING:
            self._touch = None if self._contact or not self.is_loaded else touch

    def _identify_servo(self) -> None:
        self._servo.add(self._models.positions, self._pose[:3])
        _, travels, misfits = self._servo.fit(np.eye(3))
        if travels.min() > LEAST_TRAVEL:
            plausible, self._servo_model = self._servo.plausible(misfits), int(misfits.argmin())
            self._free_delay = float(LOOP_DELAY[plausible].max())
            self._dead_time = float(DEAD_TIME[plausible].max())
