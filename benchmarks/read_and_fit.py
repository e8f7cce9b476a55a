"""Time and peak memory of `kernel-ergodic fit` on an hour at 100 Hz, in each layout, start-up included.

Run from the checkout: python benchmarks/read_and_fit.py [LAYOUT ...]
"""

import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

sys.path.insert(0, str(Path(__file__).parents[1] / "test"))

from support import recordings

# The kernel's own high-water mark: getrusage would count this script's memory from before the exec.
FIT = """
import re, sys, time
from kernel_ergodic_ros.cli.main import main
status = main(sys.argv[1:])
print(re.search(r"VmHWM:\\s*(\\d+)", open("/proc/self/status").read())[1], time.process_time())
sys.exit(status)
"""


def text(layout):
    return lambda path, *motion: recordings.write_lines(path, layout(*motion))


def bag(**options):
    return lambda path, *motion: recordings.write_bag(path, {"/tool": motion}, **options)


def decimal_commas(times, poses):
    return (line.replace(",", ";").replace(".", ",") for line in recordings.own(times, poses))


WRITERS = {
    "own.csv": text(recordings.own),
    "decimal_commas.csv": text(decimal_commas),
    "endpoint_state.csv": text(recordings.endpoint_state),
    "plotjuggler.csv": text(recordings.plotjuggler),
    "tum.txt": text(recordings.tum),
    "array.npy": lambda path, *motion: np.save(path, np.column_stack(motion)),
    "endpoint_state.bag": bag(kind=recordings.ENDPOINT_STATE),
    "sqlite": bag(),
    "mcap": bag(storage="MCAP"),
}


def main():
    motion = recordings.motion(seconds=3600, rate=100)
    print(f"{'layout':20}{'file MB':>9}{'seconds':>9}{'of CPU':>9}{'peak MB':>9}")
    for name in sys.argv[1:] or WRITERS:
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder) / name
            WRITERS[name](path, *motion)
            size = sum(file.stat().st_size for file in Path(folder).rglob("*"))
            arguments = ["fit", path, "-o", Path(folder) / "model.json", "--quaternion-order", "xyzw"]
            began = time.perf_counter()
            result = subprocess.run([sys.executable, "-c", FIT, *arguments], capture_output=True, text=True)
            seconds = time.perf_counter() - began
        if result.returncode or "from 36000 poses" not in result.stderr:
            sys.exit(result.stderr)
        kilobytes, cpu = map(float, result.stdout.split())
        print(f"{name:20}{size / 1e6:9.0f}{seconds:9.1f}{cpu:9.1f}{kilobytes * 1024 / 1e6:9.0f}", flush=True)


if __name__ == "__main__":
    main()
