"""The raw file that a simulation streams: its axes, one record a snapshot, the samples and a JSON footer.

All numbers are little-endian float64. Only a finished file has the footer, followed by its length and a mark.
"""

import json
import math
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from kgflow.errors import StorageError
from kgflow.storage.frequent import TIME, is_frequent
from kgflow.storage.run import FIELDS, SERIES
from kgflow.support.arrays import Array

_MARK = b"kgflow frames 1\n"
_LARGE = 2**16  # values


Columns = Mapping[str, Sequence[int]]  # the shape of each variable in one snapshot


def _width(columns: Columns) -> int:
    return sum(math.prod(shape) for shape in columns.values())


def _packed(columns: Columns, values: Mapping[str, Array], rows: slice) -> Iterator[memoryview]:
    parts = [np.asarray(values[name][rows], "<f8").reshape(-1, math.prod(shape)) for name, shape in columns.items()]
    is_large = len(parts[0]) == 1 and _width(columns) > _LARGE  # and so is written from where it lies
    for part in parts if is_large else [np.hstack(parts)]:
        yield np.ascontiguousarray(part).reshape(-1).data.cast("B")


def records(columns: Columns, frequent: Columns, values: Mapping[str, Array]) -> Iterator[memoryview]:
    """The bytes of a block's `values`. With `frequent` columns, a snapshot follows their record of the same time."""
    if not frequent:
        yield from _packed(columns, values, slice(None)) if len(values["t"]) else ()
        return
    snapshots = {t: row for row, t in enumerate(values["t"].tolist())}
    for row, t in enumerate(values[TIME].tolist()):
        yield from _packed(frequent, values, slice(row, row + 1))
        if t in snapshots:
            yield from _packed(columns, values, slice(snapshots[t], snapshots[t] + 1))


def footer(
    shape: Sequence[int], columns: Columns, attrs: Mapping[str, Any], samples: Mapping[str, Array], each: int = 1
) -> bytes:
    """`each` is the number of frequent records from one snapshot to the next."""
    lengths = {name: len(values) for name, values in samples.items()}
    described = {"points": list(shape), "columns": columns, "attrs": attrs, "samples": lengths, "each": each}
    text = json.dumps(described).encode()
    series = b"".join(values.astype("<f8").tobytes() for values in samples.values())
    return series + text + len(text).to_bytes(8, "little") + _MARK


def _unpacked(file: BinaryIO, columns: Columns, rows: int) -> dict[str, Array]:
    table = np.fromfile(file, "<f8", rows * _width(columns)).reshape(rows, -1)
    ends = np.cumsum([math.prod(shape) for shape in columns.values()])
    parts = zip(columns.items(), np.split(table, ends[:-1], axis=1), strict=True)
    return {name: part.reshape(rows, *shape) for (name, shape), part in parts}


class FrameReader:
    def __init__(self, path: str | Path) -> None:
        self.path = Path(path)
        try:
            with self.path.open("rb") as file:
                file.seek(-8 - len(_MARK), 2)
                length, mark = int.from_bytes(file.read(8), "little"), file.read()
                if mark != _MARK:
                    raise ValueError
                size = file.seek(-8 - len(_MARK) - length, 2)
                described = json.loads(file.read(length))
        except (OSError, ValueError):
            raise StorageError(
                f"{path}: is truncated or not a file of raw frames; make it again with `--forcerun simulate_scenario`."
            ) from None
        self.attrs: dict[str, Any] = described["attrs"]
        shape = np.atleast_1d(described["points"]).tolist()
        self.points, self.start = math.prod(shape), 8 * sum(shape)
        self.axes: list[Array] = np.split(np.fromfile(self.path, "<f8", sum(shape)), np.cumsum(shape)[:-1])
        self.x = self.axes[0]
        columns = described.get("columns", dict.fromkeys(("t", *SERIES), ()) | dict.fromkeys(FIELDS, shape))
        self.columns: Columns = {name: own for name, own in columns.items() if not is_frequent(name)}
        self.frequent: Columns = {name: own for name, own in columns.items() if is_frequent(name)}
        self.samples: dict[str, Array] = {}
        for name, count in reversed(described.get("samples", {}).items()):
            size -= 8 * count
            self.samples[name] = np.fromfile(self.path, "<f8", count, offset=size)
        self.series_times = self.attrs.get("series_times", 0)
        self.snapshots = ((size - self.start) // 8 - self.series_times * _width(self.frequent)) // _width(self.columns)
        self.each = described.get("each") or (self.series_times - 1) // max(self.snapshots - 1, 1)

    def blocks(self, rows: int) -> Iterator[dict[str, Array]]:
        """Blocks of at most so many snapshots. Any frequent columns come in blocks of their own, after the first."""
        with self.path.open("rb") as file:
            file.seek(self.start)
            if not self.frequent:
                for first in range(0, self.snapshots, rows):
                    yield _unpacked(file, self.columns, min(rows, self.snapshots - first))
                return
            most = max(_LARGE // _width(self.frequent), 1)
            at_start = _unpacked(file, self.frequent, 1)
            yield _unpacked(file, self.columns, 1)
            yield at_start
            for done in range(1, self.series_times, self.each):
                each = min(self.each, self.series_times - done)  # the last is shorter in a run that ended early
                for first in range(0, each, most):
                    yield _unpacked(file, self.frequent, min(most, each - first))
                yield _unpacked(file, self.columns, 1)
