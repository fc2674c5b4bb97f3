"""The measures of one scenario."""

import sys

from kgflow.config.measure import Measure
from kgflow.pipeline.job import Job
from kgflow.pipeline.stages.statistics.diagnostics import run_of
from kgflow.storage.tables import cell, write_rows
from kgflow.studies.measures.results import COLUMNS, measure_run


def main(job: Job) -> None:
    measures = {name: Measure(**data) for name, data in job.settings["measures"]}
    rows = [(name, *found) for name, found in measure_run(run_of(job), measures, job.settings["verify"]).items()]
    write_rows(job.outputs[0], (map(cell, row) for row in [COLUMNS, *rows]))
    for name, value, error, note in rows:
        print(f"{name} = {cell(value)} ± {cell(error)}. {note}".rstrip(), file=sys.stderr)
