"""Fits a Gaussian mixture to poses by expectation-maximisation on SE(3) itself."""

import warnings
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from kernel_ergodic_ros.arrays import Array
from kernel_ergodic_ros.ergodic.mixture import Mixture
from kernel_ergodic_ros.errors import InputError
from kernel_ergodic_ros.geometry import se3, so3
from kernel_ergodic_ros.geometry.spaces import space_named, unmasked_rows

Z_OFFSET = -0.02  # m along world z: the usual lowering of a fitted mixture, for `Mixture.shifted`
MAX_COMPONENTS = 100
MAX_CHOSEN_COMPONENTS = 10
MAX_POSES = 2000  # more would only slow the fit down
# Added to every covariance, so that a still or flat demonstration has a density: 2 mrad and 0.2 mm.
COVARIANCE_FLOOR = np.diag([2e-3] * 3 + [2e-4] * 3) ** 2

_SE3 = space_named("SE3")
_LEVER = 0.05  # m; for k-means, a turn counts as the motion of a point this far from the tool frame
_MEMORY = 12.0  # poses; a guided hand is taken to have changed its mind after 1.2 s
_LEAST_POSES = 10  # in a component that BIC may choose
_PATIENCE = 2  # counts in a row that may fail to improve BIC
_MAX_ITERATIONS = 100
_TOLERANCE = 1e-3  # in log-likelihood a pose


@dataclass(frozen=True)
class _Fit:
    weights: Array
    means: Array
    covariances: Array
    responsibilities: Array  # (k, n)
    log_likelihood: float  # a pose


def fit_mixture(poses: ArrayLike, components: int | None = None, seed: int = 0) -> Mixture:
    """The mixture of (n, 7) poses given in the order of their recording, heaviest component first.

    BIC chooses the number of components unless it is given. The means are not lowered.
    """
    poses = _SE3.checked("poses", unmasked_rows("poses", poses))
    if not len(poses):
        raise InputError("there are no poses to fit")
    if components is not None and components not in range(1, min(len(poses), MAX_COMPONENTS) + 1):
        most = min(len(poses), MAX_COMPONENTS)
        raise InputError(f"components is {components}; for {len(poses)} poses it must be from 1 to {most}")
    if not isinstance(seed, int | np.integer) or seed < 0:
        raise InputError(f"seed must be a whole number of zero or more, not {seed!r}")
    rng = np.random.default_rng(seed)
    independent = min(len(poses) / _correlation_time(_features(poses)), MAX_POSES)
    if len(poses) > MAX_POSES:
        poses = poses[np.sort(rng.choice(len(poses), MAX_POSES, replace=False))]
    if components is None:
        best = _chosen_by_bic(poses, independent, rng)
    else:
        fits = [_em(poses, *_start(poses, int(components), rng)) for _ in range(3)]
        best = max(fits, key=lambda fit: fit.log_likelihood)
    order = np.argsort(-best.weights, kind="stable")
    means = se3.normalised(best.means[order])
    largest = np.take_along_axis(means[:, 3:], np.abs(means[:, 3:]).argmax(axis=1)[:, None], axis=1)
    means[:, 3:] *= np.sign(largest)  # not the sign of w, which is near zero for a tool pointing down
    return Mixture("SE3", best.weights[order], means, best.covariances[order])


