"""Demonstrations in NumPy's .npy and .npz files. Pickled objects are never loaded."""

import zipfile
import zlib
from pathlib import Path

import numpy as np

from kernel_ergodic_ros.arrays import Array
from kernel_ergodic_ros.errors import InputError
from kernel_ergodic_ros.formats.columns import named_columns
from kernel_ergodic_ros.formats.reading import (
    MAX_BYTES,
    ReadOptions,
    Recording,
    check_row_count,
    chosen_topic,
    quaternion_columns,
)
from kernel_ergodic_ros.formats.storage import MEGABYTE
from kernel_ergodic_ros.geometry import so3

_SHAPES = "(n, 7), (n, 8) with the time first, or (n, 4, 4)"


def read_numpy_recording(path: Path, options: ReadOptions) -> Recording:
    arrays = _load(path)
    candidates = [name for name, array in arrays.items() if _could_be_poses(array)]
    if not candidates:
        columns = {name: array for name, array in arrays.items() if array.ndim == 1}
        if len(columns) >= 7:
            return _from_columns(columns, options)
        shapes = ", ".join(f"{name} {array.shape}".strip() for name, array in arrays.items())
        raise InputError(f"poses need the shape {_SHAPES}, and it holds {shapes[:200] or 'nothing'}")
    array = arrays[candidates[0] if candidates == [""] else chosen_topic(candidates, options)]
    if array.dtype.names:
        return _from_columns({name: array[name] for name in array.dtype.names}, options)
    recording = _from_array(array, options)
    for name, times in arrays.items():
        if name.lower() in ("t", "time", "times", "timestamps") and recording.times is None:
            if times.size != len(recording.poses):
                raise InputError(f"it holds {times.size} times for {len(recording.poses)} poses")
            recording.times = _real(times).ravel()
    return recording


def _load(path: Path) -> dict[str, Array]:
    try:
        loaded = np.load(path, mmap_mode="r", allow_pickle=False)
        if isinstance(loaded, np.ndarray):
            return {"": loaded}
        with loaded:
            if sum(member.file_size for member in loaded.zip.infolist()) <= MAX_BYTES:
                return {name: np.asarray(loaded[name]) for name in loaded.files}
    except (ValueError, OSError, EOFError, MemoryError, zipfile.BadZipFile, zlib.error) as error:
        raise InputError(f"it is not a whole NumPy file of plain numbers ({error})") from None
    raise InputError(f"it unpacks to more than the limit of {MAX_BYTES // MEGABYTE} MB")


def _could_be_poses(array: Array) -> bool:
    if array.dtype.names:
        return array.ndim == 1
    if array.shape[-2:] == (4, 4):
        return array.ndim in (3, 4)
    return array.ndim in (2, 3) and array.shape[-1] in (7, 8)


def _real(array: Array) -> Array:
    if array.dtype.kind not in "fiu":
        raise InputError(f"poses and times must be real numbers, not {array.dtype}")
    return np.array(array, dtype=float)


def _from_columns(arrays: dict[str, Array], options: ReadOptions) -> Recording:
    columns, values = named_columns(list(arrays), options), list(arrays.values())
    count = len(values[columns.pose[0]])
    check_row_count(count)
    if any(values[index].shape != (count,) for index in columns.numeric()):
        raise InputError("its columns differ in length")
    recording = columns.recording(np.column_stack([_real(values[index]) for index in columns.numeric()]))
    if columns.take is not None and values[columns.take].shape == (count,):
        recording.take_labels = np.array(values[columns.take])
    return recording


def _from_array(array: Array, options: ReadOptions) -> Recording:
    """A leading axis beyond the usual ones counts takes."""
    row_shape = (4, 4) if array.shape[-2:] == (4, 4) else array.shape[-1:]
    counts = array.shape[: -len(row_shape)]
    check_row_count(int(np.prod(counts)))
    rows = _real(array).reshape(-1, *row_shape)
    if row_shape == (4, 4):
        recording = Recording(_from_matrices(rows))
    else:
        first = rows.shape[1] - 7
        columns = [*range(first, first + 3), *quaternion_columns(range(first + 3, first + 7), options)]
        recording = Recording(rows[:, columns], rows[:, 0] if first else None)
    if len(counts) == 2:
        recording.take_labels = np.repeat(np.arange(counts[0]), counts[1])
    return recording


def _from_matrices(matrices: Array) -> Array:
    if not np.isfinite(matrices).all():
        raise InputError("a matrix holds NaN or infinity")
    rotations = matrices[:, :3, :3]
    wrong = np.abs(rotations @ rotations.transpose(0, 2, 1) - np.eye(3)).max(axis=(1, 2)) > 0.01
    wrong |= (np.linalg.det(rotations) < 0) | (np.abs(matrices[:, 3] - [0, 0, 0, 1]).max(axis=1) > 1e-6)
    if wrong.any():
        raise InputError(f"matrix {wrong.argmax() + 1} is not a rotation and a translation over 0, 0, 0, 1")
    return np.hstack([matrices[:, :3, 3], so3.from_matrix(rotations)])
