"""A sweep's runs as tables, after refining each change of outcome."""

import sys
from collections.abc import Iterator
from pathlib import Path

from kgflow.config.sweep import Sweep
from kgflow.pipeline.job import Job
from kgflow.storage.tables import write_table
from kgflow.studies.measures.sweep_tables import with_measures
from kgflow.studies.sweeps.store import open_sweep
from kgflow.studies.sweeps.tables import Tables, tabulate


def _cautions(sweep: Sweep, tables: Tables) -> Iterator[str]:
    if len(failed := tables.outcomes[tables.outcomes["status"] == "failed"]):
        yield f"{len(failed)} of {len(tables.outcomes)} runs failed. The first: {failed['reason'].iloc[0]}"
    if sweep.threshold and not (tables.windows["feature"] == "threshold").any():
        yield f"No two runs lie on either side of the level {sweep.threshold.level:g}; widen the sweep's range."
    if tables.unfinished:
        yield f"{tables.unfinished} changes of outcome remain wider than {sweep.refine:g}; raise refine_budget."


def write_outcomes(definition: Path, paths: list[Path]) -> list[str]:
    """Writes outcomes.csv, refined.csv and windows.csv. Returns what the user should know of them."""
    sweep, store = open_sweep(definition)
    tables = tabulate(sweep, store)
    outcomes = with_measures(tables.outcomes, sweep, store)
    for path, table in zip(paths, (outcomes, tables.refined, tables.windows), strict=True):
        write_table(path, table, missing="")
    return list(_cautions(sweep, tables))


def main(job: Job) -> None:
    for caution in write_outcomes(job.inputs[0], job.outputs):
        print(caution, file=sys.stderr)