def _chosen_by_bic(poses: Array, independent: float, rng: np.random.Generator) -> _Fit:
    """BIC counts independent poses, or it would give a component to every stroke of a smooth motion.

    So few are left that a second region could not pay for 21 more covariance entries. Each count is
    therefore also scored with one covariance shared by all components, which costs far less.
    """
    shared_entries, own_entries = 7, 28  # free parameters that one more component brings
    price = np.log(max(independent, 3.0)) / (2 * independent)
    best = _em(poses, *_start(poses, 1, rng))
    best_score, best_count = best.log_likelihood, 1
    for count in range(2, min(MAX_CHOSEN_COMPONENTS, len(poses) // _LEAST_POSES) + 1):
        shared = _em(poses, *_start(poses, count, rng), shared=True)
        own = _em(poses, shared.means, shared.responsibilities)
        extra = len(own.weights) - 1
        score = max(
            shared.log_likelihood - price * shared_entries * extra,
            own.log_likelihood - price * own_entries * extra,
        )
        if score > best_score + _TOLERANCE and own.weights.min() * len(poses) >= _LEAST_POSES:
            best, best_score, best_count = own, score, count
        elif count - best_count >= _PATIENCE:
            break
    return best


def _em(poses: Array, means: Array, responsibilities: Array, shared: bool = False) -> _Fit:
    errors = _SE3.minus(poses, means[:, None])
    likelihood = -np.inf
    for _ in range(_MAX_ITERATIONS):
        alive = responsibilities.sum(axis=1) > 1e-3
        means, errors, responsibilities = means[alive], errors[alive], responsibilities[alive]
        masses = responsibilities.sum(axis=1)
        weights, shares = masses / masses.sum(), responsibilities / masses[:, None]
        # The group mean is where the weighted errors sum to zero. One step towards it is taken each round.
        means = _SE3.plus(means, np.einsum("kn,knd->kd", shares, errors))
        errors = _SE3.minus(poses, means[:, None])
        covariances = (errors * shares[..., None]).transpose(0, 2, 1) @ errors + COVARIANCE_FLOOR
        if shared:
            covariances[:] = np.tensordot(weights, covariances, axes=1)
        factors = np.linalg.cholesky(covariances)
        whitened = errors @ np.linalg.inv(factors).transpose(0, 2, 1)
        log_scales = np.log(weights) - np.log(np.diagonal(factors, axis1=1, axis2=2)).sum(axis=1)
        joint = log_scales[:, None] - 0.5 * np.einsum("knd,knd->kn", whitened, whitened)
        peaks = joint.max(axis=0)
        responsibilities = np.exp(joint - peaks)
        totals = responsibilities.sum(axis=0)
        responsibilities /= totals
        previous, likelihood = likelihood, float(np.mean(peaks + np.log(totals)))
        if abs(likelihood - previous) < _TOLERANCE:
            break
    return _Fit(weights, means, covariances, responsibilities, likelihood)


def _start(poses: Array, count: int, rng: np.random.Generator) -> tuple[Array, Array]:
    """Means and responsibilities from k-means; fewer than `count` if too few poses differ."""
    labels = np.zeros(len(poses), dtype=int)
    if count > 1:
        from sklearn.cluster import KMeans
        from sklearn.exceptions import ConvergenceWarning

        with warnings.catch_warnings():
            warnings.simplefilter("ignore", ConvergenceWarning)
            labels = KMeans(count, n_init=3, random_state=rng.integers(2**31)).fit_predict(_features(poses))
    members = labels == np.unique(labels)[:, None]
    return np.array([_chordal_mean(poses[member]) for member in members]), members.astype(float)


def _features(poses: Array) -> Array:
    """Rotation matrices know nothing of a quaternion's sign, and have no seam at a half turn."""
    return np.hstack([poses[:, :3], so3.to_matrix(poses[:, 3:]).reshape(-1, 9) * (_LEVER / np.sqrt(2))])


def _chordal_mean(poses: Array) -> Array:
    quaternions = poses[:, 3:]
    return np.concatenate([poses[:, :3].mean(axis=0), np.linalg.eigh(quaternions.T @ quaternions)[1][:, -1]])


def _correlation_time(features: Array) -> float:
    """How many poses in a row hold one pose's worth of news, as for a first-order autoregression."""
    moved = np.sum(np.diff(features, axis=0) ** 2) / len(features)
    spread = features.var(axis=0).sum()
    return float(np.clip(4 * spread / moved - 1, 1.0, _MEMORY)) if moved else _MEMORY
