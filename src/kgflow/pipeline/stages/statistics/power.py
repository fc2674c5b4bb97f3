"""The power spectrum of one run."""

from kgflow.analysis.statistics.power import POWER_COLUMNS, power_spectrum
from kgflow.pipeline.job import Job
from kgflow.storage.netcdf import open_run
from kgflow.storage.run import coordinate_of
from kgflow.storage.tables import write_rows, write_table

_TIMES, _LINE_TIMES = 41, 5  # a line has as many shells as points


def main(job: Job) -> None:
    run = open_run(job.inputs[0])
    if coordinate_of(run.attrs) == "r":
        write_rows(job.outputs[0], [POWER_COLUMNS])
    else:
        write_table(job.outputs[0], power_spectrum(run, _TIMES if run.across else _LINE_TIMES))
