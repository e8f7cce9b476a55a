"""An iiwa over a rigid plate, under Drake's own controllers. It shares no code with the package."""

from collections import deque

import numpy as np
from pydrake import geometry
from pydrake.common.eigen_geometry import Quaternion
from pydrake.math import RigidTransform
from pydrake.multibody.plant import AddMultibodyPlant, CoulombFriction, MultibodyPlant, MultibodyPlantConfig
from pydrake.systems.analysis import Simulator
from pydrake.systems.controllers import InverseDynamicsController, JointStiffnessController
from pydrake.systems.framework import DiagramBuilder
from pydrake.systems.primitives import LogVectorOutput
from scipy.spatial.transform import Rotation

from support.drake_iiwa import POINTING_DOWN, TOOL_CENTRE, TOOL_MASS, Kinematics, add_iiwa

PEGS = {"30x23": ((0.03, 0.023), 0.001), "12x8": ((0.012, 0.008), 0.0003)}  # sides, and clearance a side
PEG_LENGTH, HOLE_DEPTH, PLATE_WIDTH, SUCCESS_DEPTH = 0.05, 0.025, 0.3, 0.015
# Hydroelastic edges give way. At this modulus, in Pa, a peg that overlaps the rim by 0.1 mm stays out.
MODULUS, FRICTION = 1e10, 0.3
DISSIPATION = 50.0  # s/m, which is Drake's default
STEP, FORCE_STEPS = 0.001, 10
JOINT_STIFFNESS, DAMPING_RATIO = np.array([800.0, 800, 800, 600, 400, 200, 200]), 0.7  # Nm/rad
SERVO_GAIN = 2200.0  # 1/s²; times the apparent mass of 8 to 16 kg, it is the stiffness at the tip
NOISE, BIAS = np.repeat([0.3, 0.02], 3), np.repeat([3.0, 0.2], 3)  # standard deviations, in N and Nm
WEIGHT = np.array([0, 0, -9.81 * TOOL_MASS])


def joint_stiffness(model):
    context = model.CreateDefaultContext()
    model.SetPositions(context, POINTING_DOWN)
    damping = 2 * DAMPING_RATIO * np.sqrt(JOINT_STIFFNESS * np.diag(model.CalcMassMatrix(context)))
    return JointStiffnessController(model, JOINT_STIFFNESS, damping)


def inverse_dynamics(model):
    gains = np.full(7, SERVO_GAIN)
    return InverseDynamicsController(model, gains, np.zeros(7), 2 * np.sqrt(gains), False)


