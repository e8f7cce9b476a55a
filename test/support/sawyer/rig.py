"""Starts Debian's rosmaster, the stand-in robot and the side-car, all on loopback."""

import contextlib
import os
import socket
import subprocess
import sys
import time
from multiprocessing import Pipe
from pathlib import Path

import psutil

import kernel_ergodic_ros.errors
from kernel_ergodic_ros.drivers.sawyer.sidecar.network import ask_master
from kernel_ergodic_ros.drivers.sawyer.sidecar.protocol import SidecarError
from kernel_ergodic_ros.drivers.sawyer.start import ros1_network, sidecar_command
from kernel_ergodic_ros.errors import SetupError
from kernel_ergodic_ros.robots.chain import PEG_LENGTH

ROS1_PYTHON = "/usr/bin/python3"
ROS1_PACKAGES = Path("/usr/lib/python3/dist-packages")
HAS_ROS1 = all((ROS1_PACKAGES / name).exists() for name in ("rospy", "rosmaster", "actionlib", "sensor_msgs"))
LEFT_HANDED = (-1.0, -1.0, 1.0, 1.0, 1.0, -1.0)
# What `kernel-ergodic doctor` and a ruler would find on the stand-in.
CALIBRATION = {
    "tip": "right_gripper_tip",
    "tool_offset": [0.0, 0.0, PEG_LENGTH, 0.0, 0.0, 0.0],
    "wrench_frame": "tip",
    "wrench_signs": list(LEFT_HANDED),
}
HOLD_WITHIN = 0.25  # s of robot time
_HERE = Path(__file__).parent


def eventually(condition, seconds=20.0):
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline, f"still false after {seconds} s"
        time.sleep(0.005)
    return value


class Robot:
    """A master and a stand-in. Any other attribute is a method of `stand_in.StandIn`."""

    def __init__(self, folder, trial):
        self.folder, self.trial = folder, trial
        self.workspace = folder / "workspace"
        with socket.socket() as probe:
            probe.bind(("127.0.0.1", 0))
            port = probe.getsockname()[1]
        self.address = f"127.0.0.1:{port}"
        self.network = {**ros1_network(self.address, "127.0.0.1"), "ROS_HOME": str(folder)}
        self._master = [ROS1_PYTHON, "/usr/bin/rosmaster", "--core", "-p", str(port)]
        self._processes = []
        subprocess.run([ROS1_PYTHON, _HERE / "make_workspace.py", self.workspace], env={}, check=True)
        self.reboot()

    def reboot(self):
        self.close()
        self._processes = [subprocess.Popen(self._master, env=self.network, stdout=subprocess.DEVNULL)]
        try:
            eventually(self._master_answers)
            self._start_stand_in()
        except BaseException:
            self.close()
            raise

    def __getattr__(self, method):
        def call(*arguments):
            self._pipe.send((method, arguments))
            answer = self._answer(10)
            if method in ("reset", "place"):
                self.wait(0.12)  # no real arm leaps so, and the side-car refuses to move one that has
            return answer

        return call

    @property
    def activity(self):
        return self.get("controller.activity")

    @property
    def time(self):
        return self.get("controller.time")

    def wait(self, seconds):
        """Of robot time."""
        end = self.time + seconds
        eventually(lambda: self.time >= end)

    def seconds_to_hold(self, since):
        """Robot time from `since` until the arm last came to hold."""
        eventually(lambda: self.get("controller.history")[-1][1] == "holding", 5)
        return self.get("controller.history")[-1][0] - since

    def close(self):
        for process in self._processes:
            process.kill()
            process.wait()

    def _master_answers(self):
        with contextlib.suppress(SidecarError):
            return ask_master(self.network["ROS_MASTER_URI"], "getPid")

    def _start_stand_in(self):
        # It needs this Python's MuJoCo, and Debian's rospy after everything else.
        source = Path(kernel_ergodic_ros.errors.__file__).parents[1]
        path = os.pathsep.join(map(str, [self.workspace / "devel" / "lib", _HERE.parents[1], source]))
        script = f"import sys; sys.path.append({str(ROS1_PACKAGES)!r}); "
        script += "from support.sawyer.stand_in import main; main()"
        environment = {**os.environ, **self.network, "PYTHONPATH": path, "OPENBLAS_NUM_THREADS": "1"}
        environment.pop("ROS_HOSTNAME", None)
        self._pipe, theirs = Pipe()
        with theirs:
            self._processes.append(
                subprocess.Popen([sys.executable, "-c", script], env=environment, stdin=theirs)
            )
        self._pipe.send((self.trial, LEFT_HANDED))
        self._answer(180)

    def _answer(self, seconds):
        if not self._pipe.poll(seconds):
            raise SetupError("the stand-in robot does not answer")
        return self._pipe.recv()


class Sidecar:
    """The side-car, started as the launch file starts it."""

    def __init__(self, robot, socket_path):
        self.socket = str(socket_path)
        self.command = sidecar_command(str(robot.workspace), self.socket, robot.network)
        self.process = None
        self._guards = []

    @property
    def guard(self):
        return psutil.Process(self.process.pid).children()[-1]

    def start(self):
        if self.process is None or self.process.poll() is not None:
            self.process = subprocess.Popen(self.command, start_new_session=True)
            self._guards += eventually(psutil.Process(self.process.pid).children)

    def kill(self):
        self.process.kill()
        self.process.wait()

    def close(self):
        if self.process is not None and self.process.poll() is None:
            self._guards += psutil.Process(self.process.pid).children()
            self.kill()
        for guard in self._guards:
            with contextlib.suppress(psutil.NoSuchProcess):
                guard.kill()
