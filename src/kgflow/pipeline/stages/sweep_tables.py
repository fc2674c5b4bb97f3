"""A sweep's members as tables, after refining each change of outcome."""

import sys

from kgflow.pipeline.job import Job
from kgflow.storage.tables import write_table
from kgflow.studies.sweeps.store import open_sweep
from kgflow.studies.sweeps.tables import tabulate


def main(job: Job) -> None:
    sweep, store = open_sweep(job.inputs[0])
    *tables, unfinished = tabulate(sweep, store)
    for path, table in zip(job.outputs, tables, strict=True):
        write_table(path, table, missing="")
    outcomes, refined, _ = tables
    print(f"{len(outcomes)} members, {sum(outcomes['status'] == 'failed')} of them failed.", file=sys.stderr)
    if sweep.refine:
        print(f"Refinement used {len(refined)} of {sweep.refine_budget} runs.", file=sys.stderr)
    if unfinished:
        print(
            f"{unfinished} changes of outcome remain wider than {sweep.refine:g}; raise refine_budget.", file=sys.stderr
        )
