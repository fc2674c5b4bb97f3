"""Which columns of a table are x, phi and pi. A column that has a name is never taken by its position."""

import re
import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from kgflow.errors import ConfigError, KgflowWarning
from kgflow.formulas.names import rate_name
from kgflow.formulas.tokens import spelled_out
from kgflow.storage.layout import rate_names
from kgflow.storage.readers.table_text import COMMENT, DELIMITERS, TableLine, cells_of, is_number
from kgflow.support.text import keyword, quoted

_PHI = ("phi", "φ", "ϕ")
_OTHER_FIELDS = ("y", "u", "f", "psi", "theta", "field", "value")  # the field, in a table with no phi
_INDEX = re.compile(r"|unnamed:?_\d+|index|row|i|j|n")
_NOT_A_RATE = re.compile(r"type|t|time|phi_x|dphi[_/]?dx|.*(energy|density|potential|error|label|comment|note).*")
_PLACEHOLDER = re.compile(r"(v|var|col|column|x)?_?\d+")
_COLUMN_WORDS = {"x", *_PHI, "pi", "π", "t", "time", "position", "pos", "r", "y", "z", "u", "energy", "velocity"}
_COLUMN_WORDS |= {"amplitude", "coordinate", "density", "displacement", "distance", "location", "psi", "theta", "value"}
_PROSE = {"and", "vs", "vs.", "versus", "against", "of", "at", "for", "in", "the", "with"}
_NUMBERED = re.compile(r"\W*col(?:umn)?\s*(\d+)\s*[:=-]\s*(.+)", re.IGNORECASE)


class Header(NamedTuple):
    number: int  # of its line
    cells: list[str]

    @property
    def names(self) -> list[str]:
        """The column names without units, arguments and numbering: `2:Phi(x) [rad]` is phi."""
        names = [keyword(re.sub(r"^\d+[:.)]\s*(?=\D)|[(\[].*[)\]]|[\\$]", "", cell)) for cell in self.cells]
        return names if "x" in names else ["x" if name == "r" else name for name in names]  # a radius serves as x

    @property
    def names_x_and_phi(self) -> bool:
        return "x" in self.names and any(name in _PHI for name in self.names)


def note(place: object, message: str) -> None:
    warnings.warn(f"{place}: {message}", KgflowWarning, stacklevel=2)


def readings(line: TableLine, delimiter: str) -> list[Header]:
    """The ways to cut a line into names, first by the delimiter of the numbers. Prose gives none."""
    text = line.text
    if COMMENT.match(text):
        text = text.lstrip("#%!@/(* \t").removesuffix("*)")
    text = re.sub(r"^\s*(columns?|variables|fields)(\s*[:=]|\s+are)\s*", "", text, flags=re.IGNORECASE)
    text = re.sub(r"\s*(\([^()]*\)|\[[^\[\]]*\])(?=[\s,;|\"]|$)", "", text)
    found = []
    for mark in dict.fromkeys([delimiter, *DELIMITERS]):
        header = Header(line.number, cells_of(text, mark))
        is_prose = mark == " " and ("=" in header.cells or _PROSE & set(header.names))
        is_modulus = mark == "|" != delimiter and re.search(r"\|\w+\|", text)  # as in |phi|
        if len(header.cells) > 1 and not (is_prose or is_modulus):
            found.append(header)
    return found


def find_header(above: list[TableLine], delimiter: str, width: int) -> Header | None:
    """The line that names the columns, among those above the first row of numbers, which has `width` cells."""
    numbered = {int(match[1]): match[2] for line in above if (match := _NUMBERED.fullmatch(line.text))}
    if sorted(numbered) == list(range(1, width + 1)):
        return Header(above[-1].number, [cell for _, cell in sorted(numbered.items())])
    comments = [line for line in above if COMMENT.match(line.text)]
    plain = [line for line in above if not COMMENT.match(line.text)]
    for line in [*reversed(plain), *reversed(comments)]:
        for header in readings(line, delimiter):
            if header.names_x_and_phi and (line in plain[-1:] or len(header.cells) <= width + 1):
                return header
    for line in [*plain[-1:], *comments[-1:]]:
        for header in readings(line, delimiter):
            fits = len(header.cells) == width or (line in plain and len(header.cells) == width - 1)
            delimited = line in plain and delimiter != " " and delimiter in line.text
            placeholders = all(_PLACEHOLDER.fullmatch(name) for name in header.names)
            named = (delimited or _COLUMN_WORDS & set(header.names)) and not any(map(is_number, header.cells))
            if fits and (placeholders or named):
                return header
    return None


