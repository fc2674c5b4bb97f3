"""Cliff's δ and Kruskal–Wallis across a study's scenarios."""

from kgflow.pipeline.job import Job
from kgflow.storage.netcdf import open_run
from kgflow.storage.tables import write_tables
from kgflow.studies.study import study_named


def main(job: Job) -> None:
    study = study_named(job.settings["study"], job.settings.get("seed", 0))
    write_tables(job.outputs, study.compare({path.stem: open_run(path) for path in job.inputs}))
