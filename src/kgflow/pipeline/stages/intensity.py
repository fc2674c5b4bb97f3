"""Descriptives and density of one scenario's |φ|."""

from kgflow.analysis.intensity import intensity_density, intensity_summary
from kgflow.pipeline.job import Job
from kgflow.storage.netcdf import read_run
from kgflow.storage.tables import write_tables
from kgflow.studies.paper import statistics


def main(job: Job) -> None:
    (source,), settings = job.inputs, job.settings
    phi = drawn = read_run(source).phi[:]
    if settings["study"] == "paper":
        drawn = statistics.sample(phi, statistics.DENSITY_SAMPLE, settings["seed"], source.stem)
    write_tables(job.outputs, (intensity_summary(phi), intensity_density(drawn, settings["kde_points"])))
