"""How to set a table so that it fits the page of LaTeX's default `article`. Lengths are in points."""

import math
from collections.abc import Sequence
from typing import NamedTuple

PAGE_WIDTH = 345 - 5  # less a margin for the estimates
PAGE_HEIGHT = 550 - 70  # less a caption
_NARROWEST_TEXT = 7  # ems
# Computer Modern's widths in ems, rounded up. A character that is not listed counts as the widest.
_GROUPS = {
    0.28: "il.,:;!'[]|",
    0.34: "fj- ",
    0.40: "rstI()",
    0.45: "cez",
    0.50: "ago0123456789/*$_–?",
    0.56: "bdhkpqnuvxyJS",
    0.79: "wABCDEFGHKLNOPQRTUVXYZ+−=<>&",
    0.84: "m%#",
}
_EMS = {character: width for width, characters in _GROUPS.items() for character in characters}


class Size(NamedTuple):
    command: str
    em: float
    line: float
    gap: float  # half the space between two columns


SIZES = (Size("", 10, 12, 6), Size(r"\small", 9.25, 11, 4), Size(r"\footnotesize", 8.5, 9.5, 3))


class Column(NamedTuple):
    heading: float  # the width in ems of its longest word
    cells: Sequence[float]  # their widths in ems
    is_text: bool  # and so may be broken into lines

    @property
    def width(self) -> float:
        return max([self.heading, *self.cells])


class Fit(NamedTuple):
    size: Size
    widths: list[float]  # in ems


def ems(text: str) -> float:
    return sum(_EMS.get(character, 1.03) for character in text)


def _room(columns: Sequence[Column], size: Size) -> float:
    return (PAGE_WIDTH - 2 * size.gap * (len(columns) - 1)) / size.em


def fit(columns: Sequence[Column]) -> Fit | None:
    """The layout in the largest type that breaks no line, or else with the widest text broken. None if that fails."""
    for size in SIZES:
        if sum(column.width for column in columns) <= _room(columns, size):
            return Fit(size, [column.width for column in columns])
    room = _room(columns, SIZES[-1])
    for widest in range(math.ceil(room), _NARROWEST_TEXT - 1, -1):
        widths = [min(column.width, widest) if column.is_text else column.width for column in columns]
        if sum(widths) <= room:
            return Fit(SIZES[-1], widths)
    return None


def height(columns: Sequence[Column], found: Fit) -> float:
    """An upper bound. Two lines in a row always hold more than one line's worth of text."""

    def lines(cell: float, width: float) -> int:
        return 1 if cell <= width else math.ceil(2 * cell / width)

    rows = zip(*(column.cells for column in columns), strict=True)
    return found.size.line * (4 + sum(max(map(lines, row, found.widths)) for row in rows))
