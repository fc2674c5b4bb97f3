"""A table of x, perhaps y and z, phi and optionally pi, as spreadsheets, programs and people save it."""

import csv
import re
from collections.abc import Sequence
from itertools import takewhile
from pathlib import Path

import numpy as np

from kgflow.errors import ConfigError
from kgflow.formulas.names import COORDINATES
from kgflow.storage.readers.point_tables import coordinate_count
from kgflow.storage.readers.table_header import (
    Header,
    columns_of_field,
    find_header,
    named_columns,
    names_field,
    note,
    readings,
)
from kgflow.storage.readers.table_text import (
    COMMENT,
    DELIMITERS,
    Row,
    TableLine,
    cells_of,
    decimal_mark,
    is_number,
    lines_of,
    number_in,
)
from kgflow.support import limits
from kgflow.support.arrays import Array
from kgflow.support.text import quoted, read_text

_MOST_TITLES = 200
_LONG_ROW = 8  # two or three rows of at least this length hold one quantity each


def _share_of_numbers(line: TableLine, delimiter: str) -> float:
    """0 unless at least two cells are numbers."""
    cells = cells_of(line.text, delimiter)
    count = sum(map(is_number, cells))
    return count / len(cells) if count > 1 else 0.0


def _first_row(lines: list[TableLine], path: Path) -> tuple[int, str]:
    """Where the numbers start among `lines`, and their delimiter."""
    below_header = False
    for place, line in enumerate(lines[:_MOST_TITLES]):
        if not COMMENT.match(line.text):
            shares = {delimiter: _share_of_numbers(line, delimiter) for delimiter in DELIMITERS}
            delimiter = max(shares, key=shares.__getitem__)
            opening = cells_of(line.text, delimiter)[:1]
            has_label = any(cell and not is_number(cell) for cell in opening)  # as in `box,-20,20`
            if shares[delimiter] > 0 and (below_header or (shares[delimiter] > 0.5 and not has_label)):
                return place, delimiter
            below_header |= any(header.names_x_and_phi for header in readings(line, ","))
    raise ConfigError.in_file(path, "has no columns x and phi with numbers in them; start it with the line x,phi,pi.")


def _check_titles(above: list[TableLine], header: Header | None, delimiter: str, width: int, path: Path) -> None:
    """A damaged row, or a count of the rows, is no title. Above a header, the likes of `velocity,0.3` are."""
    for line in above:
        if header and line.number >= header.number:
            break
        cells = cells_of(line.text, delimiter)
        telling = cells[:1] if header or (delimiter == " " and "=" in line.text) else cells
        is_row = len(cells) == width and any(map(is_number, telling))
        if not COMMENT.match(line.text) and (is_row or all(map(is_number, cells))):
            raise ConfigError.in_file(
                f"{path}:{line.number}",
                f"{quoted(line.text.strip())} is not a row of {width} finite numbers; correct it, or start it with #.",
            )


def _leading(rows: list[Row], column: int) -> Array:
    """The first few values of a column, with NaN for what is no number."""
    cells = [row.cells[column] if column < len(row.cells) else "" for row in rows[:50]]
    return np.array([number_in(cell.replace(",", ".")) for cell in cells], dtype=float)


def _counts_rows(rows: list[Row]) -> bool:
    first = _leading(rows, 0)
    return bool(first[0] in (0, 1) and (np.diff(first) == 1).all())


def _is_pandas_header(rows: list[Row], path: Path) -> bool:
    """Whether a first row of 0,1 numbers the columns. It is a point if the x of the rows below lead on from it."""
    cells = rows[0].cells
    if cells not in (["0", "1"], ["0", "1", "2"], ["", "0", "1"], ["", "0", "1", "2"]) or len(rows) < 3:
        return False
    gaps = np.diff(_leading(rows, 0))
    if not gaps[0] * gaps[1] > 0:
        return True
    # A program that writes x = 1 as 1.0 would not write x = 0 as 0.
    if any(row.cells[0].endswith(".0") for row in rows):
        raise ConfigError.in_file(
            f"{path}:{rows[0].number}", "this may be a point or may number the columns; give the header x,phi."
        )
    return False


def _unnamed_columns(rows: list[Row], above: list[TableLine], path: Path) -> list[int]:
    width, place = len(rows[0].cells), f"{path}:{rows[0].number}"
    if width > 3:
        raise ConfigError.in_file(
            place,
            f"{width} columns without a header are ambiguous; add the line x,phi,pi, and write decimals with a point.",
        )
    steps = np.diff(_leading(rows, 1))
    if (
        width == 3
        and len(rows) > 3
        and _counts_rows(rows)
        and steps[0]
        and np.allclose(steps, steps[0], rtol=1e-3, atol=0)
    ):
        raise ConfigError.in_file(place, "the first column may be x or may count the rows; add a line that names each.")
    might_name = [
        line
        for line in above
        if re.search(r"\b(x|phi|φ|columns?)\b", line.text, re.IGNORECASE)
        or any(len(header.cells) == width for header in readings(line, " "))
    ]
    if might_name:
        taken = ", ".join(["x", "phi", "pi"][:width])
        note(f"{path}:{might_name[-1].number}", f"took this line for a title, and the columns for {taken}.")
    return list(range(width))


