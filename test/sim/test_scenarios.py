import numpy as np
import pytest

from kernel_ergodic_ros.errors import InputError
from kernel_ergodic_ros.geometry import se3, so3
from kernel_ergodic_ros.sim.scenarios import SCENARIOS, VARIANTS, make_trial


def errors(trial):
    return se3.log(se3.between(trial.scene.aligned_pose, trial.demonstration))


@pytest.mark.parametrize("scenario", SCENARIOS)
@pytest.mark.parametrize("variant", ["", *VARIANTS])
def test_neither_the_teacher_nor_the_start_touches_the_lid(scenario, variant):
    trial = make_trial(scenario, "trapezoid", 3, variant)
    assert len(trial.demonstration) == (150 if variant == "short" else 300)
    assert trial.scene.height_above_lid(trial.demonstration).min() > 0
    assert trial.scene.height_above_lid(trial.start) > 0.014


def test_the_teacher_has_the_documented_spread_and_miss():
    takes = np.array([errors(make_trial("paper", "rhombus", seed)) for seed in range(100)])
    degrees_and_mm = np.repeat([180 / np.pi, 1000], 3)
    spread = np.sqrt(takes.var(axis=1).mean(axis=0)) * degrees_and_mm
    assert spread == pytest.approx([3, 3, 8, 6, 6, 2], rel=0.1)
    assert (takes.mean(axis=1).std(axis=0) * degrees_and_mm)[2:5] == pytest.approx([4.4, 3.3, 3.3], rel=0.2)
    assert takes[..., 5].mean() == pytest.approx(-0.008, abs=3e-4)


def test_two_sites_come_in_either_order():
    distances = np.array(
        [
            np.linalg.norm(
                errors(make_trial("two-sites", "ellipse", seed))[:, 3:5].reshape(2, -1, 2).mean(1), axis=1
            )
            for seed in range(10)
        ]
    )
    assert (distances.min(axis=1) < 0.015).all() and (distances.max(axis=1) > 0.03).all()
    assert set(distances.argmin(axis=1)) == {0, 1}


def test_the_twisted_box_leans_eight_degrees():
    scene = make_trial("twisted", "rhombus", 0).scene
    assert np.degrees(so3.angle(scene.hole_pose[3:], so3.identity())) == pytest.approx(8)


def test_a_seed_fixes_the_trial():
    first, again, other = (make_trial("tight", "rhombus", seed) for seed in (1, 1, 2))
    assert np.array_equal(first.demonstration, again.demonstration) and np.array_equal(
        first.start, again.start
    )
    assert not np.array_equal(first.start, other.start)


@pytest.mark.parametrize(
    "arguments", [("easy", "rhombus", 0), ("paper", "star", 0), ("paper", "rhombus", -1)]
)
def test_refuses_unknown_names(arguments):
    with pytest.raises(InputError):
        make_trial(*arguments)
