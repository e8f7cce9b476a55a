"""From a file's raw rows to takes: checked, in metres and seconds, at 10 Hz."""

import numpy as np

from kernel_ergodic_ros.arrays import Array
from kernel_ergodic_ros.errors import InputError
from kernel_ergodic_ros.formats.reading import (
    MAX_ROWS,
    METRES,
    SECONDS,
    ReadOptions,
    Recording,
    option,
    settled,
)
from kernel_ergodic_ros.geometry import se3

PERIOD = 0.1  # s
_REACH = 5.0  # m; a position beyond it, with no unit stated, is more likely in mm or cm
_MAX_DISTANCE = 1e4  # m
_SLOWEST_STEP = 2.0  # s; a longer step, with no unit stated, is more likely in ms or ns
_PAUSE = 1.0  # s; nothing is interpolated across a longer gap
_REORDERING = 0.5  # s; a clock that goes back further has been restarted
_NAMES = np.array(["x", "y", "z", "qx", "qy", "qz", "qw"])

Take = tuple[Array, Array]  # times from zero, and poses


def takes_of(recording: Recording, options: ReadOptions) -> list[Take]:
    rows = _usable_rows(recording)
    poses = _in_metres(recording.poses[rows], recording, options)
    lengths = np.linalg.norm(poses[:, 3:], axis=1)
    wrong = np.flatnonzero(~(np.abs(lengths - 1) < 0.05))
    if len(wrong):
        raise InputError(
            f"{recording.place(rows[wrong[0]])}: the quaternion's length is {lengths[wrong[0]]:.3g}, not 1"
        )
    poses[:, 3:] /= lengths[:, None]
    times = _in_seconds(rows, recording, options)
    steps = np.diff(times)
    begins = (steps < -_REORDERING) | ((steps < 0) & (times[1:] == times[0]) & (times[0] == times.min()))
    if recording.take_labels is not None:
        labels = recording.take_labels[rows]
        begins |= labels[1:] != labels[:-1]
    edges = np.flatnonzero(begins) + 1
    if len(edges) > max(len(times) / 3, 2):
        raise InputError("its times or take numbers jump about from row to row; sort the rows by time")
    parts = zip(np.split(times, edges), np.split(poses, edges), strict=True)
    return [take for part in parts for take in _at_ten_hertz(*part)]


def _usable_rows(recording: Recording) -> Array:
    """A row with no pose at all is a dropout. One with part of a pose is damage, except in sparse layouts."""
    finite = np.isfinite(recording.poses)
    whole = finite.all(axis=1)
    damaged = ~whole & (finite.any(axis=1) | np.isinf(recording.poses).any(axis=1))
    if damaged.any() and not recording.sparse:
        row = int(damaged.argmax())
        name = _NAMES[finite[row].argmin()]
        raise InputError(f"{recording.place(row)}: {name} is empty, NaN or infinite; mend or delete that row")
    if not whole.any():
        blank = ", ".join(_NAMES[~finite.any(axis=0)]) if len(finite) else ""
        raise InputError(
            "it holds no row with a whole pose" + (blank and f"; no row has a value for {blank}")
        )
    if skipped := np.count_nonzero(damaged if recording.sparse else ~whole):
        recording.notes.append(f"left out {skipped} of {len(finite)} rows, which hold no valid pose")
    return np.flatnonzero(whole)


def _in_metres(poses: Array, recording: Recording, options: ReadOptions) -> Array:
    units = settled("units", recording.units, options)
    farthest = np.abs(poses[:, :3]).max()
    if not units and farthest > _REACH:
        raise InputError(
            f"the units are ambiguous: none is stated, and a position of {farthest:.4g} is too far for an "
            f"arm in metres; give {option('units', 'mm, cm, in or m')}"
        )
    poses[:, :3] *= METRES[units or "m"]
    if farthest * METRES[units or "m"] > _MAX_DISTANCE:
        raise InputError(f"a position of {farthest:.4g} {units} is beyond the limit of {_MAX_DISTANCE:.0f} m")
    return poses


def _in_seconds(rows: Array, recording: Recording, options: ReadOptions) -> Array:
    if options.sample_rate:
        if len(rows) / options.sample_rate / PERIOD > MAX_ROWS:
            raise InputError(f"{option('sample_rate', f'{options.sample_rate:g}')} is too slow")
        return rows / options.sample_rate
    rate = option("sample_rate", "HZ")
    if recording.times is None:
        recording.notes.append("has no times, so every row is used; --sample-rate gives their rate")
        return rows * PERIOD
    times = recording.times[rows]
    if not np.isfinite(times).all():
        place = recording.place(rows[np.isfinite(times).argmin()])
        raise InputError(f"{place}: the time is empty, NaN or infinite; mend that row, or give {rate}")
    distinct = np.unique(times)
    if len(times) > 2 and len(distinct) == 1:
        raise InputError(f"all of its rows have the same time; give {rate}")
    unit = settled("time_unit", recording.time_unit, options) or _epoch_unit(times[0])
    step = float(np.median(np.diff(distinct))) if len(distinct) > 1 else 0.0
    if not unit and step > _SLOWEST_STEP:
        raise InputError(
            f"the unit of time is ambiguous: none is stated, and rows are {step:.4g} apart; "
            f"give {option('time_unit', 's, ms, us or ns')}"
        )
    scale = SECONDS[unit or "s"]
    if step * scale > 1.5 * PERIOD and len(times) > 2 * len(distinct) and (np.diff(times) >= 0).all():
        raise InputError(f"its times have been rounded, so that many rows share each; give {rate}")
    if step * scale * len(distinct) / PERIOD > MAX_ROWS:
        raise InputError(f"it lasts more than {MAX_ROWS * PERIOD / 3600:.0f} hours, which is the limit")
    # Rounding hides the noise that a float has at the size of a Unix time.
    return np.round((times - times[0]) * scale, 6)


def _epoch_unit(time: float) -> str:
    """The unit in which `time` is a Unix time of this century, if there is one."""
    return next((unit for unit, scale in SECONDS.items() if 9e8 < time * scale < 4e9), "")


def _at_ten_hertz(times: Array, poses: Array) -> list[Take]:
    times, order = np.unique(times, return_index=True)
    poses = poses[order]
    steps = np.diff(times)
    usual = float(np.median(steps)) if len(steps) else PERIOD
    edges = np.flatnonzero(steps > max(_PAUSE, 3 * usual)) + 1
    takes = []
    for part_times, part in zip(np.split(times, edges), np.split(poses, edges), strict=True):
        since = part_times - part_times[0]
        at_rate = abs(since[-1] - (len(since) - 1) * PERIOD) <= max(0.02 * since[-1], PERIOD / 2)
        if len(part) == 1 or (at_rate and abs(usual - PERIOD) < 0.1 * PERIOD):
            takes.append((since, part))  # a recorder's jitter is no reason to alter what it measured
            continue
        if since[-1] / PERIOD > MAX_ROWS:
            raise InputError("its times span days; check their unit")
        grid = np.arange(int(since[-1] / PERIOD + 1e-4) + 1) * PERIOD
        before = np.clip(np.searchsorted(since, grid, side="right") - 1, 0, len(since) - 2)
        fraction = np.clip((grid - since[before]) / (since[before + 1] - since[before]), 0, 1)
        takes.append((grid, se3.interpolate(part[before], part[before + 1], fraction)))
    return takes
