"""Operational-space control that treats moving and turning apart, for an arm under torque control.

    K = L kp,  D = L kd,  kd = 2 z kp^½

in the law of `impedance`. L is block diagonal: the inverses of the linear and of the angular mobility. It
leaves out how the two are coupled, so a torque that tilts the tool also throws its tip.
"""

import numpy as np
from scipy.linalg import block_diag

from kernel_ergodic_ros.arrays import Array
from kernel_ergodic_ros.sim.arms import ControllerTuning
from kernel_ergodic_ros.sim.controllers import Stiffness
from kernel_ergodic_ros.sim.controllers.impedance import Impedance
from kernel_ergodic_ros.sim.kinematics import TaskInertia


class OperationalSpace(Impedance):
    def _gains(self, asked: Stiffness, inertia: TaskInertia, tuning: ControllerTuning) -> tuple[Array, Array]:
        mobility = inertia.mobility
        apparent = np.linalg.inv(block_diag(mobility[:3, :3], mobility[3:, 3:]))
        # With this kp, a push along a base axis moves the tip along that axis as far as was asked.
        scale = np.sqrt(mobility.diagonal())
        kp = Stiffness.of(asked.matrix * np.outer(scale, scale))
        return apparent @ kp.matrix, 2 * tuning.damping_ratio * apparent @ kp.root
