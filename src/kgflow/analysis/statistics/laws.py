"""How a measure depends on a varied key: least-squares fits of a line, an exponential and a power law."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from kgflow.analysis.measures.reductions import LOWER_BOUND
from kgflow.support.arrays import Array

# Each law by the name of its parameter, and whether it is a straight line in log x and in log |y|.
LAWS = {"slope": (False, False), "growth_rate": (False, True), "exponent": (True, True)}
_UNLIKELY = 1e-3  # a scatter that the errors would exceed less often than this is a misfit,
_CLOSE = 0.02  # unless its rms is below this share of the values' range


class FittedLaw(NamedTuple):
    """y = constant + slope·x, y = constant·exp(growth_rate·x), or y = constant·x^exponent."""

    fit: str  # the name of the parameter
    value: float
    error: float
    constant: float
    misfit: float  # the rms of the residuals, over the range of the values, both as they are fitted
    note: str

    def __call__(self, x: Array) -> Array:
        in_log_x, in_log_y = LAWS[self.fit]
        line = self.value * (np.log(x) if in_log_x else x)
        return self.constant * np.exp(line) if in_log_y else self.constant + line


def _fit(name: str, x: Array, y: Array, errors: Array) -> FittedLaw:
    """The points count alike, since errors from a few seeds would make poor weights."""
    from scipy.special import chdtrc

    in_log_x, in_log_y = LAWS[name]
    u, v, spread = (
        np.log(x) if in_log_x else x,
        np.log(np.abs(y)) if in_log_y else y,
        errors / (np.abs(y) if in_log_y else 1),
    )
    weights = (u - u.mean()) / np.sum((u - u.mean()) ** 2)
    slope = float(weights @ v)
    intercept = float(v.mean() - slope * u.mean())
    squares, freedom = float(np.sum((v - intercept - slope * u) ** 2)), len(x) - 2
    error = max(float(np.linalg.norm(weights * spread)), math.sqrt(squares / freedom) * float(np.linalg.norm(weights)))
    misfit = math.sqrt(squares / len(x)) / (float(np.ptp(v)) or math.inf)
    is_chance = spread.any() and chdtrc(freedom, squares / np.mean(spread**2)) > _UNLIKELY
    note = "" if is_chance or misfit <= _CLOSE else f"It does not fit: it misses by {misfit:.0%} of the values' range."
    return FittedLaw(
        name, slope, error, float(np.sign(y[0]) * np.exp(intercept)) if in_log_y else intercept, misfit, note
    )


@np.errstate(over="ignore")
def fit_laws(x: Array, y: Array, errors: Array) -> list[FittedLaw]:
    """Each law that the signs of the defined values allow. There is none for fewer than three."""
    x, y, errors = x[known := np.isfinite(y)], y[known], np.nan_to_num(errors[known])
    if len(np.unique(x)) < 3:
        return []
    allowed = {"slope": True, "growth_rate": abs(np.sign(y).sum()) == len(y)}
    allowed["exponent"] = allowed["growth_rate"] and x.min() > 0
    return [_fit(name, x, y, errors) for name in LAWS if allowed[name]]


def errors_of(table: pd.DataFrame, name: str) -> pd.Series | None:
    """The column of a measure's errors in a sweep's means or outcomes, if it has one."""
    return table.get(f"{name}_standard_error", table.get(f"{name}_error"))


def is_bound(table: pd.DataFrame, name: str) -> pd.Series:
    """Where a measure is only a lower bound."""
    return table.get(f"{name}_note", pd.Series("", table.index)).astype(str).str.contains(LOWER_BOUND)


def fits_of(table: pd.DataFrame, key: str, name: str) -> list[FittedLaw]:
    """The laws for one measure against one key, without the values that are only bounds."""
    values, errors = table[name].mask(is_bound(table, name)).to_numpy(float), errors_of(table, name)
    return fit_laws(table[key].to_numpy(float), values, 0 * values if errors is None else errors.to_numpy(float))


def fit_table(table: pd.DataFrame, keys: Sequence[str], names: Sequence[str]) -> pd.DataFrame:
    """fits.csv: each law for each measure against the first of the `keys`, for each value of the others."""
    others, rows = list(keys[1:]), []
    for values, line in (table.groupby(others, sort=False) if others else [((), table)]) if keys else ():
        rows += [(*values, name, *fit) for name in names for fit in fits_of(line, keys[0], name)]
    return pd.DataFrame(rows, columns=[*others, "measure", *FittedLaw._fields])
