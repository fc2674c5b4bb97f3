"""Entropy, centroid and envelope tables of one scenario."""

import numpy as np

from kgflow.analysis.entropy import centroid_summary, entropy_series, entropy_summary, envelope
from kgflow.pipeline.job import Job
from kgflow.storage.netcdf import open_run
from kgflow.storage.tables import write_tables
from kgflow.studies.paper import statistics


def main(job: Job) -> None:
    run, paper = open_run(job.inputs[0]), job.settings["study"] == "paper"
    series = statistics.entropy_series(run) if paper else entropy_series(run)
    tables = (series, entropy_summary(series), centroid_summary(series, np.ptp(run.x)), envelope(run, break_ties=paper))
    write_tables(job.outputs, tables)
