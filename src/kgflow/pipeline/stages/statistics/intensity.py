"""Descriptives and density of one scenario's |φ|."""

from kgflow.analysis.statistics.each_field import stacked
from kgflow.analysis.statistics.intensity import intensities, intensity_density, intensity_summary
from kgflow.pipeline.job import Job
from kgflow.storage.netcdf import open_run
from kgflow.storage.tables import write_tables
from kgflow.studies.study import study_named


def main(job: Job) -> None:
    (source,), settings = job.inputs, job.settings
    study = study_named(settings["study"], settings.get("seed", 0))
    run, summaries, densities = open_run(source), [], []
    for name in run.fields:
        field = intensities(run.seen_as(name))
        summaries.append(intensity_summary(field))
        densities.append(intensity_density(study.for_density(field, source.stem), settings["kde_points"]))
    write_tables(job.outputs, (stacked(run, summaries), stacked(run, densities)))
