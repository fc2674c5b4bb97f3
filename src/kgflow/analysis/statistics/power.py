"""The power spectrum of a 2D or 3D grid, by |k|."""

import numpy as np
import pandas as pd

from kgflow.errors import StorageError
from kgflow.grid.spectra import shell_power
from kgflow.grid.stored import grid_of
from kgflow.storage.run import Result, as_run, evenly


def power_spectrum(result: Result, times: int | None = None) -> pd.DataFrame:
    """The spatial power spectrum of a 2D or 3D result, in shells of |k|.

    Args:
        result: the Dataset of `kgflow.simulate` or `kgflow.open_result`.
        times: the most snapshots to use, evenly spread. By default it uses all.

    Returns:
        One row for each field, snapshot and shell. The `power` of a snapshot's shells adds up to the field's mean
        square. `density` is the power per unit of k, and `waves` counts the modes in the shell.

    Example:
        power_spectrum(result_2d, times=1).plot("k", "density")
    """
    run, parts = as_run(result), []
    if not run.across:
        raise StorageError("the result is a line, and `power_spectrum` is of a plane or a volume; keep two axes.")
    rows = range(len(run.t)) if times is None or times >= len(run.t) else np.unique(evenly(run.t, max(times, 1)))
    for name in run.fields:
        box, field = grid_of(run, name), run.variables[name]
        for row in rows:
            k, power, waves = shell_power(box, field[row])
            columns = {"k": k, "power": power, "density": power / k[1], "waves": waves.astype(int)}
            parts.append(pd.DataFrame({"field": name, "t": run.t[row], **columns}))
    return pd.concat(parts, ignore_index=True)
