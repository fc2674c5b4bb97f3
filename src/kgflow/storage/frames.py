"""The raw file that a simulation streams: x, one record a snapshot, the samples, a JSON footer, its length and a mark.

All numbers are little-endian float64. Only a finished file has the footer.
"""

import json
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from kgflow.errors import StorageError
from kgflow.storage.run import FIELDS, SERIES
from kgflow.support.arrays import Array

_MARK = b"kgflow frames 1\n"


Columns = Mapping[str, Sequence[int]]  # the shape of each variable in one snapshot


def record_type(columns: Columns) -> np.dtype[Any]:
    return np.dtype([(name, "<f8", tuple(shape)) for name, shape in columns.items()])


def pack(columns: Columns, values: Mapping[str, Array]) -> bytes:
    records = np.empty(len(values["t"]), record_type(columns))
    for name in columns:
        records[name] = values[name]
    return records.tobytes()


def footer(points: int, columns: Columns, attrs: Mapping[str, Any], samples: Mapping[str, Array]) -> bytes:
    lengths = {name: len(values) for name, values in samples.items()}
    text = json.dumps({"points": points, "columns": columns, "attrs": attrs, "samples": lengths}).encode()
    series = b"".join(values.astype("<f8").tobytes() for values in samples.values())
    return series + text + len(text).to_bytes(8, "little") + _MARK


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
        self.x: Array = np.fromfile(self.path, "<f8", described["points"])
        of_one_field = dict.fromkeys(("t", *SERIES), ()) | dict.fromkeys(FIELDS, self.x.shape)
        self.columns: Columns = described.get("columns", of_one_field)
        self.record = record_type(self.columns)
        self.samples: dict[str, Array] = {}
        for name, count in reversed(described.get("samples", {}).items()):
            size -= 8 * count
            self.samples[name] = np.fromfile(self.path, "<f8", count, offset=size)
        self.snapshots = (size - self.x.nbytes) // self.record.itemsize

    def blocks(self, rows: int) -> Iterator[dict[str, Array]]:
        with self.path.open("rb") as file:
            file.seek(self.x.nbytes)
            for first in range(0, self.snapshots, rows):
                records = np.fromfile(file, self.record, min(rows, self.snapshots - first))
                yield {name: records[name] for name in self.columns}
