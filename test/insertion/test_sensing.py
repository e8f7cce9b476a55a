"""Wrong samples, stopped arms and wrong wrenches, judged by the simulator's true force and speed."""

import re

import numpy as np
import pytest

from kernel_ergodic_ros import skill
from kernel_ergodic_ros.api import InputError, insert
from kernel_ergodic_ros.geometry import se3
from kernel_ergodic_ros.insertion.arm import Stretch
from kernel_ergodic_ros.insertion.clients import ImpedanceClient
from kernel_ergodic_ros.insertion.holding import Relief
from kernel_ergodic_ros.insertion.sensing.balance import Balance, Load
from kernel_ergodic_ros.insertion.sensing.samples import Continuity
from kernel_ergodic_ros.insertion.streaming import TargetStream
from support import cells
from support.cells import CONVENTIONS, SUDDEN, Client, LabCell, attempt, cell_named, spoiling

MAX_FORCE, MAX_SPEED = 30, 3 * 0.05
slow = pytest.mark.slow


@pytest.mark.parametrize("fault", SUDDEN)
@pytest.mark.parametrize(
    ("arm", "since"),
    [
        ("lab", 0.3),
        pytest.param("lab", 4.0, marks=slow),
        pytest.param("sawyer", 5.0, marks=slow),
        pytest.param("ur5e", 4.5, marks=slow),
        pytest.param("sawyer", 0.5, marks=slow),  # in the loop that measures it
        pytest.param("fr3-currents", 2.0, marks=slow),  # in the slow touch
    ],
)
def test_a_sudden_fault_ends_the_goal_soon_and_hurts_nothing(fault, arm, since):
    client, words = SUDDEN[fault]
    after = attempt(client(cell_named(arm), since))
    assert after.result.outcome == "fault" and words in after.result.reason, after
    assert (
        re.match(r"in the \w+ phase, .*; (check|look)", after.result.reason)
        and "z_offset" not in after.result.reason
    )
    assert after.late < 1 and after.peak_force < MAX_FORCE and after.top_speed < MAX_SPEED, after


@pytest.mark.parametrize("fault", CONVENTIONS)
@pytest.mark.parametrize("arm", ["lab", *(pytest.param(arm, marks=slow) for arm in ("sawyer", "ur5e"))])
def test_the_first_touch_names_a_wrong_convention(fault, arm):
    client, words = CONVENTIONS[fault]
    after = attempt(client(cell_named(arm)))
    assert after.result.reason.startswith("in the touch phase") and words in after.result.reason, after
    assert after.peak_force < (MAX_FORCE if "unit" in words else 20) and after.last_force < 6


def test_tool_axes_are_told_from_the_other_sign_at_a_wall():
    reason = attempt(CONVENTIONS["tool axes"][0](LabCell(wall=True))).result.reason
    assert "tool's axes" in reason and "other sign" not in reason


def test_the_goal_does_not_run_far_ahead_of_a_stopped_arm_whose_pose_is_too_noisy_to_stand():
    client = cells.Stopped(LabCell(), 0.1)
    client.pose_noise, client.seconds = 5e-4, 4.0
    client.cell.demonstration[:, 0] += 0.2  # a long approach
    after = attempt(client)
    lead = np.linalg.norm(np.array(client.commands)[:, :3] - client.sound[0][:3], axis=1).max()
    assert "does not follow" in after.result.reason and lead < 0.035 and after.top_speed < MAX_SPEED, after


@slow
@pytest.mark.parametrize("arm", ["lab", "ur5e"])
def test_a_quick_approach_is_not_taken_for_an_arm_that_does_not_follow(arm):
    client = Client(cell_named(arm))
    client.cell.demonstration[:, 1] += 0.15
    result = attempt(client, max_linear_speed=0.25, max_angular_speed=1.5, rehearse=True, max_steps=5).result
    assert result.outcome == "rehearsed", result


def test_a_wrong_first_pose_is_never_commanded():
    client = cells.LowPose(LabCell())
    client.spoiled = lambda pose, wrench: (pose - [0, 0, 0.02 * (client.time < 0.015), 0, 0, 0, 0], wrench)
    assert "pose jumped" in attempt(client).result.reason and not client.commands


@pytest.mark.parametrize("time", [np.nan, np.inf])
def test_a_first_time_that_is_no_number_is_refused(time):
    client = Client(LabCell())
    client.read = lambda: (time, *client.sample())
    with pytest.raises(InputError, match="the sample's time is"):
        insert(client.cell.demonstration, client, max_seconds=1)
    assert not client.commands


@pytest.mark.parametrize(
    ("arm", "offset"),
    [
        ("lab", (0, 0, -0.1034, 0, 0, 0)),
        ("lab", (0, 0, 0.1034, 0, 0, 0)),
        ("lab", (0, 0, 0, 0, 0, 0.785)),
        ("sawyer", (0, 0.02, -0.06, 0, 0, 0)),
        ("fr3-currents", (0, 0, -0.1034, 0, 0, 0)),  # its motors saturate
        ("ur5e", (0, 0, -0.1034, 0, 0, 0)),
    ],
)
def test_a_controller_that_takes_goals_for_another_frame_is_left_unloaded(arm, offset):
    client = cells.GoalOffset(cell_named(arm, 1008))
    client.offset, start = offset, client.cell.position.copy()
    after = attempt(client)
    assert "frame" in after.result.reason and after.last_force < 8, after
    assert np.linalg.norm(client.cell.position - start) < np.linalg.norm(offset[:3]) + 0.015  # only once


