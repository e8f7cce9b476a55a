"""Simulated cells behind `insert`'s three members, with clients that go wrong, and with their truth."""

import math
import sys
from dataclasses import dataclass
from pathlib import Path

import mujoco
import numpy as np

from kernel_ergodic_ros.api import insert
from kernel_ergodic_ros.geometry import se3, so3
from kernel_ergodic_ros.insertion.arm import Stretch
from kernel_ergodic_ros.sim.arm import SimulatedArm
from kernel_ergodic_ros.sim.controllers import Stiffness
from kernel_ergodic_ros.sim.parts.part import Part
from kernel_ergodic_ros.sim.scenarios import make_trial
from kernel_ergodic_ros.sim.servo_arm import ServoArm

sys.path.insert(0, str(Path(__file__).parents[2] / "examples"))
import lab.arm
from lab.world import Lab

NOISE = np.repeat([0.3, 0.03], 3)


def _part(name, outline, clearance):
    return Part.from_dict(
        {"name": name, "outlines": [outline], "clearance": clearance, "depth": 20, "success_depth": 10}
    )


LARGE, SMALL = _part("30x23", {"rectangle": [30, 23]}, 1), _part("12x8", {"rectangle": [12, 8]}, 0.3)
TIGHT = _part("tight-12x8", {"rectangle": [12, 8]}, 0.1)
_ARC = np.radians(np.linspace(40, 320, 22))
D_SHAFT = _part("d-shaft", {"polygon": (5 * np.column_stack([np.cos(_ARC), np.sin(_ARC)])).tolist()}, 0.1)


class LabCell:
    """The examples' model, which shares no code with the package's simulator."""

    def __init__(self, seed=0, wall=False, milliseconds=10, **options):
        self.lab, self.period = Lab(seed, wall), milliseconds / 1000
        self.told = {"peg_size": 0.036, "success_depth": 0.015, "axis": "tool"}
        self.demonstration, self._arm = self.lab.demonstrate(), lab.arm.Arm(self.lab, **options)
        self.max_stiffness, self.command = self._arm.max_stiffness, self._arm.command

    def read(self):
        usual, lab.arm._STEPS = lab.arm._STEPS, round(1000 * self.period)
        sample, lab.arm._STEPS = self._arm.read(), usual
        return sample

    def brake(self):
        self.lab.data.qvel[:] = 0

    def geoms(self, body):
        self.lab.model.opt.disableflags |= int(mujoco.mjtDisableBit.mjDSBL_MIDPHASE)  # they may be moved
        return np.flatnonzero(self.lab.model.geom_bodyid == self.lab.model.body(body).id)

    def plug(self, depth):
        self.lab.model.geom_pos[self.geoms("block")[4], 2] = depth + 0.01

    position = property(lambda self: self.lab.tip_pose()[:3])
    force = property(lambda self: float(np.linalg.norm(self.lab._force)))
    peak_force = property(lambda self: self.lab.peak_force)
    is_in = property(lambda self: self.lab.depth > self.told["success_depth"] - 0.001)


class SimulatedCell:
    period, was_in = 0.01, False

    def __init__(self, arm, seed=0, peg="rhombus", variant="", **description):
        trial = make_trial("paper", peg, seed, variant)
        self.arm = SimulatedArm(
            trial.scene, trial.start, seed, arm=arm, varied=trial.varied_arm, **description
        )
        self.demonstration, self.told = trial.demonstration, {**trial.scene.told, "axis": trial.axis}
        self.max_stiffness = self.arm.max_stiffness

    def read(self):
        state = self.arm.step()
        self.was_in = self.was_in or (state.pose[2] < self.arm.scene.hole[2] - 0.006 and self.is_in)
        return state.time, state.pose, state.wrench

    def command(self, pose, stiffness):
        self.arm.follow(Stretch(pose[None], (1.0,) * 6, 1e3, 1e3, 0.0))
        self.arm._stiffness = Stiffness.of(stiffness)

    def brake(self):
        self.arm._engine.data.qvel[:] = 0

    @property
    def force(self):
        peak, self.arm.peak_force = self.arm.peak_force, 0.0
        self.arm.step()
        force, self.arm.peak_force = self.arm.peak_force, max(peak, self.arm.peak_force)
        return force

    position = property(lambda self: self.arm.true_pose[:3])
    peak_force = property(lambda self: self.arm.peak_force)
    is_in = property(lambda self: self.arm.truly_inserted)


class ServoCell:
    """Its `arm` is position-controlled."""

    def __init__(self, seed=0, peg=LARGE, **description):
        trial = make_trial("paper", peg, seed)
        self.arm = ServoArm(trial.scene, trial.start, seed, **description)
        self.demonstration, self.told = trial.demonstration, trial.scene.told

    peak_force = property(lambda self: self.arm.peak_force)
    is_in = property(lambda self: self.arm.truly_inserted)


def cell_named(name, seed=0):
    return LabCell(seed) if name == "lab" else SimulatedCell(name, seed)


