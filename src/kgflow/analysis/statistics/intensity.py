"""The distribution of the intensity |φ| over all stored points, each weighted by its volume."""

import math
import warnings
from collections.abc import Iterator
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from kgflow.analysis.signals import RESOLUTION, denoise
from kgflow.analysis.statistics.distribution import Distribution, Gatherer, Sample, exact_values_at
from kgflow.analysis.statistics.each_field import for_each_field
from kgflow.errors import KgflowWarning, StorageError
from kgflow.grid.volumes import point_volumes, radial_dimensions
from kgflow.storage.datasets import as_run
from kgflow.storage.run import SPACE_DIMENSIONS, Run
from kgflow.storage.snapshots import Snapshots, StoredField, pieces_of
from kgflow.support.arrays import Array

_QUARTILES = np.array([0.25, 0.5, 0.75])
_MOST_BINS = 2**18


class IntensityMoments(NamedTuple):
    """What one pass over the field finds."""

    distribution: Distribution
    mean: float
    std: float
    low: float
    high: float
    field_min: float
    field_max: float

    @property
    def is_constant(self) -> bool:
        return self.high - self.low <= RESOLUTION * self.high


class Intensities:
    """|φ|, block by block. `volumes` are those of a snapshot's points, or None if they are equal."""

    def __init__(self, phi: Snapshots, volumes: Array | None = None) -> None:
        self.phi, self.volumes, self.count = phi, volumes, phi.size

    def _sample(self, block: Array) -> Sample:
        return Sample(np.abs(block), 1.0 if self.volumes is None else self.volumes)

    def samples(self) -> Iterator[Sample]:
        return map(self._sample, pieces_of(self.phi))

    @property
    def effective_count(self) -> float:
        """The number of equal points that would fix a mean as well."""
        if self.volumes is None:
            return self.count
        return self.count * float(self.volumes.mean() ** 2 / np.mean(self.volumes**2))

    @cached_property
    def survey(self) -> IntensityMoments:
        gatherer, rows = Gatherer(), []
        for block in pieces_of(self.phi):
            sample = self._sample(block)
            values, weight = sample.values, sample.each_weight.sum()
            mean = sample.sum(values) / weight
            variance = sample.sum((values - mean) ** 2) / weight
            rows.append((weight, mean, variance, values.min(), block.min(), block.max()))
            gatherer.add(sample)
        weights, means, variances, lows, minima, maxima = np.transpose(rows)
        mean = float(np.average(means, weights=weights))
        std = math.sqrt(np.average(variances + (means - mean) ** 2, weights=weights))
        high = max(-minima.min(), maxima.max())
        if not np.isfinite(high):
            raise StorageError("φ has missing or infinite values; cut those times or points out.")
        return IntensityMoments(gatherer.distribution(), mean, std, lows.min(), high, minima.min(), maxima.max())

    def quartiles(self) -> Array:
        """Equal points are interpolated, as by `numpy.quantile`. Of unequal ones, the first to reach the share."""
        known = self.survey.distribution
        if self.volumes is not None:
            return exact_values_at(_QUARTILES * known.total, known, self.samples)
        ranks, shares = np.divmod(_QUARTILES * (self.count - 1), 1)
        both = np.append(ranks, np.minimum(ranks + 1, self.count - 1))
        lower, upper = exact_values_at(both + 0.5, known, self.samples).reshape(2, -1)
        return lower + shares * (upper - lower)


def _of_labelled(phi: Any) -> Intensities:
    """A DataArray has lost its result's attributes, but its radius says in how many dimensions it lies."""
    radius = phi.coords["r"]
    if SPACE_DIMENSIONS not in radius.attrs:
        message = "φ is over r, but not of a known geometry, so its points count alike; give the whole result instead."
        warnings.warn(message, KgflowWarning, stacklevel=4)
    values = np.asarray(phi.transpose(..., "r"), dtype=float).reshape(-1, radius.size)
    return Intensities(values, point_volumes(np.asarray(radius), radius.attrs.get(SPACE_DIMENSIONS, 1)))


def is_result(phi: Any) -> bool:
    return isinstance(phi, Run) or hasattr(phi, "data_vars")


