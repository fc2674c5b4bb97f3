"""The scenarios' tables, stacked under their names and labels. A column that one lacks is undefined there."""

from collections.abc import Iterator

from kgflow.pipeline.job import Job
from kgflow.storage.tables import UNDEFINED, cell, stream_rows, write_rows


def main(job: Job) -> None:
    def rows() -> Iterator[list[str]]:
        columns = list(dict.fromkeys(name for path in job.inputs for name in next(stream_rows(path))))
        yield ["scenario", "label", *columns]
        for path in job.inputs:
            body, names = stream_rows(path), [cell(path.stem), cell(job.settings["labels"][path.stem])]
            header = next(body)
            for row in body:
                cells = dict(zip(header, row, strict=True))
                yield [*names, *(cells.get(column, "" if column == "reason" else UNDEFINED) for column in columns)]

    write_rows(job.outputs[0], rows())
