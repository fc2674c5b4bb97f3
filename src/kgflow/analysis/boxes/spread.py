"""Entropies, centroid and envelope in a box."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from kgflow.analysis.boxes.paths import AxisPath
from kgflow.analysis.boxes.snapshot import box_of, column_names, energy_density_at
from kgflow.analysis.entropy_formulas import from_integrals, integrands
from kgflow.analysis.signals import RESOLUTION
from kgflow.space.box import Box
from kgflow.storage.run import Run
from kgflow.support.arrays import Array


class _Spread(NamedTuple):
    """Of the weight of one snapshot."""

    total: float
    integrals: Array  # those of `integrands`, and then the peak of p
    marginals: list[Array]  # for each axis, the weight integrated over the others


def _marginal(box: Box, weight: Array, axis: int) -> Array:
    for other in reversed(range(len(box.axes))):
        if other != axis:
            weight = np.einsum("...x,x->...", np.moveaxis(weight, other, -1), box.axes[other].weights)
    return weight


def _spread(box: Box, weight: Array | None) -> _Spread:
    if weight is None or not (total := float(box.integral(weight))) > 0:
        return _Spread(0.0, np.full(5, np.nan), [np.zeros(points) for points in box.shape])
    peak = weight.max() / total
    integrals = box.integral_of(lambda slab, _: np.array(integrands(weight[slab] / total, peak)))
    return _Spread(total, np.append(integrals, peak), [_marginal(box, weight, axis) for axis in range(weight.ndim)])


def _series(run: Run, weight: str) -> pd.DataFrame:
    box, totals, integrals = box_of(run), [], []
    paths = [AxisPath(run, axis, weight) for axis in range(len(box.axes))]
    for row in range(len(run.t)):
        found = _spread(box, energy_density_at(run, row) if weight == "energy" else np.square(run.phi[row]))
        totals.append(found.total)
        integrals.append(found.integrals)
        for path, marginal in zip(paths, found.marginals, strict=True):
            path.add(row, marginal)
    columns = from_integrals(*np.transpose(integrals))
    names = zip(column_names("centroid", run), column_names("centroid_path", run), strict=True)
    for path, (centroid_name, path_name) in zip(paths, names, strict=True):
        columns |= {centroid_name: path.centroid(), path_name: path.continued()}
    present = np.array(totals) > RESOLUTION**2 * max(totals)
    columns = {name: np.where(present, values, np.nan) for name, values in columns.items()}
    return pd.DataFrame({"weight": weight, "t": run.t, **columns})


def box_entropy_series(run: Run) -> pd.DataFrame:
    squares = [_series(run.seen_as(name), "phi_squared").assign(weight=f"{name}_squared") for name in run.fields]
    return pd.concat([*squares, _series(run, "energy")], ignore_index=True)


def _peak_position(run: Run, size: Array) -> list[float]:
    """Of the first of equal peaks. Along a ridge or a plateau, that component is undefined."""
    is_peak = size >= size.max() * (1 - RESOLUTION)
    first, position = np.unravel_index(is_peak.argmax(), size.shape), []
    for axis, x in enumerate(run.axes):
        places = is_peak.any(axis=tuple(other for other in range(size.ndim) if other != axis)).sum()
        position.append(float(x[first[axis]]) if places <= 4 and places < len(x) else np.nan)
    return position


def box_envelope(run: Run) -> pd.DataFrame:
    box, rows = box_of(run), []
    for name, index in {"initial": 0, "middle": len(run.t) // 2, "final": -1}.items():
        size = np.abs(run.phi[index])
        position = dict(zip(column_names("peak_position", run), _peak_position(run, size), strict=True))
        rms = np.sqrt(box.integral(size**2) / box.volume)
        rows.append({"snapshot": name, "t": run.t[index], "peak": size.max(), **position, "rms": float(rms)})
    return pd.DataFrame(rows)
