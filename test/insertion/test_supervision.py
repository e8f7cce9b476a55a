import numpy as np
import pytest

from kernel_ergodic_ros.insertion.arm import Mode, Stretch
from kernel_ergodic_ros.insertion.streaming import TargetStream
from kernel_ergodic_ros.insertion.supervision import Supervisor

POSE = np.array([0.6, 0.1, 0.1, 1, 0, 0, 0])
AHEAD = Stretch(np.array([[0.7, 0.1, 0.1, 1, 0, 0, 0]]), (800.0,) * 6, 0.05, 0.5, 0.1)


@pytest.fixture
def stream():
    stream = TargetStream()
    stream.measure(0.0, POSE)
    return stream


@pytest.fixture
def supervisor(stream):
    supervisor = Supervisor(stream, heartbeat_timeout=0.2)
    supervisor.move(0.0, lease=7, number=1, stretch=AHEAD)
    return supervisor


def test_only_the_owners_heartbeat_keeps_the_arm_moving(supervisor, stream):
    supervisor.heartbeat(0.15, 7)
    supervisor.check(0.3)
    assert supervisor.mode == Mode.FOLLOW
    supervisor.heartbeat(0.3, 8)
    supervisor.check(0.4)
    assert (supervisor.mode, supervisor.reason) == (Mode.HOLD, "the tracker's heartbeat stopped")
    stream.measure(0.4, POSE)
    np.testing.assert_array_equal(stream.take_target(), POSE)


def test_an_ended_lease_never_moves_the_arm_again_and_keeps_its_first_reason(supervisor):
    supervisor.check(0.0, "e-stop")
    supervisor.hold("something later", 7)
    supervisor.move(0.1, 7, 2, AHEAD)
    assert (supervisor.mode, supervisor.reason) == (Mode.HOLD, "e-stop")
    supervisor.move(0.1, 8, 1, None)
    assert (supervisor.mode, supervisor.reason) == (Mode.FREE, "")


def test_another_lease_can_neither_take_nor_stop_the_arm(supervisor):
    supervisor.move(0.0, 8, 5, None)
    supervisor.hold("late news of an earlier goal", 6)
    assert (supervisor.mode, supervisor.lease) == (Mode.FOLLOW, 7)


def test_anyone_can_stop_the_arm_without_a_lease(supervisor):
    supervisor.hold("stop")
    assert supervisor.mode == Mode.HOLD


def test_a_hold_that_overtakes_its_command_still_wins(supervisor):
    supervisor.hold("done", 7)
    supervisor.hold("too much force", 8)
    assert not supervisor.admits(8, 1)


def test_a_repeated_command_is_ignored(supervisor):
    assert (supervisor.admits(7, 1), supervisor.admits(7, 2)) == (False, True)


@pytest.mark.parametrize("time", [-50.0, 50.0])
def test_a_clock_jump_does_not_make_the_streamed_target_leap(supervisor, stream, time):
    stream.measure(time, POSE)
    assert np.linalg.norm(stream.take_target() - POSE) < 0.002
