"""`kgflow stage`: one job of the workflow."""

import gc
import json
import os
import sys
import warnings
from argparse import Namespace
from contextlib import chdir
from importlib import import_module
from importlib.util import find_spec
from pathlib import Path

from kgflow.errors import KgflowError
from kgflow.pipeline.job import Job, run_recorded


def main(arguments: Namespace) -> None:
    # Every stage is serial. These must be set before NumPy loads, or its libraries start a thread for each core.
    for library in ("OMP", "OPENBLAS", "MKL", "NUMBA", "DUCC0"):
        os.environ[f"{library}_NUM_THREADS"] = "1"
    gc.set_threshold(200_000)  # collecting while the libraries load costs a short job a tenth of its time
    module = f"kgflow.pipeline.stages.{arguments.name}"
    if not arguments.name.isidentifier() or not find_spec(module):
        raise KgflowError(f"there is no stage `{arguments.name}`; `kgflow run` calls the right ones.")
    settings = {key: value for text in arguments.settings for key, value in json.loads(text).items()}
    # Matplotlib loads with the stage, and would read a matplotlibrc from the working folder or the user's own.
    os.environ["MATPLOTLIBRC"] = os.devnull
    with chdir(Path(__file__).parent):
        stage = import_module(module).main
    warnings.showwarning = lambda message, *where, **rest: print(f"Warning: {message}", file=sys.stderr)
    job = Job([*map(Path, arguments.inputs)], [*map(Path, arguments.outputs)], settings)
    if "identity" in settings:
        run_recorded(stage, job)
    else:
        stage(job)
    gc.freeze()  # and so does collecting at exit
