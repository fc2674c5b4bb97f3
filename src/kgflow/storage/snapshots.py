"""A field over (t, *space), which may be too large for memory, and the blocks in which any such field is read."""

import math
from collections.abc import Callable, Iterator
from functools import cached_property
from typing import Any, TypeAlias

import numpy as np

from kgflow.support.arrays import Array

BLOCK_BYTES = 2**19  # so that a block, and what is computed from it, stay in the processor's cache
_KEPT_BYTES = 2**22  # a field this small is decompressed once


def block_rows(points: int) -> int:
    """Snapshots to a block, and to a chunk of a file. A snapshot larger than a block is a block of its own."""
    return max(BLOCK_BYTES // (8 * points), 1)


def block_slices(shape: tuple[int, ...]) -> Iterator[slice]:
    rows = block_rows(math.prod(shape[1:]))
    return (slice(first, min(first + rows, shape[0])) for first in range(0, shape[0], rows))


class StoredField:
    """Indexed like an array, but read from its file a block at a time, so that only what is asked for is held.

    `field[-1]`, `field[rows]`, `field[:, 0]` and `field[np.ix_(rows, columns)]` all give arrays.
    """

    def __init__(self, shape: tuple[int, ...], read: Callable[[slice], Array]) -> None:
        self.shape, self.size, self._read = shape, math.prod(shape), read

    def __len__(self) -> int:
        return self.shape[0]

    @cached_property
    def _whole(self) -> Array:
        return self._read(slice(None))

    def __getitem__(self, key: Any) -> Array:
        if 8 * self.size <= _KEPT_BYTES:
            return np.array(self._whole[key])
        first, *others = key if isinstance(key, tuple) else (key,)
        rows = np.arange(*first.indices(len(self))) if isinstance(first, slice) else np.arange(len(self))[first]
        if not np.ndim(rows):
            return self._read(slice(int(rows), int(rows) + 1))[(0, *others)]
        if not len(rows):
            return np.zeros((0, *self.shape[1:]))[(rows, *others)]
        blocks = rows.ravel() // block_rows(self.size // len(self))
        parts = []
        for group in np.split(rows, np.flatnonzero(np.diff(blocks)) + 1):
            block = self._read(slice(int(group.min()), int(group.max()) + 1))
            places = group - group.min()
            parts.append(block[places][:, *others].copy() if isinstance(first, slice) else block[(places, *others)])
        return parts[0] if len(parts) == 1 else np.concatenate(parts)

    def __array__(self, dtype: Any = None, copy: Any = None) -> Array:
        """All of it, for a caller that can afford that."""
        return np.asarray(self._read(slice(None)), dtype)

    @cached_property
    def _extremes(self) -> Array:
        return np.array([(block.min(), block.max()) for block in blocks_of(self)])

    def min(self) -> float:
        return float(self._extremes.min())

    def max(self) -> float:
        return float(self._extremes.max())


Snapshots: TypeAlias = Array | StoredField


def blocks_of(field: Snapshots) -> Iterator[Array]:
    return (field[rows] for rows in block_slices(field.shape))


def pieces_of(field: Snapshots) -> Iterator[Array]:
    """As `blocks_of`, for what counts points wherever they lie: a large snapshot of a 2D or 3D grid comes in slabs."""
    for block in blocks_of(field):
        yield from blocks_of(block[0]) if block.ndim > 2 and len(block) == 1 else [block]


def peak(field: Snapshots) -> float:
    """max|φ| over all of it."""
    return float(max(-field.min(), field.max()))
