"""What the readers of demonstrations share: the options that settle doubts, and the raw result."""

from collections.abc import Sequence
from dataclasses import dataclass, field

from kernel_ergodic_ros.arrays import Array
from kernel_ergodic_ros.errors import InputError
from kernel_ergodic_ros.formats.storage import MEGABYTE
from kernel_ergodic_ros.settings import Settings, setting

METRES = {"m": 1.0, "cm": 1e-2, "mm": 1e-3, "in": 0.0254}
SECONDS = {"s": 1.0, "ms": 1e-3, "us": 1e-6, "ns": 1e-9}
MAX_BYTES = 500 * MEGABYTE
MAX_ROWS = 2_000_000


@dataclass(frozen=True)
class ReadOptions(Settings):
    """Each settles what a file leaves open. One that contradicts the file is an error."""

    quaternion_order: str = setting(
        "auto", "Order of quaternion columns that the file does not name.", choices=("auto", "xyzw", "wxyz")
    )
    units: str = setting("auto", "Unit of positions that the file does not state.", choices=("auto", *METRES))
    time_unit: str = setting(
        "auto", "Unit of times that the file does not state.", choices=("auto", *SECONDS)
    )
    topic: str = setting("", "Topic of a bag, or prefix of the columns, when a file holds several poses.")
    sample_rate: float = setting(
        0.0, "Rate of the rows, used in place of the file's times; 0 uses its times.", "Hz", (0.0, 1e5)
    )


@dataclass
class Recording:
    """The rows of one file, in the file's own units and at its own rate."""

    poses: Array  # (n, 7), the quaternion already in x, y, z, w order
    times: Array | None = None
    units: str = ""  # empty when the file does not say
    time_unit: str = ""
    take_labels: Array | None = None  # changes where a new take begins
    frames: Sequence[str] = ()
    lines: Array | None = None  # where each row stands in a text file
    sparse: bool = False  # rows without a whole pose are normal in this layout
    notes: list[str] = field(default_factory=list)

    def place(self, row: int) -> str:
        return f"pose {row + 1}" if self.lines is None else f"line {self.lines[row]}"


def option(name: str, values: str) -> str:
    """How an error names an option, for users of both the command and the fitter node."""
    return f"--{name.replace('_', '-')} {values} (parameter {name})"


def settled(name: str, stated: str, options: ReadOptions) -> str:
    """What the file states or else the user does; empty if neither."""
    given = getattr(options, name)
    if stated and given not in ("auto", stated):
        raise InputError(f"the file says {stated}, which contradicts {option(name, given)}")
    return stated or ("" if given == "auto" else str(given))


def quaternion_columns(columns: Sequence[int], options: ReadOptions, usual: str = "") -> list[int]:
    """Put four unnamed columns in x, y, z, w order."""
    order = settled("quaternion_order", "", options) or usual
    if not order:
        raise InputError(
            "the quaternion order is ambiguous, as nothing names its columns; "
            f"give {option('quaternion_order', 'xyzw or wxyz')}"
        )
    return [columns[order.index(axis)] for axis in "xyzw"]


def chosen_topic(topics: Sequence[str], options: ReadOptions) -> str:
    """The only topic, or the one that the options name, whole or by its beginning."""
    wanted = options.topic.strip().strip("/")
    matches = [name for name in topics if name.strip("/") == wanted and wanted]
    matches = matches or [name for name in topics if name.strip("/").lower().startswith(wanted.lower())]
    if len(matches) == 1:
        return matches[0]
    problem = "it holds several poses" if matches else f"it holds no poses under {options.topic!r}"
    names = ", ".join(name or "(no prefix)" for name in (matches or topics)[:12])
    raise InputError(f"{problem}; choose with {option('topic', 'NAME')} from: {names}")


def check_row_count(count: int) -> None:
    if count > MAX_ROWS:
        raise InputError(f"it has more than {MAX_ROWS:,} rows, which is the limit; cut it or thin it out")
