"""The scenarios' tables, stacked under their names and labels."""

from collections.abc import Iterator

from kgflow.pipeline.job import Job
from kgflow.storage.tables import cell, stream_rows, write_rows


def main(job: Job) -> None:
    def rows() -> Iterator[list[str]]:
        for number, path in enumerate(job.inputs):
            body = stream_rows(path)
            header = next(body)
            if number == 0:
                yield ["scenario", "label", *header]
            yield from ([cell(path.stem), cell(job.settings["labels"][path.stem]), *row] for row in body)

    write_rows(job.outputs[0], rows())
