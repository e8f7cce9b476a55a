import contextlib
import os
import tempfile
from pathlib import Path

import pytest
from _pytest.runner import runtestprotocol

from kernel_ergodic_ros.sim.scenarios import make_trial
from support.sawyer.rig import HAS_ROS1, Robot, Sidecar
from support.stalls import STALL_SECONDS, StallWatch

ATTEMPTS = 3


def pytest_runtest_protocol(item, nextitem):
    """A real-time test that fails while the machine stalls proves nothing, so it runs again, and says so."""
    if "robot" not in getattr(item, "fixturenames", ()):
        return None
    item.ihook.pytest_runtest_logstart(nodeid=item.nodeid, location=item.location)
    for attempt in range(1, ATTEMPTS + 1):
        with StallWatch() as stalls:
            reports = runtestprotocol(item, log=False, nextitem=nextitem)
        failures = [report for report in reports if report.failed]
        if not failures or stalls.longest < STALL_SECONDS or attempt == ATTEMPTS:
            break
        cause = next((line for line in failures[0].longreprtext.splitlines() if line.startswith("E ")), "")
        item.warn(pytest.PytestWarning(f"run again after a stall of {stalls.longest:.2f} s: {cause}"))
    for report in reports:
        item.ihook.pytest_runtest_logreport(report=report)
    item.ihook.pytest_runtest_logfinish(nodeid=item.nodeid, location=item.location)
    return True


@pytest.fixture(scope="package")
def priority():
    """Where it is allowed, all that the tests start runs ahead of the machine's other work."""
    usual = os.getpriority(os.PRIO_PROCESS, 0)
    with contextlib.suppress(PermissionError):
        os.setpriority(os.PRIO_PROCESS, 0, min(usual, -10))
    yield
    os.setpriority(os.PRIO_PROCESS, 0, usual)


@pytest.fixture(scope="package")
def booted_robot(priority):
    if not HAS_ROS1:
        pytest.skip("ROS 1 is not installed; .ci/install-ros1 installs it")
    # Not tmp_path: the path of a Unix socket has to be short.
    with tempfile.TemporaryDirectory() as folder:
        robot = Robot(Path(folder), make_trial("paper", "ellipse", 1))
        yield robot
        robot.close()


@pytest.fixture
def robot(booted_robot):
    booted_robot.reset()
    yield booted_robot
    assert booted_robot.get("overrides") == [], "nothing may enable or reset the robot"


@pytest.fixture(scope="module")
def kept_sidecar(booted_robot):
    sidecar = Sidecar(booted_robot, booted_robot.folder / "sawyer.sock")
    yield sidecar
    sidecar.close()


@pytest.fixture
def sidecar(robot, kept_sidecar):
    kept_sidecar.start()
    return kept_sidecar
