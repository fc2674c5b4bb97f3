"""What a stage is given, and the records that it leaves."""

import re
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

from kgflow.errors import StorageError
from kgflow.pipeline.freshness.records import Identity, Ledger

CONFIG_VARIABLE = "KGFLOW_CONFIG"


def in_the_way(path: Path) -> str:
    return f"{path}: kgflow did not write this file, and would overwrite it; move it, or set another `results_dir`."


def own_snakefile(folder: Path) -> Path | None:
    """The study's own Snakefile, if it includes kgflow's as that of `kgflow init --snakefile` does."""
    path = folder / "Snakefile"
    return path if path.is_file() and re.search(rb"(?m)^include:[^#:]*workflow_root\(\)", path.read_bytes()) else None


class Job(NamedTuple):
    inputs: list[Path]
    outputs: list[Path]
    settings: dict[str, Any]  # from the workflow, also `identity` and the folder of `results`

    @property
    def threads(self) -> int:
        """The number of threads that its rule was given. No result may depend on it."""
        return self.settings.get("threads", 1)

    def claim(self, paths: list[Path]) -> None:
        """Call before writing files other than `outputs`, and return them from the stage's `main`."""
        if "identity" not in self.settings:
            return
        ledger = Ledger(self.settings["results"])
        for name in ledger.names(paths):
            if ledger.exists(name) and not ledger.wrote(name):
                raise StorageError(in_the_way(ledger.results / name))
        ledger.claim(ledger.names(paths), Identity(*self.settings["identity"]))


def run_recorded(stage: Callable[[Job], list[Path] | None], job: Job) -> None:
    """Run a stage, and record what each of its files was made from."""
    ledger, identity = Ledger(job.settings["results"]), Identity(*job.settings["identity"])
    inputs, outputs = ledger.input_marks(job.inputs), ledger.names(job.outputs)
    ledger.claim(outputs, identity)
    try:
        extras = ledger.names(stage(job) or [])
    except Exception:
        for name in outputs:
            (ledger.results / name).unlink(missing_ok=True)
            ledger.forget(name)
        raise
    for name in extras:
        ledger.enter(name, identity, inputs)
    for name in outputs:
        ledger.enter(name, identity, inputs, extras)
