"""A table of x, phi and optionally pi, as spreadsheets and people save it."""

import csv
import re
from pathlib import Path

import numpy as np

from kgflow.errors import ConfigError
from kgflow.support import limits
from kgflow.support.arrays import Array
from kgflow.support.text import DECIMAL_COMMA, keyword, plain_number, quoted, read_text

_COLUMNS = {"x": "x", "phi": "phi", "φ": "phi", "ϕ": "phi", "pi": "pi", "π": "pi", "phi_t": "pi", "phi_dot": "pi"}
_DELIMITERS = (";", "\t", "|", ",", " ")
_COMMENT = re.compile(r"#(?![A-Z/0]+[!?]|N/A|NV\b|#{3,}[,;\t])")  # but not a spreadsheet's #DIV/0! or #N/A
_THOUSANDS = re.compile(r"[+-]?[1-9]\d{0,2}[,.]\d{3}")


def _cells(line: str, delimiter: str) -> list[str]:
    if delimiter == " ":
        line = " ".join(line.split())
    cells = (
        next(csv.reader([line], delimiter=delimiter, skipinitialspace=True)) if '"' in line else line.split(delimiter)
    )
    return [cell.strip().strip("'") for cell in cells]


def _layout(lines: list[str], path: Path) -> tuple[int, str, list[str | None]]:
    """The first line of data, the delimiter, and what each column holds."""
    for number, line in enumerate(lines[:200]):
        for delimiter in _DELIMITERS:
            cells = _cells(line.lstrip("# "), delimiter)
            names = [_COLUMNS.get(keyword(re.sub(r"[(\[].*[)\]]", "", cell))) for cell in cells]
            # A title such as "x and phi at t = 0" is not a header.
            if "x" in names and "phi" in names and (delimiter != " " or all(names)) and _is_header(lines, number):
                if len(known := [name for name in names if name]) > len(set(known)):
                    raise ConfigError.in_file(f"{path}:{number + 1}", "a column is named twice; remove one.")
                if "pi" not in names and (other := [c for c, n in zip(cells, names, strict=True) if c and not n]):
                    raise ConfigError.in_file(
                        f"{path}:{number + 1}",
                        f"there is no `pi` column, and {quoted(other[0])} might be it; rename or remove it.",
                    )
                return number + 1, delimiter, names
            if not line.startswith("#") and len(cells) > 1 and all(map(_is_numeric, cells)):
                if len(cells) > 3:
                    raise ConfigError.in_file(
                        f"{path}:{number + 1}",
                        f"{len(cells)} columns without a header are ambiguous; add the line x,phi,pi, "
                        "and write decimals with a point.",
                    )
                named = number and any(re.search(r"[a-z]", c, re.I) for c in _cells(lines[number - 1], delimiter)[1:])
                if named and not lines[number - 1].startswith("#") and delimiter != " ":
                    raise ConfigError.in_file(
                        f"{path}:{number}", "the header lacks `x` or `phi`; name the columns x, phi, pi."
                    )
                return number, delimiter, ["x", "phi", "pi"][: len(cells)]  # type: ignore[return-value]
    raise ConfigError.in_file(path, "has no columns x and phi; start it with the line x,phi,pi.")


def _is_header(lines: list[str], number: int) -> bool:
    """Whether no later line that names the columns comes before the numbers."""
    following = next((line for line in lines[number + 1 :] if re.search(r"\w", line)), "")
    return not re.search(r"\bphi\b", following, re.IGNORECASE)


def _is_numeric(cell: str) -> bool:
    return plain_number(cell) is not None or bool(DECIMAL_COMMA.fullmatch(cell))


def _decimal_mark(rows: list[tuple[int, list[str]]], path: Path) -> str:
    """One mark for the whole file. A comma that could group thousands instead is not guessed at."""
    commas = [(number, cell) for number, row in rows for cell in row if "," in cell]
    if not commas:
        return "."
    number, cell = commas[0]
    if any("." in other for _, row in rows for other in row):
        cause = "the file also has decimal points"
    elif all(_THOUSANDS.fullmatch(other) for _, other in commas):
        cause = "its comma could mark decimals or thousands"
    else:
        return ","
    raise ConfigError.in_file(
        f"{path}:{number}", f"{quoted(cell)} is ambiguous, as {cause}; write decimal points and no thousands marks."
    )


def read_profile(path: Path) -> tuple[Array, Array, Array]:
    """x, φ and π, sorted by x. π is 0 where the file has no such column."""
    lines = read_text(path, limits.START_FILE_BYTES).split("\n")
    try:
        first, delimiter, names = _layout(lines, path)
        table = [
            (n, _cells(line, delimiter)) for n, line in enumerate(lines[first:], first + 1) if not _COMMENT.match(line)
        ]
    except csv.Error as error:
        raise ConfigError.in_file(path, f"is not a table ({error}); save it as CSV.") from None
    columns = [names.index(name) for name in ("x", "phi", "pi") if name in names]
    rows = []
    for number, cells in table:
        if any(cells[len(names) :]) or (any(cells) and len(cells) <= max(columns)):
            hint = "; with decimal commas, separate columns by `;`" if delimiter == "," else ""
            raise ConfigError.in_file(
                f"{path}:{number}", f"{len(cells)} cells for {len(names)} columns; give one for each{hint}."
            )
        if any(cells):
            rows.append((number, [cells[column] for column in columns]))
    if len(rows) < 2:
        raise ConfigError.in_file(path, "has fewer than two rows of numbers; give one row a point.")

    mark = _decimal_mark(rows, path)
    values = np.zeros((len(rows), 3))
    for i, (number, cells) in enumerate(rows):
        for j, cell in enumerate(cells):
            value = plain_number(cell.replace(mark, "."))
            if value is None or abs(value) > limits.MAGNITUDE:
                cause = f"{quoted(cell)} is not a finite number" if cell else "a cell is empty"
                raise ConfigError.in_file(f"{path}:{number}", f"{cause}; correct or remove the row.")
            values[i, j] = value
    order = np.argsort(values[:, 0], kind="stable")
    x, phi, pi = values[order].T
    if len(repeats := np.flatnonzero(np.diff(x) == 0)):
        number = rows[order[repeats[0] + 1]][0]
        raise ConfigError.in_file(f"{path}:{number}", f"x = {x[repeats[0]]:g} appears twice; keep one row for each x.")
    return x, phi, pi
