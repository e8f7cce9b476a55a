"""A particle filter with one contact model: the parts cannot overlap, and a felt force means a touch.

A particle is a pose of the hole, an outline and a clearance. Given those, the gap between the parts is
nearly linear in the other unknowns, so each particle keeps a Kalman filter for them: the surface's height
and slope, the grasp's tilt, the outline's reach, and the structure's compliance.
"""

import dataclasses
import math
from dataclasses import dataclass

import numpy as np

from kernel_ergodic_ros.arrays import Array
from kernel_ergodic_ros.insertion.fixture import Fixture
from kernel_ergodic_ros.insertion.search.prior import Prior, nearness
from kernel_ergodic_ros.insertion.search.protocol import Contact
from kernel_ergodic_ros.insertion.search.sections import Sections
from kernel_ergodic_ros.insertion.tuning import Tuning

PARTICLES = 1500  # an update of so many takes about a millisecond
NOISE, DRIFT = 0.0001, 2e-5  # m, of a measured height; and of the surface's with each touch
OUTLINE_ERROR = 0.0025  # of the size, that an outline's few points add to that noise
TAILS = 4.0  # degrees of freedom of a gap's error, so that one wrong touch rules nothing out
EVIDENCE = 0.8  # of a touch's that counts, since touches share their errors
TILT_ERROR, COMPLIANCE = 0.025, 2e-5  # rad, of the surface and of the grasp; m/N that the encoders miss
CLEARANCES = (0.01, 0.06)  # of the size, between which one that is not known is drawn
TOUCH = 0.55  # of the press; a lesser force proves no contact
JITTER = 0.011  # of the size, and in rad, by which a resampled particle moves
FRESH, MUTATED = 0.025, 0.1  # shares of those that get a new pose, and a new outline and clearance
BEHIND = 0.24  # of the size; from so far behind the hole's middle, the low edge dips most clearly
# With each touch, a pose loses this share of its weight, within these widths: of the size, and in rad.
SWEPT, SWEPT_WIDTHS = 0.3, (0.19, 0.19, math.inf)  # where the low edge would have dipped
ENTERED = 0.3  # of the size; a peg this deep has missed nothing
TRIED, TRIED_WIDTHS = 0.5, (0.1, 0.1, 0.036)  # where the peg would have gone in


@dataclass
class Particles:
    holes: Array  # (n, 3)
    kinds: Array  # (n,) indices of their sections
    clearances: Array  # (n,) of the size
    errors: Array  # (n, 7) height, slope (2), grasp's tilt (2), reach, compliance
    covariances: Array  # (n, 7, 7) of those
    is_dipping: Array  # (n,) whether the lowest point was clear of the other part at the last touch

    def __getitem__(self, rows: Array) -> "Particles":
        return Particles(*(getattr(self, field.name)[rows] for field in dataclasses.fields(self)))


