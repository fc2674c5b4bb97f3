"""Checksums of a study's numbers: its tables and the variables of its NetCDF files.

Figures follow from those. A NetCDF file's attributes are left out, since they record where and when it was made.
"""

import hashlib
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from kgflow.storage.netcdf import open_run
from kgflow.storage.run import evenly
from kgflow.storage.snapshots import blocks_of

_SAMPLED = 64  # values of each field's last snapshot, which tell how large a difference is


def _of_fields(path: Path) -> dict[str, Any]:
    run, checksum, sample = open_run(path), hashlib.sha256(), []
    for values in (run.t, *run.axes, *(run.series[name] for name in sorted(run.series))):
        checksum.update(np.ascontiguousarray(values, "<f8").data)
    for field in map(run.seen_as, run.fields):
        for snapshots in (own for own in (field.phi, field.pi) if own is not None):
            for block in blocks_of(snapshots):
                checksum.update(np.ascontiguousarray(block, "<f8").data)
        last = np.ravel(field.phi[-1])
        sample += last[evenly(last, _SAMPLED)].tolist()
    return {"sha256": checksum.hexdigest(), "sample": sample}


def checksum_of(path: Path) -> dict[str, Any]:
    if path.suffix == ".nc":
        return _of_fields(path)
    with path.open("rb") as file:
        return {"sha256": hashlib.file_digest(file, "sha256").hexdigest()}


def _difference(expected: Mapping[str, Any], found: Mapping[str, Any]) -> str:
    if "sample" not in expected or len(expected["sample"]) != len(found["sample"]):
        return "differs"
    largest = np.abs(np.subtract(expected["sample"], found["sample"])).max()
    return f"differs, by {largest:.1e} in a sample of its last snapshot"


def mismatches(results: Path, checksums: Mapping[str, Mapping[str, Any]]) -> Iterator[str]:
    """A line for each result that is missing or differs, the fields first."""
    for name in sorted(checksums, key=lambda name: not name.endswith(".nc")):
        if not (path := results / name).is_file():
            yield f"{path} was not made"
        elif (found := checksum_of(path))["sha256"] != checksums[name]["sha256"]:
            yield f"{path} {_difference(checksums[name], found)}"
