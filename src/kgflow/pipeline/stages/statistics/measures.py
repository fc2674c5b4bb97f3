"""The measures of one scenario, their curves, and the catalogue of its lumps."""

import sys
from itertools import chain

from kgflow.config.measure import Measure
from kgflow.pipeline.job import Job
from kgflow.pipeline.stages.statistics.diagnostics import run_of
from kgflow.storage.tables import cell, write_rows
from kgflow.studies.measures.lump_catalogue import lump_columns, lump_rows
from kgflow.studies.measures.results import COLUMNS, CURVE_COLUMNS, curve_rows, measure_run


def main(job: Job) -> None:
    measures, run = {name: Measure(**data) for name, data in job.settings["measures"]}, run_of(job)
    found = measure_run(run, measures, job.settings["verify"], with_curves=True)
    rows = [(name, *measured[:3]) for name, measured in found.items()]
    tables = [(COLUMNS, rows), (CURVE_COLUMNS, curve_rows(found)), (lump_columns(run), lump_rows(run, measures))]
    for path, (columns, body) in zip(job.outputs, tables, strict=False):
        write_rows(path, (map(cell, row) for row in chain([columns], body)))
    for name, value, error, note in rows:
        print(f"{name} = {cell(value)} ± {cell(error)}. {note}".rstrip(), file=sys.stderr)
