"""Descriptives and density of one scenario's |φ|."""

from kgflow.analysis.intensity import intensities, intensity_density, intensity_summary
from kgflow.pipeline.job import Job
from kgflow.storage.netcdf import open_run
from kgflow.storage.tables import write_tables
from kgflow.studies.paper import statistics


def main(job: Job) -> None:
    (source,), settings = job.inputs, job.settings
    field = drawn = intensities(open_run(source))
    if settings["study"] == "paper":
        drawn = intensities(statistics.sample(field.phi, statistics.DENSITY_SAMPLE, settings["seed"], source.stem))
    write_tables(job.outputs, (intensity_summary(field), intensity_density(drawn, settings["kde_points"])))
