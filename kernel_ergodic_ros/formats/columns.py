"""Finds the pose, the time and their units among a table's column names."""

import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field

from kernel_ergodic_ros.arrays import Array
from kernel_ergodic_ros.errors import InputError
from kernel_ergodic_ros.formats.reading import (
    METRES,
    SECONDS,
    ReadOptions,
    Recording,
    chosen_topic,
    quaternion_columns,
)

_SPELLINGS = {
    "m": "meter meters metre metres",
    "cm": "centimeter centimeters centimetre centimetres",
    "mm": "millimeter millimeters millimetre millimetres",
    "in": "inch inches",
    "s": "sec secs second seconds",
    "ms": "msec millis millisecond milliseconds",
    "us": "\u00b5s \u03bcs usec micros microsecond microseconds",
    "ns": "nsec nsecs nanos nanosec nanosecond nanoseconds",
}
_UNITS = {word: unit for unit, words in _SPELLINGS.items() for word in (unit, *words.split())}
# EuRoC puts two frames between the kind and the axis: p_RS_R_x, q_RS_w.
_POSE_PART = re.compile(
    r"(?:(?P<group>.*?)/)??"
    r"(?:(?P<position>position|translation|trans|pos|p|t)(?:/rs/r)?/?"
    r"|(?P<quaternion>orientation|quaternion|rotation|quat|ori|rot|q)(?:/quat|/q|/rs)?/?q?)?"
    r"(?P<axis>[xyzw0-4])"
)
_TIMES = ("t", "time", "timestamp", "time/stamp", "stamp", "elapsed", "elapsed/time", "times")
_TAKES = ("take", "trial", "demo", "demonstration", "episode")


@dataclass
class Columns:
    """Indices of a table's columns."""

    pose: list[int]  # x, y, z, qx, qy, qz, qw
    clocks: list[tuple[list[int], str]] = field(default_factory=list)  # best first, each with its unit
    units: str = ""
    take: int | None = None
    frame: int | None = None
    valid: int | None = None
    sparse: bool = False
    notes: list[str] = field(default_factory=list)

    def numeric(self) -> list[int]:
        return [*self.pose, *(index for indices, _ in self.clocks for index in indices)]

    def recording(self, numbers: Array) -> Recording:
        """`numbers` holds the columns of `numeric()`, in that order."""
        recording = Recording(numbers[:, :7], units=self.units, sparse=self.sparse, notes=self.notes)
        at = 7
        for indices, unit in self.clocks:
            times = numbers[:, at] + (numbers[:, at + 1] * 1e-9 if len(indices) == 2 else 0)
            recording.times, recording.time_unit = times, unit
            at += len(indices)
            known = times[times == times]
            if len(known) and known.min() < known.max():
                break  # otherwise the publisher left its stamps at zero, and the next clock may do
        return recording


def named_columns(names: Sequence[str], options: ReadOptions) -> Columns:
    paths, units = zip(*map(_path_and_unit, names), strict=True)
    group, pose = _pose_columns(names, paths, options)
    stated = {units[index] for index in pose[:3]} - {""}
    if len(stated) > 1 or not stated <= set(METRES):
        raise InputError(
            f"the positions are in {' and '.join(sorted(stated))}; use one of {', '.join(METRES)}"
        )
    columns = Columns(pose, units=next(iter(stated), ""))

    def find(path: str, unit: str | None = None) -> list[int]:
        return [i for i, name in enumerate(paths) if name == path and unit in (None, units[i])][:1]

    parts = group.split("/")
    parents = ["".join(f"{part}/" for part in parts[:end] if part) for end in range(len(parts), -1, -1)]
    for parent in parents:
        stamp = parent + "header/stamp"
        if find(stamp, "s") and find(stamp, "ns"):
            columns.clocks.append((find(stamp, "s") + find(stamp, "ns"), "s"))
        elif find(stamp, ""):
            columns.clocks.append((find(stamp, ""), "ns" if parent == "field/" else ""))
        columns.frame = next(
            iter(find(parent + "header/frame/id") + find(parent + "frame/id")), columns.frame
        )
    if find("sec") and find("nanosec"):
        columns.clocks.append((find("sec") + find("nanosec"), "s"))
    for index in [index for path in _TIMES for index in find(path)][:1]:
        if units[index] not in ("", *SECONDS):
            raise InputError(f"the times are in {units[index]}; use one of {', '.join(SECONDS)}")
        by_tool = {"%time": "ns", "__time": "s"}.get(names[index].lower(), "")
        columns.clocks.append(([index], units[index] or by_tool))
    columns.take = next((index for path in _TAKES for index in find(path) + find(f"{path}/id")), None)
    columns.valid = next(iter(find("field/valid")), None)
    columns.sparse = "/" in names[pose[0]]  # PlotJuggler: a row for each time of any topic
    if columns.sparse or group.startswith("field/"):
        columns.units = columns.units or ("m" if options.units == "auto" else "")  # ROS messages are SI
    return columns


