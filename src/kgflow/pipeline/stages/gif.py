"""One scenario's animation."""

from kgflow.pipeline.job import Job
from kgflow.plots.animation.gif import stream_gif
from kgflow.storage.netcdf import open_archive


def main(job: Job) -> None:
    with open_archive(job.inputs[0]) as archive:
        blocks = (block["phi"] for block in archive.blocks(["phi"]))
        stream_gif(job.outputs[0], archive.x, archive.t, blocks, job.settings["label"], **job.settings["animation"])
