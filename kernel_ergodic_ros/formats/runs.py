"""Run folders: all that one insertion was given, commanded and measured. docs/formats.md has the layout."""

import contextlib
import itertools
import json
from collections.abc import Callable, Mapping
from dataclasses import asdict, dataclass
from datetime import datetime
from pathlib import Path
from typing import Any

import numpy as np

from kernel_ergodic_ros.arrays import Array
from kernel_ergodic_ros.ergodic.mixture import Mixture
from kernel_ergodic_ros.errors import InputError, SetupError
from kernel_ergodic_ros.formats import poses
from kernel_ergodic_ros.formats.documents import check_format, read_object, revived, shallow, to_json
from kernel_ergodic_ros.formats.models import load_model, save_model
from kernel_ergodic_ros.formats.recordings import STORED, Demonstration, read_demonstration
from kernel_ergodic_ros.formats.recordings.containers.tables import Table
from kernel_ergodic_ros.formats.storage import LineLog, PathLike, open_text, replace_file
from kernel_ergodic_ros.insertion.arm import BASE_AXES, NO_SAG, ArmState, Stretch

FORMAT = 3
FILES = ("run.json", "model.json", "demonstration.csv", "samples.csv", "events.jsonl", "verdict.json")
SAMPLE_COLUMNS = f"{poses.HEADER},fx,fy,fz,mx,my,mz,tared_fx,tared_fy,tared_fz,mode,reached".split(",")
_ROW = poses.ROW + ",%.4f" * 9 + ",%d,%d,%s"


@dataclass(frozen=True)
class LoggedStretch:
    time: float  # s, on the arm's clock
    phase: str
    stretch: Stretch


@dataclass(frozen=True)
class Run:
    """A run read back. Arrays have a row for each sample."""

    folder: Path
    arm: str
    seed: int | None
    started: str
    settings: dict[str, Any]
    scene: dict[str, Any] | None
    model: Mixture
    demonstration: Demonstration | None
    stretches: list[LoggedStretch]
    notes: dict[str, Any]  # the last value of each
    verdict: dict[str, Any] | None  # None when the run was cut off
    times: Array
    poses: Array
    wrenches: Array  # not tared
    forces_tared: Array  # NaN before the tare
    modes: Array
    reached: Array
    phases: Array  # of words
    joints: Array | None


def new_run_folder(parent: PathLike) -> Path:
    """Create and return an empty folder in `parent`, named after the time, and point `latest` at it."""
    stamp = datetime.now().strftime("%Y-%m-%d_%H-%M-%S")
    try:
        Path(parent).mkdir(parents=True, exist_ok=True)
        for count in itertools.count(1):
            folder = Path(parent) / (stamp if count == 1 else f"{stamp}_{count}")
            try:
                folder.mkdir()
            except FileExistsError:
                continue
            break
    except OSError as error:
        raise SetupError(f"cannot create a run folder in {parent}: {error.strerror}") from None
    with contextlib.suppress(OSError):  # only a convenience, and some file systems have no links
        link = folder.with_name("latest")
        if link.is_symlink():
            link.unlink()
        link.symlink_to(folder.name)
    return folder


class RunWriter:
    """Writes a run as it happens.

    Creating one raises if the folder is unusable, which is before the arm moves. After that nothing
    raises: the first failure is kept in `error`, and what was written stays readable.
    """

    def __init__(
        self,
        folder: PathLike,
        *,
        model: Mixture,
        demonstration: Demonstration | None,
        settings: Mapping[str, Any],
        seed: int | None,
        arm: str,
        scene: Mapping[str, Any] | None,
    ) -> None:
        self.folder = Path(folder)
        self.error = ""
        self._joint_count: int | None = None
        self._finished = False
        try:
            self.folder.mkdir(parents=True, exist_ok=True)
            if any((self.folder / name).exists() for name in FILES):
                raise InputError(f"{folder} holds a run already; choose another folder")
            self._samples = LineLog(self.folder / "samples.csv")
            self._events = LineLog(self.folder / "events.jsonl")
        except OSError as error:
            raise SetupError(f"cannot start a run in {folder}: {error.strerror}") from None
        save_model(model, self.folder / "model.json")
        if demonstration is not None:
            demonstration.save(self.folder / "demonstration.csv")
        started = datetime.now().astimezone().isoformat(timespec="seconds")
        head = {"format": FORMAT, "started": started, "arm": arm, "seed": seed}
        replace_file(self.folder / "run.json", to_json({**head, "settings": settings, "scene": scene}, 2))

    def add_stretch(self, time: float, phase: str, stretch: Stretch) -> None:
        event = {"event": "stretch", "time": time, "phase": phase, **asdict(stretch)}
        self._append(self._events, to_json(event))

    def note(self, **facts: Any) -> None:
        """Keep what was learnt on the way, such as the lid's height and the thresholds in force."""
        self._append(self._events, to_json({"event": "note", "facts": facts}))

    def add_sample(self, state: ArmState, phase: str, force_tared: Array | None) -> None:
        joints = [] if state.joints is None else state.joints.tolist()
        if self._joint_count is None:
            names = [*SAMPLE_COLUMNS, "phase", *(f"joint_{index}" for index in range(len(joints)))]
            if not self._append(self._samples, ",".join(names)):
                return
            self._joint_count = len(joints)
        if len(joints) != self._joint_count:
            joints = [np.nan] * self._joint_count
        tared = (np.nan,) * 3 if force_tared is None else force_tared[:3]
        measured = (state.time, *state.pose.tolist(), *state.wrench.tolist(), *tared)
        row = _ROW + ",%.6f" * len(joints)
        self._append(self._samples, row % (*measured, state.mode, state.reached, phase, *joints))

    def finish(self, verdict: Mapping[str, Any]) -> None:
        """Write the verdict and close the files. A second call replaces the verdict."""
        self._finished = True
        self._attempt(self._samples.close)
        self._attempt(self._events.close)
        if self.error:
            verdict = {**verdict, "log_error": self.error}
        self._attempt(lambda: replace_file(self.folder / "verdict.json", to_json(verdict, 2)))

    def _append(self, log: LineLog, line: str) -> bool:
        return not self._finished and self._attempt(lambda: log.append(line))

    def _attempt(self, write: Callable[[], None]) -> bool:
        try:
            write()
        except (OSError, ValueError) as error:
            cause = getattr(error, "strerror", None) or error
            self.error = self.error or f"the run in {self.folder} is incomplete: {cause}"
            return False
        return True


