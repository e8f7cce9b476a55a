"""Demonstrations in text: by the names of their columns or, with no header, by a known layout."""

import re
from pathlib import Path

import numpy as np

from kernel_ergodic_ros.errors import InputError
from kernel_ergodic_ros.formats import poses
from kernel_ergodic_ros.formats.cells import is_number
from kernel_ergodic_ros.formats.columns import Columns, named_columns
from kernel_ergodic_ros.formats.documents import check_format
from kernel_ergodic_ros.formats.reading import ReadOptions, Recording, check_row_count, quaternion_columns
from kernel_ergodic_ros.formats.storage import count_lines
from kernel_ergodic_ros.formats.tables import Table


def read_text_recording(path: Path, options: ReadOptions) -> Recording:
    check_row_count(count_lines(path))
    table = Table(path)
    for comment in table.comments:
        if version := re.match(r"#\s*kernel_ergodic_ros format (\d+)", comment, re.IGNORECASE):
            check_format(path, int(version[1]), poses.FORMAT)
    if not table.first_row:
        raise InputError("it holds no rows of numbers")
    columns = named_columns(table.names, options) if table.names else _unnamed_columns(table, options)
    if options.sample_rate:
        columns.clocks = []
    words = [index for index in (columns.take, columns.frame, columns.valid) if index is not None]
    rows = table.read(columns.numeric(), words)
    numbers, labels = rows.numbers, dict(zip(words, rows.words, strict=True))
    cut_off = rows.cut_off
    if rows.unterminated and len(numbers) > 1:
        errors = np.abs(np.linalg.norm(numbers[-50:, 3:7], axis=1) - 1)
        cut_off = not errors[-1] <= 10 * np.nan_to_num(errors[:-1]).max() + 1e-6
        if cut_off:
            numbers[-1] = np.nan
    if columns.valid is not None:
        numbers[np.isin(np.char.lower(labels[columns.valid]), ("0", "false")), :7] = np.nan
    kept = slice(-1 if cut_off and rows.unterminated else None)
    recording = columns.recording(numbers[kept])
    recording.lines = rows.lines[kept]
    if columns.take is not None:
        recording.take_labels = labels[columns.take][kept]
    if columns.frame is not None:
        recording.frames = np.unique(labels[columns.frame][kept]).tolist()
    if cut_off:
        recording.notes.append("left out the last line, which is cut off")
    return recording


def _unnamed_columns(table: Table, options: ReadOptions) -> Columns:
    row = table.first_row
    while not row[-1]:
        row = row[:-1]
    count = len(row)
    ros_units = "m" if options.units == "auto" else ""
    if count in (10, 23) and row[0].isdecimal() and row[1].isdecimal() and not is_number(row[2]):
        pose = list(range(3, 10))  # ros2 topic echo --csv, of a PoseStamped or a bridged EndpointState
        return Columns(pose, [([0, 1], "s")], ros_units, frame=2)
    if count == 7:
        return Columns([0, 1, 2, *quaternion_columns(range(3, 7), options)])
    if count not in (8, 17):
        raise InputError(
            f"it has no header, and {count} columns match no known layout; "
            f"put a header such as {poses.HEADER} above the rows"
        )
    # TUM-VI and others copy EuRoC's commas or nanoseconds with eight columns, so those stay in doubt.
    nanoseconds = bool(re.fullmatch(r"\d{18,19}", row[0]))
    usual, layout = "", ""
    if count == 8 and table.delimiter in " \t" and not nanoseconds:
        usual, layout = "xyzw", "TUM (t x y z qx qy qz qw)"
    elif count == 17 and nanoseconds:
        usual, layout = "wxyz", "EuRoC (t, x, y, z, qw, qx, qy, qz, ...)"
    columns = Columns([1, 2, 3, *quaternion_columns(range(4, 8), options, usual)], [([0], "")])
    if options.quaternion_order == "auto":
        columns.notes.append(f"has no header, so was read as {layout}; --quaternion-order changes that")
    return columns
