"""A run in words and numbers. Any of its files may be cut off or edited, so nothing is taken for granted."""

import math
from typing import Any

import numpy as np

from kernel_ergodic_ros.arrays import Array
from kernel_ergodic_ros.errors import InputError
from kernel_ergodic_ros.formats.runs import Run
from kernel_ergodic_ros.report import style
from kernel_ergodic_ros.report.axis import direction_in_words
from kernel_ergodic_ros.report.space import MM, Subject
from kernel_ergodic_ros.sim.scene import Scene


def number(value: Any) -> float | None:
    usable = isinstance(value, int | float) and not isinstance(value, bool) and math.isfinite(value)
    return float(value) if usable else None


def threshold(run: Run, name: str) -> float | None:
    """The value noted during the run, or else the setting, which may be filed under its node."""
    groups = [run.notes, run.settings, *(item for item in run.settings.values() if isinstance(item, dict))]
    return next((value for group in groups if (value := number(group.get(name))) is not None), None)


def headline(run: Run) -> tuple[str, str]:
    """How the run ended, and the colour to say it in."""
    if run.verdict is None:
        return "Cut off", style.BAD
    if run.verdict.get("inserted") is True:
        if run.verdict.get("truly_inserted") is False:
            return "False success", style.BAD
        if run.verdict.get("outcome") in ("fault", "cancelled"):
            return "Inserted, but not withdrawn", style.BAD
        return "Inserted", style.GOOD
    return (
        ("Rehearsed", style.INK) if run.verdict.get("outcome") == "rehearsed" else ("Not inserted", style.BAD)
    )


def reason(run: Run) -> str:
    if run.verdict is None:
        return "There is no verdict: the run is still going, its writer was killed, or the disk was full."
    text = str(run.verdict.get("reason") or run.verdict.get("outcome") or "no reason was recorded")
    sentence = text[:1].upper() + text[1:].rstrip(".") + "."
    if headline(run)[0] == "False success":
        sentence += " The simulator says that it is not in the hole."
    if run.verdict.get("log_error"):
        sentence += " Part of the log could not be written."
    return sentence


def success_test(run: Run) -> str:
    """What the peg had to do to count as in, with the thresholds that were in force."""
    depth, zero = threshold(run, "success_depth"), threshold(run, "zero_force")
    deep = "deep enough" if depth is None else f"{MM * depth:g} mm deep"
    if run.settings.get("success_test") == "bottom":
        return f"{deep}, on a firm bottom, and with stiff walls on opposite sides"
    force = f"force along {direction_in_words(run.model.axis)}"
    band = "the zero band" if zero is None else f"{zero:.1f} N of zero"
    return f"{deep}, with the {force} within {band}, and stiff walls on opposite sides"


def figures(run: Run) -> list[str]:
    """Short phrases, such as `34 steps`."""
    phrases = []
    for key, wording in (("steps", "{:.0f} steps"), ("seconds", "{:.1f} s"), ("peak_force", "peak {:.1f} N")):
        if (value := number((run.verdict or {}).get(key))) is not None:
            phrases.append("1 step" if (key, value) == ("steps", 1) else wording.format(value))
    if run.scene:
        noted = run.notes.get("simulated_arm")
        arm = f" on {noted['name']}" if isinstance(noted, dict) and "name" in noted else ""
        return [*phrases, f"simulated {run.scene.get('shape', 'peg')}{arm} ({run.arm})"]
    return [*phrases, f"arm: {run.arm}"]


def subject_of(run: Run) -> Subject:
    if run.model.space != "SE3":
        raise InputError(f"{run.folder} holds a model on {run.model.space}, and a run needs one on SE3")
    shown: Array = np.isfinite(run.poses.sum(axis=1)) & run.poses[:, 3:].any(axis=1)
    searching = run.phases == "search"
    if searching.any():
        shown[: searching.argmax()] = False  # the approach would dwarf the search
    return Subject(
        model=run.model,
        taught=np.empty((0, 7)) if run.demonstration is None else run.demonstration.poses,
        times=(run.times - run.times[:1])[shown],
        path=run.poses[shown],
        path_label="search (peg's tip)" if searching.any() else "peg's tip",
        end_colour=headline(run)[1],
        scene=_scene(run),
    ).in_task_frame()


def _scene(run: Run) -> Scene | None:
    try:
        return Scene.from_dict(run.scene or {})
    except InputError:
        return None
