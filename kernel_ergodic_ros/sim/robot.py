"""The Sawyer's kinematic chain and inertias, with a gripper that holds the peg.

The figures are those of sawyer_description (Rethink Robotics, Apache-2.0). Each joint turns about its own z.
"""

from dataclasses import dataclass
from math import pi

import numpy as np

from kernel_ergodic_ros.arrays import Array
from kernel_ergodic_ros.geometry import so3

Vector = tuple[float, float, float]


@dataclass(frozen=True)
class Inertia:
    mass: float
    centre: Vector
    moments: tuple[float, ...]  # xx, xy, xz, yy, yz, zz about the centre of mass, in link axes

    @property
    def matrix(self) -> Array:
        return np.array(self.moments)[[[0, 1, 2], [1, 3, 4], [2, 4, 5]]]


@dataclass(frozen=True)
class Solid:
    """How a part looks: a cylinder along z, or a sphere where `length` is zero."""

    radius: float
    length: float
    centre: Vector


@dataclass(frozen=True)
class Link:
    """A link, and the joint that ties it to the link before."""

    name: str
    joint: str
    xyz: Vector
    rpy: Vector
    limits: tuple[float, float]  # rad
    effort: float  # Nm
    speed: float  # rad/s
    inertia: Inertia
    solids: tuple[Solid, ...]

    @property
    def origin(self) -> Array:
        """The pose of the joint in the link before."""
        return np.concatenate([self.xyz, so3.from_rpy(*self.rpy)])


BASE_SOLID = Solid(0.08, 0.24, (0, 0, 0.12))
# fmt: off
LINKS = (
    Link("right_l0", "right_j0", (0, 0, 0.08), (0, 0, 0), (-3.0503, 3.0503), 80.0, 1.74,
         Inertia(5.3213, (0.024366, 0.010969, 0.14363),
                 (0.053314, 0.0047093, 0.011734, 0.057902, 0.0080179, 0.023659)),
         (Solid(0.07, 0, (0.08, 0, 0.23)), Solid(0.07, 0.14, (0, 0, 0.22)))),
    Link("right_l1", "right_j1", (0.081, 0.05, 0.237), (-pi / 2, pi / 2, 0), (-3.8095, 2.2736), 80.0, 1.328,
         Inertia(4.505, (-0.0030849, -0.026811, 0.092521),
                 (0.022398, -0.00023986, -0.00029362, 0.014613, -0.0060875, 0.017295)),
         (Solid(0.07, 0, (0, 0, 0.1225)), Solid(0.07, 0.14, (0, 0, 0.035)))),
    Link("right_l2", "right_j2", (0, -0.14, 0.1425), (pi / 2, 0, 0), (-3.0426, 3.0426), 40.0, 1.957,
         Inertia(1.745, (-0.00016044, -0.014967, 0.13582),
                 (0.025506, 4.4101e-06, 1.4955e-05, 0.0253, -0.0033204, 0.0034179)),
         (Solid(0.06, 0.34, (0, 0, 0.08)), Solid(0.06, 0, (0, 0, 0.26)))),
    Link("right_l3", "right_j3", (0, -0.042, 0.26), (-pi / 2, 0, 0), (-3.0439, 3.0439), 40.0, 1.957,
         Inertia(2.5097, (-0.0048135, -0.0281, -0.084154),
                 (0.01016, -9.7452e-06, 0.00026624, 0.0065685, 0.0030316, 0.0069078)),
         (Solid(0.06, 0, (0, -0.01, -0.12)), Solid(0.05, 0.12, (0, 0, -0.05)))),
    Link("right_l4", "right_j4", (0, -0.125, -0.1265), (pi / 2, 0, 0), (-2.9761, 2.9761), 9.0, 3.485,
         Inertia(1.1136, (-0.0018844, 0.0069001, 0.1341),
                 (0.013557, 1.8109e-05, 0.00013523, 0.013555, 0.0010561, 0.0013658)),
         (Solid(0.045, 0.3, (0, 0, 0.11)), Solid(0.06, 0, (0, 0.01, 0.26)))),
    Link("right_l5", "right_j5", (0, 0.031, 0.275), (-pi / 2, 0, 0), (-2.9761, 2.9761), 9.0, 3.485,
         Inertia(1.5625, (0.0061133, -0.023697, 0.076416),
                 (0.0047328, 0.00011526, 4.6269e-05, 0.0029676, -0.0011557, 0.0031762)),
         (Solid(0.06, 0, (0, 0, 0.1)), Solid(0.045, 0.1, (0, 0, 0.04)))),
    Link("right_l6", "right_j6", (0, -0.11, 0.1053), (-pi / 2, -0.17453, 3.1416), (-4.7124, 4.7124), 9.0,
         4.545,
         Inertia(0.3292, (-8.0726e-06, 0.0085838, -0.0049566),
                 (0.00031105, 1.4771e-06, -3.7074e-07, 0.00021549, -8.4533e-06, 0.00035976)),
         (Solid(0.045, 0.11, (0, 0, -0.03)),)),
)
# fmt: on
JOINT_NAMES = tuple(link.joint for link in LINKS)
NEUTRAL_JOINTS = (0.0, -1.18, 0.0, 2.18, 0.0, 0.57, 3.3161)

# The tool is one rigid body, gripper and peg. Its frame is the centre of the tip, with z out of the tip.
PEG_LENGTH = 0.04
TOOL_LENGTH = 0.14  # from right_hand to the tip
HAND_IN_LAST_LINK = np.concatenate([(0, 0, 0.0245), so3.from_rpy(0, 0, pi / 2)])
TOOL_IN_LAST_LINK = HAND_IN_LAST_LINK + np.array([0, 0, TOOL_LENGTH, 0, 0, 0, 0])
TOOL_INERTIA = Inertia(0.5, (0, 0, -0.09), (0.0009, 0, 0, 0.0009, 0, 0.0005))
GRIPPER_SOLID = Solid(0.03, TOOL_LENGTH - PEG_LENGTH, (0, 0, -(TOOL_LENGTH + PEG_LENGTH) / 2))
