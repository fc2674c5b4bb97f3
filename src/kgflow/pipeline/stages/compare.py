"""Cliff's δ and Kruskal–Wallis across a study's scenarios."""

from kgflow.analysis.intensity import compare_intensities
from kgflow.pipeline.job import Job
from kgflow.storage.netcdf import read_run
from kgflow.storage.tables import write_tables
from kgflow.studies.paper import statistics


def main(job: Job) -> None:
    fields = {path.stem: read_run(path).phi[:] for path in job.inputs}
    if job.settings["study"] == "paper":
        write_tables(job.outputs, statistics.compare_intensities(fields, job.settings["seed"]))
    else:
        write_tables(job.outputs, compare_intensities(fields))
