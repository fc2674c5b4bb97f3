"""Phase space and frequency spectrum of one scenario at the probe."""

import numpy as np

from kgflow.analysis.phase import frequency_spectrum, phase_series, phase_summary
from kgflow.pipeline.job import Job
from kgflow.storage.netcdf import read_run
from kgflow.storage.tables import write_tables
from kgflow.studies.paper import statistics


def main(job: Job) -> None:
    run, probe = read_run(job.inputs[0]), job.settings["probe"]
    series = statistics.phase_series(run) if job.settings["study"] == "paper" else phase_series(run, probe)
    write_tables(job.outputs, (series, phase_summary(series, np.abs(run.phi).max()), frequency_spectrum(run, probe)))
