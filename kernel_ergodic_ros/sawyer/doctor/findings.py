"""Reads the user's settings file, and writes what was measured back into it."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import yaml

from kernel_ergodic_ros.formats.settings_files import EVERY_NODE, read_settings
from kernel_ergodic_ros.formats.storage import replace_file

_READERS = ("tracker", "monitor", "sawyer_driver")


def given_values(path: Path) -> dict[str, Any]:
    by_node = read_settings(path)
    own = [values for node, values in by_node.items() if node.rpartition("/")[2] in _READERS]
    return {name: value for values in (by_node.get(EVERY_NODE, {}), *own) for name, value in values.items()}


def save_findings(path: Path, found: Mapping[str, object]) -> None:
    """The file is rewritten as ROS parameters, without its comments, so the old one is kept beside it."""
    by_node = {}
    if path.exists():
        by_node = read_settings(path)
        replace_file(path.with_name(f"{path.name}.bak"), path.read_bytes())
    by_node.setdefault(EVERY_NODE, {}).update(found)
    for values in by_node.values():
        values.update({name: value for name, value in found.items() if name in values})
    document = {node: {"ros__parameters": values} for node, values in by_node.items()}
    replace_file(path, yaml.safe_dump(document, default_flow_style=None, sort_keys=False))
