"""The scenarios' tables, stacked under their names and labels. A column that one lacks is undefined there."""

from collections.abc import Iterator

from kgflow.pipeline.job import Job
from kgflow.storage.tables import UNDEFINED, cell, stream_rows, write_rows

_IF_ABSENT = {"field": "phi", "reason": ""}


def main(job: Job) -> None:
    headers = [next(stream_rows(path)) for path in job.inputs]
    columns = list(dict.fromkeys(name for header in headers for name in header))
    columns.sort(key=lambda name: name != "field")

    def rows() -> Iterator[list[str]]:
        yield ["scenario", "label", *columns]
        for path in job.inputs:
            body, names = stream_rows(path), [cell(path.stem), cell(job.settings["labels"][path.stem])]
            if (header := next(body)) == columns:
                yield from ([*names, *row] for row in body)
            for row in body:
                own = _IF_ABSENT | dict(zip(header, row, strict=True))
                yield [*names, *(own.get(name, UNDEFINED) for name in columns)]

    write_rows(job.outputs[0], rows())
