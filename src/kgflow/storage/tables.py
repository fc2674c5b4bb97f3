"""CSV files. Numbers keep every digit, NaN is written `undefined`, and text stays text in a spreadsheet."""

import csv
import math
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Any

from kgflow.support.files import atomic

if TYPE_CHECKING:
    import pandas

UNDEFINED = "undefined"
_ROWS_AT_ONCE = 4096
_FORMULA_STARTS = ("=", "+", "-", "@", "'", "\t", "\r")
_TEXT_COLUMNS = ("scenario", "label", "field", "first", "second", "reason", "advice", "warnings", "measure")


def cell(value: Any, missing: str = UNDEFINED) -> str:
    if isinstance(value, str):
        return f"'{value}" if value.startswith(_FORMULA_STARTS) else value
    if value is None or (isinstance(value, float) and math.isnan(value)):
        return missing
    return repr(float(value) + 0.0) if isinstance(value, float) else str(value)


def write_rows(path: str | Path, rows: Iterable[Iterable[str]]) -> None:
    with atomic(path) as partial, partial.open("w", encoding="utf-8", newline="") as file:
        csv.writer(file, lineterminator="\n").writerows(rows)


def stream_rows(path: str | Path) -> Iterator[list[str]]:
    with Path(path).open(encoding="utf-8", newline="") as file:
        yield from csv.reader(file)


def read_rows(path: str | Path) -> list[list[str]]:
    return list(stream_rows(path))


def read_records(path: str | Path) -> list[dict[str, str]]:
    header, *rows = read_rows(path)
    return [dict(zip(header, row, strict=True)) for row in rows]


def write_table(path: str | Path, table: "pandas.DataFrame", missing: str = UNDEFINED) -> None:
    def rows() -> Iterator[Iterable[str]]:
        yield map(cell, table.columns)
        for first in range(0, len(table), _ROWS_AT_ONCE):
            part = table.iloc[first : first + _ROWS_AT_ONCE]
            for row in part.astype(object).where(part.notna(), None).itertuples(index=False):
                yield [cell(value, missing) for value in row]

    write_rows(path, rows())


def write_tables(paths: Iterable[Path], tables: Iterable["pandas.DataFrame"]) -> None:
    for path, table in zip(paths, tables, strict=True):
        write_table(path, table)


def read_table(path: str | Path, rows: int | None = None) -> "pandas.DataFrame":
    """The inverse of `write_table`: a scenario called `1`, `NA` or `undefined` is still that text."""
    import pandas

    with Path(path).open(encoding="utf-8", newline="") as file:
        columns = next(csv.reader(file))
    text = [name for name in columns if name in _TEXT_COLUMNS]
    return pandas.read_csv(
        path,
        converters=dict.fromkeys(text, lambda value: value.removeprefix("'")),
        nrows=rows,
        keep_default_na=False,
        na_values={name: [UNDEFINED, ""] for name in columns if name not in (*text, "status")},
    )
