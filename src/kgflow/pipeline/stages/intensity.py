"""Descriptives and density of one scenario's |φ|."""

from kgflow.analysis.each_field import stacked
from kgflow.analysis.intensity import intensities, intensity_density, intensity_summary
from kgflow.pipeline.job import Job
from kgflow.storage.netcdf import open_run
from kgflow.storage.tables import write_tables
from kgflow.studies.paper import statistics


def main(job: Job) -> None:
    (source,), settings = job.inputs, job.settings
    run, summaries, densities = open_run(source), [], []
    for name in run.fields:
        field = drawn = intensities(run.seen_as(name))
        if settings["study"] == "paper":
            drawn = intensities(statistics.sample(field.phi, statistics.DENSITY_SAMPLE, settings["seed"], source.stem))
        summaries.append(intensity_summary(field))
        densities.append(intensity_density(drawn, settings["kde_points"]))
    write_tables(job.outputs, (stacked(run, summaries), stacked(run, densities)))
