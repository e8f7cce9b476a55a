"""Chooses the search for a tracker's settings, and tells it what the `part` shows."""

import dataclasses
import math
from collections.abc import Sequence
from pathlib import Path

import shapely
from shapely import Polygon

from kernel_ergodic_ros.insertion.search.protocol import SearchFactory
from kernel_ergodic_ros.insertion.search.sections import Sections, sections_of
from kernel_ergodic_ros.insertion.settings import TrackerSettings
from kernel_ergodic_ros.insertion.strategies import search_named
from kernel_ergodic_ros.sim.parts import load_part, meshes
from kernel_ergodic_ros.sim.parts.part import width_of


def search_for(settings: TrackerSettings, seed: int) -> tuple[TrackerSettings, SearchFactory]:
    """The part sets `peg_size` and `holding`, unless they have been changed from their defaults."""
    if not settings.part:
        return settings, search_named(settings.method, seed)
    path, holding, mouth = Path(settings.part).expanduser(), settings.holding, math.nan
    if path.suffix.lower() in meshes.SUFFIXES:
        outlines = meshes.mesh_outlines(path, holding == "hole")
    else:
        part = load_part(settings.part)
        outlines, mouth = list(part.outlines), part.mouth
        holding = part.holding if holding == TrackerSettings.holding else holding
    size = (
        round(width_of(outlines), 6) if settings.peg_size == TrackerSettings.peg_size else settings.peg_size
    )
    settings = dataclasses.replace(settings, peg_size=size, holding=holding)
    return settings, search_named(settings.method, seed, known_section(outlines, mouth, size))


def known_section(outlines: Sequence[Polygon], mouth: float, size: float) -> Sections:
    shape = shapely.transform(shapely.union_all(outlines), lambda points: points / size)
    return sections_of(shape, clearance=mouth / size)
