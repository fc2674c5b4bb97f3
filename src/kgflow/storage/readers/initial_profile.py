"""An initial condition from a CSV or NetCDF file, interpolated onto the grid."""

import warnings
from collections.abc import Callable, Sequence
from functools import lru_cache
from pathlib import Path

import numpy as np

from kgflow.config.box import GridSpec
from kgflow.errors import ConfigError, KgflowWarning, StorageError
from kgflow.formulas.names import rate_name
from kgflow.grid.stored import grid_of
from kgflow.physics.model.solitons import State
from kgflow.storage.layout import is_even
from kgflow.storage.readers.profile_csv import read_profile
from kgflow.support.arrays import Array

_NETCDF_MARKS = (b"\x89HDF", b"CDF\x01", b"CDF\x02", b"CDF\x05")


ProfileColumns = tuple[Array, Array, Array]  # x, φ and π


def is_netcdf(path: Path) -> bool:
    with path.open("rb") as file:
        return file.read(4) in _NETCDF_MARKS or path.suffix.lower() == ".nc"


def _last_snapshot(path: Path, field: str | None) -> ProfileColumns:
    from kgflow.storage.netcdf import read_initial_columns

    run = read_initial_columns(path, field)
    if len(run.axes) > 1:
        raise ConfigError.in_file(path, "is a 2D or 3D result; use it on such a grid, or select one line of it.")
    if run.pi is None:
        rate = rate_name(field or run.name)
        raise ConfigError.in_file(
            path,
            f"has no `{rate}`, so its motion is unknown; add `{rate}`, or give a CSV of x and phi to start at rest.",
        )
    grid = grid_of(run) if is_even(run.x) else None
    if grid is None or grid.ends == (run.x[0], run.x[-1]):
        return run.x, run.phi[0], run.pi[0]
    # The grid interpolates better than a spline can, and up to its ends.
    finer = 4
    first, last = (round(finer * (end - run.x[0]) / grid.dx) for end in grid.ends)
    steps = np.arange(first, last + 1)
    x = run.x[0] + steps * grid.dx / finer
    phi, pi = grid.interpolate(run.phi[0], x), grid.of_rates.interpolate(run.pi[0], x)
    own = np.flatnonzero(steps % finer == 0)[: grid.points]
    x[own], phi[own], pi[own] = run.x, run.phi[0], run.pi[0]
    return x, phi, pi


@lru_cache(maxsize=4)
def _read(
    path: Path, field: str, fields: tuple[str, ...], version: tuple[int, int]
) -> tuple[ProfileColumns, list[Warning | str]]:
    named = field if len(fields) > 1 else None  # a lone field takes a result's only one, whatever its name
    with warnings.catch_warnings(record=True) as notes:
        warnings.simplefilter("always", KgflowWarning)
        columns = _last_snapshot(path, named) if is_netcdf(path) else read_profile(path, field, fields)
    return columns, [note.message for note in notes]


def _columns(path: Path, field: str, fields: tuple[str, ...]) -> ProfileColumns:
    """Reads each version of the file once. Its notes are given on every use, unless the file is refused."""
    status = path.stat()
    columns, notes = _read(path, field, fields, (status.st_mtime_ns, status.st_size))
    for note in notes:
        warnings.warn(note, stacklevel=2)
    return columns


def _initial_data_of_field(path: str, grid: GridSpec, field: str, fields: tuple[str, ...]) -> Callable[[Array], State]:
    from scipy.interpolate import make_interp_spline

    try:
        x, phi, pi = _columns(Path(path), field, fields)
    except OSError as error:
        raise ConfigError.at("initial.path", f"{path} cannot be read ({error.strerror}); check the path.") from None
    except (ConfigError, StorageError) as error:
        raise ConfigError.at("initial.path", str(error)) from None

    values = np.stack([phi, pi], axis=1)
    low, high = x[0] - 1.01 * (x[1] - x[0]), x[-1] + 1.01 * (x[-1] - x[-2])
    for short, end in ((grid.x_min < low, values[:2]), (grid.x_max > high, values[-2:])):
        if short and max(abs(end[1, 0] - end[0, 0]), np.abs(end[:, 1]).max()) > 1e-6 * np.abs(values).max():
            raise ConfigError.at(
                "initial.path",
                f"{path} covers only x = {x[0]:g} to {x[-1]:g} and does not end flat; extend it or shrink the domain.",
            )
    spline = make_interp_spline(x, values, k=5 if len(x) > 5 else 1)

    def initial_data(where: Array) -> State:
        result = spline(np.where(where < low, x[0], np.where(where > high, x[-1], where)))
        nearest = np.rint(np.interp(where, x, np.arange(len(x)))).astype(int)
        given = np.abs(x[nearest] - where) <= 1e-13 * (x[-1] - x[0])
        result[given] = values[nearest[given]]
        return result[:, 0].copy(), result[:, 1].copy()

    return initial_data


def read_initial_profile(path: str, grid: GridSpec, fields: Sequence[str] = ("phi",)) -> Callable[[Array], State]:
    starts = [_initial_data_of_field(path, grid, field, tuple(fields)) for field in fields]
    if len(starts) == 1:
        return starts[0]

    def initial_data(where: Array) -> State:
        phi, pi = np.stack([own(where) for own in starts], axis=1)
        return phi, pi

    return initial_data
