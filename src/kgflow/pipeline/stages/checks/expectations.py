"""The rows of `expect` beside the computed values."""

from functools import cache

from kgflow.pipeline.job import Job
from kgflow.pipeline.plan.load import plan_of
from kgflow.storage.tables import cell, read_records, write_rows
from kgflow.studies.expectations import COLUMNS, judge, table_for


def main(job: Job) -> None:
    config, (output,) = plan_of(job.settings).config, job.outputs
    read = cache(lambda name: read_records(output.parent / name))
    rows = [judge(row, read(table_for(row, config))) for row in config.expect]
    write_rows(output, [COLUMNS, *([cell(row[name]) for name in COLUMNS] for row in rows)])
