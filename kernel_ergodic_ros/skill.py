"""The whole skill on any object that reads a pose and a wrench and takes a goal. docs/python.md has more."""

import functools
import logging
import math
import os
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from kernel_ergodic_ros.arrays import Array
from kernel_ergodic_ros.ergodic.fit import fit_mixture
from kernel_ergodic_ros.ergodic.mixture import Mixture
from kernel_ergodic_ros.ergodic.planner import warm_up
from kernel_ergodic_ros.errors import InputError
from kernel_ergodic_ros.geometry.spaces import space_named
from kernel_ergodic_ros.insertion.admission import limits_in_words, require_same_origin
from kernel_ergodic_ros.insertion.calibration import Calibration
from kernel_ergodic_ros.insertion.clients import ImpedanceArm, PositionArm, client_for, require_members
from kernel_ergodic_ros.insertion.episode import Episode
from kernel_ergodic_ros.insertion.executive.tracker import Tracker
from kernel_ergodic_ros.insertion.fixture import USUAL_LOWERING
from kernel_ergodic_ros.insertion.monitor import Monitor
from kernel_ergodic_ros.insertion.sensing.samples import invalid_sample
from kernel_ergodic_ros.insertion.settings import MonitorSettings, TrackerSettings
from kernel_ergodic_ros.insertion.strategies.custom import CustomSearch, Strategy
from kernel_ergodic_ros.insertion.task import Outcome
from kernel_ergodic_ros.insertion.task_frame import with_axis
from kernel_ergodic_ros.settings import Spec, did_you_mean
from kernel_ergodic_ros.sim.parts.searches import search_for

_SECONDS = Spec(60.0, "The budget.", "s", (0.01, math.inf))
_WHOLE = Spec(0, "A count.", "", (0, 2**32 - 1))


@dataclass(frozen=True)
class Insertion:
    inserted: bool
    outcome: str
    reason: str
    seconds: float  # on the arm's clock
    peak_force: float  # N, tared
    steps: int
    calibration: Calibration | None  # for the next call on this arm
    hole: Array | None  # (7,) the pose, at the lid's height, at which the peg went in
    withdrawn: bool = False  # it went in, and was drawn out again


def insert(
    demonstration: ArrayLike | Mixture,
    arm: ImpedanceArm | PositionArm,
    *,
    axis: str | Sequence[float] | Array | None = None,
    max_seconds: float = 60.0,
    max_steps: int | None = None,
    seed: int = 0,
    calibration: Calibration | None = None,
    strategy: Strategy | None = None,
    hole: ArrayLike | None = None,
    withdraw: bool = False,
    **parameters: Any,
) -> Insertion:
    """Measure the arm, find the lid, search it, and seat the peg.

    `parameters` are the tracker's and the monitor's, such as `peg_size` and `success_depth`. An argument
    that is not usable raises InputError before the arm is told anything. After that, whatever happens,
    the last command, if there was any, holds the arm where it is.
    """
    settings, monitor_settings = _settings(parameters)
    max_seconds, seed = (
        _SECONDS.checked("max_seconds", _plain(max_seconds)),
        _WHOLE.checked("seed", _plain(seed)),
    )
    max_steps = None if max_steps is None else _WHOLE.checked("max_steps", _plain(max_steps))
    if not isinstance(calibration, Calibration | None):
        raise InputError(f"calibration must be that of an earlier result, not {type(calibration).__name__}")
    hole = None if hole is None else space_named("SE3").checked("hole", hole, axes=1)
    settings, search = search_for(settings, seed)
    if strategy is not None:
        require_members("strategy", strategy, "propose", "feel")
        search = functools.partial(CustomSearch, strategy=strategy)
    client = client_for(arm, calibration.loop.measured if calibration and calibration.loop else None)
    model = _model(demonstration, axis, monitor_settings.success_depth)
    require_same_origin(model, *(_text_member(arm, name) for name in ("frame", "tool")))
    warm_up()  # the compiler must not keep an arm waiting that is already pressing
    first = client.step()
    if problem := invalid_sample(first.time, first.pose, first.wrench):
        raise InputError(f"arm.read() is not usable: {problem}")
    tracker = Tracker(
        model,
        search,
        first.pose,
        settings,
        monitor_settings,
        client.max_stiffness,
        max_steps,
        calibration,
        hole=hole,
        admittance=client.admittance,
    )
    logging.getLogger(__name__).info(limits_in_words(settings, monitor_settings))
    episode = Episode(tracker, Monitor(monitor_settings))
    client.start(lambda: tracker.task.phase)
    try:
        episode.run(client, first.time, max_seconds)
        hole, peak = tracker.hole, episode.monitor.peak_force
        if withdraw and hole is not None:
            tracker.withdraw()
            withdrawal = Episode(tracker, Monitor(monitor_settings))
            withdrawal.run(client, first.time, math.inf)
            peak = max(peak, withdrawal.monitor.peak_force)
    finally:
        client.hold()
    ending = tracker.ending
    assert ending is not None
    if ending.outcome == Outcome.FAULT:
        client.relieve()
    return Insertion(
        ending.inserted,
        ending.outcome.value,
        ending.reason,
        episode.seconds,
        peak,
        tracker.steps,
        tracker.calibration,
        hole,
        bool(ending.withdrawn),
    )


def _text_member(arm: object, name: str) -> str:
    value = getattr(arm, name, "")
    return value if isinstance(value, str) else ""


def _settings(parameters: dict[str, Any]) -> tuple[TrackerSettings, MonitorSettings]:
    known = [*TrackerSettings.specs(), *MonitorSettings.specs()]
    for name in parameters.keys() - set(known):
        raise InputError(f"insert has no parameter {name!r}{did_you_mean(name, known)}")
    values = {name: _plain(value) for name, value in parameters.items()}
    return TrackerSettings.picked_from(values), MonitorSettings.picked_from(values)


def _plain(value: Any) -> Any:
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    return value.tolist() if isinstance(value, np.ndarray | np.generic) else value


def _model(demonstration: ArrayLike | Mixture, axis: Any, success_depth: float) -> Mixture:
    """A mixture keeps its own axis unless one is given, and its own lowering if it has any."""
    model = demonstration if isinstance(demonstration, Mixture) else fit_mixture(demonstration)
    model = with_axis(model, model.axis if axis is None else axis)
    return model if model.z_offset else model.shifted(-lowering_for(success_depth))


def lowering_for(success_depth: float) -> float:
    """The usual lowering suits the default depth, and a deeper hole gets as much more."""
    return USUAL_LOWERING + max(success_depth - MonitorSettings().success_depth, 0.0)
