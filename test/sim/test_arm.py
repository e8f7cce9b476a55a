import numpy as np
import pytest

from kernel_ergodic_ros.errors import InputError, SetupError
from kernel_ergodic_ros.geometry import se3, so3
from kernel_ergodic_ros.insertion.arm import Mode, Stretch
from kernel_ergodic_ros.sim.arm import SimulatedArm
from kernel_ergodic_ros.sim.scenarios import make_trial
from kernel_ergodic_ros.sim.scene import SHAPES, Scene, level_hole

STIFFNESS = (800, 800, 500, 15, 15, 15)


def over(scene, x=0.0, y=0.0, z=0.0, yaw=0.0):
    return se3.compose(scene.aligned_pose, [x, -y, -z, *so3.from_rpy(0, 0, -yaw)])


def run(arm, seconds):
    return [arm.step() for _ in range(round(100 * seconds))]


def press(scene, **offset):
    arm = SimulatedArm(scene, over(scene, z=0.004, **offset))
    bias = np.mean([state.wrench for state in run(arm, 0.5)], axis=0)
    arm.follow(Stretch(over(scene, z=-0.012, **offset)[None], STIFFNESS, 0.025, 0.5, 0.1))
    return arm, np.mean([state.wrench for state in run(arm, 1.5)[-50:]], axis=0) - bias


@pytest.mark.parametrize("shape", SHAPES)
def test_an_aligned_peg_goes_in_freely(shape):
    arm, wrench = press(Scene(shape, level_hole(0.5, -0.3, 0.1, 2.0)))
    assert arm.truly_inserted and arm.peak_force < 1
    assert np.abs(wrench[:3]).max() < 0.3


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("offset", [{"x": 0.004, "y": 0.002}, {"yaw": np.radians(25)}])
def test_a_misaligned_peg_rests_on_the_lid_with_the_springs_force(shape, offset):
    arm, wrench = press(Scene(shape), **offset)
    assert not arm.truly_inserted
    assert wrench[2] == pytest.approx(500 * 0.012, abs=0.5)


def test_the_peg_can_drop_beside_the_box_without_being_in():
    arm, _ = press(Scene(), x=0.14)
    assert arm.true_pose[2] < arm.scene.hole[2] - 0.011 and not arm.truly_inserted


@pytest.mark.parametrize("friction", [0.15, 0.6])
def test_sliding_drags_by_the_scenes_friction(friction):
    scene = Scene(friction=friction)
    arm, _ = press(scene, x=0.04)
    arm.follow(Stretch(over(scene, 0.04, 0.05, -0.012)[None], STIFFNESS, 0.02, 0.5, 0.1))
    sliding = np.mean([state.wrench for state in run(arm, 2)[-100:]], axis=0)
    arm.follow(Stretch(over(scene, 0.04, 0.04, 0.01)[None], STIFFNESS, 0.05, 0.5, 0.1))
    force = sliding - np.mean([state.wrench for state in run(arm, 1.5)[-50:]], axis=0)
    assert -force[1] / force[2] == pytest.approx(friction, abs=0.05)


def test_hold_lets_go_of_the_push():
    arm, _ = press(Scene(), x=0.04)
    before = arm.true_pose
    arm.hold()
    state = run(arm, 0.5)[-1]
    assert (state.mode, state.reached) == (Mode.HOLD, 0)
    assert arm.true_pose[:3] == pytest.approx(before[:3], abs=3e-4)


def test_the_teacher_moves_a_free_arm_along_the_demonstration():
    trial = make_trial("two-sites", "rhombus", 0)
    arm = SimulatedArm(trial.scene, trial.demonstration[0], teacher_poses=trial.demonstration)
    arm.free()
    states = run(arm, 10)[9::10]
    assert {state.mode for state in states} == {Mode.FREE}
    assert np.abs(np.array([state.pose for state in states]) - trial.demonstration[:100])[:, :3].max() < 0.002
    assert arm.peak_force < 1


def test_sensors_are_noisy_biased_and_seeded():
    scene = Scene()
    arm = SimulatedArm(scene, over(scene, z=0.02), seed=1)
    first = run(arm, 2)
    forces = np.array([state.wrench[:3] for state in first])
    assert forces.std(axis=0) == pytest.approx(0.3, rel=0.2)
    assert 1 < np.abs(forces.mean(axis=0)).max() < 5.1
    assert np.std([state.pose[:3] for state in first], axis=0) == pytest.approx(1e-4, rel=0.2)
    arm.reset(over(scene, z=0.02), seed=1)
    again = arm.step()
    assert np.array_equal(again.wrench, first[0].wrench) and again.time > first[-1].time


def test_names_an_unknown_engine():
    with pytest.raises(InputError, match="mujoco, gazebo"):
        SimulatedArm(Scene(), Scene().aligned_pose, engine="bullet")


def test_the_viewer_says_when_there_is_no_display(monkeypatch):
    monkeypatch.delenv("DISPLAY", raising=False)
    monkeypatch.delenv("WAYLAND_DISPLAY", raising=False)
    with pytest.raises(SetupError, match="display"):
        SimulatedArm(Scene(), Scene().aligned_pose).show()
