"""The figure of one 2D or 3D run: its fields and its energy density at several times."""

from kgflow.pipeline.job import Job
from kgflow.plots.boxes.panels import box_figure
from kgflow.plots.style import save_figure
from kgflow.storage.netcdf import open_run


def main(job: Job) -> None:
    settings = job.settings
    figure = box_figure(open_run(job.inputs[0]), settings["label"], settings["colormap"], layers=settings["layers"])
    save_figure(figure, *job.outputs, dpi=settings["dpi"])
