"""Where the hole may be, as weighted guesses that contact makes more or less likely.

A guess, like a touch, is x, y and yaw in the frame of one place of the demonstration. Nothing here knows
the peg's outline: the likelihoods hold only what is true of any convex peg a few centimetres across.
"""

from dataclasses import dataclass

import numpy as np

from kernel_ergodic_ros.arrays import Array
from kernel_ergodic_ros.ergodic.mixture import Mixture
from kernel_ergodic_ros.insertion.places import Place

GUESSES = 4000
# People aim at the hole, so it is likelier near the middle of a place than the demonstration itself is.
AIMED_SHARE, AIMED_SPREAD = 0.67, 0.375
AIM_ERROR = np.array([0.0025, 0.0025, 0.04])  # however still they held the peg; now and then far more
STRAY_SHARE, STRAY_YAW = 0.08, 0.3  # a teacher may hold the peg at a wrong yaw all the time
# Widths are standard deviations in x, y and yaw, or along the lean, across it and in yaw.
FOCUS_WIDTH = 0.005
CATCH_WIDTH, CATCH_CHANCE = np.array([0.002, 0.0036, 10.0]), 0.83
FIT_WIDTH, FIT_CHANCE = np.array([0.009, 0.009, 0.03]), 0.87
CAUGHT_AHEAD, CAUGHT_WIDTH = 0.0014, np.array([0.002, 0.002, 10.0])
SINK_TRUST = 0.58
ENTERED_WIDTH = np.array([0.002, 0.002, 0.15])
RIM_WIDTH = np.array([0.011, 0.011, 10.0])
FALSE_LEAD, FALSE_RIM = 0.01, 0.035  # what a guess far from a catch keeps of its weight
ELSEWHERE = 0.5  # about the time of one try here over that of one at another place
LEAD_FADING = 0.85
FADING = 0.95  # old evidence weakens, so that no guess is ruled out for good
_CANDIDATES = 64
_YAW_QUANTILES = np.linspace(0.02, 0.98, 9)
_ANY_DIRECTION = np.array([1.0, 0.0])


@dataclass(frozen=True)
class Focus:
    """The neighbourhood that holds the most belief."""

    place: int
    mean: Array  # x, y, yaw
    yaws: Array  # equally likely ones, in order


