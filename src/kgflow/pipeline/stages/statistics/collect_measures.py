"""The measures of a study's scenarios, in one table."""

from kgflow.pipeline.job import Job
from kgflow.pipeline.stages.statistics import collect
from kgflow.storage.tables import write_rows


def main(job: Job) -> None:
    if job.inputs:
        collect.main(job)
    else:
        write_rows(job.outputs[0], [["scenario", "label", "measure", "value", "error", "note"]])
