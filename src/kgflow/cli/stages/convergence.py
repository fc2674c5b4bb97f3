"""Refinement study of one scenario."""

from kgflow.cli.stage import Job
from kgflow.config.scenario import Scenario
from kgflow.convergence import study_convergence
from kgflow.storage.tables import write_tables


def main(job: Job) -> None:
    write_tables(job.outputs, study_convergence(Scenario.model_validate(job.settings["scenario"])))
