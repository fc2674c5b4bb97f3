"""The figure of one 2D or 3D run: its fields and its energy density at several times."""

from kgflow.pipeline.job import Job
from kgflow.plots.boxes.panels import box_figure
from kgflow.plots.style import save_figure
from kgflow.storage.netcdf import open_run


def main(job: Job) -> None:
    figure = box_figure(open_run(job.inputs[0]), job.settings["label"], job.settings["colormap"])
    save_figure(figure, *job.outputs, dpi=job.settings["dpi"])
