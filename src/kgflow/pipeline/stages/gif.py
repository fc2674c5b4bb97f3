"""One scenario's animation."""

from kgflow.analysis.context import layer_spans
from kgflow.pipeline.job import Job
from kgflow.plots.animation.gif import stream_gif
from kgflow.storage.netcdf import open_archive
from kgflow.storage.run import coordinate_of, read_layout


def main(job: Job) -> None:
    with open_archive(job.inputs[0]) as archive:
        blocks = (block["phi"] for block in archive.blocks(["phi"]))
        first = read_layout(archive.layout, slice(0, 1), archive.attrs, {})
        marks = {"layers": layer_spans(first), "coordinate": coordinate_of(first.attrs)}
        options = job.settings["animation"] | marks
        stream_gif(job.outputs[0], archive.x, archive.t, blocks, job.settings["label"], **options)