class DrakeCell:
    """The mechanism and its truth. The seed places the hole, the demonstration and the start.

    `rate` is in Hz, and goals arrive `lag` seconds late. They are rounded to whole steps and samples.
    """

    def __init__(self, controller, seed, peg, rate, lag):
        self._rng = rng = np.random.default_rng(seed)
        sides, clearance = PEGS[peg]
        self._sides, self._opening = np.array(sides), np.array(sides) + 2 * clearance
        self._mouth = rng.uniform(-0.04, 0.04, 3) + np.array([0.58, 0, 0.15])
        self._axes = Rotation.from_euler("ZY", [rng.uniform(-0.3, 0.3), np.pi])
        self.told = {"peg_size": float(np.hypot(*sides)), "success_depth": SUCCESS_DEPTH}
        self.demonstration = self._demonstrate()
        self.start = self.poses_at(np.array([*rng.uniform(-0.02, 0.02, 2), -0.03, 0, 0, 0]))
        self._bias = rng.normal(0, BIAS)
        self._build(controller, POINTING_DOWN + rng.uniform(-0.15, 0.15, 7))
        self.period, self._samples = STEP * round(1 / (rate * STEP)), 0
        self._on_the_way = deque([self._joint_goal] * round(lag / self.period))
        self._forces, self.force, self.peak_force = np.zeros((FORCE_STEPS - 1, 3)), 0.0, 0.0

    def poses_at(self, offsets):
        """From moves and rotation vectors in the hole's frame, whose z points in."""
        turned = self._axes * Rotation.from_rotvec(offsets[..., 3:])
        return np.concatenate([self._mouth + self._axes.apply(offsets[..., :3]), turned.as_quat()], axis=-1)

    @property
    def position(self):
        return self._tip.transform().translation().copy()

    @property
    def depth(self):
        """Of the tip in the hole. It is negative above the plate, and at most zero beside the hole."""
        tip = self._axes.inv().apply(self.position - self._mouth)
        return float(tip[2] if (np.abs(tip[:2]) < self._opening / 2).all() else min(tip[2], 0))

    @property
    def is_in(self):
        return self.depth > SUCCESS_DEPTH - 0.001

    def _sample(self, raw):
        """Run for a period. The sensor gives its latest step unfiltered, and feels the tool's inertia."""
        self._on_the_way.append(self._joint_goal)
        goal = self._on_the_way.popleft()
        # A position controller follows the goal's speed too. A spring is damped against the ground.
        speed = (goal - self._in_force) / self.period if self._follows_speed else np.zeros(7)
        self._desired.GetMutableData().set_value(np.concatenate([goal, speed]))
        self._in_force, self._samples = goal, self._samples + 1
        time = self._samples * self.period
        self._simulator.AdvanceTo(time + STEP / 2)  # between steps, so that rounding cannot drop one
        self._note_true_force()

        tip = self._tip.transform()
        turn, (w, *xyz) = tip.rotation().matrix(), tip.rotation().ToQuaternion().wxyz()
        on_tool = self._reactions.Eval(self._tip.context)[self._sensor]
        reading = self._rng.normal(0, NOISE) - np.concatenate([on_tool.translational(), on_tool.rotational()])
        if raw:
            reading += self._bias
        else:
            weight = WEIGHT @ turn
            reading -= np.concatenate([weight, np.cross(TOOL_CENTRE, weight)])
        return time, np.array([*tip.translation(), *xyz, w]), (reading.reshape(2, 3) @ turn.T).ravel()

    def _aim(self, pose):
        self._joint_goal = self._goal.move_to(_transform(np.asarray(pose, dtype=float)))

    def _note_true_force(self):
        """The contact force as a mean over 10 ms, at every step."""
        torques = self._contact_log.data()
        forces = np.zeros((torques.shape[1], 3))
        if torques.any():
            jacobian = self._tip.jacobian()
            forces = np.linalg.solve(jacobian @ jacobian.T, jacobian @ torques)[:3].T
        self._contact_log.Clear()
        forces = np.concatenate([self._forces, forces])
        self._forces, self.force = forces[1 - FORCE_STEPS :], 0.0
        if forces.any():
            sums = np.concatenate([np.zeros((1, 3)), forces.cumsum(axis=0)])
            means = np.linalg.norm(sums[FORCE_STEPS:] - sums[:-FORCE_STEPS], axis=1) / FORCE_STEPS
            self.force, self.peak_force = float(means[-1]), max(self.peak_force, float(means.max()))

    def _demonstrate(self):
        """30 s at 10 Hz from a hand that wobbles above the plate, 3 to 10 mm and 2 to 4 degrees off."""
        rng, times = self._rng, np.arange(300)[:, None, None] / 10
        hertz, phases = rng.uniform(0.05, 0.6, (8, 6)), rng.uniform(0, 2 * np.pi, (8, 6))
        wobble = np.sin(2 * np.pi * hertz * times + phases).sum(axis=1)
        wobble = (wobble - wobble.mean(axis=0)) / wobble.std(axis=0)
        bearing, turn = rng.uniform(0, 2 * np.pi), rng.normal(0, [1, 1, 3])
        aside = rng.uniform(0.003, 0.01) * np.array([np.cos(bearing), np.sin(bearing)])
        turn *= np.radians(rng.uniform(2, 4)) / np.linalg.norm(turn)
        offsets = [*aside, -0.0075, *turn] + wobble * [0.005, 0.005, 0.0012, 0.035, 0.035, 0.07]
        return self.poses_at(offsets)

    def _build(self, controller, posture):
        model = MultibodyPlant(0.0)  # the controller's, which knows nothing of the plate
        add_iiwa(model)
        model.Finalize()
        self._goal = Kinematics(model, model.CreateDefaultContext())
        model.SetPositions(self._goal.context, posture)
        self._aim(self.start)
        self._in_force = self._joint_goal

        builder = DiagramBuilder()
        plant, _ = AddMultibodyPlant(
            MultibodyPlantConfig(time_step=STEP, contact_model="hydroelastic"), builder
        )
        tool, sensor = add_iiwa(plant)
        self._add_parts(plant, tool)
        plant.Finalize()
        plant.SetDefaultPositions(self._joint_goal)
        control = builder.AddSystem(controller(model))
        builder.Connect(plant.get_state_output_port(), control.GetInputPort("estimated_state"))
        builder.Connect(control.GetOutputPort("actuation"), plant.get_actuation_input_port())
        log = LogVectorOutput(
            plant.get_generalized_contact_forces_output_port(tool.model_instance()), builder, STEP
        )

        self._simulator = Simulator(builder.Build())
        root = self._simulator.get_mutable_context()
        self._desired = control.GetInputPort("desired_state").FixValue(
            control.GetMyMutableContextFromRoot(root), np.concatenate([self._joint_goal, np.zeros(7)])
        )
        self._follows_speed = isinstance(control, InverseDynamicsController)
        self._tip, self._contact_log = (
            Kinematics(plant, plant.GetMyContextFromRoot(root)),
            log.FindMutableLog(root),
        )
        self._reactions, self._sensor = plant.get_reaction_forces_output_port(), int(sensor.index())
        self._simulator.AdvanceTo(STEP / 2)
        self._contact_log.Clear()

    def _add_parts(self, plant, tool):
        """The plate is four rigid boxes around the hole, and one under it."""
        rigid, compliant = geometry.ProximityProperties(), geometry.ProximityProperties()
        geometry.AddRigidHydroelasticProperties(1.0, rigid)  # boxes need no finer mesh
        geometry.AddCompliantHydroelasticProperties(1.0, MODULUS, compliant)
        for properties in rigid, compliant:
            geometry.AddContactMaterial(DISSIPATION, None, CoulombFriction(FRICTION, FRICTION), properties)
        peg = geometry.Box(*self._sides, PEG_LENGTH)
        plant.RegisterCollisionGeometry(tool, RigidTransform([0, 0, -PEG_LENGTH / 2]), peg, "peg", compliant)
        (x, y), edge, floor = self._opening / 2, PLATE_WIDTH / 2, HOLE_DEPTH
        corners = [
            [(-edge, -edge, 0), (-x, edge, floor)],
            [(x, -edge, 0), (edge, edge, floor)],
            [(-x, -edge, 0), (x, -y, floor)],
            [(-x, y, 0), (x, edge, floor)],
            [(-edge, -edge, floor), (edge, edge, floor + 0.01)],
        ]
        for index, (low, high) in enumerate(np.array(corners)):
            centre = _transform(self.poses_at(np.array([*(low + high) / 2, 0, 0, 0])))
            box = geometry.Box(*(high - low))
            plant.RegisterCollisionGeometry(plant.world_body(), centre, box, f"plate{index}", rigid)