def _further_coordinates(header: Header | None, rows: list[Row], dimensions: int) -> list[int]:
    """The columns of y and z. A table has them only if it needs them to tell its rows apart."""
    names = header.names if header else list(COORDINATES)
    columns = [names.index(name) for name in takewhile(names.__contains__, COORDINATES[:dimensions])]
    columns = [column for column in columns if all(column < len(row.cells) for row in rows)]
    cells = [[row.cells[column] for row in rows] for column in columns]
    if len(cells) < 2 or len(set(cells[0])) > len(rows) / 2:
        return []
    return columns[1 : max(coordinate_count(cells, dimensions), 2)]


def _without(cells: list[str], columns: Sequence[int]) -> list[str]:
    return [cell for column, cell in enumerate(cells) if column not in columns]


def _table(
    lines: list[TableLine], path: Path, field: str, fields: Sequence[str], dimensions: int
) -> tuple[list[Row], int]:
    """The cells of any y and z, of x, the field and perhaps its rate, row by row; and how many come before x."""
    first, delimiter = _first_row(lines, path)
    above = lines[:first]
    rows = [Row(n, cells_of(text, delimiter)) for n, text in lines[first:] if not COMMENT.match(text)]
    rows = [row for row in rows if row.cells]
    header = find_header(above, delimiter, len(rows[0].cells))
    _check_titles(above, header, delimiter, len(rows[0].cells), path)
    if header:
        skipped = [line for line in above if line.number > header.number and not COMMENT.match(line.text)]
        rows = [Row(n, cells_of(text, delimiter)) for n, text in skipped if text.strip("-=+|: \t")] + rows
        # R's write.table and pandas's to_string give the column of row numbers no name.
        if (
            len(rows[0].cells) == len(header.cells) + 1
            and _counts_rows(rows)
            and not _may_be_decimal_commas(rows, delimiter)
        ):
            header = Header(header.number, ["", *header.cells])
    elif len(fields) > 1:
        raise ConfigError.in_file(
            path, f"has no header; name its columns x, {', '.join(fields)}, and any rates NAME_t."
        )
    elif _is_pandas_header(rows, path):
        header = Header(*rows.pop(0))
    elif len(rows) in (2, 3) and len({len(row.cells) for row in rows}) == 1 and len(rows[0].cells) >= _LONG_ROW:
        return [Row(rows[0].number, list(cells)) for cells in zip(*(row.cells for row in rows), strict=True)], 0

    further = _further_coordinates(header, rows, dimensions)
    places = [[row.cells[column] for column in further] for row in rows]
    rows = [Row(number, _without(cells, further)) for number, cells in rows] if further else rows
    header = header and Header(header.number, _without(header.cells, further))
    if header and (len(fields) > 1 or (field != "phi" and names_field(header, field))):
        columns = columns_of_field(header, path, field, fields)
    else:
        columns = named_columns(header, path) if header else _unnamed_columns(rows, above, path)
    width = len(header.cells) if header else len(columns)
    for number, cells in rows:
        # Only where delimiters mark each cell can a short row be told from a shifted one.
        if len(cells) > width or (len(cells) < width and delimiter == " "):
            hint = "; with decimal commas, separate columns by `;`" if delimiter == "," else ""
            raise ConfigError.in_file(
                f"{path}:{number}",
                f"{len(cells) + len(further)} cells for {width + len(further)} columns; give one for each{hint}.",
            )
    if header and header.names[-1] == "type" and (undefined := [row for row in rows if row.cells[-1] == "u"]):
        raise ConfigError.in_file(
            f"{path}:{undefined[0].number}", "gnuplot marks this point as undefined; remove the row."
        )
    chosen = ([cells[column] if column < len(cells) else "" for column in columns] for _, cells in rows)
    return [Row(row.number, place + cells) for row, place, cells in zip(rows, places, chosen, strict=True)], len(
        further
    )


def _may_be_decimal_commas(rows: list[Row], delimiter: str) -> bool:
    return delimiter == "," and not any("." in cell for row in rows for cell in row.cells)


def read_columns(
    path: Path, field: str = "phi", fields: Sequence[str] = ("phi",), dimensions: int = 1
) -> dict[str, Array]:
    """The coordinates, and as `phi` and `pi` one of the scenario's `fields`. A 1D table is sorted by x.

    π is 0 where the file has no such column. `dimensions` are those of the grid.
    """
    try:
        rows, further = _table(
            lines_of(read_text(path, limits.INITIAL_FILE_BYTES), path), path, field, fields, dimensions
        )
    except csv.Error as error:
        raise ConfigError.in_file(path, f"is not a table ({error}); save it as CSV.") from None
    if len(rows) < 2:
        raise ConfigError.in_file(path, "has fewer than two rows of numbers; give one row a point.")

    mark = decimal_mark(rows, path)
    values = np.zeros((len(rows), further + 3))
    for i, (number, cells) in enumerate(rows):
        for j, cell in enumerate(cells):
            value = number_in(cell.replace(mark, "."))
            if value is None or abs(value) > limits.MAGNITUDE:
                cause = f"{quoted(cell)} is not a finite number" if cell else "a cell is empty"
                raise ConfigError.in_file(f"{path}:{number}", f"{cause}; correct or remove the row.")
            values[i, j] = value
    if further:
        return dict(zip([*COORDINATES[1 : further + 1], "x", "phi", "pi"], values.T, strict=True))
    order = np.argsort(values[:, 0], kind="stable")
    x, phi, pi = values[order].T
    if len(repeats := np.flatnonzero(np.diff(x) == 0)):
        number = rows[order[repeats[0] + 1]].number
        raise ConfigError.in_file(f"{path}:{number}", f"x = {x[repeats[0]]:g} appears twice; keep one row for each x.")
    return {"x": x, "phi": phi, "pi": pi}
