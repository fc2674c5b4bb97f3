"""`kgflow stage`: one job of the workflow."""

import gc
import json
import os
import sys
import warnings
from argparse import Namespace
from collections.abc import Callable
from contextlib import chdir
from importlib import import_module
from pathlib import Path

from kgflow.errors import KgflowError
from kgflow.pipeline.job import Job, run_recorded
from kgflow.pipeline.stages import stage_module
from kgflow.support.machine import within_quota


def limit_threads(threads: int) -> None:
    """Call before NumPy loads, or its libraries start a thread for each core."""
    for library in ("OMP", "OPENBLAS", "MKL"):  # always one, since their sums depend on the count
        os.environ[f"{library}_NUM_THREADS"] = "1"
    os.environ["VECLIB_MAXIMUM_THREADS"] = "1"  # for Accelerate, on macOS
    for library in ("NUMBA", "DUCC0"):
        os.environ[f"{library}_NUM_THREADS"] = str(threads)


def load_stage(name: str) -> Callable[[Job], list[Path] | None]:
    if not (module := stage_module(name)):
        raise KgflowError(f"there is no stage `{name}`; `kgflow run` calls the right ones.")
    # Matplotlib loads with the stage, and would read a matplotlibrc from the working folder or the user's own.
    os.environ["MATPLOTLIBRC"] = os.devnull
    os.environ.pop("MPLBACKEND", None)
    with chdir(Path(__file__).parent):
        return import_module(module).main


def main(arguments: Namespace) -> None:
    settings = {key: value for text in arguments.settings for key, value in json.loads(text).items()}
    job = Job([*map(Path, arguments.inputs)], [*map(Path, arguments.outputs)], settings)
    limit_threads(job.threads)
    gc.set_threshold(200_000)  # collecting while the libraries load costs a short job a tenth of its time
    stage = load_stage(arguments.name)
    warnings.showwarning = lambda message, *where, **rest: print(f"Warning: {message}", file=sys.stderr)
    from kgflow.jit.threads import allowing_threads  # which loads NumPy

    with allowing_threads(within_quota(job.threads) if job.threads > 1 else 1):
        if "identity" in settings:
            run_recorded(stage, job)
        else:
            stage(job)
    gc.freeze()  # and so does collecting at exit