def _path_and_unit(name: str) -> tuple[str, str]:
    """`Pose.Position X [mm]` gives `pose/position/x` and `mm`."""
    name, unit = name.lower()[-200:], ""
    if bracket := re.search(r"[\[(]([^\d\[(]*)[\])]\s*$", name):
        name, unit = name[: bracket.start()], bracket[1].strip()
    words = re.findall(r"[^\W_]+", name)
    if len(words) > 1 and words[-1] in (*_UNITS, "ft", "km", "min"):
        unit = words.pop()
        words = words[:-1] if len(words) > 1 and words[-1] == "in" else words
    return "/".join(words), _UNITS.get(unit, unit)


def _pose_columns(names: Sequence[str], paths: Sequence[str], options: ReadOptions) -> tuple[str, list[int]]:
    positions: dict[str, dict[str, list[int]]] = defaultdict(lambda: defaultdict(list))
    quaternions: dict[str, dict[str, list[int]]] = defaultdict(lambda: defaultdict(list))
    for index, path in enumerate(paths):
        if part := _POSE_PART.fullmatch(path):
            kind = quaternions if part["quaternion"] or part["axis"] == "w" else positions
            kind[part["group"] or ""][part["axis"]].append(index)
    orders = ("xyzw", "0123", "1234")
    placed = [group for group, axes in positions.items() if set("xyz") <= set(axes)]
    turned = {
        group: order for group, axes in quaternions.items() for order in orders if set(order) == set(axes)
    }
    pairs = {group: group for group in placed if group in turned}
    if not pairs and len(turned) == 1 and "" in placed:
        pairs = {"": next(iter(turned))}
    if not pairs:
        seen = set(positions.get("", ())) | {f"q{axis}" for axis in quaternions.get("", ())}
        missing = [name for name in ("x", "y", "z", "qx", "qy", "qz", "qw") if name not in seen]
        listed = ", ".join(names[:12]) + (", ..." if len(names) > 12 else "")
        raise InputError(
            f"it needs the columns x, y, z, qx, qy, qz, qw, and lacks {', '.join(missing) or 'a match'}; "
            f"its header has {listed[:300]}"
        )
    shown = {_as_written(names[positions[group]["x"][0]], group): group for group in pairs}
    group = shown[chosen_topic(list(shown), options)] if set(shown) != {""} else ""
    order = turned[pairs[group]]
    found = [positions[group][axis] for axis in "xyz"] + [quaternions[pairs[group]][axis] for axis in order]
    for indices in found:
        if len(indices) > 1:
            raise InputError(f"two columns mean the same: {' and '.join(names[i] for i in indices[:2])}")
    pose = [indices[0] for indices in found]
    return group, pose if order == "xyzw" else pose[:3] + quaternion_columns(pose[3:], options)


def _as_written(name: str, group: str) -> str:
    """The beginning of `name` that holds the words of `group`."""
    words = list(re.finditer(r"[^\W_]+", name))
    return name[: words[group.count("/")].end()] if group else ""