class JointStiffnessCell(DrakeCell):
    """Springs in the joints, which cannot be changed. The wrench is free of the tool's weight."""

    max_stiffness = (1700.0, 130.0)  # roughly what the springs come to at the tip, along z and in turns

    def __init__(self, seed=0, peg="30x23", rate=200, lag=0.0, controller=joint_stiffness):
        super().__init__(controller, seed, peg, rate, lag)

    def read(self):
        return self._sample(raw=False)

    def command(self, pose, stiffness):
        self._aim(pose)


class PositionCell(DrakeCell):
    """Position control. The wrench holds the tool's weight, and a bias that turns with the tool."""

    def __init__(self, seed=0, peg="30x23", rate=500, lag=0.0):
        super().__init__(inverse_dynamics, seed, peg, rate, lag)

    def read(self):
        return self._sample(raw=True)

    def servo(self, pose):
        self._aim(pose)


class FalselyCompliantCell(JointStiffnessCell):
    """Position control, wrongly offered as compliant."""

    def __init__(self, seed=0, peg="30x23", rate=200, lag=0.0):
        super().__init__(seed, peg, rate, lag, inverse_dynamics)


CELLS = {"stiffness": JointStiffnessCell, "position": PositionCell}


def _transform(pose):
    return RigidTransform(Quaternion(pose[[6, 3, 4, 5]] / np.linalg.norm(pose[3:])), pose[:3])