class Client:
    """Passes samples and commands on, and from the time `since` spoils them as a subclass says."""

    def __init__(self, cell, since=0.0):
        self.cell, self.since, self.max_stiffness = cell, since, cell.max_stiffness
        self.time, self.top_speed, self.commands = 0.0, 0.0, []
        self.rng, self.sound = np.random.default_rng(0), None  # the last sample before the fault

    def read(self):
        before = self.cell.position
        self.time += self.cell.period
        pose, wrench = self.sample()
        if self.time < self.since or self.sound is None:
            self.sound = pose, wrench
        if self.time < self.since:
            return self.time, pose, wrench
        self.top_speed = max(self.top_speed, math.dist(before, self.cell.position) / self.cell.period)
        return self.time, *self.spoiled(pose, wrench)

    def command(self, pose, stiffness):
        self.commands.append(pose)
        self.cell.command(pose, stiffness)

    def sample(self):
        return self.cell.read()[1:]

    def spoiled(self, pose, wrench):
        return pose, wrench


def spoiling(change):
    """A client for a function of the pose and the wrench."""
    return type("Spoiling", (Client,), {"spoiled": staticmethod(change)})


def in_tool_axes(pose, wrench):
    return so3.rotate(so3.inverse(pose[3:]), wrench.reshape(2, 3)).ravel()


class EmptyPose(Client):
    def spoiled(self, pose, wrench):
        is_first = self.time < self.since + self.cell.period
        return np.array([0, 0, 0, 0, 0, 0, 1.0]) if is_first else pose, wrench


class LowPose(Client):
    def spoiled(self, pose, wrench):
        return pose - [0, 0, 0.15, 0, 0, 0, 0], wrench


class FrozenPose(Client):
    def spoiled(self, pose, wrench):
        return self.sound[0], wrench


class FrozenSensor(Client):
    """Its last reading is turned into base axes by the live pose, and the tool's weight is taken off."""

    WEIGHT = np.array([0, 0, -8.0, 0, 0, 0])

    def spoiled(self, pose, wrench):
        reading = in_tool_axes(self.sound[0], self.sound[1] + self.WEIGHT)
        return pose, so3.rotate(pose[3:], reading.reshape(2, 3)).ravel() - self.WEIGHT


class Stopped(Client):
    """A protective stop, in which the arm goes on reporting."""

    seconds, pose_noise = 1.5, 0.0

    def sample(self):
        if not self.since <= self.time < self.since + self.seconds:
            return super().sample()
        self.cell.brake()
        pose, wrench = self.sound
        jitter = self.pose_noise * self.rng.normal(0, np.repeat([1, 10], 3))
        return se3.displaced(pose, jitter), wrench + self.rng.normal(0, NOISE)


class NoisilyStopped(Stopped):
    pose_noise = 5e-5


class BrieflyStopped(Stopped):
    seconds = 0.25


class GoalOffset(Client):
    """The controller takes its goals for a frame that is this far from the one that it reports."""

    offset = (0, 0, -0.1034, 0, 0, 0)

    def command(self, pose, stiffness):
        super().command(se3.displaced(pose, self.offset), stiffness)


class Slipping(Client):
    """The lab's peg slides up in the fingers under more than `grip`."""

    grip, slip = 12.0, 0.0

    def spoiled(self, pose, wrench):
        lab = self.cell.lab
        step = np.clip(5e-5 * (-lab._force @ so3.rotate(pose[3:], (0, 0, 1)) - self.grip), 0, 5e-4)
        self.slip += step
        lab.model.geom_pos[self.cell.geoms("tool")[1], 2] -= step
        return pose, wrench


SUDDEN = {
    "an empty pose": (EmptyPose, "pose jumped"),
    "a pose 150 mm low": (LowPose, "pose jumped"),
    "a frozen pose": (FrozenPose, "does not follow"),
    "a frozen sensor": (FrozenSensor, "force sensor is dead"),
    "a stop": (Stopped, "does not follow"),
    "a stop with a noisy pose": (NoisilyStopped, "does not follow"),
    "a stop of 0.25 s": (BrieflyStopped, "does not follow"),
}
CONVENTIONS = {
    "the other sign": (spoiling(lambda pose, wrench: (pose, -wrench)), "other sign"),
    "tool axes": (spoiling(lambda pose, wrench: (pose, in_tool_axes(pose, wrench))), "tool's axes"),
    "kgf": (spoiling(lambda pose, wrench: (pose, wrench / 9.81)), "another unit"),
    "lbf": (spoiling(lambda pose, wrench: (pose, wrench / 4.45)), "another unit"),
    "torque about the base": (
        spoiling(lambda pose, wrench: (pose, wrench + np.r_[0, 0, 0, np.cross(pose[:3], wrench[:3])])),
        "about the base's origin",
    ),
}


@dataclass
class Aftermath:
    result: object
    late: float  # s from the fault until `insert` returned
    peak_force: float  # true, as are the rest
    top_speed: float  # since the fault
    last_force: float


def attempt(client, **arguments):
    """`insert`, and then two seconds more on its last command."""
    cell = client.cell
    result = insert(cell.demonstration, client, **{**cell.told, "max_seconds": 25, **arguments})
    late = client.time - client.since
    for _ in range(round(2 / cell.period)):
        client.read()
    return Aftermath(result, late, cell.peak_force, client.top_speed, cell.force)