def read_run(folder: PathLike) -> Run:
    """Read a run, also one that a crash or a full disk cut off."""
    folder = Path(folder)
    if folder.is_symlink():
        folder = folder.resolve()  # `latest` moves on
    if not (folder / "run.json").is_file():
        inside = max(folder.glob("*/run.json"), default=None)
        hint = f"; did you mean {inside.parent}?" if inside else ""
        cause = "it has no run.json" if folder.exists() else "there is no such folder"
        raise InputError(f"{folder} is not a run: {cause}{hint}")
    head = revived(read_object(folder / "run.json", "run"))
    check_format(folder / "run.json", head.get("format"), FORMAT)
    for key in ("settings", "scene"):
        if not isinstance(head.get(key) or {}, dict):
            raise InputError(f"{folder / 'run.json'}: {key} must be a JSON object")
    stretches, notes = _read_events(folder / "events.jsonl")
    numbers, phases = _read_samples(folder / "samples.csv")
    taught, verdict = folder / "demonstration.csv", folder / "verdict.json"
    return Run(
        folder=folder,
        arm=str(head.get("arm", "")),
        seed=head.get("seed"),
        started=str(head.get("started", "")),
        settings=head.get("settings") or {},
        scene=head.get("scene"),
        model=load_model(folder / "model.json"),
        demonstration=read_demonstration(taught, STORED) if _has_content(taught) else None,
        stretches=stretches,
        notes=notes,
        verdict=revived(read_object(verdict, "verdict")) if _has_content(verdict) else None,
        times=numbers[:, 0],
        poses=numbers[:, 1:8],
        wrenches=numbers[:, 8:14],
        forces_tared=numbers[:, 14:17],
        modes=np.nan_to_num(numbers[:, 17]).astype(int),
        reached=np.nan_to_num(numbers[:, 18]).astype(int),
        phases=phases,
        joints=numbers[:, 19:] if numbers.shape[1] > 19 else None,
    )


def _has_content(path: Path) -> bool:
    return path.is_file() and path.stat().st_size > 0


def _read_events(path: Path) -> tuple[list[LoggedStretch], dict[str, Any]]:
    stretches: list[LoggedStretch] = []
    notes: dict[str, Any] = {}
    if not _has_content(path):
        return stretches, notes
    with open_text(path) as file:
        for number, line in enumerate(file, start=1):
            try:
                event = revived(shallow(json.loads(line if line.strip() else '{"event": ""}')))
                if event["event"] == "note":
                    notes.update(event["facts"])
                elif event["event"] == "stretch":
                    stretches.append(_logged_stretch(event))
            except (ValueError, TypeError, KeyError, RecursionError) as error:
                if line.endswith("\n"):  # otherwise the writer was cut off in this line
                    cause = f"it has no {error}" if isinstance(error, KeyError) else error
                    raise InputError(f"{path}, line {number}, is not an event: {cause}") from None
    return stretches, notes


def _logged_stretch(event: dict[str, Any]) -> LoggedStretch:
    stretch = Stretch(
        waypoints=np.array(event["waypoints"], dtype=float),
        stiffness=tuple(float(value) for value in event["stiffness"]),
        max_linear_speed=float(event["max_linear_speed"]),
        max_angular_speed=float(event["max_angular_speed"]),
        min_step_seconds=float(event["min_step_seconds"]),
        stiffness_frame=tuple(float(value) for value in event.get("stiffness_frame", BASE_AXES)),
        rehearsal=event.get("rehearsal") is True,
        sag=tuple(float(value) for value in event.get("sag", NO_SAG)),
    )
    return LoggedStretch(float(event["time"]), str(event["phase"]), stretch)


def _read_samples(path: Path) -> tuple[Array, Array]:
    table = Table(path) if _has_content(path) else None
    if table is None or not table.width:
        return np.empty((0, len(SAMPLE_COLUMNS))), np.empty(0, dtype=str)
    names = [name.lower() for name in table.names]
    missing = [name for name in (*SAMPLE_COLUMNS, "phase") if name not in names]
    if missing:
        raise InputError(f"{path} lacks the columns {', '.join(missing)}")
    joints = itertools.takewhile(names.__contains__, (f"joint_{index}" for index in itertools.count()))
    rows = table.read([names.index(name) for name in (*SAMPLE_COLUMNS, *joints)], [names.index("phase")])
    timed = np.isfinite(rows.numbers[:, 0])
    return rows.numbers[timed], np.char.lower(rows.words[0][timed])