@pytest.mark.parametrize("force", [(0, 0, -200), (60, 0, 0)])
def test_a_wrench_that_only_claims_a_load_does_not_lead_the_hold_away(force):
    client = spoiling(lambda pose, wrench: (pose, wrench + np.pad(force, (0, 3))))(LabCell(), 0.5)
    after = attempt(client)
    held = np.array(client.commands[round(after.result.seconds / client.cell.period) - 1 :])
    assert "max_force" in after.result.reason and np.ptp(held[:, :3], axis=0).max() < 0.01
    assert after.peak_force < 1 and np.array_equal(held[-1], held[0])


class Late(Client):
    """Refreshes the pose and the wrench only at every so many samples."""

    every, count = (1, 1), 0

    def spoiled(self, *sample):
        kept = zip(sample, getattr(self, "kept", sample), self.every, strict=True)
        self.kept = [old if self.count % every else new for new, old, every in kept]
        self.count += 1
        return self.kept


def late(pose=1, wrench=1):
    client = Late(LabCell())
    client.every = pose, wrench
    return client


def overloaded(kilograms):
    cell = LabCell()
    cell._arm._payload_error = kilograms
    return Client(cell)


SOUND = {
    "50 Hz": lambda: Client(LabCell(milliseconds=20)),
    "1000 Hz": lambda: Client(LabCell(milliseconds=1)),
    "a pose at 33 Hz": lambda: late(pose=3),
    "rounded samples": lambda: spoiling(lambda pose, wrench: (pose.round(4), wrench.round(1)))(LabCell()),
    "friction behind a wrist sensor": lambda: Client(LabCell(1001, wall=True, friction_share=0)),
    "a payload that is 2 kg off": lambda: overloaded(2.0),
}


@slow
@pytest.mark.parametrize("name", SOUND)
def test_a_sound_client_is_not_stopped(name):
    client = SOUND[name]()
    after = attempt(client)
    assert after.result.inserted and client.cell.is_in and after.peak_force < MAX_FORCE, after


@slow
def test_a_slow_wrench_is_told_of_the_setting_with_which_it_works():
    assert "raise stale_seconds" in attempt(late(wrench=20)).result.reason
    after = attempt(late(wrench=20), stale_seconds=0.3)
    assert after.result.inserted and after.peak_force < MAX_FORCE


@pytest.mark.parametrize("hertz", [30, 100, 1000])
def test_a_quick_hand_is_continuous_even_if_its_samples_arrive_in_bursts(hertz):
    times, continuity = np.arange(0, 2, 1 / hertz), Continuity()
    swing = (1 - np.cos(6 * times))[:, None] * [0.2, 0, 0, 0, 0.8, 0]  # 1.2 m/s and 4.8 rad/s
    poses, stamps = se3.displaced([0.5, 0, 0.2, 1, 0, 0, 0], swing), np.ceil(times / 0.05) * 0.05
    assert not any(continuity.check(*sample) for sample in zip(stamps, poses, strict=True))
    assert "pose jumped" in continuity.check(stamps[-1] + 1 / hertz, np.array([0, 0, 0, 0, 0, 0, 1.0]))


@pytest.mark.parametrize(("share", "is_stopped"), [(0.0, True), (0.3, False)])
def test_friction_that_shows_in_the_wrench_may_hold_a_lasting_push(share, is_stopped):
    def load(time):
        spring = np.eye(6)[0] * np.clip(100 * (time - 0.1), 0, 10)
        return Load(time, np.zeros(6), spring / 3000, spring, np.eye(6)[2] * 6 - share * spring, 3000.0)

    balance = Balance(load(0.0), max_force=30)
    assert (
        any(balance.check(load(time), (4.5, 1.5), False) for time in np.arange(0.02, 2, 0.02)) == is_stopped
    )


@pytest.mark.parametrize("since", [5.0, 7.6, 8.1])  # it has just pressed, turns back, and only tilts
def test_a_stop_is_noticed_under_a_controller_that_is_stiffer_than_supposed(since, monkeypatch):
    cell = cells.SimulatedCell("ideal")
    cell.demonstration[:, 1] += 0.06  # over plain lid
    cell.arm._controller._feed_forward, command = False, cell.command
    cell.command = lambda pose, _: command(pose, np.diag(np.repeat([2000.0, 40.0], 3)))
    client = cells.NoisilyStopped(cell, since)
    fixed = ImpedanceClient(client)
    fixed.max_stiffness = (0.0, 0.0)  # as the Cartesian driver reports it
    monkeypatch.setattr(skill, "client_for", lambda *_: fixed)
    after = cells.attempt(client)
    assert "does not follow" in after.result.reason
    assert after.late < 1 and after.top_speed < 0.15


