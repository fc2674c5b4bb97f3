"""The figure of all scenarios' refinement studies."""

from kgflow.pipeline.job import Job
from kgflow.plots.convergence import convergence_figure
from kgflow.plots.style import save_figure
from kgflow.storage.tables import read_table


def main(job: Job) -> None:
    save_figure(convergence_figure(*map(read_table, job.inputs)), *job.outputs, dpi=job.settings["dpi"])
