"""What a stage is given, and the records that it leaves."""

import re
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

from kgflow.errors import InputChanged, StorageError
from kgflow.pipeline.freshness.archives import identity_of
from kgflow.pipeline.freshness.records import Identity, Ledger
from kgflow.support.input_files import expect_contents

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


def _require_planned_inputs(job: Job, ledger: Ledger) -> None:
    """An input file may have changed between two jobs of one run, and with it the identity of all that follows."""
    for name, settings in job.settings.get("made_from", {}).items():
        if job.inputs and (identity := identity_of(ledger, name)) and identity.settings != settings:
            raise InputChanged(f"{ledger.results / name}: a file that it was made from has changed since; run again.")
    expect_contents(job.settings.get("contents", {}))


def run_recorded(stage: Callable[[Job], list[Path] | None], job: Job) -> None:
    """Run a stage, and record what each of its files was made from."""
    ledger, identity = Ledger(job.settings["results"]), Identity(*job.settings["identity"])
    inputs, outputs = ledger.input_marks(job.inputs), ledger.names(job.outputs)
    _require_planned_inputs(job, ledger)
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
