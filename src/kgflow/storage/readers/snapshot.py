"""One field and its rate from a file of any kind. Of several times, the last is taken."""

import warnings
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from kgflow.config.box import GridSpec
from kgflow.config.initial.types import FileInitial
from kgflow.errors import ConfigError, InputChanged, KgflowWarning, StorageError
from kgflow.formulas.names import rate_name
from kgflow.storage.layout import Variable
from kgflow.storage.readers.array_files import FileKind, arrays_in, kind_of
from kgflow.storage.readers.named_arrays import NamedArrays
from kgflow.storage.readers.point_tables import gridded
from kgflow.storage.readers.profile_csv import read_columns
from kgflow.storage.run import Run, coordinates_of, find_layout, read_layout
from kgflow.support.arrays import Array
from kgflow.support.fingerprint import file_version
from kgflow.support.input_files import require_expected_content
from kgflow.support.locks import FILE_LIBRARIES

_MOST_KEPT, _LARGEST_KEPT = 8, 2**20  # snapshots, and the points of one


class Snapshot(NamedTuple):
    axes: tuple[Array, ...]
    phi: Array
    pi: Array
    t: float | None = None  # None if the file has no time
    attrs: Mapping[str, Any] = {}  # those that still describe it
    name: str = "phi"  # of the field, in those attributes
    scale_factor: float | None = None  # of an expanding universe

    @property
    def x(self) -> Array:
        return self.axes[0]

    @property
    def coordinates(self) -> tuple[str, ...]:
        return coordinates_of(self.attrs)


_kept: dict[Any, tuple[Snapshot, list[Warning | str]]] = {}  # each with its notes


def _of_run(run: Run, has_time: bool) -> Snapshot:
    pi = np.zeros_like(run.phi[0]) if run.pi is None else run.pi[0]
    scale_factor = float(run.series["scale_factor"][0]) if "scale_factor" in run.series else None
    return Snapshot(run.axes, run.phi[0], pi, float(run.t[0]) if has_time else None, run.attrs, run.name, scale_factor)


def _of_variables(path: Path, variables: Mapping[str, Variable]) -> Snapshot:
    return _of_run(read_layout(find_layout(str(path), variables, {}), slice(-1, None), {}, {}), "t" in variables)


def _of_netcdf(item: FileInitial, field: str, fields: Sequence[str]) -> Snapshot:
    from kgflow.storage.netcdf import read_initial_columns

    renamed = {source: name for name, source in (item.variables or {}).items()}
    run = read_initial_columns(
        Path(item.path), field if len(fields) > 1 else None, renamed
    )  # a lone field has any name
    if run.pi is None:
        rate = rate_name(field if len(fields) > 1 else run.name)
        raise ConfigError.in_file(item.path, f"has no `{rate}`, so its motion is unknown; add it, as zeros for rest.")
    return _of_run(run, has_time=True)


def _refuse_unused_keys(item: FileInitial, kind: FileKind) -> None:
    for key in {"netcdf": ("axes", "sampled_at"), "text": ("axes", "sampled_at", "variables")}.get(kind, ()):
        if getattr(item, key):
            raise ConfigError.in_file(item.path, f"names its own columns or axes, so `{key}` has no use; remove it.")


def _read(item: FileInitial, grid: GridSpec, field: str, fields: Sequence[str]) -> Snapshot:
    path = Path(item.path)
    _refuse_unused_keys(item, kind := kind_of(path))
    if kind == "netcdf":
        return _of_netcdf(item, field, fields)
    if kind != "text":
        with arrays_in(path, kind) as arrays:
            return _of_variables(path, NamedArrays(arrays, item, grid, field, fields).variables())
    columns = read_columns(path, field, fields, len(grid.axes))
    if "y" in columns:
        return _of_variables(path, gridded(path, columns))
    return Snapshot((columns["x"],), columns["phi"], columns["pi"])


def _read_once(item: FileInitial, grid: GridSpec, field: str, fields: Sequence[str]) -> tuple[Snapshot, list[Any]]:
    """Each version of a file is read once, unless it is large."""
    version = file_version(item.path)
    domain = (grid.spans, grid.shape, grid.points == "auto", tuple(bool(axis.ends) for axis in grid.axes))
    key = (version, item.model_dump_json(exclude={"noise_step"}), field, tuple(fields))
    for own in (*key, len(grid.axes)), (*key, domain):
        if own in _kept:
            return _kept[own]
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", KgflowWarning)
        found = _read(item, grid, field, fields), [note.message for note in caught]
    if file_version(item.path) != version:
        raise InputChanged(f"{item.path}: it changed while it was being read; run again.")
    if found[0].phi.size <= _LARGEST_KEPT:
        needs_domain = kind_of(Path(item.path)) not in ("text", "netcdf")
        _kept[(*key, domain if needs_domain else len(grid.axes))] = found
        if len(_kept) > _MOST_KEPT:
            del _kept[next(iter(_kept))]
    return found


def read_snapshot(
    item: FileInitial, grid: GridSpec, field: str, fields: Sequence[str], quietly: bool = False
) -> Snapshot:
    """The snapshot of one of the scenario's `fields`.

    The notes on the file are given on every use, unless `quietly`.
    """
    try:
        with FILE_LIBRARIES:
            require_expected_content(item.path)
            snapshot, notes = _read_once(item, grid, field, fields)
            require_expected_content(item.path)
    except OSError as error:
        raise ConfigError.at(
            "initial.path", f"{item.path} cannot be read ({error.strerror}); check the path."
        ) from None
    except (ConfigError, StorageError) as error:
        raise ConfigError.at("initial.path", str(error)) from None
    for note in () if quietly else notes:
        warnings.warn(note, stacklevel=2)
    return snapshot
