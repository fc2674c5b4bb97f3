"""The figure of the power spectra of 2D and 3D runs."""

from kgflow.pipeline.job import Job
from kgflow.plots.boxes.power import power_spectrum_figure
from kgflow.plots.style import save_figure
from kgflow.storage.tables import read_table


def main(job: Job) -> None:
    labels = job.settings["labels"]
    figure = power_spectrum_figure([(labels[path.stem], read_table(path)) for path in job.inputs])
    save_figure(figure, *job.outputs, dpi=job.settings["dpi"])
