"""What one run gives of one measure, and the names under which a result keeps that."""

import math
from typing import NamedTuple

from kgflow.analysis.measures.signal import NO_CURVE, TimeSeries
from kgflow.config.measure import Measure
from kgflow.storage.run import MEASURE_SAMPLES
from kgflow.support.fingerprint import digest


class Reading(NamedTuple):
    """The value of a measure, as one run gives it."""

    value: float
    error: float  # from sampling and rounding alone
    note: str
    coarseness: float = 0.0  # above 1 if closer samples would serve it better
    size: float = 0.0  # the signal's largest magnitude,
    swing: float = 0.0  # its range,
    trace: tuple[float, ...] = ()  # and its values at a few times, by which two runs can be compared
    grid_error: float = 0.0  # the largest bound on the signal's error from reading it between the grid points
    grid_tolerance: float = 1e-3  # of the signal's size: a larger bound is worth a note
    until: float = math.nan  # the time up to which its window was observed
    curve: TimeSeries = NO_CURVE  # a file keeps it among its samples


def no_reading(reason: str) -> Reading:
    return Reading(math.nan, math.nan, reason)


def key_of(measure: Measure) -> str:
    """A digest of what it measures. Its name is no part of that, and nor is the name in its `when`."""
    return digest(measure.until(None).model_dump(exclude_none=True))


def observer_name(measure: Measure) -> str:
    return f"{MEASURE_SAMPLES}{key_of(measure)}"


def curve_names(measure: Measure) -> list[str]:
    """The names of the samples that hold its curve."""
    return [f"{observer_name(measure)}_{column}" for column in TimeSeries._fields]
