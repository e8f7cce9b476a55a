"""Reads demonstrations in whatever layout they come. docs/files.md lists the layouts."""

import os
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from kernel_ergodic_ros.arrays import Array
from kernel_ergodic_ros.errors import InputError
from kernel_ergodic_ros.formats.bags import BAG_MARKS, is_bag, read_bag_recording
from kernel_ergodic_ros.formats.models import is_model_file
from kernel_ergodic_ros.formats.numpy_demonstrations import read_numpy_recording
from kernel_ergodic_ros.formats.poses import write_poses
from kernel_ergodic_ros.formats.reading import MAX_BYTES, ReadOptions, Recording
from kernel_ergodic_ros.formats.storage import PathLike, check_file, first_bytes
from kernel_ergodic_ros.formats.takes import PERIOD, Take, takes_of
from kernel_ergodic_ros.formats.text_demonstrations import read_text_recording

__all__ = ["Demonstration", "ReadOptions", "read_demonstration"]


@dataclass(frozen=True)
class Demonstration:
    """Tool poses at 10 Hz. Several takes follow one another on one clock."""

    times: Array  # (n,) s
    poses: Array  # (n, 7)
    takes: Array | None = None  # (n,) the take of each pose, from 0; None stands for a single take
    frame: str = ""  # the frame of the poses, where the file names it
    notes: tuple[str, ...] = ()  # what the reader left out or assumed; show these to the user

    @property
    def take_count(self) -> int:
        return 1 if self.takes is None else int(self.takes[-1]) + 1

    def save(self, path: PathLike) -> None:
        write_poses(path, self.times, self.poses, self.takes)


def read_demonstration(
    paths: PathLike | Sequence[PathLike], options: ReadOptions | None = None
) -> Demonstration:
    """Read one file or bag, or several as takes of one demonstration."""
    options = options or ReadOptions()
    takes: list[Take] = []
    notes: list[str] = []
    frames: set[str] = set()
    for path in map(Path, [paths] if isinstance(paths, str | os.PathLike) else paths):
        try:
            with np.errstate(all="ignore"):  # absurd numbers are refused below, without NumPy's warnings
                recording = _read_recording(path, options)
                takes += takes_of(recording, options)
        except InputError as error:
            named = str(error).startswith((f"{path} ", f"cannot read {path}"))
            raise InputError(str(error) if named else f"{path}: {error}") from None
        notes += [f"{path.name}: {note}" for note in recording.notes]
        frames |= {frame.strip("/\"' ") for frame in recording.frames} - {""}
        if len({frame.lower() for frame in frames}) > 1:
            raise InputError(f"{path}: the poses are in different frames: {', '.join(sorted(frames)[:5])}")
    if not takes:
        raise InputError("no demonstration file was given")
    starts = np.cumsum([0.0, *(times[-1] + PERIOD for times, _ in takes[:-1])])
    return Demonstration(
        times=np.concatenate([start + times for start, (times, _) in zip(starts, takes, strict=True)]),
        poses=np.concatenate([poses for _, poses in takes]),
        takes=np.repeat(np.arange(len(takes)), [len(times) for times, _ in takes]),
        frame=min(frames, default=""),
        notes=tuple(notes),
    )


def _read_recording(path: Path, options: ReadOptions) -> Recording:
    if is_bag(path):
        return read_bag_recording(path, options)
    check_file(path, MAX_BYTES, "demonstration")
    if path.suffix.lower() in (".xlsx", ".xls", ".ods"):
        raise InputError("it is a spreadsheet; save it as CSV")
    if is_model_file(path):
        raise InputError("it is a model or other JSON, not a demonstration")
    start = first_bytes(path)
    for mark, suffix in BAG_MARKS.items():
        if start.startswith(mark):
            raise InputError(f"it is a bag, so its name must end in {suffix}; reindex one that was cut off")
    if start.startswith((b"\x93NUMPY", b"PK\x03\x04")):
        return read_numpy_recording(path, options)
    return read_text_recording(path, options)
