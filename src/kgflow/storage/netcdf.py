"""The archive file of a run. docs/outputs.md describes the format."""

import errno
import math
import os
import resource
import shutil
import weakref
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any

import numpy as np

from kgflow.errors import StorageError
from kgflow.storage.field_checksums import CHECKSUMS
from kgflow.storage.frequent import TIME
from kgflow.storage.layout import Variable
from kgflow.storage.run import (
    FORMAT_VERSION,
    Run,
    attrs_of,
    checksum_maker,
    coordinates_of,
    dimensions,
    field_variables,
    find_layout,
    frequent_names,
    is_own,
    read_layout,
    variable_attrs,
)
from kgflow.storage.snapshots import BLOCK_BYTES, StoredField, block_rows
from kgflow.storage.trust import confirmed, trusted
from kgflow.support.arrays import Array
from kgflow.support.files import atomic
from kgflow.support.locks import FILE_LIBRARIES
from kgflow.support.text import quoted, suggest

# HDF5's locks fail on many shared file systems, and guard nothing here: a file never changes once named.
os.environ.setdefault("HDF5_USE_FILE_LOCKING", "FALSE")

import netCDF4

_CHUNK_VALUES = BLOCK_BYTES // 8
_SAMPLES = "samples"  # a group, so that a Dataset has the snapshots' dimensions alone
_LOCKING = "if it is on NFS or open elsewhere, set HDF5_USE_FILE_LOCKING=FALSE"


def _write_failure(partial: Path, error: Exception) -> OSError:
    """HDF5 hides the system's error, so look for it."""
    size = partial.stat().st_size if partial.exists() else 0
    limit, _ = resource.getrlimit(resource.RLIMIT_FSIZE)
    if limit != resource.RLIM_INFINITY and size + 2**22 >= limit:
        return OSError(errno.EFBIG, "")
    if shutil.disk_usage(partial.parent).free < 2**22:
        return OSError(errno.ENOSPC, "")
    return OSError(f"{getattr(error, 'strerror', error)}; check the disk quota and, {_LOCKING}")


def write_netcdf(
    path: str | Path,
    x: Array | Sequence[Array],
    snapshots: int,
    blocks: Iterable[Mapping[str, Array]],
    attrs: Mapping[str, Any],
    samples: Mapping[str, Array],
) -> None:
    """Stream `blocks`, each the next rows of some variables, into a file. `x` may list a 2D or 3D grid's axes."""
    axes = [x] if isinstance(x, np.ndarray) else x
    checksums = checksum_maker(axes, snapshots, attrs)
    with atomic(path) as partial:
        try:
            with FILE_LIBRARIES, netCDF4.Dataset(partial, "w") as file:
                file.setncatts(dict(attrs))
                file.createDimension("t", snapshots)
                for name, axis in zip(coordinates_of(attrs), axes, strict=True):
                    file.createDimension(name, len(axis))
                    _create(file, name, attrs)[:] = axis
                written: Counter[str] = Counter()
                for block in blocks:
                    for name, values in block.items():
                        variable = file[name] if name in file.variables else _create(file, name, attrs)
                        variable[written[name] : written[name] + len(values)] = values
                        checksums.add(name, written[name], values)
                        written[name] += len(values)
                if CHECKSUMS not in attrs:  # a part of a result keeps those of the whole
                    file.setncattr(CHECKSUMS, checksums.text())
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


