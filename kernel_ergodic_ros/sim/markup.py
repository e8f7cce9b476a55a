"""Small helpers for writing URDF and SDF."""

from collections.abc import Iterable
from typing import Any
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

import numpy as np

from kernel_ergodic_ros.arrays import Array
from kernel_ergodic_ros.geometry import so3

MOMENT_NAMES = ("ixx", "ixy", "ixz", "iyy", "iyz", "izz")


def tag(name: str, /, *content: Any, **attributes: Any) -> Element:
    """An element whose content is child elements, or one value."""
    element = Element(name, {key: _text(value) for key, value in attributes.items()})
    for item in content:
        if isinstance(item, Element):
            element.append(item)
        else:
            element.text = _text(item)
    return element


def leaves(**values: Any) -> list[Element]:
    """One element for each keyword, holding its value."""
    return [tag(name, value) for name, value in values.items()]


def document(root: Element) -> str:
    ElementTree.indent(root)
    return '<?xml version="1.0"?>\n' + ElementTree.tostring(root, encoding="unicode") + "\n"


def xyz_rpy(pose: Array) -> Array:
    return np.concatenate([pose[:3], so3.to_rpy(pose[3:])])


def _text(value: Any) -> str:
    if isinstance(value, str):
        return value
    if isinstance(value, Iterable):
        return " ".join(map(_text, value))
    return f"{value:.12g}"
