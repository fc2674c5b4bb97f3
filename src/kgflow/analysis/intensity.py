"""The distribution of the intensity |φ| over all stored points, and how scenarios differ in it."""

from collections.abc import Mapping
from itertools import combinations

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from kgflow.analysis.signals import RESOLUTION, denoise, is_constant
from kgflow.support.arrays import Array

CAUTION = "Neighbouring points are not independent, so this p-value overstates the evidence; go by the effect size."
# J. Romano et al. (2006), as the paper uses them.
_SIZES = ((0.474, "large"), (0.33, "medium"), (0.147, "small"), (0.0, "negligible"))


def intensities(phi: ArrayLike) -> Array:
    return np.abs(np.asarray(phi, dtype=float)).ravel()


def intensity_summary(phi: ArrayLike) -> pd.DataFrame:
    """Descriptives of |φ|. The std divides by n, the kurtosis is the excess, and whiskers reach 1.5 IQR."""
    values = intensities(phi)
    scale, mean = values.max(), values.mean()
    q1, median, q3 = np.quantile(values, [0.25, 0.5, 0.75])
    std = values.std()
    scores = (values - mean) / (np.nan if is_constant(values, scale) else std)
    squares = scores * scores
    inside = values[(values >= q1 - 1.5 * (q3 - q1)) & (values <= q3 + 1.5 * (q3 - q1))]
    sizes = {"mean": mean, "std": std, "min": values.min(), "q1": q1, "median": median, "q3": q3, "max": scale}
    sizes |= {"iqr": q3 - q1, "whisker_low": inside.min(), "whisker_high": inside.max()}
    row = {
        "count": len(values),
        **{name: denoise(value, scale) for name, value in sizes.items()},
        "skewness": np.mean(squares * scores),
        "kurtosis": np.mean(squares * squares) - 3,
        "field_min": np.min(phi),
        "field_max": np.max(phi),
    }
    return pd.DataFrame([row])


def intensity_density(phi: ArrayLike, points: int = 512) -> pd.DataFrame:
    """Gaussian kernel density of |φ| by Scott's rule, scaled to a peak of 1. Binned, so it costs O(n)."""
    values = intensities(phi)
    if is_constant(values, values.max()):
        return pd.DataFrame({"intensity": [values.mean()], "density": [np.nan]})
    bandwidth = values.std(ddof=1) * len(values) ** -0.2
    low, high = max(values.min() - 3 * bandwidth, 0), values.max() + 3 * bandwidth
    finer = 16
    bins = (points - 1) * finer
    step = (high - low) / bins
    index, share = np.divmod((values - low) / step, 1)
    index = index.astype(int)
    counts = np.bincount(index, 1 - share, bins + 2) + np.bincount(index + 1, share, bins + 2)
    reach = min(int(7 * bandwidth / step) + 1, bins)
    kernel = np.exp(-0.5 * (np.arange(-reach, reach + 1) * step / bandwidth) ** 2)
    density = np.convolve(counts, kernel)[reach : reach + bins + 1 : finer]
    return pd.DataFrame({"intensity": np.linspace(low, high, points), "density": density / density.max()})


def _dominance(a: Array, b: Array, margin: float) -> tuple[int, int]:
    """For sorted a and b: the numbers of pairs with a > b + margin, and with a < b − margin."""
    above = np.searchsorted(b, a - margin, "left").sum()
    return int(above), len(a) * len(b) - int(np.searchsorted(b, a + margin, "right").sum())


def cliffs_delta(a: ArrayLike, b: ArrayLike) -> float:
    """P(a > b) − P(a < b) over all pairs, in O(n log n)."""
    above, below = _dominance(np.sort(a, axis=None), np.sort(b, axis=None), 0.0)
    return (above - below) / (np.size(a) * np.size(b))


def size_class(delta: float) -> str:
    return next((name for least, name in _SIZES if abs(delta) >= least), "undefined")


def pairwise_deltas(groups: Mapping[str, Array]) -> pd.DataFrame:
    """`unresolved` is the share of pairs too close for the solver to order: δ is uncertain by that much."""
    ordered = {name: np.sort(values) for name, values in groups.items()}
    rows = []
    for (first, a), (second, b) in combinations(ordered.items(), 2):
        pairs = len(a) * len(b)
        above, below = _dominance(a, b, 0.0)
        resolved = sum(_dominance(a, b, RESOLUTION * max(a[-1], b[-1])))
        delta = (above - below) / pairs if resolved else np.nan
        rows.append((first, second, delta, size_class(delta), 1 - resolved / pairs))
    return pd.DataFrame(rows, columns=["first", "second", "delta", "size", "unresolved"])


def kruskal_wallis(groups: Mapping[str, Array]) -> pd.DataFrame:
    """The effect size ε² = H/(n − 1) first, then H and p."""
    count = sum(map(len, groups.values()))
    extremes = np.array([f(values) for values in groups.values() for f in (np.min, np.max)])
    h = p = np.nan
    if len(groups) > 1 and not is_constant(extremes, extremes.max()):
        from scipy.stats import chi2, kruskal

        h = kruskal(*(np.sort(values) for values in groups.values())).statistic  # sorted runs rank faster
        h = max(h, 0.0)  # rounding can take it below, for groups that are alike
        p = chi2.sf(h, len(groups) - 1)
    row = {"epsilon_squared": h / (count - 1), "h": h, "groups": len(groups), "count": count, "p_value": p}
    return pd.DataFrame([row | {"note": CAUTION}])


def compare_intensities(fields: Mapping[str, ArrayLike]) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Cliff's δ for each pair of fields, and the Kruskal–Wallis test of them all, on every point."""
    groups = {name: intensities(phi) for name, phi in fields.items()}
    return pairwise_deltas(groups), kruskal_wallis(groups)
