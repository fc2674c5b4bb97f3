"""One scenario as published beside the accurate one, on the same scales and in the same colours."""

from kgflow.pipeline.job import Job
from kgflow.plots.fields import spacetime_figure
from kgflow.plots.panel import make_panel
from kgflow.plots.statistics import phase_space_figure
from kgflow.plots.style import save_figure
from kgflow.storage.netcdf import open_run
from kgflow.storage.tables import read_table

_LABELS = ("As published", "Accurate")


def main(job: Job) -> None:
    """The inputs are each study's result, and then its tables."""
    settings, panels, half = job.settings, [], len(job.inputs) // 2
    for label, (result, *paths) in zip(_LABELS, (job.inputs[:half], job.inputs[half:]), strict=True):
        tables = {path.parent.name: read_table(path) for path in paths}
        panels.append(make_panel(open_run(result), label, tables, layers=True))  # the recipe's domain has none to crop
    spacetime, phase_space = job.outputs
    save_figure(spacetime_figure(panels, settings["colormap"], shared_scale=True), spacetime, dpi=settings["dpi"])
    save_figure(phase_space_figure(panels, shared_scale=True), phase_space, dpi=settings["dpi"])
