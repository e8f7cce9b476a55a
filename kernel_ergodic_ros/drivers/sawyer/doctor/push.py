"""The push test, which settles the frame and the signs of the robot's wrench.

A compliant arm gives way along the push. So its displacement tells the true direction of the wrench,
and the person need not aim.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from kernel_ergodic_ros.arrays import Array
from kernel_ergodic_ros.console import say
from kernel_ergodic_ros.drivers.sawyer.doctor.session import Session
from kernel_ergodic_ros.drivers.sawyer.settings import SawyerSettings
from kernel_ergodic_ros.errors import SetupError
from kernel_ergodic_ros.geometry import se3, so3
from kernel_ergodic_ros.insertion.arm import ArmState
from kernel_ergodic_ros.insertion.executive.touching import STIFFNESS_DOUBT

_MIN_FORCE, _MIN_TORQUE = 6.0, 0.7  # N, Nm; Rethink calls forces near 5 N unreliable
_MIN_SPREAD = 0.2  # of the least-pushed direction, against the most
_MIN_AGREEMENT = 0.8  # cosine between the expected and the reported wrenches
_MIN_TORQUE_AGREEMENT = 0.65  # the wrist's friction takes a larger share of a twist
_MAX_RIVALRY = 0.93  # the other frame must agree less, by this factor
_MAX_ALIGNMENT = 0.77  # cosine; one of the tip's axes must be 40 degrees from the base's
_MAX_DELAY = 40  # samples
_SETTLE_SECONDS = 0.5
# One real robot's log suggests the tip's axes, and what the robot exerts rather than what the world does.
_EXPECTED = ("tip", [-1.0] * 6)


def uncalibrated(settings: SawyerSettings) -> SawyerSettings:
    """Settings under which the client passes on the tip's pose and the wrench as the robot reports them."""
    return replace(settings, tool_offset=(0.0,) * 6, wrench_frame="base", wrench_signs=(1.0,) * 6)


def push_test(session: Session) -> dict[str, object]:
    """The settings that it found. The session must be `uncalibrated`."""
    session.arm.hold()
    session.work(_SETTLE_SECONDS)
    while np.abs(np.diag(so3.to_matrix(session.states[-1].pose[3:]))).min() > _MAX_ALIGNMENT:
        session.ask("Squeeze the cuff, and tilt the tool about 45 degrees, in free air. Let go.")
        session.work(_SETTLE_SECONDS)
    say("The arm is now soft, and holds its place. Keep off the cuff.")
    frame, signs = infer_wrench(*pushed_and_twisted(session), session.arm.settings.hold_stiffness)
    if (frame, signs) != _EXPECTED:
        say(
            "note: another robot's log has the wrench in the tip's axes, with every sign -1; this one differs"
        )
    return {"wrench_frame": frame, "wrench_signs": signs}


def pushed_and_twisted(session: Session) -> tuple[list[ArmState], list[ArmState]]:
    session.ask("Push the tool about 2 cm: forwards and back, left and right, up and down.")
    pushes = session.states
    session.ask("Twist the tool about 10 degrees: both ways about each of its three axes.")
    return pushes, session.states


def require_give(pushes: Sequence[ArmState], twists: Sequence[ArmState], stiffness: Sequence[float]) -> None:
    """The arm must have moved along and about every axis, under no more than its spring explains."""
    for states, part, least, verb in (
        (pushes, slice(3), _MIN_FORCE, "pushed"),
        (twists, slice(3, 6), _MIN_TORQUE, "twisted"),
    ):
        poses, wrenches = _columns(states)
        springs = (se3.difference(poses, poses[0]) * stiffness)[:, part]
        # From the median, since the hand may be at work before the first sample.
        felt, explained = (
            np.linalg.norm(each - np.median(each, axis=0), axis=1).max()
            for each in (wrenches[:, part], springs)
        )
        if felt > STIFFNESS_DOUBT * explained + least:
            raise SetupError(
                f"the arm did not give way as it was {verb} under a stream; set route to trajectory"
            )
        try:
            _checked(springs, least, verb)
        except SetupError as error:
            raise SetupError(f"{error}, or if it would not move, set route to trajectory") from None


def infer_wrench(
    pushes: Sequence[ArmState], twists: Sequence[ArmState], stiffness: Sequence[float]
) -> tuple[str, list[float]]:
    poses, wrenches = _columns(pushes)
    forces = _checked((poses[:, :3] - poses[0, :3]) * stiffness[:3], _MIN_FORCE, "pushed")
    fits = {frame: _fit(forces, poses, wrenches[:, :3], frame) for frame in ("base", "tip")}
    frame, other = sorted(fits, key=lambda name: -fits[name][0])
    expected = fits["tip"][1] == _EXPECTED[1][:3] and fits["tip"][0] > _MAX_RIVALRY * fits[frame][0]
    if expected:  # it needs no clear lead
        frame, other = "tip", "base"
    agreement, force_signs = fits[frame]

    poses, wrenches = _columns(twists)
    turns = so3.log(so3.compose(poses[:, 3:], so3.inverse(poses[0, 3:])))
    torques = _checked(turns * stiffness[3:], _MIN_TORQUE, "twisted")
    torque_agreement, torque_signs = _fit(torques, poses, wrenches[:, 3:], frame)

    say(f"agreement, of 1: {frame} axes {agreement:.2f}, {other} axes {fits[other][0]:.2f}")
    if agreement < _MIN_AGREEMENT or torque_agreement < _MIN_TORQUE_AGREEMENT:
        raise SetupError(
            f"the robot's wrench does not follow the pushes (force {agreement:.2f}, torque "
            f"{torque_agreement:.2f}, of 1); keep the tool clear of everything, move slowly, and try again"
        )
    if fits[other][0] > _MAX_RIVALRY * agreement and not expected:
        raise SetupError("base and tip axes fit the pushes equally well; tilt the tool further and try again")
    return frame, [*force_signs, *torque_signs]


def _columns(states: Sequence[ArmState]) -> tuple[Array, Array]:
    return np.array([state.pose for state in states]), np.array([state.wrench for state in states])


def _checked(expected: Array, least: float, verb: str) -> Array:
    _, spreads, axes = np.linalg.svd(expected - expected.mean(axis=0), full_matrices=False)
    if (
        len(axes) < 3
        or np.ptp(expected @ axes.T, axis=0).min() < least
        or spreads[2] < _MIN_SPREAD * spreads[0]
    ):
        raise SetupError(f"the tool was not {verb} far enough in all three directions; try again")
    return expected


def _fit(expected: Array, poses: Array, reported: Array, frame: str) -> tuple[float, list[float]]:
    """How well the reports can agree with what is expected, if they are in `frame`, and with which signs."""
    if frame == "tip":
        expected = so3.rotate(so3.inverse(poses[:, 3:]), expected)
    # The arm gives way a moment after it is pushed.
    delays = range(0, min(_MAX_DELAY, len(expected) // 2), 2)
    return max(_agreement(expected[delay:], reported[: len(reported) - delay]) for delay in delays)


def _agreement(expected: Array, reported: Array) -> tuple[float, list[float]]:
    expected, reported = expected - expected.mean(axis=0), reported - reported.mean(axis=0)
    products = (expected * reported).sum(axis=0)
    scale = max(float(np.linalg.norm(expected) * np.linalg.norm(reported)), 1e-12)
    return float(np.abs(products).sum() / scale), np.where(products < 0, -1.0, 1.0).tolist()