def intensities(phi: Any) -> Intensities:
    """The intensities of a result, or of its φ. A bare array has no geometry, so its points count alike."""
    if isinstance(phi, Intensities):
        return phi
    if is_result(phi):
        run = as_run(phi)
        return Intensities(run.phi, point_volumes(run.x, radial_dimensions(run.attrs)))
    if "r" in getattr(phi, "dims", ()):
        return _of_labelled(phi)
    return Intensities(phi if isinstance(phi, StoredField) else np.asarray(phi, dtype=float).ravel())


def intensity_summary(phi: Any) -> pd.DataFrame:
    """Descriptive statistics of the intensity |φ| over all points and snapshots, weighted by volume.

    Args:
        phi: a result, one of its fields, or any array. The points of an array count alike.

    Returns:
        One row for each field. The standard deviation divides by n, the kurtosis is the excess, and the whiskers reach
        1.5 interquartile ranges.

    Example:
        intensity_summary(result)[["mean", "median"]]
    """
    if is_result(phi):
        return for_each_field(as_run(phi), lambda run: intensity_summary(intensities(run)))
    field = intensities(phi)
    survey, (q1, median, q3) = field.survey, field.quartiles()
    cubes = fourths = 0.0
    whisker_low, whisker_high = np.inf, -np.inf
    for sample in field.samples():
        values = sample.values
        scores = (values - survey.mean) / (np.nan if survey.is_constant else survey.std)
        squares = scores * scores
        cubes += sample.sum(squares * scores)
        fourths += sample.sum(squares * squares)
        inside = values[(values >= q1 - 1.5 * (q3 - q1)) & (values <= q3 + 1.5 * (q3 - q1))]
        whisker_low, whisker_high = inside.min(initial=whisker_low), inside.max(initial=whisker_high)
    sizes = {"mean": survey.mean, "std": survey.std, "min": survey.low, "q1": q1, "median": median, "q3": q3}
    sizes |= {"max": survey.high, "iqr": q3 - q1, "whisker_low": whisker_low, "whisker_high": whisker_high}
    row = {
        "count": field.count,
        **{name: denoise(value, survey.high) for name, value in sizes.items()},
        "skewness": cubes / survey.distribution.total,
        "kurtosis": fourths / survey.distribution.total - 3,
        "field_min": survey.field_min,
        "field_max": survey.field_max,
    }
    return pd.DataFrame([row])


def intensity_density(phi: Any, points: int = 512) -> pd.DataFrame:
    """A Gaussian kernel density estimate of |φ|, with Scott's bandwidth. It is binned, so it costs O(n).

    Args:
        phi: a result, one of its fields, or any array. The points of an array count alike.
        points: the number of intensities at which it is given.

    Returns:
        The columns `intensity` and `density`, which is scaled to a peak of 1.

    Example:
        intensity_density(result).plot("intensity", "density")
    """
    if is_result(phi):
        return for_each_field(as_run(phi), lambda run: intensity_density(intensities(run), points))
    field = intensities(phi)
    survey, count = field.survey, field.effective_count
    if survey.is_constant:
        return pd.DataFrame({"intensity": [survey.mean], "density": [np.nan]})
    bandwidth = survey.std * math.sqrt(count / (count - 1)) * count**-0.2
    low, high = max(survey.low - 3 * bandwidth, 0), survey.high + 3 * bandwidth
    eight_to_a_kernel = math.ceil(8 * (high - low) / (points - 1) / bandwidth)
    finer = max(min(eight_to_a_kernel, _MOST_BINS // points), 16)
    bins = (points - 1) * finer
    step = (high - low) / bins
    counts = np.zeros(bins + 2)
    for values, weights in field.samples():
        place = (values - low) / step
        index = place.astype(np.intp)
        share = place - index
        counts += np.bincount(index.ravel(), ((1 - share) * weights).ravel(), bins + 2)
        counts += np.bincount(index.ravel() + 1, (share * weights).ravel(), bins + 2)
    reach = min(int(7 * bandwidth / step) + 1, bins)
    kernel = np.exp(-0.5 * (np.arange(-reach, reach + 1) * step / bandwidth) ** 2)
    density = np.convolve(counts, kernel)[reach : reach + bins + 1 : finer]
    return pd.DataFrame({"intensity": np.linspace(low, high, points), "density": density / density.max()})
