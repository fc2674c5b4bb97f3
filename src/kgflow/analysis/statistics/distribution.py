"""The ordered values of a sample of any size, in bounded memory.

A small sample is kept whole. A large one is thinned to equally spaced quantiles, pile by pile, and so are the piles
of those. Each thinning misplaces at most half a quantile's weight, so the bound on the error is their sum.
"""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from kgflow.support.arrays import Array

MOST_VALUES = 2**19
_QUANTILES = 2**16
_AT_ONCE = 2**15


class Sample(NamedTuple):
    values: Array
    weights: Array | float = 1.0  # they broadcast to the values

    @property
    def each_weight(self) -> Array:
        return np.broadcast_to(self.weights, self.values.shape)

    def sum(self, terms: Any) -> float:
        """The weighted sum of one term for each value."""
        return float(np.sum(terms * self.weights))

    def where(self, chosen: Any) -> "Sample":
        return Sample(self.values[chosen], self.each_weight[chosen] if np.ndim(self.weights) else self.weights)


@dataclass(frozen=True, eq=False)
class Distribution:
    values: Array  # rising
    cumulative: Array | None  # the weight before each value, then the total. None if each weighs 1
    slack: float = 0.0  # the weight below any value is right to within this

    def _weight_of_first(self, count: Any) -> Any:
        return count if self.cumulative is None else self.cumulative[count]

    @property
    def total(self) -> float:
        return float(self._weight_of_first(len(self.values)))

    @property
    def error(self) -> float:
        """The slack, as a share of the total."""
        return self.slack / self.total

    def weight_below(self, limits: Array) -> Array:
        return np.asarray(self._weight_of_first(np.searchsorted(self.values, limits)), dtype=float)

    def value_at(self, weight: Any) -> Any:
        """The lowest value by which this much weight has gathered."""
        count = np.ceil(weight).astype(np.intp) if self.cumulative is None else np.searchsorted(self.cumulative, weight)
        return self.values[np.clip(count - 1, 0, len(self.values) - 1)]

    def part(self, first: int, after: int) -> Sample:
        return Sample(
            self.values[first:after], 1.0 if self.cumulative is None else np.diff(self.cumulative[first : after + 1])
        )

    def parts(self) -> Iterator[Sample]:
        return (self.part(first, first + _AT_ONCE) for first in range(0, len(self.values), _AT_ONCE))


def ordered(pile: list[Sample]) -> Distribution:
    """The pile's values in order. It gives them up, so that they are not held twice."""
    values = np.concatenate([np.zeros(0), *(sample.values.ravel() for sample in pile)])
    if all(np.ndim(sample.weights) == 0 and sample.weights == 1 for sample in pile):
        pile.clear()
        values.sort()
        return Distribution(values, None)
    cumulative = np.concatenate([np.zeros(1), *(sample.each_weight.ravel() for sample in pile)])
    pile.clear()
    cumulative[1:] = cumulative[1:][np.argsort(values)]
    values.sort()
    return Distribution(values, np.cumsum(cumulative, out=cumulative))


class Gatherer:
    """Takes samples one by one, and gives their Distribution at the end."""

    def __init__(self) -> None:
        self.piles: list[list[Sample]] = [[]]  # by the number of thinnings that they have had
        self.sizes = [0]
        self.slack = 0.0

    def add(self, sample: Sample, level: int = 0) -> None:
        if not sample.values.size:
            return
        if level == len(self.piles):
            self.piles.append([])
            self.sizes.append(0)
        if self.sizes[level] + sample.values.size > MOST_VALUES:
            self._thin(level)
        self.piles[level].append(sample)
        self.sizes[level] += sample.values.size

    def _thinned(self, level: int) -> Sample:
        whole, self.sizes[level] = ordered(self.piles[level]), 0
        weight = whole.total / _QUANTILES
        self.slack += weight / 2
        return Sample(whole.value_at(weight * (np.arange(_QUANTILES) + 0.5)), weight)

    def _thin(self, level: int) -> None:
        if self.piles[level]:
            self.add(self._thinned(level), level + 1)

    def distribution(self) -> Distribution:
        level = 0
        while level < len(self.piles) - 1:
            self._thin(level)
            level += 1
        whole = ordered([self._thinned(level)] if level else self.piles[0])
        return Distribution(whole.values, whole.cumulative, self.slack)


class _QuantileSearch:
    """A search for a quantile. It lies from `low` to `high`, and each pass over the data narrows that range."""

    def __init__(self, weight: float, known: Distribution) -> None:
        self.weight, self.low, self.high = weight, -np.inf, np.inf
        self.up_to_low = 0.0
        self._narrow(known)

    def _narrow(self, between: Distribution) -> None:
        wanted, slack = self.weight - self.up_to_low, 1.01 * between.slack
        if wanted <= 0:
            self.high = self.low
        elif wanted > between.total:
            self.low = self.high
        else:
            self.low = between.value_at(wanted - slack) if wanted > slack else self.low
            self.high = between.value_at(wanted + slack) if wanted + slack <= between.total else self.high
        self.up_to_low, self.between = 0.0, Gatherer()

    def add(self, sample: Sample) -> None:
        above = sample.values > self.low
        self.up_to_low += sample.sum(~above)
        self.between.add(sample.where(above & (sample.values < self.high)))

    def end_pass(self) -> None:
        self._narrow(self.between.distribution())


def exact_values_at(weights: Iterable[float], known: Distribution, read: Callable[[], Iterable[Sample]]) -> Array:
    """`known.value_at` without its error. A thinned sample is `read` again, and once is enough up to 10⁹ values."""
    searches = [_QuantileSearch(weight, known) for weight in weights]
    while unsettled := [search for search in searches if search.low < search.high]:
        for sample in read():
            for search in unsettled:
                search.add(sample)
        for search in unsettled:
            search.end_pass()
    return np.array([search.low for search in searches])
