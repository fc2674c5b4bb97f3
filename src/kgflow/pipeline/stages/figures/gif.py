"""One scenario's animation, in the format that its file's name says."""

from kgflow.pipeline.job import Job
from kgflow.plots.animation.gif import write_gif
from kgflow.storage.netcdf import open_run


def main(job: Job) -> None:
    write_gif(job.outputs[0], open_run(job.inputs[0]), job.settings["label"], **job.settings["animation"])
