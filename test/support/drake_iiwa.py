"""A KUKA LBR iiwa 14 with a 1 kg tool, built in code because Drake would download its own model.

Lengths, masses and inertias are the figures of Drake's iiwa14_no_collision.sdf, turned into frames that
are parallel to the base's when the arm stands upright. The motors' figures are unchecked estimates.
"""

import numpy as np
from pydrake.math import RigidTransform
from pydrake.multibody.tree import FixedOffsetFrame, JacobianWrtVariable, RevoluteJoint, RotationalInertia
from pydrake.multibody.tree import SpatialInertia as Inertia

# The joint's height over the last, and its axis; the link's mass, centre of mass, and moments about that.
LINKS = (
    (0.1575, (0, 0, 1), 5.76, (0, -0.03, 0.12), (0.033, 0.0333, 0.0123)),
    (0.2025, (0, 1, 0), 6.35, (0, 0.042, 0.059), (0.0305, 0.011, 0.0304)),
    (0.2045, (0, 0, 1), 3.5, (0, 0.03, 0.13), (0.025, 0.0238, 0.0076)),
    (0.2155, (0, -1, 0), 3.5, (0, -0.034, 0.067), (0.017, 0.006, 0.0164)),
    (0.1845, (0, 0, 1), 3.5, (0, -0.021, 0.076), (0.01, 0.0087, 0.00449)),
    (0.2155, (0, 1, 0), 1.8, (0, 0.0004, 0.0006), (0.0049, 0.0036, 0.0047)),
    (0.081, (0, 0, 1), 1.2, (0, 0, 0.02), (0.001, 0.001, 0.001)),
)
GEAR_RATIOS = (160, 160, 160, 160, 100, 160, 160)
ROTOR_INERTIAS = (1.321e-4,) * 5 + (4.54e-5,) * 2  # kg m²
FLANGE, TOOL_LENGTH = 0.045, 0.15
TOOL_MASS, TOOL_CENTRE = 1.0, np.array([0.005, -0.003, -0.1])  # from the tip
POINTING_DOWN = np.array([0, 0.5, 0, -1.6, 0, 1.04, 0])


def add_iiwa(plant):
    """Returns the tool, whose origin is the tip, and the weld that stands for the wrist sensor."""
    parent = plant.world_body()
    for index, (height, axis, *inertia) in enumerate(LINKS):
        link = plant.AddRigidBody(f"link{index}", _inertia(*inertia))
        seat = FixedOffsetFrame(f"seat{index}", parent.body_frame(), RigidTransform([0, 0, height]))
        joint = plant.AddJoint(RevoluteJoint(f"joint{index}", plant.AddFrame(seat), link.body_frame(), axis))
        motor = plant.AddJointActuator(f"motor{index}", joint)
        motor.set_default_gear_ratio(GEAR_RATIOS[index])
        motor.set_default_rotor_inertia(ROTOR_INERTIAS[index])
        parent = link
    tool = plant.AddRigidBody("tool", _inertia(TOOL_MASS, TOOL_CENTRE, (0.002, 0.002, 0.001)))
    reach = RigidTransform([0, 0, FLANGE + TOOL_LENGTH])
    return tool, plant.WeldFrames(parent.body_frame(), tool.body_frame(), reach)


class Kinematics:
    """Of the tip, at the joint positions that `context` holds. Linear parts come first."""

    def __init__(self, plant, context):
        self.plant, self.context, self._tool = plant, context, plant.GetBodyByName("tool")
        world = plant.world_frame()
        self._of_tip = JacobianWrtVariable.kV, self._tool.body_frame(), np.zeros(3), world, world

    def transform(self):
        return self.plant.EvalBodyPoseInWorld(self.context, self._tool)

    def jacobian(self):
        return self.plant.CalcJacobianSpatialVelocity(self.context, *self._of_tip)[[3, 4, 5, 0, 1, 2]]

    def move_to(self, goal):
        """Differential inverse kinematics: the least joint motion that takes the tip to a transform."""
        joints = self.plant.GetPositions(self.context)
        for _ in range(50):
            now = self.transform()
            turn = (goal.rotation() @ now.rotation().inverse()).ToAngleAxis()
            error = np.concatenate([goal.translation() - now.translation(), turn.angle() * turn.axis()])
            jacobian, size = self.jacobian(), np.sqrt(error @ error)
            joints = joints + jacobian.T @ np.linalg.solve(jacobian @ jacobian.T, error) / max(1, 5 * size)
            self.plant.SetPositions(self.context, joints)
            if size < 1e-3:  # the step has left about the square of that
                break
        return joints


def _inertia(mass, centre, moments):
    return Inertia.MakeFromCentralInertia(mass, centre, RotationalInertia(*moments))
