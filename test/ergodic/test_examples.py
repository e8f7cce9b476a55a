"""The manual's Python runs, and does what the manual says."""

import inspect
import re
import runpy
from pathlib import Path

import numpy as np

from kernel_ergodic_ros.api import Plan, plan

ROOT = Path(__file__).parents[2]
PAGE = (ROOT / "docs/python.md").read_text()


def test_the_pages_examples_run():
    names = {}
    exec("\n".join(re.findall(r"```python\n(.*?)```", PAGE, re.DOTALL)), names)
    assert np.abs(np.linalg.norm(names["round_the_ring"].states, axis=1) - 1).max() < 0.4
    assert len(names["path"]) == 301
    assert names["leaning"].states[:, 0].mean() < 0.41


def test_the_page_names_every_argument_and_field():
    names = [*inspect.signature(plan).parameters, *inspect.signature(Plan).parameters]
    assert [name for name in names if f"`{name}`" not in PAGE] == []


def test_the_unicycle_keeps_out_of_the_pond(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = runpy.run_path(str(ROOT / "examples/unicycle.py"))
    assert np.linalg.norm(names["result"].states[:, :2] - names["POND"], axis=1).min() > names["POND_RADIUS"]
    assert (tmp_path / "unicycle.png").exists()
