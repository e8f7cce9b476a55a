"""Intera's spring acts at the named tip, and the simulator's at the peg's. This engine moves it there."""

import numpy as np

from kernel_ergodic_ros.geometry import so3
from kernel_ergodic_ros.sim import impedance
from kernel_ergodic_ros.sim.mujoco_engine import MujocoEngine


class SoftAboutTip(MujocoEngine):
    lever = 0.0  # m along the tool's z, from the named tip to the peg's

    def advance(self, law, seconds):
        table = law._table
        error, velocity = table[impedance._ERROR, :6], table[impedance._VELOCITY, :6]
        jacobian = table[impedance._JACOBIAN : impedance._NULLSPACE]
        stiffness = np.diag(table[impedance._STIFFNESS, :6])
        to_tip = np.eye(6)
        to_tip[:3, 3:] = so3.hat(so3.to_matrix(law.reference[3:])[:, 2] * self.lever)
        missing = to_tip.T @ stiffness @ to_tip - stiffness

        def moved(joints, speeds, elapsed, torques):
            law(joints, speeds, elapsed, torques)
            torques += missing @ (error - (seconds - elapsed) * velocity) @ jacobian

        return super().advance(moved, seconds)
