"""The data folder that the nodes share. A name from a request never reaches outside it."""

import itertools
import time
from pathlib import Path

from kernel_ergodic_ros.errors import InputError


class DataFolder:
    def __init__(self, root: str) -> None:
        self.root = Path(root).expanduser().resolve()
        self.demonstrations = self.root / "demonstrations"
        self.models = self.root / "models"
        self.runs = self.root / "runs"

    def new_take(self, name: str) -> Path:
        if not name:
            return _unused(self.demonstrations, time.strftime("%Y%m%d-%H%M%S"), ".csv")
        path = self._inside(self.demonstrations, name if name.endswith(".csv") else name + ".csv")
        if path.exists():
            raise InputError(f"the take {path} exists already, and a take is never overwritten")
        path.parent.mkdir(parents=True, exist_ok=True)
        return path

    def new_model(self, take: Path) -> Path:
        return _unused(self.models, take.stem, ".json")

    def take(self, name: str) -> Path:
        return self._existing(self.demonstrations, name, ".csv")

    def model(self, name: str) -> Path:
        return self._existing(self.models, name, ".json")

    def newest_take(self) -> Path:
        takes = list(self.demonstrations.rglob("*.csv"))
        if not takes:
            raise InputError(f"there is no demonstration yet in {self.demonstrations}; record one first")
        return max(takes, key=lambda path: path.stat().st_mtime_ns)

    def _existing(self, folder: Path, name: str, suffix: str) -> Path:
        for parent, ending in itertools.product((folder, self.root), ("", suffix)):
            path = self._inside(parent, name + ending)
            if path.exists():
                return path
        raise InputError(f"there is no {name!r} in {folder}")

    def _inside(self, folder: Path, name: str) -> Path:
        if not name.strip() or not name.isprintable():
            raise InputError(f"{name!r} is not a usable name")
        path = (folder / name).resolve()
        if ".." in Path(name).parts or not path.is_relative_to(self.root):
            raise InputError(f"the name {name!r} points outside the data folder {self.root}")
        return path


def poses_beside(model: Path) -> Path:
    """Where the poses that a model was fitted to are kept, for the runs that use it."""
    return model.with_suffix(".poses.csv")


def _unused(folder: Path, stem: str, suffix: str) -> Path:
    folder.mkdir(parents=True, exist_ok=True)
    names = itertools.chain([stem], (f"{stem}-{count}" for count in itertools.count(2)))
    return next(path for name in names if not (path := folder / (name + suffix)).exists())
