"""How hard an arm strikes, from the samples of a slow touch and of a press that follows it.

A mass m that meets a stiffness k at the speed v peaks at v sqrt(k m), and a damper adds its own share. The
peak force for each m/s is the arm's impedance.
"""

import itertools
import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.ndimage import uniform_filter1d
from scipy.stats import linregress

STIFFEST = 1e6  # N/m
LIGHTEST = 3.0  # kg; a controller that feeds the goal's motion forward hides its mass in the air
LEAST_IMPEDANCE = 200.0  # Ns/m; less is lost in the noise
IMPACT_SECONDS = 0.01  # over which a force's mean counts
FREE_HEIGHTS = (0.0006, 0.002)  # m above the surface, between which the tip was about to touch
LEAST_FORCE, CONTACT_SECONDS = 1.5, 0.4  # N that show a contact; s, at most, since friction shows so much too
NOISE_PEAK = 1.5  # standard deviations by which noise alone lifts the largest of a few samples
SLOW_RISE = 2.5  # times what a damper has shown by the end of a touch; a soft structure delays the rest
UNFINISHED = 1.7  # times the peak of that touch, at most
REBOUND = 2.0  # of the momentum, that an impact can pass on


class Sample(NamedTuple):
    """Along the axis."""

    time: float
    height: float
    force: float  # tared, but not smoothed
    compression: float  # of the controller's spring


@dataclass(frozen=True)
class Structure:
    impedance: float  # Ns/m
    damping: float  # Ns/m, the part of that which lasts for as long as the goal moves
    stiffness: float = STIFFEST  # N/m between the encoders and the part, at least

    @property
    def hidden_damping(self) -> float:
        """Ns/m of a damper that acts on the goal's speed, so that only a touch shows it."""
        return self.damping - LEAST_IMPEDANCE


def of_touch(touch: list[Sample], spring: float, speed: float, stray: float) -> tuple[Structure, float]:
    """From the force that this spring does not explain, beyond what that was in free air.

    `speed` is the goal's, and `stray` the wrench's error.
    The second result is how far the arm trailed its goal at this low speed.
    """
    times, heights, forces, compressions = np.array(touch).T
    count = max(round(IMPACT_SECONDS / np.diff(times).mean()), 1)
    springs = spring * uniform_filter1d(compressions, 5 * count)
    beyond, above = uniform_filter1d(forces - springs, count), heights - heights[-5 * count :].mean()
    free = (FREE_HEIGHTS[0] < above) & (above < FREE_HEIGHTS[1])
    if free.sum() < 3:
        free = np.arange(len(times)) < 3
    noise = np.diff(beyond[free][::count]).std() / math.sqrt(2) if free.sum() > 2 * count else 0.0
    excess = (beyond - np.median(beyond[free])) / speed
    impedance = max(
        float(excess[above < FREE_HEIGHTS[1]].max()) - NOISE_PEAK * noise / speed, LEAST_IMPEDANCE
    )
    trail = float(np.median(compressions[free]))
    # What held the arm back in the air may pass to the contact, and is no hidden damper.
    lasting = float(excess[-5 * count :].mean()) - (max(spring * trail, 0.0) + stray) / speed
    damping = np.clip(SLOW_RISE * lasting, LEAST_IMPEDANCE, UNFINISHED * impedance)
    return Structure(float(impedance), float(damping)), trail


def in_contact(touch: list[Sample]) -> list[Sample]:
    """The end of a touch, whose rising force widens the range from which a press finds the stiffness."""
    recent = [each for each in touch if each.time >= touch[-1].time - CONTACT_SECONDS]
    return list(itertools.takewhile(lambda each: each.force >= LEAST_FORCE, reversed(recent)))[::-1]


def with_press(touched: Structure, press: list[Sample], mass: float) -> Structure:
    """The pose's noise hides a small deflection, so a very stiff structure reads softer than it is."""
    _, heights, forces, _ = np.array(press).T
    line = linregress(forces, heights)
    compliance, doubt = max(-float(line.slope), 0.0), float(line.stderr)
    softest, stiffest = (1 / max(compliance + each, 1 / STIFFEST) for each in (2 * doubt, -1.5 * doubt))
    # A filter, a slow sensor or a first touch on an edge flattens an impact, but not a press.
    mass = max(mass, LIGHTEST)
    modelled = min(math.sqrt(stiffest * mass), REBOUND * mass / IMPACT_SECONDS)
    impedance = max(touched.impedance, modelled, touched.damping)
    return Structure(impedance, touched.damping, softest)
