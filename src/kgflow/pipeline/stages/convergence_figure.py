"""The figure of all scenarios' refinement studies."""

from kgflow.pipeline.job import Job
from kgflow.plots.convergence import convergence_figure
from kgflow.plots.style import save_figure
from kgflow.storage.tables import read_table
from kgflow.support.files import write_text


def main(job: Job) -> None:
    *images, stamp = job.outputs
    save_figure(convergence_figure(*map(read_table, job.inputs)), *images, dpi=job.settings["dpi"])
    write_text(stamp, job.settings["stamp"])
