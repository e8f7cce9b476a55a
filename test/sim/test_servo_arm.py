import math

import numpy as np
import pytest

from kernel_ergodic_ros.errors import InputError
from kernel_ergodic_ros.geometry import se3, so3
from kernel_ergodic_ros.sim.scene import Scene
from kernel_ergodic_ros.sim.servo_arm import ServoArm
from support.arm_faults import over

SCENE = Scene()


def move(arm, start, end, seconds, rate=500):
    """Evenly from one pose to the other."""
    for share in np.linspace(0, 1, round(seconds * rate) + 1)[1:]:
        arm.read()
        arm.servo(se3.compose(start, se3.exp(share * se3.log(se3.between(start, end)))))


def wrench_at_rest(arm):
    return np.mean([arm.read()[2] for _ in range(250)][50:], axis=0)


@pytest.mark.parametrize("stiffness", [1e4, 1e5, 1e6])
def test_a_press_shows_the_stiffness_that_was_set(stiffness):
    start = over(SCENE, 0.05, z=0.0005)
    arm = ServoArm(SCENE, start, stiffness=stiffness)
    tare = wrench_at_rest(arm)
    move(arm, start, over(SCENE, 0.05, z=-15 / stiffness), 0.5)
    assert (wrench_at_rest(arm) - tare)[2] == pytest.approx(15, rel=0.1)
    assert arm.peak_force == pytest.approx(15, rel=0.1) and not arm.truly_inserted


@pytest.mark.parametrize(("rate", "lag"), [(100, 0.04), (125, 0.0), (200, 0.015), (500, 0.0), (500, 0.04)])
def test_it_has_its_rate_and_its_lag(rate, lag):
    start, speed = over(SCENE, z=0.05), 0.05
    arm = ServoArm(SCENE, start, rate=rate, lag=lag)
    for _ in range(rate // 2):
        time = arm.read()[0]
        arm.servo(start + speed * time * np.eye(7)[0])
    assert time == pytest.approx(0.5, abs=0.005)
    assert time - (arm.true_pose[0] - start[0]) / speed == pytest.approx(lag + 1 / rate, abs=0.0015)


def test_the_wrench_holds_the_tools_weight_and_a_bias_that_turns_with_it():
    level = over(SCENE, z=0.1)
    turned = se3.compose(level, [0, 0, 0, *so3.exp([0.4, 0.2, 1.0])])
    biases = []
    arm = ServoArm(SCENE, level, seed=3, bias=8.0)
    for pose in (level, turned):
        move(arm, level, pose, 1.0)
        rotation, weight = so3.to_matrix(pose[3:]), np.array([0, 0, -0.5 * 9.81])
        rest = wrench_at_rest(arm) - [*weight, *np.cross(-0.09 * rotation[:, 2], weight)]
        biases.append(rest.reshape(2, 3) @ rotation)
    assert np.linalg.norm(biases[0], axis=1) == pytest.approx([8.0, 0.8], rel=0.03)
    assert (np.abs(biases[1] - biases[0]).max(axis=1) < [0.2, 0.02]).all()


def test_the_sensor_is_noisy_and_seeded():
    first, again = (
        [arm.read()[2] for _ in range(300)] for arm in (ServoArm(SCENE, over(SCENE, z=0.1), 1) for _ in "ab")
    )
    assert np.array_equal(first, again)
    assert np.std(first, axis=0) == pytest.approx(np.repeat([0.2, 0.02], 3), rel=0.15)


def test_a_script_that_knows_the_hole_puts_the_peg_in():
    arm = ServoArm(SCENE, over(SCENE, z=0.005), stiffness=1e6, rate=100, lag=0.04)
    move(arm, over(SCENE, z=0.005), over(SCENE, z=-0.025), 1.5, rate=100)
    assert arm.truly_inserted and arm.peak_force < 2


@pytest.mark.parametrize("change", [{"rate": 50}, {"lag": -0.01}, {"bias": math.nan}, {"stiffness": 0}])
def test_a_bad_figure_is_refused(change):
    with pytest.raises(InputError, match=next(iter(change))):
        ServoArm(SCENE, over(SCENE, z=0.1), **change)


def test_a_bad_pose_is_refused():
    with pytest.raises(InputError, match="finite position"):
        ServoArm(SCENE, over(SCENE, z=0.1)).servo(np.full(7, math.nan))
