"""The value of a formula. Where floating point gives 0/0 or 0·∞, that is its limit."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from kgflow.formulas.names import is_field
from kgflow.formulas.tree import FUNCTIONS, FormulaError, Tree, compute, variables
from kgflow.support.arrays import Array

__all__ = ["FUNCTIONS", "SAME_FIELD", "FormulaError", "Tree", "evaluate", "variables"]

# Values of φ this close, at both of which floating point fails, share one limit: 1 − cos φ is 0 up to about here.
SAME_FIELD = 1e-8
_LARGE_FIELD = 20
_MOST_FAILURES = 20  # a formula with no limit at so many points is undefined over a whole stretch


def evaluate(tree: Tree, values: Mapping[str, Any]) -> Any:
    """Evaluates with NumPy, broadcasting. What is undefined and has no finite limit comes out as inf or nan."""
    result = compute(tree, values)
    if np.isfinite(result).all() or not (names := sorted(variables(tree))):
        return result
    result = np.array(result)
    failed = ~np.isfinite(result)
    points = {name: np.broadcast_to(values[name], result.shape)[failed].astype(float) for name in names}
    limits = _limits(tree, points)
    result[failed] = np.where(np.isfinite(limits), limits, result[failed])
    return result[()]


def _worth_trying(tree: Tree, points: Mapping[str, Array]) -> Any:
    """Limits are slow, so leave out a field that has blown up or is far outside the formula's domain."""
    worth = np.isfinite(list(points.values())).all(axis=0)
    if not (fields := list(filter(is_field, points))):
        return worth
    nudges = {name: 1e-4 * (1 + place) * np.maximum(np.abs(points[name]), 1) for place, name in enumerate(points)}

    def finite(side: float, *moved: str) -> Any:
        return np.isfinite(compute(tree, {**points, **{name: points[name] + side * nudges[name] for name in moved}}))

    finite_nearby = finite(1, *points)
    for name in points:
        finite_nearby |= finite(-1, name) | finite(1, name)
    # Failing on one side only, a field is near the edge of the domain. It has a limit only on the edge itself,
    # and not if the edge is that of an overflow.
    for field in fields:
        one_sided = finite(-1, field) != finite(1, field)
        on_edge = (np.abs(points[field]) < _LARGE_FIELD) & (finite(-1e-6, field) | finite(1e-6, field))
        worth &= on_edge | ~one_sided
    return worth & finite_nearby


def _limits(tree: Tree, points: Mapping[str, Array]) -> Array:
    """The limit at each point, or NaN. Points that are alike are worked out once."""
    with np.errstate(all="ignore"):
        worth = _worth_trying(tree, points)
        keys = np.array([np.rint(v / SAME_FIELD) if is_field(name) else v for name, v in points.items()])
    limits = np.full(len(worth), np.nan)
    if not worth.any():
        return limits
    from kgflow.formulas.limits import limit

    _, firsts, groups = np.unique(keys[:, worth], axis=1, return_index=True, return_inverse=True)
    found, failures = np.full(len(firsts), np.nan), 0
    for group, index in enumerate(np.flatnonzero(worth)[firsts]):
        found[group] = limit(tree, tuple((name, float(values[index])) for name, values in points.items()))
        failures += not np.isfinite(found[group])
        if failures > _MOST_FAILURES and not any(map(is_field, points)):
            break
    limits[worth] = found[groups.reshape(-1)]
    return limits
