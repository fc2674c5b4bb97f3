"""The archive file of a run. docs/outputs.md describes the format."""

import errno
import os
import resource
import shutil
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import numpy as np

from kgflow.errors import StorageError
from kgflow.storage.run import FIELDS, FORMAT_VERSION, SERIES, Run, dimensions, variable_attrs
from kgflow.support.arrays import Array
from kgflow.support.files import atomic

# HDF5's locks fail on many shared file systems, and guard nothing here: a file never changes once named.
os.environ.setdefault("HDF5_USE_FILE_LOCKING", "FALSE")

import netCDF4

_CHUNK_VALUES = 2**16
_SAMPLES = "samples"  # a group, so that a Dataset has the snapshots' dimensions alone
_LOCKING = "if it is on NFS or open elsewhere, set HDF5_USE_FILE_LOCKING=FALSE"


def block_rows(points: int) -> int:
    """Snapshots to a chunk, and so to a block that is read or written at once."""
    return max(_CHUNK_VALUES // points, 1)


def _write_failure(partial: Path, error: Exception) -> OSError:
    """HDF5 hides the system's error, so look for it."""
    size, limit = (partial.stat().st_size if partial.exists() else 0, resource.getrlimit(resource.RLIMIT_FSIZE)[0])
    if limit != resource.RLIM_INFINITY and size + 2**22 >= limit:
        return OSError(errno.EFBIG, "")
    if shutil.disk_usage(partial.parent).free < 2**22:
        return OSError(errno.ENOSPC, "")
    return OSError(f"{getattr(error, 'strerror', error)}; check the disk quota and, {_LOCKING}")


def write_netcdf(
    path: str | Path,
    x: Array,
    snapshots: int,
    blocks: Iterable[Mapping[str, Array]],
    attrs: Mapping[str, Any],
    samples: Mapping[str, Array],
) -> None:
    """Stream `blocks`, each the same variables for consecutive snapshots, into a compressed file."""
    with atomic(path) as partial:
        try:
            with netCDF4.Dataset(partial, "w") as file:
                file.setncatts(dict(attrs))
                file.createDimension("t", snapshots)
                file.createDimension("x", len(x))
                _create(file, "x")[:] = x
                first = 0
                for block in blocks:
                    for name, values in block.items():
                        variable = file[name] if name in file.variables else _create(file, name)
                        variable[first : first + len(values)] = values
                    first += len(block["t"])
                if samples:
                    _write_samples(file.createGroup(_SAMPLES), samples)
        except (RuntimeError, OSError) as error:
            raise _write_failure(partial, error) from error


def _write_samples(group: Any, samples: Mapping[str, Array]) -> None:
    for name, values in sorted(samples.items()):
        dimension = group.createDimension(f"{name}_index", len(values))
        variable = group.createVariable(name, "f8", dimension, "zlib", complevel=1, fletcher32=True, fill_value=False)
        variable.setncatts({"long_name": name.replace("_", " "), "units": "1"})
        variable[:] = values


def _create(file: Any, name: str) -> Any:
    snapshots, points = len(file.dimensions["t"]), len(file.dimensions["x"])
    chunks = (min(block_rows(points), snapshots), min(points, _CHUNK_VALUES)) if name in FIELDS else None
    variable = file.createVariable(
        name, "f8", dimensions(name), "zlib", complevel=1, fletcher32=True, chunksizes=chunks, fill_value=False
    )
    variable.set_var_chunk_cache(size=16 * _CHUNK_VALUES)
    variable.setncatts(variable_attrs(name))
    return variable


def _unreadable(path: Path, error: Exception) -> StorageError:
    try:
        with path.open("rb") as file:
            mark = file.read(4)
    except OSError as cause:
        return StorageError(f"{path}: cannot be read ({cause.strerror}); check the path.")
    if mark and not mark.startswith((b"\x89HDF", b"CDF")):
        return StorageError(f"{path}: is not a NetCDF file; name a result of kgflow or amangkurat.")
    locking = "" if os.environ["HDF5_USE_FILE_LOCKING"] == "FALSE" else f"; {_LOCKING}"
    cause_text = getattr(error, "strerror", error)
    return StorageError(f"{path}: is truncated or damaged ({cause_text}); copy it again, or make it anew{locking}.")


class Archive:
    """An open result file, from kgflow or any program that stores x, t and phi(t, x)."""

    def __init__(self, path: Path, file: Any) -> None:
        self.path, self.file = path, file
        file.set_always_mask(False)
        for name in ("x", "t", "phi"):
            if name not in file.variables or not np.issubdtype(file[name].dtype, np.number):
                raise self.foreign(f"it has no numeric variable `{name}`")
        axes = (*file["t"].dimensions, *file["x"].dimensions)
        if len(axes) != 2 or file["phi"].dimensions not in (axes, axes[::-1]):
            raise self.foreign("`phi` is not a function of t and x")
        self.transposed = file["phi"].dimensions != axes
        self.attrs = {name: file.getncattr(name) for name in file.ncattrs()}
        self.own = str(self.attrs.get("source", "")).startswith("kgflow") and "format_version" in self.attrs
        if self.own and self.attrs["format_version"] > FORMAT_VERSION:
            raise StorageError(f"{path}: has format version {self.attrs['format_version']}; upgrade kgflow to read it.")
        shapes = {"pi": file["phi"].dimensions} | dict.fromkeys(SERIES if self.own else (), axes[:1])
        self.names = ["phi", *(n for n, shape in shapes.items() if n in file.variables and file[n].dimensions == shape)]
        # The classic format has no checksums, and reads a missing tail as zeros.
        stored = sum(v.size * getattr(v.dtype, "itemsize", 0) for v in file.variables.values())
        if file.data_model.startswith("NETCDF3") and path.stat().st_size < stored:
            raise _unreadable(path, OSError(0, "shorter than its contents"))
        self.x, self.t = self.read("x"), self.read("t")
        if len(self.x) < 4 or len(self.t) < 2 or np.diff(self.x).min() <= 0 or np.diff(self.t).min() < 0:
            raise self.foreign("x and t must both rise, over at least 4 points and 2 times")
        if file.data_model.startswith("NETCDF4"):
            for name in set(FIELDS) & set(self.names):
                file[name].set_var_chunk_cache(size=16 * _CHUNK_VALUES)

    def foreign(self, cause: str) -> StorageError:
        return StorageError(f"{self.path}: is a foreign NetCDF file: {cause}; name one with x, t and phi(t, x).")

    def read(self, name: str, rows: slice = slice(None)) -> Array:
        variable = self.file[name]
        values = variable[:, rows].T if self.transposed and name in FIELDS else variable[rows]
        values = np.ascontiguousarray(np.ma.filled(values.astype(float, copy=False), np.nan))
        if not np.isfinite(values).all():
            raise StorageError(f"{self.path}: `{name}` has missing or infinite values; name a finished, finite run.")
        return values

    def samples(self) -> dict[str, Array]:
        variables = self.file[_SAMPLES].variables if self.own and _SAMPLES in self.file.groups else {}
        return {name: np.asarray(variable[:]) for name, variable in variables.items()}

    def blocks(self, names: Iterable[str]) -> Iterator[dict[str, Array]]:
        rows, names = block_rows(len(self.x)), list(names)
        for first in range(0, len(self.t), rows):
            yield {name: self.read(name, slice(first, first + rows)) for name in names}


@contextmanager
def open_archive(path: str | Path) -> Iterator[Archive]:
    path, file = Path(path), None
    try:
        file = netCDF4.Dataset(path.absolute())  # absolute, so that no name is taken for a URL
        yield Archive(path, file)
    except (OSError, RuntimeError) as error:
        raise _unreadable(path, error) from error
    finally:
        if file is not None:
            with suppress(RuntimeError):
                file.close()


def archive_attrs(archive: Archive) -> dict[str, Any]:
    """A foreign file's attributes are kept under a prefix, so that none is mistaken for kgflow's."""
    return archive.attrs if archive.own else {f"original_{k.lstrip('_')}": v for k, v in archive.attrs.items()}


def read_run(path: str | Path, rows: slice = slice(None)) -> Run:
    with open_archive(path) as archive:
        arrays = {name: archive.read(name, rows) for name in archive.names}
        phi, pi = arrays.pop("phi"), arrays.pop("pi", None)
        return Run(archive.x, archive.t[rows], phi, pi, arrays, archive_attrs(archive), archive.samples())
