"""Cliff's δ and Kruskal–Wallis across a study's scenarios."""

from kgflow.analysis.comparison import compare_groups, groups_of
from kgflow.pipeline.job import Job
from kgflow.storage.netcdf import open_run
from kgflow.storage.tables import write_tables
from kgflow.studies.paper import statistics


def main(job: Job) -> None:
    if job.settings["study"] == "paper":
        fields = {path.stem: open_run(path).phi for path in job.inputs}
        write_tables(job.outputs, statistics.compare_intensities(fields, job.settings["seed"]))
    else:
        groups = (group for path in job.inputs for group in groups_of(path.stem, open_run(path)))
        write_tables(job.outputs, compare_groups(groups))