def _create(file: Any, name: str, attrs: Mapping[str, Any]) -> Any:
    axes = dimensions(name, attrs)
    if TIME in axes and TIME not in file.dimensions:
        file.createDimension(TIME, attrs["series_times"])
    times, *shape = (len(file.dimensions[axis]) for axis in axes)
    chunks = None
    if shape:
        rows = min(shape[0], max(_CHUNK_VALUES // math.prod(shape[1:]), 1))
        chunks = (min(block_rows(math.prod(shape)), times), rows, *shape[1:])
    # Compressing a plane would take longer than simulating it, and save a fifth.
    compression = "zlib" if len(shape) < 2 else None
    variable = file.createVariable(
        name, "f8", axes, compression, complevel=1, fletcher32=True, chunksizes=chunks, fill_value=False
    )
    variable.set_var_chunk_cache(size=16 * _CHUNK_VALUES)
    variable.setncatts(variable_attrs(name, attrs))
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


def _attributes(holder: Any) -> dict[str, Any]:
    return {name: holder.getncattr(name) for name in holder.ncattrs()}


def _renamed(variables: Mapping[str, Variable], source: str, name: str) -> dict[str, Variable]:
    """With another name for a variable, and for its dimension if it is a coordinate."""
    return {
        name if key == source else key: own._replace(dims=tuple(name if dim == source else dim for dim in own.dims))
        for key, own in variables.items()
        if key != name or key == source
    }


class Archive:
    """An open result file, from kgflow or any program that stores a field over time and space."""

    def __init__(
        self, path: Path, file: Any, wanted: str | None = None, renamed: Mapping[str, str] | None = None
    ) -> None:
        self.path, self.file = path, file
        file.set_always_mask(False)
        self.attrs = _attributes(file)
        self.own = is_own(self.attrs)
        if self.own and self.attrs["format_version"] > FORMAT_VERSION:
            raise StorageError(f"{path}: has format version {self.attrs['format_version']}; upgrade kgflow to read it.")
        # The classic format has no checksums, and reads a missing tail as zeros.
        stored = sum(v.size * getattr(v.dtype, "itemsize", 0) for v in file.variables.values())
        if file.data_model.startswith("NETCDF3") and path.stat().st_size < stored:
            raise _unreadable(path, OSError(0, "shorter than its contents"))
        if self.own and file.data_model.startswith("NETCDF4"):
            for name in file.variables.keys() & field_variables(self.attrs):
                file[name].set_var_chunk_cache(size=16 * _CHUNK_VALUES)
        variables = {name: Variable(v.dimensions, _attributes(v), v) for name, v in file.variables.items()}
        for source, name in (renamed or {}).items():
            if source not in file.variables:
                raise StorageError(f"{path}: has no {quoted(source)}; {suggest(source, variables)}")
            variables = _renamed(variables, source, name)
        self.layout = find_layout(str(path), variables, self.attrs, wanted)
        self.x, self.t, self.names = self.layout.x, self.layout.t, self.layout.names
        self.axes, self.shape = self.layout.axes, self.layout.shape
        self.frequent = frequent_names(self.layout, attrs_of(self.layout, self.attrs))

    def read(self, name: str, rows: slice = slice(None)) -> Array:
        try:
            with FILE_LIBRARIES:
                return self.layout.read(name, rows)
        except (OSError, RuntimeError) as error:
            raise _unreadable(self.path, error) from error

    def field(self, name: str) -> StoredField:
        shape = self.file[name].shape if name in self.frequent else (len(self.t), *self.shape)
        return StoredField(shape, lambda rows: self.read(name, rows))

    def samples(self) -> dict[str, Array]:
        variables = self.file[_SAMPLES].variables if self.own and _SAMPLES in self.file.groups else {}
        return {name: np.asarray(variable[:]) for name, variable in variables.items()}

    def run(self) -> Run:
        """With its fields and slices still in the file, and its attributes not yet checked against them."""
        fields = [*field_variables(self.attrs), *(name for name in self.frequent if name.startswith("slice_"))]
        names = [*self.names, *self.frequent]
        variables = {name: self.field(name) if name in fields else self.read(name) for name in names}
        return Run.of(self.axes, {"t": self.t, **variables}, archive_attrs(self), self.samples())

    def blocks(self, names: Iterable[str]) -> Iterator[dict[str, Array]]:
        rows, names = block_rows(math.prod(self.shape)), list(names)
        for first in range(0, len(self.t), rows):
            yield {name: self.read(name, slice(first, first + rows)) for name in names}


def _close(file: Any) -> None:
    with FILE_LIBRARIES, suppress(RuntimeError):
        file.close()


@contextmanager
def _opened(
    path: Path, any_spacing: bool, wanted: str | None = None, renamed: Mapping[str, str] | None = None
) -> Iterator[Archive]:
    """The file is closed only if the block fails."""
    try:
        with FILE_LIBRARIES, ExitStack() as on_failure:
            file = netCDF4.Dataset(path.absolute())  # absolute, so that no name is taken for a URL
            on_failure.callback(_close, file)
            archive = Archive(path, file, wanted, renamed)
            if not any_spacing:
                archive.layout.require_even_x()
            yield archive
            on_failure.pop_all()
    except (OSError, RuntimeError) as error:
        raise _unreadable(path, error) from error


@contextmanager
def open_archive(path: str | Path) -> Iterator[Archive]:
    with _opened(Path(path), any_spacing=False) as archive:
        yield archive
    _close(archive.file)


def open_run(path: str | Path) -> Run:
    """A run whose fields stay in the file until they are indexed. The file is open for as long as they are in use.

    Every job of a workflow opens it, so only its last snapshot is checked against its attributes.
    """
    with _opened(Path(path), any_spacing=False) as archive:
        weakref.finalize(archive, _close, archive.file)
        return trusted(archive.run(), archive.layout, only_last=True)


def archive_attrs(archive: Archive) -> dict[str, Any]:
    attrs = attrs_of(archive.layout, archive.attrs)
    return attrs | {"series_times": len(archive.file[TIME])} if TIME in archive.frequent else attrs


def read_run(path: str | Path, rows: slice = slice(None)) -> Run:
    """These rows, in memory."""
    with open_archive(path) as archive:
        return trusted(read_layout(archive.layout, rows, archive.attrs, archive.samples()), archive.layout)


def read_initial_columns(path: Path, field: str | None, renamed: Mapping[str, str]) -> Run:
    """The last snapshot, at any spacing, seen from `field`. A scenario with only one field does not name it."""
    with _opened(path, any_spacing=True, wanted=field, renamed=renamed) as archive:
        run, _ = confirmed(read_layout(archive.layout, slice(-1, None), archive.attrs, {}))
    _close(archive.file)
    if not archive.own:
        return run
    if field not in run.fields and (field or len(run.fields) > 1):
        held = ", ".join(run.fields)
        raise StorageError(f"{path}: holds the fields {held}; give the scenario's `fields` those names.")
    return run.seen_as(field or run.name)