def test_noise_does_not_pass_for_motion_of_an_arm_that_stopped_just_short_of_having_moved():
    def load(time):
        pose = np.eye(6)[0] * (0.00039 * (time > 0.1) + 0.00002 * (time > 0.8))
        spring = np.eye(6)[0] * 12 * max(time - 0.4, 0)
        return Load(time, pose, spring / 3000, spring, np.zeros(6), 3000.0)

    balance = Balance(load(0.0), max_force=30)
    assert any(balance.check(load(time), (4.0, 1.5), False) for time in np.arange(0.02, 0.9, 0.02))


def test_a_stop_in_the_first_touch_is_not_blamed_on_the_unit_for_the_wrench_s_offset():
    def load(time):
        spring = -np.eye(6)[2] * 7 * time
        return Load(time, np.zeros(6), spring / 1300, spring, np.eye(6)[2], 1300.0)

    balance = Balance(load(0.0), max_force=30)
    reasons = (balance.check(load(time), (3.0, 1.5), True) for time in np.arange(0.02, 1.0, 0.02))
    assert next(filter(None, reasons)).startswith("the arm does not follow")


def test_a_heavily_damped_arm_may_be_slow_to_start():
    def load(time, start):
        pose, goal = np.eye(6)[0] * 0.015 * max(time - start, 0), np.eye(6)[0] * 0.045 * time
        return Load(time, pose, goal - pose, 3000 * (goal - pose), np.zeros(6), 3000.0)

    for start, is_stopped in ((0.28, False), (1.0, True)):
        balance, times = Balance(load(0.0, start), max_force=30), np.arange(0.02, 0.4, 0.02)
        assert any(balance.check(load(time, start), None, False) for time in times) == is_stopped


def is_stopped(springs):
    """An arm that moves for a second against the first of these springs, and then stands against each."""

    def load(step, spring):
        pose = np.eye(6)[0] * 0.0002 * min(step, 50)
        return Load(0.02 * step, pose, spring / 800, spring, np.zeros(6), 800.0)

    balance, springs = (
        Balance(load(0, np.zeros(6)), max_force=30),
        np.array([springs[0]] * 50 + list(springs)),
    )
    return any(balance.check(load(*each), (2.0, 0.7), False) for each in enumerate(springs, 1))


def test_an_arm_that_moves_with_its_wrist_at_a_limit_may_stand_so_too():
    assert not is_stopped([[0, 0, 0, 0, 0, 10.0]] * 50)
    assert is_stopped(np.linspace([0, 0, 0, 0, 0, 10.0], [0, 0, 0, 0, 0, 20.0], 50))


def test_an_arm_may_stand_in_its_friction_while_its_goal_turns_back():
    assert not is_stopped(np.linspace(25 * np.eye(6)[0], np.zeros(6), 50))
    assert is_stopped(np.linspace(25 * np.eye(6)[0], 35 * np.eye(6)[0], 50))


def test_an_arm_that_sags_far_and_is_stopped_under_load_has_not_fled():
    stream, pose, sag = TargetStream(), np.array([0.5, 0, 0.2, 1, 0, 0, 0]), (0, 0, 0.012, 0, 0, 0)
    stream.measure(0.0, pose, np.zeros(6))
    stream.follow(Stretch(se3.displaced(pose, sag)[None], (1000.0,) * 6, 0.05, 0.5, 0.1, sag=sag))
    heights, rng = [], np.random.default_rng(0)
    for step in range(1, 250):
        stream.measure(0.01 * step, se3.displaced(pose, rng.normal(0, 1e-5, 6)), np.eye(6)[2] * 17)
        if step == 50:
            stream.hold()
        if (target := stream.take_target()) is not None:
            heights.append(target[2] - pose[2])
    assert max(heights) < 0.016 and heights[-1] == pytest.approx(0.012, abs=1e-4)


def test_the_hold_goes_back_to_a_frozen_pose_in_two_steps():
    stream, pose = TargetStream(), np.array([0.5, 0, 0.2, 1, 0, 0, 0])
    stream.measure(0.0, pose, np.zeros(6))
    stream.follow(Stretch(pose[None] + 0.1 * np.eye(7)[0], (3000.0,) * 3 + (100.0,) * 3, 0.05, 0.5, 0.1))
    leads = []
    for step in range(1, 60):
        stream.measure(0.01 * step, pose, 20 * np.eye(6)[2])  # a frozen pose cannot show what relief would do
        if step == 20:
            stream.hold()
        if (target := stream.take_target()) is not None:
            leads.append(target[0] - pose[0])
    assert leads[-3:] == pytest.approx([0.0095, 0.005, 0.0], abs=1e-6)


def test_a_load_that_does_not_answer_the_hold_is_given_up_after_one_try():
    goal = np.array([0.5, 0, 0.2, 1, 0, 0, 0])
    relief = Relief(goal, goal[:3], np.zeros(3), 3000.0, is_blind=False)
    targets = [relief.feel(0.01, goal[:3], np.array([0, 0, 20.0])) for _ in range(25)]
    assert relief.is_over and [each[2] for each in targets if each is not None] == pytest.approx([0.202, 0.2])
