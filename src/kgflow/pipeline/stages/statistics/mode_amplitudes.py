"""The figure of the excited modes' amplitudes against time."""

from kgflow.pipeline.job import Job
from kgflow.plots.modes import amplitude_figure
from kgflow.plots.style import save_figure
from kgflow.storage.netcdf import open_run


def main(job: Job) -> None:
    runs = ((job.settings["labels"][path.stem], open_run(path)) for path in job.inputs)
    figure = amplitude_figure([(label, run.t, run.series) for label, run in runs])
    save_figure(figure, *job.outputs, dpi=job.settings["dpi"])
