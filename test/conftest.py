import os

import pytest

from kernel_ergodic_ros.ros.launching.private_domain import PrivateDomain, keep_discovery_local

pytest_plugins = ["support.stalls"]
# These come with a ROS 2 installation only: neither PyPI nor Debian has them.
UNINSTALLABLE = ("launch_ros", "tf_transformations", "tf2_msgs", "Gazebo Harmonic")
SLOW = {
    "gazebo",
    "report",
    "test_examples",
    "test_replay",
    "test_simulate",
    "test_trials",
    "test_part_insertions",
    "test_reasons",
    "test_example_controllers",
}  # folders, files


def pytest_addoption(parser):
    parser.addoption(
        "--faulty-arm",
        action="store_true",
        help="interrupt searches on the sawyer arm, not the quicker ideal one",
    )


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    for item in items:
        if {"booted_robot", "domain", "rig"} & set(item.fixturenames):
            item.add_marker(pytest.mark.real_time)
        if {item.path.parent.name, item.path.stem} & SLOW:
            item.add_marker(pytest.mark.slow)


@pytest.fixture
def domain(tmp_path, monkeypatch):
    """Programs that the test starts meet in a DDS domain of their own, on loopback."""
    monkeypatch.delenv("ROS_MASTER_URI", raising=False)
    keep_discovery_local()
    domain = PrivateDomain()
    monkeypatch.setenv("ROS_DOMAIN_ID", str(domain.id))
    monkeypatch.setenv("ROS_LOG_DIR", str(tmp_path / "log"))
    yield domain
    domain.release()


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport(item, call):
    return _failed_if_skipped((yield))


@pytest.hookimpl(wrapper=True)
def pytest_make_collect_report(collector):
    return _failed_if_skipped((yield))


def _failed_if_skipped(report):
    """.ci/run installs all that can be installed, so there a skip would hide a broken set-up."""
    if report.skipped and os.environ.get("KERNEL_ERGODIC_NO_SKIPS"):
        reason = str(report.longrepr)
        if not any(allowed in reason for allowed in (*UNINSTALLABLE, "shared/data", "lqrax")):
            report.outcome, report.longrepr = "failed", f"this skip is not allowed in CI: {reason}"
    return report


@pytest.fixture(scope="session")
def interrupted_arm(request):
    """For the many tests that stop a search and then insert. An ideal arm takes half the time."""
    return "sawyer" if request.config.getoption("faulty_arm") else "ideal"
