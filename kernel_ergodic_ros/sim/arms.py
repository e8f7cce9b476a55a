"""The simulated arms and their faults, as data. docs/simulated-arms.md says where the figures come from."""

import dataclasses
import functools
import math
from collections.abc import Mapping
from dataclasses import dataclass
from numbers import Real
from typing import Any

import numpy as np

from kernel_ergodic_ros.arrays import Array
from kernel_ergodic_ros.errors import InputError, require_choice
from kernel_ergodic_ros.robots.chain import Chain, Inertia
from kernel_ergodic_ros.robots.fr3 import FR3
from kernel_ergodic_ros.robots.sawyer import SAWYER
from kernel_ergodic_ros.robots.ur5e import UR5E

TORQUE_CONTROLLERS = ("impedance", "operational-space")
SERVO_CONTROLLERS = ("admittance", "offset-admittance")
STIFFNESS_RANGE = (1e4, 1e6)  # N/m, of a varied arm's structure and mount together
MASS_RANGE = (3.0, 40.0)  # kg, of a varied arm
_USUAL_STIFFNESS, _USUAL_DAMPING = 30_000.0, 100.0  # N/m, Ns/m
_TOOL_SHARE = 0.8  # kg of any arm's apparent mass that is due to the tool, which is not scaled
_DESCRIPTION = ("controller", "structural_stiffness", "mount_stiffness", "apparent_mass")


@dataclass(frozen=True)
class Joints:
    """A figure for each joint."""

    friction: tuple[float, ...]  # Nm
    damping: tuple[float, ...]  # Nms/rad; a position servo's own counts here
    armature: tuple[float, ...]  # kg m²
    max_torque_error: tuple[float, ...]  # Nm


@dataclass(frozen=True)
class WrenchSensor:
    """Forces are in N. Each torque's figure is a tenth of the force's, in Nm."""

    noise: float  # standard deviation of each sample
    max_bias: float = 0.0
    max_drift: float = 0.0
    drift_seconds: tuple[float, float] = (40.0, 120.0)  # the drift comes and goes once in such a time
    bias_step: tuple[float, float] | None = None  # the least and the most that a hard push leaves behind
    friction_share: float = 0.0  # of the joints' friction that passes for a wrench at the tip


@dataclass(frozen=True)
class Profile:
    """A kind of arm. It is under torque control, unless it has `servo_gains`."""

    chain: Chain
    joints: Joints
    sensor: WrenchSensor
    delay: float  # s
    max_stiffness: tuple[float, float]  # N/m, Nm/rad
    apparent_mass: float  # kg, of the tip along the tool's axis, at the default hole
    structural_stiffness: float = _USUAL_STIFFNESS  # N/m between the encoders and the peg
    mount_stiffness: float = math.inf  # N/m of what holds the hole
    controller: str = "impedance"
    feed_forward: bool = False  # of the goal's velocity
    servo_gains: tuple[float, ...] | None = None  # Nm/rad, of position servos under an admittance law
    hand_stiffness: tuple[float, float] = (20_000.0, 300.0)  # a teacher's grip, firm enough for the friction
    inertia_scale: float = 1.0  # by which `weighing` has multiplied the make's own inertias

    @property
    def contact_stiffness(self) -> float | None:
        """Of structure and mount in series, in N/m: one spring at the tool. None if both are rigid."""
        if math.isinf(self.mount_stiffness):
            return None if math.isinf(self.structural_stiffness) else self.structural_stiffness
        return 1 / (1 / self.structural_stiffness + 1 / self.mount_stiffness)

    @property
    def contact_damping(self) -> float:
        """Of that spring, in Ns/m. The tool has the same damping ratio on every spring."""
        return _USUAL_DAMPING * math.sqrt((self.contact_stiffness or 0.0) / _USUAL_STIFFNESS)

    def weighing(self, apparent_mass: float) -> "Profile":
        """With the links' and rotors' inertias scaled to give this. A heavier arm has stronger motors."""
        if apparent_mass == self.apparent_mass:
            return self
        scale = (apparent_mass - _TOOL_SHARE) / (self.apparent_mass - _TOOL_SHARE)
        links = tuple(
            dataclasses.replace(
                link, inertia=_scaled(link.inertia, scale), effort=link.effort * max(scale, 1)
            )
            for link in self.chain.links
        )
        return dataclasses.replace(
            self,
            chain=dataclasses.replace(self.chain, links=links),
            joints=dataclasses.replace(
                self.joints, armature=tuple(scale * one for one in self.joints.armature)
            ),
            apparent_mass=apparent_mass,
            inertia_scale=scale * self.inertia_scale,
        )


