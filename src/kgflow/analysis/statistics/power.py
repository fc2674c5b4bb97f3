"""The spatial power spectrum, by |k|."""

from collections.abc import Sequence

import pandas as pd

from kgflow.analysis.measures.quantity import Quantity
from kgflow.errors import StorageError
from kgflow.formulas.names import COORDINATES
from kgflow.formulas.tree import variables
from kgflow.grid.base import Grid
from kgflow.grid.box import product_of
from kgflow.grid.local_polynomials import end_images
from kgflow.grid.periodic import PeriodicAxis
from kgflow.grid.segment import Segment
from kgflow.grid.spectra import NO_RADIAL_SPECTRUM, shell_power
from kgflow.grid.stored import grid_of
from kgflow.storage.datasets import as_run
from kgflow.storage.run import Result, coordinate_of, some_rows
from kgflow.storage.snapshots import Snapshots
from kgflow.support.arrays import Array, Indices

POWER_COLUMNS = ["field", "t", "k", "power", "density", "waves"]


def spectrum_table(grid: Grid, t: Array, field: Snapshots, rows: Indices) -> pd.DataFrame:
    """The spectrum of each of these rows of a field that continues beyond the ends as `grid` says."""
    parts = []
    for row in rows.tolist():
        k, power, waves = shell_power(grid, field[row])
        parts.append(
            pd.DataFrame({"t": t[row], "k": k, "power": power, "density": power / k[1], "waves": waves.astype(int)})
        )
    return pd.concat(parts, ignore_index=True)


def grid_of_formula(grids: Sequence[Grid], quantity: Quantity) -> Grid:
    """The grid in whose waves a formula is expanded: periodic ones along an axis where it is periodic, else cosines."""
    if quantity.tree[0] == "var" and (own := quantity.ingredients.get(quantity.tree[1])) and own.slope_axis is None:
        return grids[own.field].of_rates if own.kind == "rate" else grids[own.field]
    axes: list[Grid] = []
    for axis, line in enumerate(grids[0].axes):
        images = [end_images(grid.axes[axis]) for grid in grids]
        is_periodic = line.is_periodic and all(images) and COORDINATES[axis] not in variables(quantity.tree)
        is_periodic = is_periodic and quantity.is_unchanged_by([own[0] for own in images if own], axis)
        axes.append(PeriodicAxis(line.x, line.dx) if is_periodic else Segment(line.x, line.dx))
    return product_of(axes)


def power_spectrum(result: Result, times: int | None = None) -> pd.DataFrame:
    """The spatial power spectrum of a result on a line or in 2D or 3D, in shells of |k|.

    Args:
        result: the Dataset of `kgflow.simulate` or `kgflow.open_result`.
        times: the most snapshots to use, evenly spread. By default it uses all.

    Returns:
        One row for each field, snapshot and shell. The `power` of a snapshot's shells adds up to the field's mean
        square. `density` is the power per unit of k, and `waves` counts the modes in the shell.

    Example:
        power_spectrum(result_2d, times=1).plot("k", "density")
    """
    run = as_run(result)
    if coordinate_of(run.attrs) == "r":
        raise StorageError(NO_RADIAL_SPECTRUM)
    rows = some_rows(run.t, len(run.t) if times is None else max(times, 1))
    parts = (
        spectrum_table(grid_of(run, name), run.t, run.variables[name], rows).assign(field=name) for name in run.fields
    )
    return pd.concat(parts, ignore_index=True)[POWER_COLUMNS]
