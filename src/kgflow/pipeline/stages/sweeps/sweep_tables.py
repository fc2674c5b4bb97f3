"""A sweep's runs as tables, after refining each change of outcome."""

import sys
from collections.abc import Iterator

from kgflow.config.sweep import Sweep
from kgflow.pipeline.job import Job
from kgflow.storage.tables import write_table
from kgflow.studies.measures.sweep_tables import with_measures
from kgflow.studies.sweeps.store import open_sweep
from kgflow.studies.sweeps.tables import Tables, tabulate


def _remarks(sweep: Sweep, tables: Tables) -> Iterator[str]:
    yield f"{len(tables.outcomes)} members, {sum(tables.outcomes['status'] == 'failed')} of them failed."
    if sweep.refine:
        yield f"Refinement used {len(tables.refined)} of {sweep.refine_budget} runs."
    if sweep.threshold and not (tables.windows["feature"] == "threshold").any():
        yield f"No two runs lie on either side of the level {sweep.threshold.level:g}; widen the sweep's range."
    if tables.unfinished:
        yield f"{tables.unfinished} changes of outcome remain wider than {sweep.refine:g}; raise refine_budget."


def main(job: Job) -> None:
    sweep, store = open_sweep(job.inputs[0])
    tables = tabulate(sweep, store)
    outcomes = with_measures(tables.outcomes, sweep, store)
    for path, table in zip(job.outputs, (outcomes, tables.refined, tables.windows), strict=True):
        write_table(path, table, missing="")
    print(*_remarks(sweep, tables), sep="\n", file=sys.stderr)