def _scaled(inertia: Inertia, scale: float) -> Inertia:
    return Inertia(scale * inertia.mass, inertia.centre, tuple(scale * one for one in inertia.moments))


_FR3 = Profile(
    FR3,
    Joints(
        friction=(1.137, 1.137, 1.137, 1.137, 0.763, 0.44, 0.248),
        damping=(0.21,) * 7,
        armature=(0.195,) * 4 + (0.074,) * 3,
        max_torque_error=(0.5,) * 7,
    ),
    WrenchSensor(noise=0.3, friction_share=0.3),
    delay=0.01,
    max_stiffness=(3000.0, 100.0),
    apparent_mass=5.66,
)
PROFILES = {
    "sawyer": Profile(
        SAWYER,
        Joints(
            friction=(0.3,) * 4 + (0.1,) * 3,
            damping=(0.1,) * 7,
            armature=(1.0,) * 7,
            max_torque_error=(0.05, 1.9, 0.18, 0.83, 0.15, 0.37, 0.68),
        ),
        WrenchSensor(noise=0.5, friction_share=0.3),
        delay=0.03,
        max_stiffness=(1300.0, 30.0),
        apparent_mass=9.38,
    ),
    "fr3": _FR3,
    "fr3-currents": dataclasses.replace(_FR3, sensor=WrenchSensor(noise=0.5, friction_share=1.0)),
    "ur5e": Profile(
        UR5E,
        Joints(
            friction=(0.0,) * 6,
            damping=(400.0,) * 3 + (100.0,) * 3,
            armature=(0.1,) * 6,
            max_torque_error=(0.0,) * 6,
        ),
        WrenchSensor(noise=0.2, max_bias=0.1, max_drift=4.0, drift_seconds=(300, 600), bias_step=(1.0, 2.0)),
        delay=0.034,
        max_stiffness=(5000.0, 100.0),
        apparent_mass=3.98,
        controller="admittance",
        servo_gains=(2000.0,) * 3 + (500.0,) * 3,
    ),
    "ideal": Profile(
        SAWYER,
        Joints(friction=(0.0,) * 7, damping=(0.0,) * 7, armature=(0.0,) * 7, max_torque_error=(0.0,) * 7),
        WrenchSensor(noise=0.3, max_bias=5.0, max_drift=1.0),
        delay=0.0,
        max_stiffness=(5000.0, 60.0),  # beyond this a 2 ms step is not stable
        apparent_mass=3.41,
        structural_stiffness=math.inf,
        feed_forward=True,
        hand_stiffness=(3000.0, 40.0),
    ),
}
ARMS = tuple(PROFILES)
DEFAULT_ARM = "sawyer"


@dataclass(frozen=True)
class ControllerTuning:
    """What differs from one lab's controller to another's."""

    damping_ratio: float = 0.8
    guessed_mass: float | None = None  # kg; with one, damping is 2 sqrt(K m) whatever the arm's inertia
    posture_frequency: float = 5.0  # rad/s, of the null space's spring
    admittance_scale: float = 1.0  # times the admittance law's least mass and damping
    swivel: float = 0.0  # rad in joint space, of the elbow from its usual place


