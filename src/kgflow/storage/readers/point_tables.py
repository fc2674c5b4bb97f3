"""A table with a row for each point, as variables over a rectangular grid."""

import math
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from kgflow.errors import ConfigError
from kgflow.formulas.names import COORDINATES
from kgflow.storage.layout import Variable
from kgflow.support.arrays import Array

_SAME_PLACE = 1e-9  # of a coordinate's range


def coordinate_count(columns: Sequence[Sequence[Any]], most: int) -> int:
    """How many of the first columns it takes to tell the rows apart. That is 1 if none of them do."""
    for count in range(1, min(most, len(columns)) + 1):
        if len(set(zip(*columns[:count], strict=True))) == len(columns[0]):
            return count
    return 1


def _axis_of(column: Array) -> tuple[Array, Any]:
    """The different values of a coordinate, and each row's place among them."""
    values = np.unique(column)
    axis = values[np.append(True, np.diff(values) > _SAME_PLACE * np.ptp(values))]
    return axis, np.searchsorted(axis, column, "right") - 1


def gridded(path: Path, columns: Mapping[str, Array]) -> dict[str, Variable]:
    """The rows may come in any order."""
    names = tuple(name for name in COORDINATES if name in columns)
    if not all(np.isfinite(columns[name]).all() for name in names):
        raise ConfigError.in_file(path, "has coordinates that are not finite; remove those rows.")
    axes, places = zip(*(_axis_of(columns[name]) for name in names), strict=True)
    shape, rows = tuple(map(len, axes)), len(columns["x"])
    if math.prod(shape) != rows or len(np.unique(np.ravel_multi_index(places, shape))) != rows:
        counts = " and ".join(f"{size} values of {name}" for name, size in zip(names, shape, strict=True))
        raise ConfigError.in_file(
            path, f"its {rows:,} rows have {counts}, and so do not fill a grid; give each point of one exactly once."
        )
    variables = {name: Variable((name,), {}, axis) for name, axis in zip(names, axes, strict=True)}
    for name in columns.keys() - set(names):
        variables[name] = Variable(names, {}, np.empty(shape, columns[name].dtype))
        variables[name].values[places] = columns[name]
    return variables
