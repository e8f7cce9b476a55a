import numpy as np

from kernel_ergodic_ros.drivers.sawyer.settings import first_run
from kernel_ergodic_ros.formats.runs import read_run
from kernel_ergodic_ros.srv import Fit
from support.sawyer.chain import finished_take, launched, lend_a_hand, wait_for_poses


def test_a_first_run_never_raises_a_limit():
    assert first_run({"max_force": 10.0, "sidecar_max_force": 60.0}) == {**first_run({}), "max_force": 10.0}


def test_a_first_run_is_taught_by_the_cuff_and_stays_slow_and_above_the_lid(tmp_path, robot, sidecar):
    with launched(tmp_path, sidecar, wrench_frame="unknown", take_button="cuff", **first_run({})) as rig:
        lend_a_hand(robot)
        robot.squeeze(True)
        wait_for_poses(rig, 20)
        robot.squeeze(False)
        assert len(finished_take(rig).poses) < 30 and rig.client.call(Fit, "fit").success
        result = rig.client.verdict(rig.client.send_goal(max_steps=6))
    assert result.outcome == "rehearsed", result.reason
    run = read_run(result.run)
    assert result.peak_force < 6 and run.poses[:, 2].min() > robot.trial.scene.aligned_pose[2] + 0.002
    later = np.searchsorted(run.times, run.times + 0.3, "right") - 1  # a busy machine drops samples
    assert np.linalg.norm(run.poses[later, :3] - run.poses[:, :3], axis=1).max() < 0.3 * 0.025
