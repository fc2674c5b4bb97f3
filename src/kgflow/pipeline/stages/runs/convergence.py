"""Refinement study of one scenario."""

from kgflow.config.scenario import Scenario
from kgflow.pipeline.job import Job
from kgflow.storage.tables import write_tables
from kgflow.studies.accuracy.convergence import study_convergence


def main(job: Job) -> None:
    write_tables(job.outputs, study_convergence(Scenario.model_validate(job.settings["scenario"])))
