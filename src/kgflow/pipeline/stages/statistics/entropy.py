"""Entropy, centroid and envelope tables of one scenario."""

import numpy as np

from kgflow.analysis.statistics.entropy import centroid_summary, entropy_summary
from kgflow.pipeline.job import Job
from kgflow.storage.netcdf import open_run
from kgflow.storage.tables import write_tables
from kgflow.studies.study import study_named


def main(job: Job) -> None:
    run, study = open_run(job.inputs[0]), study_named(job.settings["study"])
    series = study.entropy_series(run)
    tables = (series, entropy_summary(series), centroid_summary(series, np.ptp(run.x)), study.envelope(run))
    write_tables(job.outputs, tables)
