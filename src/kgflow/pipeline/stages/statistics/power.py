"""The power spectrum of one 2D or 3D run."""

from kgflow.analysis.statistics.power import power_spectrum
from kgflow.pipeline.job import Job
from kgflow.storage.netcdf import open_run
from kgflow.storage.tables import write_table

_TIMES = 41


def main(job: Job) -> None:
    write_table(job.outputs[0], power_spectrum(open_run(job.inputs[0]), _TIMES))
