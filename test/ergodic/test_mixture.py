import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.stats import multivariate_normal

from kernel_ergodic_ros.ergodic.mixture import Mixture
from kernel_ergodic_ros.errors import InputError
from kernel_ergodic_ros.geometry.spaces import space_named

TOOL_DOWN = [0.6, 0.1, 0.2, 1, 0, 0, 0]


def test_density_agrees_with_scipy():
    covariances = [[[2, 1], [1, 3]], [[1, 0], [0, 0.5]]]
    model = Mixture("R2", [1, 3], [[0, 0], [1, 2]], covariances)
    points = np.random.default_rng(0).normal(size=(9, 2))
    first, second = (multivariate_normal(model.means[k], covariances[k]).pdf(points) for k in range(2))
    assert_allclose(np.exp(model.log_density(points)), 0.25 * first + 0.75 * second)


def test_samples_perturb_the_mean_on_the_right():
    deviations = np.array([0.05, 0.1, 0.2, 0.001, 0.002, 0.004])
    model = Mixture("SE3", [1], [TOOL_DOWN], [np.diag(deviations**2)])
    errors = space_named("SE3").minus(model.sample(5000, np.random.default_rng(0)), TOOL_DOWN)
    assert_allclose(errors.std(axis=0), deviations, rtol=0.05)


def test_shift_is_along_world_z_and_is_recorded():
    model = Mixture("SE3", [1], [TOOL_DOWN], [np.eye(6)]).shifted(-0.02).shifted(-0.01)
    assert_allclose(model.means[0], [0.6, 0.1, 0.17, 1, 0, 0, 0])
    assert model.z_offset == pytest.approx(-0.03)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"weights": [-1]}, "negative"),
        ({"weights": [1, 1]}, "2 weights but 1 means"),
        ({"weights": []}, "weights needs"),
        ({"means": [[np.nan] * 7]}, "means holds NaN"),
        ({"means": [[0] * 7]}, "quaternion of length 0"),
        ({"means": [[0] * 6]}, "rows of 7"),
        ({"means": "here"}, "only numbers"),
        ({"covariances": [np.eye(3)]}, "covariances needs shape"),
        ({"covariances": [np.ones((6, 6))]}, "not positive definite"),
        ({"covariances": [-np.eye(6)]}, "not positive definite"),
        ({"covariances": [np.eye(6) + 0.1 * np.eye(6, k=1)]}, "not symmetric"),
    ],
)
def test_a_bad_model_is_refused(change, message):
    with pytest.raises(InputError, match=message):
        Mixture(**{"space": "SE3", "weights": [1], "means": [TOOL_DOWN], "covariances": [np.eye(6)]} | change)
