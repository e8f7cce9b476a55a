"""Finds a wrench that is given in another convention, by asking which one fits the contacts so far."""

import math

import numpy as np

from kernel_ergodic_ros.arrays import Array
from kernel_ergodic_ros.geometry import so3

MISFIT = 700.0  # N², summed over the contacts, by which another convention must fit better
MISFIT_SHARE = 0.35  # of the misfit as given, under which another convention's counts as a fit
GROSS = 0.7  # of the squared forces, or about 50 degrees; friction turns a force by less, on average
TORQUE_MISFIT = 2.0  # Nm; a peg's edge and an arm's friction give less at a light touch
_NAMES = ("have the other sign", "be in the tool's axes", "be in the tool's axes with the other sign")


class Conventions:
    """The world pushes back against whatever presses on it, and it does so near the tip."""

    def __init__(self) -> None:
        self._misfits = np.zeros(1 + len(_NAMES))  # as given, and then by those names
        self._squares = 0.0
        self._is_about_the_tip = False

    def check(self, pose: Array, pressing: Array, wrench: Array) -> str:
        """For a contact, in which the arm presses along the vector `pressing`."""
        force, torque = wrench[:3], wrench[3:]
        turned = so3.rotate(pose[3:], force)
        expected = -pressing * math.hypot(*force) / max(math.hypot(*pressing), 1e-9)
        self._misfits += ((np.array([force, -force, turned, -turned]) - expected) ** 2).sum(axis=1)
        self._squares += force @ force
        problem = self.suspicion(MISFIT) if self._misfits[0] > GROSS * self._squares else ""
        return problem or self._check_point(pose[:3], force, torque)

    def suspicion(self, least_misfit: float = MISFIT / 10) -> str:
        """Less evidence will do to explain a stop than to cause one."""
        given, *others = self._misfits
        fitting = [name for name, misfit in zip(_NAMES, others, strict=True) if misfit < MISFIT_SHARE * given]
        if fitting and given - min(others) > least_misfit:
            return (
                f"the wrench does not oppose the arm's push: it seems to {', or to '.join(fitting)}; "
                "give what the world applies to the tool, in base axes (wrench_sign, wrench_axes)"
            )
        return ""

    def _check_point(self, tip: Array, force: Array, torque: Array) -> str:
        """One clear answer is enough. Later, a wedged peg may have any torque."""
        given, moved = math.hypot(*torque), math.dist(torque, so3.hat(tip) @ force)
        self._is_about_the_tip |= moved - given > TORQUE_MISFIT / 2
        if self._is_about_the_tip or given - moved < TORQUE_MISFIT or moved > MISFIT_SHARE * given:
            return ""
        return (
            f"a force of {math.hypot(*force):.0f} N came with {given:.1f} Nm, so the torque seems to be "
            "about the base's origin; give it about the peg's tip, or to a driver about its end link"
        )
