"""Cutting a large grid into slabs, so that a calculation never needs a copy of the whole field."""

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from kgflow.formulas.names import COORDINATES
from kgflow.support.arrays import Array

SLAB_VALUES = 2**16  # so that a slab, and what is computed from it, stay in the processor's cache


class Slab(NamedTuple):
    """A range of `rows` of the first axis, with all of the other axes."""

    rows: slice
    place: dict[str, Array]  # its coordinates, which broadcast to its shape

    def of(self, field: Array) -> Array:
        """The part of a field that lies in this slab. The field's last axes are those of space."""
        index: tuple[Any, ...] = (..., self.rows, *[slice(None)] * (len(self.place) - 1))
        return field[index]


def slabs(shape: Sequence[int], axis: int = 0) -> Iterator[slice]:
    """Stretches of one axis, each with all of the other axes."""
    step = max(SLAB_VALUES * shape[axis] // math.prod(shape), 1)
    return (slice(first, first + step) for first in range(0, shape[axis], step))


def open_mesh(lines: Sequence[Array]) -> dict[str, Array]:
    """Coordinates that broadcast to every combination of the `lines`."""
    return dict(zip(COORDINATES, np.meshgrid(*lines, indexing="ij", sparse=True), strict=False))


def slabs_of(place: Mapping[str, Array]) -> Iterator[Slab]:
    """The slabs of an open mesh."""
    for rows in slabs([values.size for values in place.values()]):
        yield Slab(rows, {**place, "x": place["x"][rows]})
