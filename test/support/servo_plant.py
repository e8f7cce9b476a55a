"""A position-controlled tip over a floor, in closed form, and a bench that drives it as `insert` would."""

from collections import deque

import numpy as np

from kernel_ergodic_ros.geometry import se3, so3
from kernel_ergodic_ros.insertion.admittance import Admittance
from kernel_ergodic_ros.insertion.arm import Stretch
from kernel_ergodic_ros.insertion.clients import PositionClient
from kernel_ergodic_ros.insertion.task import Phase

START = np.array([0.5, 0.0, 0.2, 1.0, 0.0, 0.0, 0.0])
STEP = 0.001
GRAVITY = so3.rotate(so3.exp([0.3, -0.2, 0]), [0, 0, -9.81])  # the base is not level
CENTRE, BIAS = np.array([0.01, -0.02, -0.12]), np.array([[12.0, -9.0, 13.0], [0.5, 0.8, -0.3]])
SHARES = {"delay": (1, 0, 0), "first": (0, 1, 0), "second": (0, 0.5, 0.5)}  # of the lag
LOOP = np.array([[0, 8, 5, 40, 0, 60], [8, 8, 10, 40, -40, 0], [8, 0, 5, 0, -40, -60], [0] * 6]) / 1000


class ServoPlant:
    """Offsets are from `START`. The servo is rigid, and the world is a spring.

    `wedge` is in Nm/rad against any turn. The sensor feels `inertia` kg of the tool's acceleration.
    """

    def __init__(self, rate=500, kind="second", lag=0.04, stiffness=3e4, mass=5.0, noise=0.1, inertia=0.0):
        self.stiffness, self.floor, self.wedge, self.sign = stiffness, -0.001, 0.0, 1.0
        self.time, self.offset, self.true = 0.0, np.zeros(6), np.zeros(6)
        self.calls, self.commands, self.peak = "", [], 0.0
        delay, *lags = lag * np.array(SHARES[kind])
        self._gains = [STEP / (STEP + each) for each in lags]
        self._command, self._inner, self._velocity = np.zeros((3, 6))
        self._on_the_way = deque([np.zeros(6)] * round(delay / STEP))
        self._steps, self._rng = round(1 / rate / STEP), np.random.default_rng(0)
        self._weight, self._noise, self._inertia = mass * GRAVITY, noise, inertia

    def servo(self, pose):
        self._command = se3.difference(pose, START)
        self.calls += "s"
        self.commands.append(self._command)

    def read(self):
        for _ in range(self._steps):
            self._on_the_way.append(self._command)
            self._inner = self._inner + self._gains[0] * (self._on_the_way.popleft() - self._inner)
            velocity = self._gains[1] * (self._inner - self.offset) / STEP
            acceleration, self._velocity = (velocity - self._velocity) / STEP, velocity
            self.offset = self.offset + velocity * STEP
            force = self.stiffness * max(self.floor - self.offset[2], 0.0)
            self.peak = max(self.peak, force)
        self.time, self.calls = self.time + self._steps * STEP, self.calls + "r"
        self.true = np.array([0, 0, force, *(-self.wedge * self.offset[3:])])
        pose = se3.displaced(START, self.offset)
        turn, load = so3.to_matrix(pose[3:]), self._weight - self._inertia * acceleration[:3]
        free = np.concatenate([load, so3.hat(turn @ CENTRE) @ load]) + (BIAS @ turn.T).ravel()
        noise = self._rng.normal(0, self._noise, 6) * [1, 1, 1, 0.05, 0.05, 0.05]
        return self.time, pose, self.sign * self.true + free + noise


class Bench:
    def __init__(self, plant, measured=None):
        self.plant, self.admittance, self.phase = plant, Admittance(measured), Phase.TARE
        self.client = PositionClient(plant, self.admittance)
        self.state = self.client.step()
        self.client.start(lambda: self.phase)

    def go(self, offsets, speed=0.05, stiffness=(3000.0,) * 3 + (100.0,) * 3):
        self.client.follow(Stretch(se3.displaced(START, np.atleast_2d(offsets)), stiffness, speed, 0.5, 0.01))

    def wait(self, seconds, until=lambda: False):
        """The true wrench at each sample."""
        end, wrenches = self.plant.time + seconds, []
        while self.plant.time < end and not until():
            self.state = self.client.step()
            wrenches.append(self.plant.true)
        return np.array(wrenches)

    def loop(self):
        self.go(LOOP)
        self.wait(1.4)

    def press(self, force, seconds):
        """Ramp the spring to this force."""
        goal = self.plant.floor - force / 3000 - force / self.plant.stiffness
        way = abs(goal - se3.difference(self.state.spring.goal, START)[2])
        self.go([0, 0, goal, 0, 0, 0], way / seconds)
        return self.wait(seconds)

    def touch(self):
        """Meet the floor at a speed that should cost 10 N, then load it. The result is the impact's peak."""
        self.phase, speed = Phase.TOUCH, min(10 / self.admittance.impedance, 0.0045)
        self.plant.floor = self.plant.offset[2] - 0.5 * speed
        self.go([0, 0, -0.1, 0, 0, 0], speed)
        self.wait(5, lambda: self.state.wrench[2] > 3)
        self.press(3, 0.1)
        impact = self.plant.peak
        self.press(15, 0.3)
        self.wait(0.2)
        return impact