def named_columns(header: Header, path: Path) -> list[int]:
    """The places of x, phi and, if it is there, pi."""
    place, names = f"{path}:{header.number}", header.names
    columns = [column for column, name in enumerate(names) if not _INDEX.fullmatch(name)]
    field = next((name for name in (*_PHI, *_OTHER_FIELDS) if name in names), None)
    if len(columns) in (2, 3) and _are_placeholders([names[column] for column in columns]):
        note(
            place, f"the columns are only numbered, and were taken for {', '.join(['x', 'phi', 'pi'][: len(columns)])}."
        )
    elif "x" not in names or field is None:
        raise ConfigError.in_file(place, "the header lacks `x` or `phi`; name the columns x, phi, pi.")
    else:
        spellings = [["x"], list(_PHI) if field in _PHI else [field], rate_names(field) + rate_names("phi")]
        found = [[column for column, name in enumerate(names) if name in spelling] for spelling in spellings]
        if any(len(same) > 1 for same in found):
            raise ConfigError.in_file(place, "a column is named twice; remove one.")
        columns = [same[0] for same in found if same]
        _refuse_a_possible_rate(header, columns, place)
        if field not in _PHI:
            note(place, f"took the column {quoted(header.cells[columns[1]])} for phi.")
    ignored = [quoted(cell) if cell else f"{n + 1}" for n, cell in enumerate(header.cells) if n not in columns]
    if ignored:
        at_rest = "; with no `pi`, the field starts at rest" if len(columns) == 2 else ""
        note(place, f"ignored the column{'s' * (len(ignored) > 1)} {', '.join(ignored)}{at_rest}.")
    return columns


def _spelled_names(header: Header) -> list[str]:
    return ["".join(map(spelled_out, name)) for name in header.names]


def names_field(header: Header, field: str) -> bool:
    return keyword(field) in _spelled_names(header)


def columns_of_field(header: Header, path: Path, field: str, fields: Sequence[str]) -> list[int]:
    """The places of x, of one of the scenario's `fields` and, if it is there, of that field's time derivative."""
    place, names = f"{path}:{header.number}", _spelled_names(header)

    def columns_of(own: str) -> list[list[int]]:
        rates = [rate for rate in rate_names(keyword(own)) if rate != "pi" or own == "phi" or len(fields) == 1]
        return [[n for n, name in enumerate(names) if name in words] for words in (["x"], [keyword(own)], rates)]

    found = columns_of(field)
    if not (found[0] and found[1]):
        wanted = ", ".join(name for own in fields for name in (own, rate_name(own)))
        raise ConfigError.in_file(place, f"the header lacks `x` or `{field}`; name the columns x, {wanted}.")
    if any(len(same) > 1 for same in found):
        raise ConfigError.in_file(place, "a column is named twice; remove one.")
    known = {column for own in fields for same in columns_of(own) for column in same}
    ignored = [column for column in range(len(names)) if column not in known]
    for column in () if found[2] else ignored:
        if not (_NOT_A_RATE.fullmatch(names[column]) or _INDEX.fullmatch(names[column])):
            cause = f"there is no `{rate_name(field)}` column, and {quoted(header.cells[column])} might be it"
            raise ConfigError.in_file(place, f"{cause}; rename or remove it.")
    if ignored and field == fields[0]:
        listed = ", ".join(quoted(header.cells[column]) for column in ignored)
        note(place, f"ignored the column{'s' * (len(ignored) > 1)} {listed}.")
    return [same[0] for same in found if same]


def _are_placeholders(names: list[str]) -> bool:
    """Whether they are names such as pandas's 0, 1, R's V1, V2 and MATLAB's Var1, Var2."""
    if not all(map(_PLACEHOLDER.fullmatch, names)):
        return False
    numbers = [int(re.sub(r"\D", "", name)[:9]) for name in names]
    return numbers in (list(range(len(names))), list(range(1, len(names) + 1)))


def _refuse_a_possible_rate(header: Header, columns: list[int], place: str) -> None:
    for column, name in enumerate(header.names):
        harmless = _NOT_A_RATE.fullmatch(name) or (_INDEX.fullmatch(name) and column < min(columns))
        if len(columns) == 2 and column not in columns and not harmless:
            shown = quoted(header.cells[column]) if name else f"column {column + 1}"
            raise ConfigError.in_file(place, f"there is no `pi` column, and {shown} might be it; rename or remove it.")
