import pytest

from kernel_ergodic_ros.errors import InputError
from kernel_ergodic_ros.formats.settings_files import EVERY_NODE, read_settings

ROS_FILE = """\
/**:
  ros__parameters:
    max_force: 25.0
/left/tracker:
  ros__parameters:
    method: paper  # as published
    stiffness: [800, 800.0]
"""


@pytest.fixture
def read(tmp_path):
    def read(text, encoding="utf-8"):
        (tmp_path / "settings.yaml").write_bytes(text.encode(encoding))
        return read_settings(tmp_path / "settings.yaml")

    return read


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
@pytest.mark.parametrize(
    "text",
    [
        ROS_FILE,
        "---\n" + ROS_FILE.replace("\n", "\r\n\r\n"),
        f"```yaml\n{ROS_FILE}```\n",
        ROS_FILE.replace("25.0", "25,0"),
        ROS_FILE.replace("  ", "\t"),
        ROS_FILE.replace(" ", "\u00a0"),
        ROS_FILE.replace("max_force", "Max_Force").replace("paper", "\u201cpaper\u201d"),
    ],
)
def test_a_ros_parameter_file_however_saved(read, text, encoding):
    expected = {EVERY_NODE: {"max_force": 25.0}, "left/tracker": {"method": "paper", "stiffness": [800, 800]}}
    assert read(text, encoding) == expected


def test_plain_lines_and_numbers_as_people_mean_them(read):
    found = read("a: 1e-3\nb: -.02\nc: 010\nd: 09\ne: 1:30\nf: yes\nmonitor:\n  g: 2\n")
    assert found[EVERY_NODE] == {"a": 0.001, "b": -0.02, "c": 10, "d": 9, "e": "1:30", "f": True}
    assert found["monitor"] == {"g": 2}


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("max_force: 20\nMax_force: 90\n", "line 2: max_force is given twice"),
        ("max_force: 2,500\n", "ambiguous.*decimal point"),
        ("a:\n    b: 1\n\tc: 2\n", "line 3.*not tabs"),
        ("max_force:\n", "max_force needs a number"),
        ("max_force:25\n", "a space after each colon"),
        ("stiffness: [800, 8", "line 1"),
        ("tracker:\n  ros_parameters:\n    method: paper\n", "two underscores"),
        ("a: &self\n  b: *self\n", "refers to itself"),
        ("a: !!python/name:os.getcwd\n", "could not determine a constructor"),
    ],
)
def test_refusals(read, text, cause):
    with pytest.raises(InputError, match=cause):
        read(text)
