"""How scenarios differ in their intensity: Cliff's δ for each pair, and Kruskal–Wallis for all."""

import math
from collections.abc import Iterable, Iterator, Mapping
from itertools import combinations, pairwise
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from kgflow.analysis.signals import RESOLUTION
from kgflow.analysis.statistics.distribution import Distribution, Sample, ordered
from kgflow.analysis.statistics.intensity import Intensities, intensities, is_result
from kgflow.errors import StorageError
from kgflow.storage.datasets import as_run
from kgflow.support.arrays import Array

CAUTION = "Neighbouring points are not independent, so this p-value overstates the evidence; go by the effect size."
UNEQUAL = "Undefined: the test ranks points that count alike, and those of a radial grid have unequal volumes."
# J. Romano et al. (2006), as the paper uses them.
_SIZES = ((0.474, "large"), (0.33, "medium"), (0.147, "small"), (0.0, "negligible"))
_SLAB = 2**14  # values of each group that are searched for ties at once


class Group(NamedTuple):
    """The distribution of one field, which is all that a comparison needs."""

    distribution: Distribution
    points: int
    low: float
    high: float
    weighted: bool


def group_of(phi: Any) -> Group:
    field = intensities(phi)
    return Group(field.survey.distribution, field.count, field.survey.low, field.survey.high, field.volumes is not None)


def groups_of(name: str, phi: Any) -> Iterator[tuple[str, Group]]:
    """A result with several fields gives a group `NAME: FIELD` for each."""
    if not is_result(phi):
        yield name, group_of(phi)
        return
    run = as_run(phi)
    for field in run.fields:
        yield f"{name}: {field}" if len(run.fields) > 1 else name, group_of(run.seen_as(field))


def _share_above(a: Distribution, b: Distribution, margin: float = 0.0) -> float:
    """P(a > b + margin)."""
    return sum(part.sum(b.weight_below(part.values - margin)) for part in a.parts()) / (a.total * b.total)


def _delta(a: Distribution, b: Distribution) -> float:
    return _share_above(a, b) - _share_above(b, a)


def _whole(field: Intensities) -> Distribution:
    return ordered([Sample(field.phi[:], 1.0 if field.volumes is None else field.volumes)])


def cliffs_delta(a: Any, b: Any) -> float:
    """Cliff's δ = P(|a| > |b|) − P(|a| < |b|) over all pairs of values, exactly and in O(n log n).

    Args:
        a: a result with one field, a field, or any array.
        b: another.

    Returns:
        δ, from −1 to 1.

    Example:
        cliffs_delta(result.phi.isel(t=-1), result.phi.isel(t=0))
    """
    if any(is_result(own) and len(as_run(own).fields) > 1 for own in (a, b)):
        raise StorageError("the result has several fields; choose one, as in `result.psi`.")
    return _delta(_whole(intensities(a)), _whole(intensities(b)))


def size_class(delta: float) -> str:
    return next((name for least, name in _SIZES if abs(delta) >= least), "undefined")


