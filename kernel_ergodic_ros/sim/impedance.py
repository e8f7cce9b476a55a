"""Cartesian impedance for the simulated Sawyer.

    torque = J' (K e + D (v_reference - v)) + N (posture spring and damper)

K is the commanded stiffness in base axes, D = z (L^½ K^½ + K^½ L^½) with L the tool's apparent inertia and z
the damping ratio, and N projects onto motions that leave the tool alone.
"""

from collections.abc import Sequence

import numpy as np
from numba import njit

from kernel_ergodic_ros.arrays import Array
from kernel_ergodic_ros.sim import robot
from kernel_ergodic_ros.sim.kinematics import (
    BODIES,
    JOINTS,
    ORIGINS,
    fill_error,
    fill_jacobian,
    fill_pose,
    mass_matrix,
    place_frames,
)

DAMPING_RATIO = 0.8
MAX_STIFFNESS = np.array([5000.0] * 3 + [60.0] * 3)  # beyond this a 2 ms step is not stable
_POSTURE_FREQUENCY = 5.0  # rad/s
_AIMS_PER_DAMPING = 10  # the apparent inertia changes slowly
_EFFORTS = np.array([link.effort for link in robot.LINKS])
# The law's numbers share one array, because each argument of a compiled call costs as much as the law does.
_GOAL, _VELOCITY, _STIFFNESS, _POSTURE, _EFFORT, _POSE, _ERROR, _WRENCH = range(8)
_DAMPING, _JACOBIAN, _NULLSPACE, _ROWS = 8, 14, 20, 27


class Impedance:
    """A `TorqueLaw` that pulls the tool towards a moving reference."""

    def __init__(self, joints: Array, reference: Array, stiffness: Sequence[float]) -> None:
        self._table = np.zeros((_ROWS, JOINTS))
        self._frames = np.empty_like(ORIGINS)
        self._table[_POSTURE], self._table[_EFFORT] = joints, _EFFORTS
        self._seconds = 0.0
        self.jump_to(reference)
        self.set_stiffness(stiffness)

    @property
    def reference(self) -> Array:
        return self._table[_GOAL].copy()

    def jump_to(self, reference: Array) -> None:
        self._table[_GOAL] = reference

    def set_stiffness(self, stiffness: Sequence[float]) -> None:
        self._table[_STIFFNESS, :6] = np.minimum(stiffness, MAX_STIFFNESS)
        self._aims = 0

    def aim(self, joints: Array, reference: Array, seconds: float) -> None:
        """Have the reference move evenly to this pose over the next `seconds`."""
        if self._aims % _AIMS_PER_DAMPING == 0:
            self._design_damping(joints)
        self._aims += 1
        self._seconds = seconds
        _aim(self._table, reference, seconds)

    def __call__(self, joints: Array, speeds: Array, elapsed: float, torques: Array) -> None:
        _torques(ORIGINS, self._frames, self._table, joints, speeds, self._seconds - elapsed, torques)

    def _design_damping(self, joints: Array) -> None:
        table, frames = self._table, self._frames
        jacobian = table[_JACOBIAN:_NULLSPACE]
        place_frames(ORIGINS, joints, frames)
        fill_pose(frames[-1], table[_POSE])
        fill_jacobian(frames, table[_POSE], JOINTS, jacobian)
        mass = mass_matrix(BODIES, frames)
        mobilities, axes = np.linalg.eigh(jacobian @ np.linalg.solve(mass, jacobian.T))
        inertias = 1 / np.maximum(mobilities, 0.01)  # finite at a singularity
        half = (axes * np.sqrt(inertias)) @ axes.T * np.sqrt(table[_STIFFNESS, :6])
        table[_DAMPING:_JACOBIAN, :6] = DAMPING_RATIO * (half + half.T)
        table[_NULLSPACE:] = mass - jacobian.T @ (axes * inertias) @ axes.T @ jacobian


@njit(cache=True)
def _aim(table: Array, reference: Array, seconds: float) -> None:
    fill_error(reference, table[_GOAL], table[_VELOCITY])
    for column in range(JOINTS):
        table[_VELOCITY, column] /= seconds
        table[_GOAL, column] = reference[column]


@njit(cache=True)
def _torques(
    origins: Array, frames: Array, table: Array, joints: Array, speeds: Array, remaining: float, out: Array
) -> None:
    jacobian, error, wrench = table[_JACOBIAN:_NULLSPACE], table[_ERROR], table[_WRENCH]
    place_frames(origins, joints, frames)
    fill_pose(frames[JOINTS], table[_POSE])
    fill_jacobian(frames, table[_POSE], JOINTS, jacobian)
    fill_error(table[_GOAL], table[_POSE], error)
    for axis in range(6):
        wrench[axis] = table[_STIFFNESS, axis] * (error[axis] - remaining * table[_VELOCITY, axis])
    for axis in range(6):
        slip = table[_VELOCITY, axis]
        for joint in range(JOINTS):
            slip -= jacobian[axis, joint] * speeds[joint]
        for row in range(6):
            wrench[row] += table[_DAMPING + row, axis] * slip
    for joint in range(JOINTS):
        torque = 0.0
        for axis in range(6):
            torque += jacobian[axis, joint] * wrench[axis]
        for other in range(JOINTS):
            pull = _POSTURE_FREQUENCY * (table[_POSTURE, other] - joints[other]) - 2 * speeds[other]
            torque += table[_NULLSPACE + joint, other] * _POSTURE_FREQUENCY * pull
        out[joint] = min(max(torque, -table[_EFFORT, joint]), table[_EFFORT, joint])
