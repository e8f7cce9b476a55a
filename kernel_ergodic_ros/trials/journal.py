"""Finished trials on disk, one JSON line each, so that an interrupted sweep can go on."""

import dataclasses
import hashlib
import json
from importlib import metadata
from pathlib import Path

from kernel_ergodic_ros.trials.job import Job, Result

FORMAT = 1
_PARTS = ("geometry", "ergodic", "insertion", "formats", "sim", "trials")


class Journal:
    """Results count only for the code that made them, so each version of it has a file of its own."""

    def __init__(self, folder: Path) -> None:
        folder.mkdir(parents=True, exist_ok=True)
        self.path = folder / f"journal-{_code_version()}.jsonl"
        self.results: dict[Job, Result] = {}
        text = self.path.read_text(errors="replace") if self.path.exists() else ""
        self._torn = bool(text) and not text.endswith("\n")
        for line in text.splitlines():
            if result := _parsed(line):
                self.results[result.job] = result

    def add(self, result: Result) -> None:
        line = json.dumps({"format": FORMAT, **dataclasses.asdict(result)})
        with self.path.open("a") as file:
            file.write("\n" * self._torn + line + "\n")
        self._torn = False
        self.results[result.job] = result


def _parsed(line: str) -> Result | None:
    """None for a line that was cut short or spoilt: its trial is simply run again."""
    try:
        values = json.loads(line)
        known = values.pop("format") == FORMAT
        return Result(**values | {"job": Job(**values["job"])}) if known else None
    except (ValueError, KeyError, TypeError, AttributeError):
        return None


def _code_version() -> str:
    digest = hashlib.sha256(" ".join(metadata.version(name) for name in ("mujoco", "numpy")).encode())
    for part in _PARTS:
        for path in sorted((Path(__file__).parents[1] / part).rglob("*.py")):
            digest.update(path.read_bytes())
    return digest.hexdigest()[:12]
