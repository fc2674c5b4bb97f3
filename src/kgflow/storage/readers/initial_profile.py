"""A 1D initial condition from a file, interpolated onto the grid."""

from collections.abc import Callable, Sequence

import numpy as np

from kgflow.config.box import GridSpec
from kgflow.config.initial.types import FileInitial
from kgflow.errors import ConfigError
from kgflow.grid.imported import grid_of_samples
from kgflow.grid.periodic import PeriodicAxis
from kgflow.grid.stored import grid_of
from kgflow.physics.initial.base import as_initial_data
from kgflow.physics.model.solitons import State
from kgflow.storage.layout import is_even
from kgflow.storage.readers.snapshot import Snapshot
from kgflow.support.arrays import Array

LineData = Callable[[Array], State]

_FINER = 4
_NEGLIGIBLE = 1e-6  # of the field's size


def _is_flat(end: Array, size: float) -> bool:
    """Whether two points of (φ, π) are level and at rest."""
    return bool(max(abs(end[1, 0] - end[0, 0]), np.abs(end[:, 1]).max()) <= _NEGLIGIBLE * size)


def _refined(snapshot: Snapshot) -> tuple[Array, Array]:
    """x and (φ, π). A result's own grid interpolates better than a spline can, and up to its ends."""
    grid = grid_of(snapshot) if is_even(snapshot.x) and snapshot.attrs.keys() & {"scenario", "axes", "walls"} else None
    if grid is None or grid.ends == (snapshot.x[0], snapshot.x[-1]):
        return snapshot.x, np.stack([snapshot.phi, snapshot.pi], axis=1)
    first, last = (round(_FINER * (end - snapshot.x[0]) / grid.dx) for end in grid.ends)
    steps = np.arange(first, last + 1)
    x = snapshot.x[0] + steps * grid.dx / _FINER
    phi, pi = grid.interpolate(snapshot.phi, x), grid.of_rates.interpolate(snapshot.pi, x)
    own = np.flatnonzero(steps % _FINER == 0)[: grid.points]
    x[own], phi[own], pi[own] = snapshot.x, snapshot.phi, snapshot.pi
    return x, np.stack([phi, pi], axis=1)


def _by_fourier_series(snapshot: Snapshot, grid_spec: GridSpec) -> LineData | None:
    """For another program's data that fill a periodic domain.

    Data that end flat and are not resolved are left to the spline, which would ring less.
    """
    if grid_spec.ends or "scenario" in snapshot.attrs:
        return None
    grid = grid_of_samples(snapshot.x, snapshot.phi, snapshot.pi, grid_spec.span)
    if not isinstance(grid, PeriodicAxis):
        return None
    values = np.stack([snapshot.phi, snapshot.pi], axis=1)[: grid.points]
    size, modes = np.abs(values).max(), np.abs([grid.field_modes(values[:, 0]), grid.modes(values[:, 1])])
    if _is_flat(values[:2], size) and modes[:, -len(grid.k) // 10 :].max() > _NEGLIGIBLE * size:
        return None

    def profile(where: Array) -> State:
        inside = [np.clip(where, *grid_spec.span).ravel()]
        phi, pi = grid.read(values[:, 0], inside), grid.of_rates.read(values[:, 1], inside)
        return phi.reshape(np.shape(where)), pi.reshape(np.shape(where))

    return profile


def _by_spline(snapshot: Snapshot, path: str, grid: GridSpec) -> LineData:
    from scipy.interpolate import make_interp_spline

    x, values = _refined(snapshot)
    low, high = x[0] - 1.01 * (x[1] - x[0]), x[-1] + 1.01 * (x[-1] - x[-2])
    for is_short, end in ((grid.x_min < low, values[:2]), (grid.x_max > high, values[-2:])):
        if is_short and not _is_flat(end, np.abs(values).max()):
            raise ConfigError.at(
                "initial.path",
                f"{path} covers only x = {x[0]:g} to {x[-1]:g} and does not end flat; extend it or shrink the domain.",
            )
    spline = make_interp_spline(x, values, k=5 if len(x) > 5 else 1)

    def profile(where: Array) -> State:
        result = spline(np.where(where < low, x[0], np.where(where > high, x[-1], where)))
        nearest = np.rint(np.interp(where, x, np.arange(len(x)))).astype(int)
        given = np.abs(x[nearest] - where) <= 1e-13 * (x[-1] - x[0])
        result[given] = values[nearest[given]]
        return result[:, 0].copy(), result[:, 1].copy()

    return profile


def profile_of(snapshots: Sequence[Snapshot], item: FileInitial, grid: GridSpec) -> LineData:
    """From a snapshot of each field."""
    if len(snapshots[0].axes) > 1:
        raise ConfigError.at(
            "initial.path", f"{item.path}: is 2D or 3D; use it on such a grid, or select one line of it."
        )
    shift = item.position or 0.0
    if shift and grid.geometry == "radial":
        raise ConfigError.at("initial.position", "a radial profile cannot be moved; remove this.")
    if shift:
        grid = grid.model_copy(update={"x_min": grid.x_min - shift, "x_max": grid.x_max - shift})
    profiles = [_by_fourier_series(own, grid) or _by_spline(own, item.path, grid) for own in snapshots]

    def profile(where: Array) -> State:
        return as_initial_data(np.stack([own(where - shift) for own in profiles], axis=1))

    return profile