class Belief:
    def __init__(
        self, fixture: Fixture, tuning: Tuning, sections: Sections, first: Contact, rng: np.random.Generator
    ) -> None:
        self._fixture, self._tuning, self._sections, self._rng = fixture, tuning, sections, rng
        self._prior, self._first = Prior(fixture, rng), first
        self._scales = np.array([tuning.peg_size, tuning.peg_size, 1.0])
        # A held nut dips when it is past the post, and is then pulled back.
        self.side, self.behind = -1.0 if tuning.holds_hole else 1.0, BEHIND * tuning.peg_size
        self._noise = NOISE + OUTLINE_ERROR * tuning.peg_size
        reach = 0.03 if len(sections.points) == 1 else 0.1  # a guessed outline may be a tenth off
        height = 2 * NOISE + TILT_ERROR * tuning.peg_size / 3
        doubts = np.array([height, *[TILT_ERROR] * 4, reach, COMPLIANCE], np.float32)
        self.particles = Particles(
            self._prior.draw(PARTICLES),
            *self._drawn_sections(),
            np.tile(np.eye(7)[6] * COMPLIANCE, (PARTICLES, 1)),
            np.tile(np.diag(doubts**2), (PARTICLES, 1, 1)),
            np.zeros(PARTICLES, bool),
        )
        self.weights = np.full(PARTICLES, 1 / PARTICLES)

    @property
    def dipping(self) -> float:
        """The chance that the low edge is in the hole."""
        return float(self.weights @ self.particles.is_dipping)

    def sample(self, count: int) -> Particles:
        """Equally likely ones."""
        return self.particles[self._marks(count, self._rng.random())]

    def likely_positions(self, count: int) -> Array:
        """For a picture. This leaves the search's random numbers alone."""
        return self.particles.holes[self._marks(count, 0.5), :2]

    def feel(self, contact: Contact) -> None:
        particles, here = self.particles, self._fixture.planar(contact.pose)
        gaps, terms = self._gaps(contact, here)
        is_pressed = math.hypot(*contact.force) > TOUCH * self._tuning.press_force and contact.force[2] > 0
        counts = (gaps < 0) | is_pressed
        gaps, terms = gaps * counts, terms * counts[:, None]
        spread = np.einsum("nij,nj->ni", particles.covariances, terms)
        variance = (spread * terms).sum(axis=1) + self._noise**2
        gains = spread / (variance + gaps**2 / TAILS).astype(np.float32)[:, None]
        particles.errors -= gains * gaps[:, None]
        particles.covariances -= np.einsum("ni,nj->nij", spread, gains)
        particles.covariances[:, 0, 0] += DRIFT**2
        likelihoods = ((1 + gaps**2 / variance / TAILS) ** (-(TAILS + 1) / 2) / np.sqrt(variance)) ** EVIDENCE
        self._weigh(likelihoods * self._missed(contact, here) if is_pressed else likelihoods)

    def rule_out(self, pose: Array) -> None:
        """The peg has fallen off the face here, and a hole has some face round it."""
        here, widths = self._fixture.planar(pose), self._scales * (1, 1, math.inf)
        self._prior.missed(here, widths, 0.999)
        self._weigh(1 - 0.999 * nearness(self.particles.holes, here, widths).prod(axis=1))

    def _missed(self, contact: Contact, here: Array) -> Array:
        """The peg is not in yet. No outline is exact enough to say by itself that it should have been."""
        size, tilt = self._tuning.peg_size, math.hypot(*contact.lean) + 1e-9
        would_show = min(tilt * self.behind / (3 * self._noise), 1.0)
        edge = here + np.append(self.side * self.behind * contact.lean / tilt, 0.0)
        self._prior.missed(edge, self._scales * SWEPT_WIDTHS, SWEPT * would_show * (1 - self.dipping))
        near = nearness(self.particles.holes, here, self._scales * TRIED_WIDTHS)
        is_out = min(max(1 - contact.depth / (ENTERED * size), 0.0), 1.0)
        share = TRIED * is_out * (self.weights @ (near[:, 0] * near[:, 1]))
        self._prior.missed(here, self._scales * TRIED_WIDTHS, share)
        return 1 - share * near.prod(axis=1)

    def _gaps(self, contact: Contact, here: Array) -> tuple[Array, Array]:
        """For each particle, the least signed distance between the parts, and its slope in the errors."""
        particles, size, errors = self.particles, self._tuning.peg_size, self.particles.errors
        lean, held = complex(*contact.lean), np.exp(1j * (here[2:] + self._fixture.heading))
        fixed = np.exp(1j * (particles.holes[:, 2] + self._fixture.heading))
        offsets = (here[:2] - particles.holes[:, :2]) @ (1, 1j) / size
        # The points lie on the part that goes in. `arms` run from the tip to them.
        if self._tuning.holds_hole:
            arms = self._sections.points[particles.kinds] * _column(fixed) - _column(offsets)
            points = arms * _column(held.conj())
        else:
            arms = self._sections.points * _column(held)
            arms = (arms - np.complex64(lean / 2) * (arms * np.complex64(lean).conj()).real)[particles.kinds]
            points = (arms + _column(offsets)) * _column(fixed.conj())
        to_walls = self._sections.inside(particles.kinds, points) + particles.clearances[:, None]
        to_walls *= np.float32(size)
        shift, load = here[:2] - self._first.pose[:2], contact.force[2] - self._first.force[2]
        level = errors[:, 0] + errors[:, 1:3] @ shift + errors[:, 6] * load - contact.depth
        tilts = size * (lean * (1 - errors[:, 5]) - errors[:, 3:5] @ (1, 1j))
        heights = level.astype(np.float32)[:, None] - (arms * _column(tilts.conj())).real
        distances, rows = np.maximum(heights, to_walls), np.arange(PARTICLES)
        particles.is_dipping = to_walls[rows, heights.argmin(axis=1)] > 0
        nearest = rows, distances.argmin(axis=1)
        arm, terms = size * arms[nearest], np.empty((PARTICLES, 7), np.float32)
        terms[:, [0, 1, 2, 6]] = 1, *shift, load
        terms[:, 3], terms[:, 4], terms[:, 5] = arm.real, arm.imag, (arm * lean.conjugate()).real
        return distances[nearest], terms * (heights[nearest] >= to_walls[nearest])[:, None]

    def _weigh(self, likelihoods: Array) -> None:
        self.weights = self.weights * likelihoods / (self.weights @ likelihoods)
        if self.weights @ self.weights > 2 / PARTICLES:
            self._resample()

    def _resample(self) -> None:
        rng, particles = self._rng, self.sample(PARTICLES)
        holes = particles.holes
        moved = holes + JITTER * self._scales * rng.standard_t(TAILS, holes.shape)
        # Metropolis's rule, or the particles would forget the prior, and drift off with the peg.
        accepted = rng.random(PARTICLES) * self._prior.density(holes) < self._prior.density(moved)
        holes[accepted] = moved[accepted]
        fresh, mutated = rng.random((2, PARTICLES)) < [[FRESH], [MUTATED]]
        holes[fresh], particles.is_dipping[fresh] = self._prior.draw(fresh.sum()), False
        particles.kinds[mutated], particles.clearances[mutated] = (
            new[mutated] for new in self._drawn_sections()
        )
        self.particles, self.weights = particles, np.full(PARTICLES, 1 / PARTICLES)

    def _drawn_sections(self) -> tuple[Array, Array]:
        kinds = self._rng.integers(len(self._sections.points), size=PARTICLES, dtype=np.int32)
        clearances = np.exp(
            self._rng.uniform(math.log(CLEARANCES[0]), math.log(CLEARANCES[1]), PARTICLES)
        ).astype(np.float32)
        if not math.isnan(self._sections.clearance):
            clearances[:] = self._sections.clearance
        return kinds, clearances

    def _marks(self, count: int, offset: float) -> Array:
        return np.searchsorted(np.cumsum(self.weights)[:-1], (np.arange(count) + offset) / count)


def _column(values: Array) -> Array:
    return values.astype(np.complex64)[:, None]
