"""The graph's description: settings files, and the files made from it."""

from pathlib import Path

import numpy as np
import pytest

from kernel_ergodic_ros.errors import InputError
from kernel_ergodic_ros.nodes import defaults
from kernel_ergodic_ros.nodes.graph import ALL_NODES, SIMULATION, resolve_parameters

ROOT = Path(__file__).parents[2]


def resolved(tmp_path, *texts, namespace="", **overrides):
    files = [tmp_path / f"{index}.yaml" for index in range(len(texts))]
    for file, text in zip(files, texts, strict=True):
        file.write_text(text)
    return resolve_parameters(SIMULATION, files, overrides, namespace)


def section(name, values):
    return f"{name}:\n  ros__parameters: {{{values}}}\n"


def test_the_generated_files_are_current():
    assert (ROOT / "config/defaults.yaml").read_text() == defaults.defaults_yaml()
    assert (ROOT / "docs/parameters.md").read_text() == defaults.parameters_page()


def test_the_defaults_file_gives_each_node_every_default():
    parameters = resolve_parameters(ALL_NODES, [ROOT / "config/defaults.yaml"], {})
    for node in ALL_NODES:
        expected = {
            name: list(spec.default) if isinstance(spec.default, tuple) else spec.default
            for name, spec in node.specs.items()
        }
        np.testing.assert_equal(parameters[node.name], expected)


def test_every_number_has_a_range_and_every_parameter_a_description():
    for node in ALL_NODES:
        for name, spec in node.specs.items():
            assert spec.description.endswith("."), name
            assert isinstance(spec.default, bool | str) or spec.limits or spec.choices, name


def test_a_node_beats_the_wildcard_a_later_file_an_earlier_one_and_arguments_beat_all(tmp_path):
    first = section("tracker", "silence_seconds: 1") + section("/**", "silence_seconds: 2, max_force: 20")
    parameters = resolved(tmp_path, first, section("monitor", "max_force: 21, zero_force: 2"), zero_force=3)
    assert (parameters["tracker"], parameters["recorder"]) == ({"silence_seconds": 1}, {"silence_seconds": 2})
    assert parameters["monitor"] == {"max_force": 21, "zero_force": 3}


def test_letter_case_of_a_choice_is_forgiven(tmp_path):
    assert resolved(tmp_path, section("tracker", "method: Paper"))["tracker"] == {"method": "paper"}


def test_a_section_for_another_robot_is_left_alone(tmp_path):
    text = section("/left/monitor", "max_force: 10") + section("/right/monitor", "max_force: 20")
    assert resolved(tmp_path, text, namespace="left")["monitor"] == {"max_force": 10}


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (section("monitor", "max_froce: 10"), "did you mean 'max_force'"),
        (section("moniter", "max_force: 10"), "did you mean 'monitor'"),
        (section("tracker", "max_force: 10"), "tracker has no parameter 'max_force'"),
        (section("monitor", "max_force: 1000"), "from 1.0 to 200.0 N"),
        (section("tracker", "stiffness: [1, 2]"), "a list of 6 numbers"),
    ],
)
def test_a_mistake_in_a_file_is_named(tmp_path, text, cause):
    with pytest.raises(InputError, match=cause):
        resolved(tmp_path, text)


@pytest.mark.parametrize("name", ["crisp", "fzi"])
def test_the_examples_load(name):
    parameters = resolve_parameters(ALL_NODES, [ROOT / f"config/examples/{name}.yaml"], {})
    assert {"target_topic", "pose_topic", "wrench_topic", "base_frame"} <= set(parameters["cartesian_driver"])