class Belief:
    def __init__(self, model: Mixture, places: list[Place], rng: np.random.Generator) -> None:
        self._rng = rng
        taught = model.sample(round((1 - AIMED_SHARE) * GUESSES), rng)
        distances = [np.linalg.norm(taught[:, :3] - place.pose[:3], axis=1) for place in places]
        nearest = np.argmin(distances, axis=0)
        guesses = []
        for index, place in enumerate(places):
            count = round(AIMED_SHARE * GUESSES * place.weight)
            spread = np.sqrt(np.diagonal(place.covariance)[[3, 4, 2]])
            aimed = AIMED_SPREAD * spread * rng.standard_normal((count, 3))
            guesses.append(np.vstack([aimed, place.flattened(taught[nearest == index])]))
        self._guesses = np.vstack(guesses)
        self._guesses += AIM_ERROR * rng.standard_t(3, self._guesses.shape).clip(-8, 8)
        strays = rng.random(len(self._guesses)) < STRAY_SHARE
        self._guesses[strays, 2] += STRAY_YAW * rng.standard_normal(strays.sum())
        self._place_of = np.repeat(np.arange(len(places)), [len(some) for some in guesses])
        self._by_yaw = np.argsort(self._guesses[:, 2])
        self._standing = np.ones(len(self._guesses))  # what is left of each guess after the misses
        self._lead = np.ones(len(self._guesses))  # the latest catch; it replaces the one before

    @property
    def weights(self) -> Array:
        weights = self._standing * self._lead
        return weights / weights.sum()

    def focus(self, place: int, stay: bool) -> Focus:
        """Another place than this one has to be worth the way there."""
        weights = self.weights * np.where(self._place_of == place, 1, 0 if stay else ELSEWHERE)
        chosen = self._rng.choice(len(weights), _CANDIDATES, p=weights / weights.sum())
        points = self._guesses[:, :2] / FOCUS_WIDTH
        nearness = _bell(points[chosen], points) * (self._place_of[chosen, None] == self._place_of)
        best = np.argmax(nearness @ weights)
        place = int(self._place_of[chosen[best]])
        local = weights * nearness[best]
        mean = np.average(self._guesses, axis=0, weights=local)
        shares = np.cumsum(local[self._by_yaw]) / local.sum()
        return Focus(place, mean, np.interp(_YAW_QUANTILES, shares, self._guesses[self._by_yaw, 2]))

    def slid_freely(self, place: int, touches: Array, direction: Array) -> None:
        """The leaning peg passed here, and nothing caught it."""
        self._standing *= 1 - CATCH_CHANCE * self._near(place, touches, direction, CATCH_WIDTH)
        self.doubt_lead()

    def did_not_fit(self, place: int, touches: Array) -> None:
        """The peg was pressed down here, at these yaws, and stayed out."""
        self._standing *= 1 - FIT_CHANCE * self._near(place, touches, _ANY_DIRECTION, FIT_WIDTH)

    def sank_most(self, place: int, deepest: Array, touches: Array) -> None:
        """A caught peg sinks as its yaw comes right, so look beyond that end of the yaws that were tried."""
        middle, half = (touches[:, 2].max() + touches[:, 2].min()) / 2, np.ptp(touches[:, 2]) / 2
        side = np.clip((deepest[2] - middle) / (half + 1e-3), -1, 1)
        beyond = np.tanh((self._guesses[:, 2] - middle) / (half + 1e-3))
        self._standing *= 1 + SINK_TRUST * side * beyond * (self._place_of == place)

    def caught(self, place: int, touch: Array, direction: Array) -> None:
        """The rim stopped the peg here, so the hole is close, at any yaw."""
        ahead = touch + np.array([*(CAUGHT_AHEAD * direction), 0])
        self._lead = FALSE_LEAD + self._near(place, ahead[None], direction, CAUGHT_WIDTH)
        self._touched_rim(place, ahead)

    def entered(self, place: int, touch: Array, twist: float) -> None:
        """The tip went in here, so the yaw is close too, and on the side to which the hole twists it."""
        side = 1 + twist * np.tanh((self._guesses[:, 2] - touch[2]) / FIT_WIDTH[2])
        self._lead = FALSE_LEAD + side * self._near(place, touch[None], _ANY_DIRECTION, ENTERED_WIDTH)
        self._touched_rim(place, touch)

    def doubt_lead(self) -> None:
        self._lead = self._lead**LEAD_FADING

    def fade(self) -> None:
        self._standing = (self._standing / self._standing.max()) ** FADING

    def _touched_rim(self, place: int, touch: Array) -> None:
        """Even a lead that comes to nothing was a corner of the peg in the hole."""
        self._standing *= FALSE_RIM + self._near(place, touch[None], _ANY_DIRECTION, RIM_WIDTH)

    def _near(self, place: int, touches: Array, direction: Array, width: Array) -> Array:
        """For each guess, from 1 at the nearest touch to 0 far from them all."""
        x, y = direction
        scaled = np.array([[x, -y, 0], [y, x, 0], [0, 0, 1]]) / width
        return _bell(touches @ scaled, self._guesses @ scaled).max(axis=0) * (self._place_of == place)


def _bell(first: Array, second: Array) -> Array:
    """exp(-distance^2 / 2) between each row of `first` and each of `second`."""
    halves = 0.5 * np.sum(first**2, axis=1)[:, None] + 0.5 * np.sum(second**2, axis=1)
    return np.exp(np.maximum(first @ second.T - halves, -30.0))
