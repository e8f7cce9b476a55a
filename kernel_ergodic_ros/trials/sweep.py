"""Runs trials in parallel, on whichever joblib backend is active."""

import contextlib
import importlib
from collections.abc import Iterator, Sequence

import joblib
from tqdm import tqdm

from kernel_ergodic_ros.ergodic.planner import warm_up
from kernel_ergodic_ros.errors import SetupError
from kernel_ergodic_ros.trials.attempt import run_trial
from kernel_ergodic_ros.trials.job import Job, Result
from kernel_ergodic_ros.trials.journal import Journal

_BATCH_PER_WORKER = 8


def run_sweep(jobs: Sequence[Job], journal: Journal, workers: int = -1) -> list[Result]:
    """A result for each job, in order. Those in the journal are not run again."""
    waiting = [job for job in jobs if job not in journal.results]
    done = len(jobs) - len(waiting)
    if waiting:
        warm_up()  # or every worker that shares this cache would compile the planner for itself
    with tqdm(total=len(jobs), initial=done, unit="trial", mininterval=1.0) as progress:
        for result in _as_they_finish(waiting, workers):
            journal.add(result)
            progress.update()
    return [journal.results[job] for job in jobs]


@contextlib.contextmanager
def backend_named(name: str) -> Iterator[None]:
    """Dask finds its cluster by DASK_SCHEDULER_ADDRESS, and Ray by RAY_ADDRESS."""
    with contextlib.ExitStack() as stack:
        try:
            if name == "dask":
                stack.enter_context(importlib.import_module("distributed").Client())
            elif name == "ray":
                # Ray's backend counts the cluster's cores before it would connect by itself.
                stack.enter_context(importlib.import_module("ray").init())
                importlib.import_module("ray.util.joblib").register_ray()
        except ImportError as error:
            wanted = "distributed" if name == "dask" else name
            raise SetupError(f"the {name} backend is not installed; pip install {wanted}") from error
        except OSError as error:
            raise SetupError(f"the {name} cluster cannot be reached: {error}") from error
        with joblib.parallel_config(backend=name):
            yield


def _as_they_finish(jobs: Sequence[Job], workers: int) -> Iterator[Result]:
    calls = [joblib.delayed(run_trial)(job) for job in jobs]
    if not calls:
        return
    workers = min(joblib.effective_n_jobs(workers), len(calls))
    try:
        parallel = joblib.Parallel(workers, return_as="generator", batch_size=1)
    except ValueError:  # this backend hands results back only when all are in
        size = _BATCH_PER_WORKER * workers
        for first in range(0, len(calls), size):
            yield from joblib.Parallel(workers)(calls[first : first + size])
    else:
        yield from parallel(calls)
