"""The one description of the ROS graph, for the launch files, the demo, the tests and the reference."""

import difflib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from kernel_ergodic_ros.errors import InputError
from kernel_ergodic_ros.formats.reading import ReadOptions
from kernel_ergodic_ros.formats.settings_files import EVERY_NODE, read_settings
from kernel_ergodic_ros.insertion.settings import MonitorSettings, SpeedSettings, TrackerSettings
from kernel_ergodic_ros.nodes import settings as own
from kernel_ergodic_ros.sawyer.settings import SawyerSettings
from kernel_ergodic_ros.settings import Settings, Spec

PACKAGE = "kernel_ergodic_ros"
_ROS_OWN = {"use_sim_time": Spec(False, "Stamp messages by /clock.")}


@dataclass(frozen=True)
class NodeSpec:
    name: str  # also that of its executable, and of its module in this folder
    settings: tuple[type[Settings], ...]

    @property
    def specs(self) -> dict[str, Spec]:
        kinds: list[type[Settings]] = [*self.settings, own.FrameSettings]
        return {name: spec for kind in kinds for name, spec in kind.specs().items()}


RECORDER = NodeSpec("recorder", (own.RecorderSettings, own.StorageSettings, own.LinkSettings))
FITTER = NodeSpec("fitter", (own.FitterSettings, ReadOptions, own.StorageSettings))
PLANNER = NodeSpec("planner", (own.PlannerSettings, SpeedSettings))
TRACKER = NodeSpec(
    "tracker", (TrackerSettings, own.PlannerLinkSettings, own.StorageSettings, own.LinkSettings)
)
MONITOR = NodeSpec("monitor", (MonitorSettings,))
SIMULATED_ARM = NodeSpec("simulated_arm", (own.SimulatedArmSettings, own.LinkSettings))
CARTESIAN_DRIVER = NodeSpec("cartesian_driver", (own.CartesianDriverSettings, own.LinkSettings))
SAWYER_DRIVER = NodeSpec("sawyer_driver", (SawyerSettings, own.LinkSettings))

SKILL = (RECORDER, FITTER, PLANNER, TRACKER, MONITOR)
DRIVERS = (SIMULATED_ARM, SAWYER_DRIVER, CARTESIAN_DRIVER)
SIMULATION = (*SKILL, SIMULATED_ARM)
ALL_NODES = (*SKILL, *DRIVERS)


def resolve_parameters(
    nodes: Sequence[NodeSpec], files: Sequence[Path], overrides: Mapping[str, Any], namespace: str = ""
) -> dict[str, dict[str, Any]]:
    """Each node's checked parameters. Later files win over earlier ones, and `overrides` over them all."""
    known = {node.name: {**node.specs, **_ROS_OWN} for node in (*ALL_NODES, *nodes)}
    resolved: dict[str, dict[str, Any]] = {node.name: {} for node in nodes}
    sources = [(str(path), read_settings(path)) for path in files] + [
        ("the arguments", {EVERY_NODE: overrides})
    ]
    for source, sections in sources:
        for section in sorted(sections, key=lambda section: _node_of(section) != "**"):
            owner = _node_of(section)
            scope = section.rpartition("/")[0].strip("/")
            if scope not in ("", "**", namespace.strip("/")):
                continue  # another robot's
            if owner != "**" and owner not in known:
                raise InputError(f"{source}: there is no node {owner!r}{_hint(owner, list(known))}")
            owners = list(known) if owner == "**" else [owner]
            for name, value in sections[section].items():
                takers = [node for node in owners if name in known[node]]
                if not takers:
                    names = [other for node in owners for other in known[node]]
                    raise InputError(f"{source}: {section} has no parameter {name!r}{_hint(name, names)}")
                for node in set(takers) & set(resolved):
                    checked = known[node][name].checked(f"{source}: {name}", value)
                    resolved[node][name] = list(checked) if isinstance(checked, tuple) else checked
    return resolved


def _node_of(section: str) -> str:
    return section.rsplit("/", 1)[-1] or "**"


def _hint(name: str, names: Sequence[str]) -> str:
    close = difflib.get_close_matches(name, names, n=1)
    return f"; did you mean {close[0]!r}?" if close else ""
