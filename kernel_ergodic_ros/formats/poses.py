"""Writing demonstrations and plans: CSV with the header t,x,y,z,qx,qy,qz,qw.

The header is the mark of format 1, and stands on the first line so that any CSV tool reads the file.
A later format will announce itself with a comment such as `# kernel_ergodic_ros format 2`.
"""

from pathlib import Path

import numpy as np

from kernel_ergodic_ros.arrays import Array
from kernel_ergodic_ros.errors import InputError, SetupError
from kernel_ergodic_ros.formats.storage import LineLog, PathLike, replace_file

FORMAT = 1
HEADER = "t,x,y,z,qx,qy,qz,qw"
ROW = "%.6f" + ",%.9f" * 7


class PoseWriter:
    """Writes a take as it is recorded, so that a crash keeps it. Never overwrites a file."""

    def __init__(self, path: PathLike) -> None:
        self.path = Path(path)
        if self.path.exists():
            raise InputError(f"{path} exists already; choose another name")
        try:
            self.path.parent.mkdir(parents=True, exist_ok=True)
            self._log = LineLog(self.path)
        except OSError as error:
            raise SetupError(f"cannot create {path}: {error.strerror}") from None
        self._write(HEADER)

    def append(self, t: float, pose: Array) -> None:
        """Raises SetupError when the disk is full; the rows before stay whole."""
        self._write(ROW % (t, *pose))

    def close(self) -> None:
        self._log.close()

    def _write(self, line: str) -> None:
        try:
            self._log.append(line)
        except OSError as error:
            raise SetupError(f"cannot write {self.path}: {error.strerror}") from None


def write_poses(path: PathLike, times: Array, poses: Array, takes: Array | None = None) -> None:
    """Write a whole file, or leave the old one. Several takes get a last column that numbers them."""
    header, row, columns = HEADER, ROW, [times, poses]
    if takes is not None and np.any(takes != takes[0]):
        header, row, columns = header + ",take", row + ",%d", [*columns, takes]
    write_table(path, header, row, np.column_stack(columns))


def write_table(path: PathLike, header: str, row: str, values: Array) -> None:
    replace_file(path, "\n".join([header, *(row % tuple(cells) for cells in values.tolist())]) + "\n")
