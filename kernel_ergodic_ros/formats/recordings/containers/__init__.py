"""Opens a file as sheets of named columns. A container knows nothing of poses."""

from pathlib import Path

from kernel_ergodic_ros.errors import InputError
from kernel_ergodic_ros.formats.models import is_model_file
from kernel_ergodic_ros.formats.recordings.containers import arrays, bags, records, text
from kernel_ergodic_ros.formats.recordings.containers.binary import READERS
from kernel_ergodic_ros.formats.recordings.containers.tables import Table
from kernel_ergodic_ros.formats.recordings.options import ReadOptions
from kernel_ergodic_ros.formats.recordings.sheet import MAX_BYTES, Sheet
from kernel_ergodic_ros.formats.storage import check_file, first_bytes, is_being_written, open_text

_SPREADSHEETS = (".xlsx", ".xls", ".ods")
_PICKLES = (".pkl", ".pickle", ".p")
_PACKED = (".zstd", ".zst", ".gz", ".bz2", ".xz")


def sheets_of(path: Path, options: ReadOptions) -> list[Sheet]:
    if bags.is_bag(path):
        return bags.sheets_of(path)
    check_file(path, MAX_BYTES, "demonstration")
    if is_being_written(path):
        raise InputError("it is still being recorded; wait for the take to end, or stop it")
    if path.suffix.lower() in _SPREADSHEETS:
        raise InputError("it is a spreadsheet; save it as CSV")
    start = first_bytes(path)
    for mark, suffix in bags.MARKS.items():
        if start.startswith(mark):
            raise InputError(f"it is a bag, so its name must end in {suffix}; reindex one that was cut off")
    if start[:1] == b"\x80" and path.suffix.lower() in _PICKLES:
        raise InputError("it is a pickle, which could run any code; save its arrays with numpy.savez")
    for mark, read in READERS.items():
        if start.startswith(mark):
            return arrays.sheets_of(read(path), options)
    if is_model_file(path):
        raise InputError("it is a model or other JSON, not a demonstration")
    return [records.sheet_of(path) or text.sheet_of(path, options)]


def is_recording(path: Path) -> bool:
    """Judged by the file's name and how it begins. One that is damaged, or that we cannot parse, counts."""
    if bags.is_bag(path) or path.suffix.lower() in (*_SPREADSHEETS, *_PICKLES, *_PACKED):
        return True
    try:
        start = first_bytes(path)
        if start.startswith((*bags.MARKS, *READERS)):
            return True
        if start.lower().startswith((b"<!doctype", b"<?xml", b"%pdf")) or is_model_file(path):
            return False  # a drawing's rows of numbers would pass for a table
        open_text(path).close()
    except InputError:
        return False
    try:
        return bool(records.sheet_of(path) or Table(path).first_row)
    except InputError:
        return True
