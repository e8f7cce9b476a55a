"""A slip of the hand must not cost a recording.

A plan, a converted take and a user's only copy of a take can be the same to the byte. So `plan` and
`convert` leave a receipt beside their table, and a table that no receipt vouches for is a recording.
"""

import contextlib
import hashlib
import os
from collections.abc import Iterable, Sequence
from pathlib import Path

from kernel_ergodic_ros.errors import InputError
from kernel_ergodic_ros.formats.poses import origin_file
from kernel_ergodic_ros.formats.recordings.containers import is_recording
from kernel_ergodic_ros.formats.runs import FILES
from kernel_ergodic_ros.formats.storage import MEGABYTE, PathLike, first_bytes, replace_file


def check_output(output: PathLike | None, inputs: Sequence[str] = (), replaces: Sequence[str] = ()) -> None:
    """`replaces` names the commands whose tables may be replaced, if they are as they were written."""
    if not output:
        return
    if os.fspath(output).endswith(os.sep) or os.path.isdir(output):
        raise InputError(f"cannot write {output}: it names a folder; add the name of a file")
    path = Path(os.path.realpath(output))
    for given in (Path(each) for each in inputs if os.path.exists(each)):
        if os.path.exists(path) and path.samefile(given):
            raise InputError(f"{output} is also an input; choose another name for the output")
        bag = _bag_folder(given)
        if bag is not None and path.is_relative_to(bag.resolve()):
            raise InputError(f"{output} is inside the input {bag}; write it elsewhere")
    if os.path.isfile(path) and (loss := _loss(path, replaces)):
        raise InputError(f"{output} {loss}; choose another name, or delete it first")
    check_writable(output)


def check_writable(output: PathLike) -> None:
    """Renaming over a file ignores its mode, and so does root."""
    if os.path.isfile(output) and not (os.stat(output).st_mode & 0o222 and os.access(output, os.W_OK)):
        raise InputError(f"{output} is read-only; write elsewhere, or make it writable")


def check_own_files(paths: Iterable[Path]) -> None:
    """For files that a command names itself, and that may look like tables. Only a link leads elsewhere."""
    for path in paths:
        if path.is_symlink() or (path.is_file() and path.stat().st_nlink > 1):
            check_output(path)
        check_writable(path)


def leave_receipt(output: PathLike, command: str) -> None:
    path = Path(os.path.realpath(output))
    if os.path.isfile(path):
        with contextlib.suppress(InputError, OSError):  # without one, the table is only harder to replace
            check_own_files([_receipt_file(path)])
            replace_file(_receipt_file(path), f"{command} {_digest(path)}\n")


def _loss(path: Path, replaces: Sequence[str]) -> str:
    """Why the file must stay; empty if it need not."""
    if not os.access(path, os.R_OK):
        return "cannot be read, so it may be a recording"
    take = path.parent / path.name.removesuffix(".origin.json")
    if os.path.exists(take) and os.path.exists(origin_file(take)):
        return "is a recording, and would be lost" if take == path else f"belongs to the recording {take}"
    if path.name in FILES and all(
        os.path.exists(path.with_name(name)) for name in ("run.json", "samples.csv")
    ):
        return "is part of a recorded run, and would be lost"
    if not is_recording(path):
        return ""
    if not replaces:
        return "is a recording or a plan, and would be lost"
    if _writer(path) in replaces:
        return ""
    return f"is a recording, or cannot be told from one: no receipt shows that {replaces[0]} wrote it"


def _writer(path: Path) -> str:
    """The command that wrote the file as it is now; empty if that is not known."""
    if not os.path.isfile(_receipt_file(path)):
        return ""
    command, _, digest = first_bytes(_receipt_file(path)).decode(errors="replace").strip().partition(" ")
    return command if digest == _digest(path) else ""


def _receipt_file(table: Path) -> Path:
    return table.with_name(f".{table.name}.receipt")


def _digest(path: Path) -> str:
    digest = hashlib.sha256()
    with path.open("rb") as file:
        while block := file.read(MEGABYTE):
            digest.update(block)
    return digest.hexdigest()


def _bag_folder(given: Path) -> Path | None:
    """A ROS 2 bag may be named by its folder, or by any of its files."""
    if given.is_dir():
        return given
    in_bag = given.suffix in (".yaml", ".db3", ".mcap") and (given.parent / "metadata.yaml").exists()
    return given.parent if in_bag and is_recording(given) else None
