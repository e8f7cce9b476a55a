import mujoco
import numpy as np
import pytest

from kernel_ergodic_ros.errors import InputError
from kernel_ergodic_ros.geometry import se3, so3
from kernel_ergodic_ros.sim import kinematics, robot
from kernel_ergodic_ros.sim.mujoco_engine import MujocoEngine
from kernel_ergodic_ros.sim.scenarios import make_trial
from kernel_ergodic_ros.sim.scene import Scene, level_hole


@pytest.mark.parametrize(
    ("joints", "hand"),
    [
        ([0] * 7, [1.0155, 0.1603, 0.317, 0.541677, -0.454522, 0.541673, -0.454519]),
        (robot.NEUTRAL_JOINTS, [0.449598, 0.1603, 0.215754, 0.707099, 0.707115, 0.000279, 0.000279]),
    ],
)
def test_the_hand_is_where_the_sawyer_description_puts_it(joints, hand):
    tip = se3.compose(hand, [0, 0, robot.TOOL_LENGTH, 0, 0, 0, 1])
    assert np.abs(se3.log(se3.between(tip, kinematics.tool_pose(joints)))).max() < 1e-5


@pytest.mark.parametrize("seed", range(8))
def test_jacobian_matches_finite_differences(seed):
    joints = np.random.default_rng(seed).uniform(-2, 2, 7)
    pose, jacobian = kinematics.tool_pose_and_jacobian(joints)
    error = np.empty(6)
    for column, nudge in zip(jacobian.T, 1e-6 * np.eye(7), strict=True):
        kinematics.fill_error(kinematics.tool_pose(joints + nudge), pose, error)
        assert error / 1e-6 == pytest.approx(column, abs=1e-5)


def test_pose_and_mass_matrix_match_mujocos():
    joints = np.random.default_rng(0).uniform(-1, 1, 7)
    engine = MujocoEngine(Scene(), joints)
    frames = np.empty_like(kinematics.ORIGINS)
    kinematics.place_frames(kinematics.ORIGINS, joints, frames)
    theirs = np.zeros((7, 7))
    for row, unit in zip(theirs, np.eye(7), strict=True):
        mujoco.mj_mulM(engine.model, engine.data, row, unit)
    assert kinematics.mass_matrix(kinematics.BODIES, frames) == pytest.approx(theirs, abs=1e-5)
    assert frames[-1, :, 3] == pytest.approx(engine.data.site("tip").xpos)


@pytest.mark.parametrize("place", [(0.6, 0.1, 0.05), (-0.5, 0.3, 0.2), (0.0, -0.7, -0.1), (0.4, 0.0, 0.3)])
@pytest.mark.parametrize("yaw", [0, 1.6, np.pi, -2.0])
def test_reaches_a_hole_anywhere_at_any_yaw(place, yaw):
    goal = Scene(hole=level_hole(*place, yaw)).aligned_pose
    reached = kinematics.tool_pose(kinematics.joints_for(goal))
    assert reached[:3] == pytest.approx(goal[:3], abs=1e-7)
    assert so3.angle(reached[3:], goal[3:]) < 1e-7


def test_the_wrist_is_bent_at_every_start():
    for seed in range(1000, 1300):
        start = make_trial("twisted", "ellipse", seed, "moved").start
        joints = kinematics.joints_for(start)
        assert joints[5] > kinematics.WRIST_BEND - 1e-5
        assert kinematics.tool_pose(joints)[:3] == pytest.approx(start[:3], abs=1e-7)


@pytest.mark.parametrize(("shape", "seed"), [("rhombus", 514), ("ellipse", 1130), ("ellipse", 1250)])
def test_bending_the_wrist_takes_no_joint_close_to_its_stop(shape, seed):
    joints = kinematics.joints_for(make_trial("twisted", shape, seed, "moved").start)
    limits = np.array([link.limits for link in robot.LINKS])
    assert np.abs(joints[:-1, None] - limits[:-1]).min() > 0.5


@pytest.mark.parametrize(("x", "cause"), [(2.0, "cannot reach"), (np.nan, "finite")])
def test_refuses_a_pose_that_it_cannot_take(x, cause):
    with pytest.raises(InputError, match=cause):
        kinematics.joints_for(np.array([x, 0, 0, 1, 0, 0, 0]))
