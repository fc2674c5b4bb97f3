"""The lines, cells and numbers of a table, as spreadsheets and programming languages write them."""

import csv
import re
from pathlib import Path
from typing import NamedTuple

from kgflow.errors import ConfigError
from kgflow.support.text import DECIMAL_COMMA, plain_number, quoted

DELIMITERS = (";", "\t", "|", ",", " ")
COMMENT = re.compile(r"\s*(#(?![A-Z/0]+[!?]|N/A|NV\b|#{3,}[,;\t])|[%!@]|//|```|\(\*)")  # but not a spreadsheet's #N/A
_THOUSANDS = re.compile(r"[+-]?[1-9]\d{0,2}[,.]\d{3}")
_FORTRAN_EXPONENT = re.compile(r"([+-]?\d*\.\d+)([+-]\d{3})")  # three digits leave no room for the E
_TOUCHING = re.compile(r"(?<=\d[EeDd][+-]\d\d)(?=-\d*\.\d)|(?<=\d[+-]\d{3})(?=-\d*\.\d)")  # fixed-width columns
_LIST_START = re.compile(r'\s*(\w+\s*=\s*)?"?[{\[][\s{\[]*("|[+-]?\.?\d|x\s*,)')
_INNER_LIST = re.compile(r"[{\[]([^{}\[\]]*)[}\]]")


class TableLine(NamedTuple):
    number: int
    text: str


class Row(NamedTuple):
    number: int
    cells: list[str]


def lines_of(text: str, path: Path) -> list[TableLine]:
    """The lines that are not blank. A list in braces or brackets gives one line a row, however it is wrapped."""
    lines = [TableLine(n, line) for n, line in enumerate(text.split("\n"), 1) if line.strip(' \t,;|"')]
    first = next((line for line in lines if not COMMENT.match(line.text)), None)
    if first is None or not _LIST_START.match("\n".join(text.split("\n", first.number + 2)[first.number - 1 :])[:400]):
        return lines
    comments = [line for line in lines if line.number < first.number]
    return comments + _listed_rows(text.split("\n", first.number - 1)[-1], first.number, path)


def _listed_rows(text: str, number: int, path: Path) -> list[TableLine]:
    """The rows of Mathematica's {{1, 2}, {3, 4}}, Python's [[1, 2], [3, 4]] and MATLAB's [1 2; 3 4]."""
    pieces = _INNER_LIST.split(re.sub(r"^\s*\w+\s*=", "", text))
    if len(pieces) == 1:
        raise ConfigError.in_file(f"{path}:{number}", "a list is never closed; save the whole table again.")
    rows = []
    for place, piece in enumerate(pieces):
        if place % 2 == 0 and (stray := re.search(r'[^\s,;{}\[\]"\\]+', piece)):
            line = number + piece.count("\n", 0, stray.start())
            raise ConfigError.in_file(f"{path}:{line}", f"{quoted(stray[0])} is not in a row; save every row in full.")
        if place % 2 and len(pieces) == 3:
            for offset, line_text in enumerate(piece.split("\n")):
                rows += [TableLine(number + offset, row) for row in line_text.split(";") if row.strip()]
        elif place % 2:
            rows.append(TableLine(number, piece.replace("\\\n", "").replace("\n", " ")))
        number += piece.count("\n")
    return rows


def cells_of(line: str, delimiter: str) -> list[str]:
    """The cells of a line, without the empty ones at the end."""
    if delimiter == " ":
        line = " ".join(_TOUCHING.sub(" ", line).split())
    if '"' in line:
        cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
    else:
        cells = line.split(delimiter)
    cells = [cell.strip() for cell in cells]
    while cells and not cells[-1]:
        cells.pop()
    return [cell.strip("'") if cell.startswith("'") else cell for cell in cells]


def number_in(cell: str) -> float | None:
    """The number in a cell, which may also be Fortran's 1.25-101, or Mathematica's 1.25`20*^-3 or -99/5."""
    if (value := plain_number(cell)) is not None:
        return value
    if match := _FORTRAN_EXPONENT.fullmatch(cell):
        return float(f"{match[1]}e{match[2]}")
    if match := re.fullmatch(r"([+-]?\d{1,99})/([1-9]\d{0,99})", cell):
        return int(match[1]) / int(match[2])
    return plain_number(re.sub(r"`+[\d.]*", "", cell).replace("*10^", "e"))


def is_number(cell: str) -> bool:
    return number_in(cell) is not None or bool(DECIMAL_COMMA.fullmatch(cell))


def decimal_mark(rows: list[Row], path: Path) -> str:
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
