import dataclasses

import numpy as np
import pytest

from kernel_ergodic_ros.drivers.leases import Leases
from kernel_ergodic_ros.errors import SetupError
from kernel_ergodic_ros.geometry import se3
from kernel_ergodic_ros.insertion.arm import Mode, Stretch
from kernel_ergodic_ros.insertion.streaming import TargetStream

POSE = np.array([0.6, 0.1, 0.1, 1, 0, 0, 0])
WRENCH = np.zeros(6)
AHEAD = Stretch(np.array([[0.7, 0.1, 0.1, 1, 0, 0, 0]]), (800.0,) * 6, 0.05, 0.5, 0.1)


@pytest.fixture
def stream():
    stream = TargetStream()
    stream.measure(0.0, POSE, WRENCH)
    return stream


@pytest.fixture
def leases(stream):
    leases = Leases(stream, heartbeat_timeout=0.2)
    leases.move(0.0, lease=7, number=1, stretch=AHEAD)
    return leases


def test_only_the_owners_heartbeat_keeps_the_arm_moving(leases, stream):
    leases.heartbeat(0.15, 7)
    leases.check(0.3)
    assert leases.mode == Mode.FOLLOW
    leases.heartbeat(0.3, 8)
    leases.check(0.4)
    assert leases.mode == Mode.HOLD and leases.reason.startswith("the tracker's heartbeat stopped")
    stream.measure(0.4, POSE, WRENCH)
    np.testing.assert_array_equal(stream.take_target(), POSE)


def test_an_ended_lease_never_moves_the_arm_again_and_keeps_its_first_reason(leases):
    leases.check(0.0, "e-stop")
    leases.hold("something later", 7)
    leases.move(0.1, 7, 2, AHEAD)
    assert (leases.mode, leases.reason) == (Mode.HOLD, "e-stop")
    leases.move(0.1, 8, 1, None)
    assert (leases.mode, leases.reason) == (Mode.FREE, "")


def test_another_lease_can_neither_take_nor_stop_the_arm(leases):
    leases.move(0.0, 8, 5, None)
    leases.hold("late news of an earlier goal", 6)
    assert (leases.mode, leases.lease) == (Mode.FOLLOW, 7)


def test_anyone_can_stop_the_arm_without_a_lease(leases):
    leases.hold("stop")
    assert leases.mode == Mode.HOLD


def test_a_hold_that_overtakes_its_command_still_wins(leases):
    leases.hold("done", 7)
    leases.hold("too much force", 8)
    assert not leases.admits(8, 1)


def test_a_repeated_command_is_ignored(leases):
    assert (leases.admits(7, 1), leases.admits(7, 2)) == (False, True)


@pytest.mark.parametrize("time", [-50.0, 50.0])
def test_a_clock_jump_does_not_make_the_streamed_target_leap(leases, stream, time):
    stream.measure(time, POSE, WRENCH)
    assert np.linalg.norm(stream.take_target() - POSE) < 0.002


@pytest.mark.parametrize("stretch", [AHEAD, None], ids=["following", "free"])
def test_a_pose_that_jumps_is_never_a_target_and_is_doubted_until_it_comes_back(leases, stream, stretch):
    leases.move(0.0, 7, 2, stretch)
    low = POSE - [0, 0, 0.15, 0, 0, 0, 0]
    for time in np.arange(0.01, 2, 0.01):
        stream.measure(time, low, WRENCH)
        leases.check(0.0, stream.fault)
        target = stream.take_target()
        assert "pose jumped" in stream.fault and (target is None or np.allclose(target, POSE))
    assert leases.mode == Mode.HOLD
    for time in (2.0, 2.1):
        stream.measure(time, POSE, WRENCH)
    assert not stream.fault


def test_an_arm_that_was_put_elsewhere_while_it_held_starts_from_there(stream):
    elsewhere = POSE + np.array([0, 0.3, 0, 0, 0, 0, 0])
    stream.measure(0.01, elsewhere, WRENCH)
    with pytest.raises(SetupError, match="pose jumped"):
        stream.follow(AHEAD)
    stream.measure(0.1, elsewhere, WRENCH)
    stream.follow(AHEAD)
    stream.measure(0.11, elsewhere, WRENCH)
    assert np.linalg.norm(stream.take_target() - elsewhere) < 0.001


def test_a_hold_keeps_making_up_for_the_sag(stream):
    sag = (0, 0, 0.004, 0, 0, 0)
    stream.follow(dataclasses.replace(AHEAD, waypoints=se3.displaced(POSE, sag)[None], sag=sag))
    for count in range(1, 20):
        stream.measure(0.01 * count, POSE + np.eye(7)[0] * 1e-9 * count, WRENCH)
    stream.hold()
    np.testing.assert_allclose(stream.take_target(), se3.displaced(POSE, sag), atol=1e-6)
