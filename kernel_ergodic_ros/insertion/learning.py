"""Saves a successful insertion back into the model, for the next attempt at the same fixture."""

import dataclasses

import numpy as np

from kernel_ergodic_ros.arrays import Array
from kernel_ergodic_ros.ergodic.mixture import Mixture
from kernel_ergodic_ros.geometry import se3
from kernel_ergodic_ros.insertion.places import places_of

SUCCESS_WEIGHT = 0.85  # the rest stays with the old model, in case the fixture has moved
_SEATED_BAND = 0.004  # m above the last pose
_SUCCESS_COVARIANCE = np.diag([0.01, 0.01, 0.02, 0.001, 0.001, 0.001]) ** 2  # rad, then m


def with_success(model: Mixture, poses: Array) -> Mixture:
    """The model with a narrow, heavy component where these poses of an insertion end.

    It is as deep as the model's nearest place is.
    """
    inserted_pose = _middle_of_hole(poses)
    place = min(places_of(model), key=lambda place: np.linalg.norm(place.pose[:3] - inserted_pose[:3]))
    mean = se3.normalised(inserted_pose)
    mean[:3] += ((place.pose[:3] - mean[:3]) @ place.up) * place.up
    # This success takes the place of the one before, so that what was taught keeps its share.
    taught = ~_successes(model)
    shares = model.weights[taught] / model.weights[taught].sum()
    return dataclasses.replace(
        model,
        weights=np.concatenate([[SUCCESS_WEIGHT], (1 - SUCCESS_WEIGHT) * shares]),
        means=np.vstack([mean, model.means[taught]]),
        covariances=np.concatenate([_SUCCESS_COVARIANCE[None], model.covariances[taught]]),
    )


def _middle_of_hole(poses: Array) -> Array:
    """An insertion ends against one wall, having come from the opposite one."""
    higher = np.flatnonzero(poses[:, 2] > poses[-1, 2] + _SEATED_BAND)
    seated = poses[higher[-1] + 1 if len(higher) else 0 :, :2]
    return np.concatenate([(seated.min(axis=0) + seated.max(axis=0)) / 2, poses[-1, 2:]])


def remembered(model: Mixture) -> Mixture | None:
    """The success that was saved into this model, as a target of its own."""
    saved = _successes(model)
    if not saved.any():
        return None
    return Mixture("SE3", model.weights[saved], model.means[saved], model.covariances[saved])


def _successes(model: Mixture) -> Array:
    return np.isclose(model.covariances, _SUCCESS_COVARIANCE, atol=1e-12).all(axis=(1, 2))