@dataclass(frozen=True)
class ArmChoice:
    """One arm, fully determined: `seed` draws its faults and, if it is `varied`, its tuning.

    The last four fields are as in `Profile`. One that is left out is filled in: a varied arm draws it, and
    any other has its profile's own. The two stiffnesses are drawn together, or not at all.
    """

    name: str = DEFAULT_ARM
    seed: int = 0
    varied: bool = False
    noise_seed: int | None = None  # of the sensors, where that is not `seed`
    controller: str | None = None
    structural_stiffness: float | None = None
    mount_stiffness: float | None = None
    apparent_mass: float | None = None

    def __post_init__(self) -> None:
        require_choice("the arm", self.name, ARMS)
        if not isinstance(self.varied, bool):
            raise InputError(f"the arm's varied is {self.varied!r}; it must be true or false")
        for field in ("seed",) if self.noise_seed is None else ("seed", "noise_seed"):
            seed = getattr(self, field)
            if isinstance(seed, bool) or not isinstance(seed, int | np.integer) or seed < 0:
                raise InputError(f"the arm's {field} is {seed!r}; it must be a whole number, zero or more")
            object.__setattr__(self, field, int(seed))
        for field, value in (_own_description(self.name) | self._drawn_description()).items():
            if getattr(self, field) is None:
                object.__setattr__(self, field, value)
        require_choice(f"the {self.name} arm's controller", self.controller, controllers_of(self.name))
        self._require_within("structural_stiffness", 1e3, 1e7, "N/m", may_be_rigid=True)
        self._require_within("mount_stiffness", 1e3, 1e8, "N/m", may_be_rigid=True)
        self._require_within("apparent_mass", 2.0, 100.0, "kg")

    def to_dict(self) -> dict[str, Any]:
        """What is rigid has a stiffness of None, because JSON has no infinity."""
        return {key: None if value == math.inf else value for key, value in dataclasses.asdict(self).items()}

    @classmethod
    def from_dict(cls, values: Mapping[str, Any]) -> "ArmChoice":
        """Nothing is drawn anew: what the values leave out is the profile's own, as in earlier releases."""
        try:
            plain = cls(values["name"], values["seed"], noise_seed=values.get("noise_seed"))
            noted = {key: values[key] for key in _DESCRIPTION if key in values}
            rigid: dict[str, Any] = {
                key: math.inf for key in noted if noted[key] is None and key.endswith("stiffness")
            }
            return dataclasses.replace(plain, varied=values["varied"], **noted | rigid)
        except (KeyError, TypeError) as error:
            raise InputError(f"a simulated arm needs a name, a seed and varied, unlike {values!r}") from error

    @property
    def profile(self) -> Profile:
        return _described(self.name, **{field: getattr(self, field) for field in _DESCRIPTION})

    @property
    def torque_errors(self) -> Array:
        """What each joint feels beyond the torque that was asked of it, in Nm."""
        bounds = np.array(self.profile.joints.max_torque_error)
        return np.random.default_rng([self.seed, 3]).uniform(-bounds, bounds)

    @property
    def tuning(self) -> ControllerTuning:
        if not self.varied:
            return ControllerTuning()
        rng = np.random.default_rng([self.seed, 4])
        # Without armature the wrist is so light that a guessed damping would be unstable at a 2 ms step.
        guesses = rng.random() < 1 / 3 and any(self.profile.joints.armature)
        mass = rng.uniform(1.0, 5.0)
        return ControllerTuning(
            damping_ratio=rng.uniform(0.5, 1.2),
            guessed_mass=mass if guesses else None,
            posture_frequency=rng.uniform(2.5, 8.0),
            admittance_scale=rng.uniform(1.0, 1.5),
            swivel=rng.uniform(-1.2, 1.2),
        )

    def _drawn_description(self) -> dict[str, Any]:
        if not self.varied or self.name == "ideal":
            return {}
        rng = np.random.default_rng([self.seed, 5])
        stiffness, mass = (math.exp(rng.uniform(*np.log(ends))) for ends in (STIFFNESS_RANGE, MASS_RANGE))
        share = rng.uniform(0.2, 0.8)  # the structure's, of the deflection
        drawn = {"controller": controllers_of(self.name)[rng.integers(2)], "apparent_mass": round(mass, 2)}
        if self.structural_stiffness is None and self.mount_stiffness is None:
            drawn["structural_stiffness"] = round(stiffness / share, 0)
            drawn["mount_stiffness"] = round(stiffness / (1 - share), 0)
        return drawn

    def _require_within(
        self, field: str, least: float, most: float, unit: str, may_be_rigid: bool = False
    ) -> None:
        value = getattr(self, field)
        if not (
            isinstance(value, Real)
            and (least <= float(value) <= most or (may_be_rigid and value == math.inf))
        ):
            raise InputError(f"the arm's {field} is {value!r}; it must be {least:g} to {most:g} {unit}")
        object.__setattr__(self, field, float(value))


def controllers_of(name: str) -> tuple[str, ...]:
    return SERVO_CONTROLLERS if PROFILES[name].servo_gains else TORQUE_CONTROLLERS


def _own_description(name: str) -> dict[str, Any]:
    return {field: getattr(PROFILES[name], field) for field in _DESCRIPTION}


@functools.lru_cache(maxsize=64)
def _described(name: str, apparent_mass: float, **more: Any) -> Profile:
    return dataclasses.replace(PROFILES[name].weighing(apparent_mass), **more)


def arm_of_run(notes: Mapping[str, Any], seed: object) -> ArmChoice:
    """The arm that a stored run was made with. A run that names none gets the ideal one."""
    if (noted := notes.get("simulated_arm")) is not None:
        return ArmChoice.from_dict(noted)
    return ArmChoice("ideal", seed if isinstance(seed, int) and seed >= 0 else 0)