class Comparison:
    """Both tables, which rest on the same counts of pairs."""

    def __init__(self, groups: Mapping[str, Group]) -> None:
        self.names, self.groups = list(groups), list(groups.values())
        self.deltas, self.errors = np.zeros((2, len(groups), len(groups)))
        for i, j in combinations(range(len(groups)), 2):
            a, b = self.groups[i].distribution, self.groups[j].distribution
            self.deltas[i, j] = _delta(a, b)
            self.deltas[j, i] = -self.deltas[i, j]
            self.errors[i, j] = self.errors[j, i] = 2 * (a.error + b.error)

    def pairwise_deltas(self) -> pd.DataFrame:
        """`unresolved` is the share of pairs too close for the solver to order: δ is uncertain by that much.

        `error` bounds what the thinning of a large field does to either number.
        """
        rows = []
        for i, j in combinations(range(len(self.groups)), 2):
            first, second = self.groups[i], self.groups[j]
            a, b, margin = first.distribution, second.distribution, RESOLUTION * max(first.high, second.high)
            resolved = _share_above(a, b, margin) + _share_above(b, a, margin)
            delta = self.deltas[i, j] if resolved else np.nan
            rows.append(
                (self.names[i], self.names[j], delta, size_class(delta), max(1 - resolved, 0), self.errors[i, j])
            )
        return pd.DataFrame(rows, columns=["first", "second", "delta", "size", "unresolved", "error"])

    def _effect(self) -> tuple[float, float]:
        """ε², and a bound on its error. A group's mean rank lies ½ Σ nⱼ δᵢⱼ above the mean of all."""
        counts = np.array([group.points for group in self.groups], dtype=float)
        n, distributions = counts.sum(), [group.distribution for group in self.groups]
        offsets, error_bounds = np.abs(self.deltas @ counts) / 2, self.errors @ counts / 2
        untied = n**3 - _cubed_ties(distributions)
        untied_error_bound = 6 * n**2 * sum(each.slack for each in distributions)

        def effect(offsets: Array, untied: float) -> float:
            return min(12 * float(counts @ offsets**2) / untied, 1.0) if untied > 0 else 1.0

        found = effect(offsets, untied)
        most = effect(offsets + error_bounds, untied - untied_error_bound)
        least = effect(np.maximum(offsets - error_bounds, 0), untied + untied_error_bound)
        return (found, max(most - found, found - least)) if untied > untied_error_bound else (np.nan, np.nan)

    def kruskal_wallis(self) -> pd.DataFrame:
        """The effect size ε² = H/(n − 1) first, then H and p. `error` bounds that of ε²."""
        groups = self.groups
        count, weighted = sum(group.points for group in groups), any(group.weighted for group in groups)
        low, high = min(group.low for group in groups), max(group.high for group in groups)
        effect = error = p = np.nan
        if len(groups) > 1 and not weighted and high - low > RESOLUTION * high:
            effect, error = self._effect()
            p = _chi_squared_tail(effect * (count - 1), len(groups) - 1)
        row = {"epsilon_squared": effect, "h": effect * (count - 1), "groups": len(groups), "count": count}
        return pd.DataFrame([row | {"p_value": p, "note": UNEQUAL if weighted else CAUTION, "error": error}])


def _cubed_ties(distributions: list[Distribution]) -> float:
    """Σt³, where t is the weight that the groups together have at one value."""
    cuts = np.sort(np.concatenate([each.values[::_SLAB] for each in distributions]))[:: len(distributions)]
    total = 0.0
    for limits in pairwise([*np.unique(cuts), np.inf]):
        parts = [each.part(*np.searchsorted(each.values, limits)) for each in distributions]
        _, which = np.unique(np.concatenate([part.values for part in parts]), return_inverse=True)
        ties = np.bincount(which, np.concatenate([part.each_weight for part in parts]))
        total += float(np.sum(ties * ties * ties))
    return total


def _chi_squared_tail(value: float, degrees: int) -> float:
    """The upper tail of χ². For whole degrees of freedom it is a finite sum, which avoids loading SciPy (1 s)."""
    if value == 0:
        return 1.0
    x, powers = value / 2, np.arange(degrees % 2 / 2, degrees / 2)
    terms = (math.exp(power * math.log(x) - x - math.lgamma(power + 1)) for power in powers)
    return min(sum(terms) + degrees % 2 * math.erfc(math.sqrt(x)), 1.0)


def compare_groups(groups: Iterable[tuple[str, Group]]) -> tuple[pd.DataFrame, pd.DataFrame]:
    comparison = Comparison(dict(groups))
    return comparison.pairwise_deltas(), comparison.kruskal_wallis()


def compare_intensities(fields: Mapping[str, Any]) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Compare the distributions of |φ| between results, using every point.

    Args:
        fields: results, fields or arrays, by name.

    Returns:
        Two tables: Cliff's δ for each pair, and the Kruskal–Wallis test of them all.

    Example:
        deltas, test = compare_intensities({"first": result.phi.isel(t=0), "last": result.phi.isel(t=-1)})
    """
    return compare_groups(group for name, phi in fields.items() for group in groups_of(name, phi))
