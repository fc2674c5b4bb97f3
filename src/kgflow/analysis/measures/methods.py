"""The reader and the reduction that a measure's keys ask for."""

from dataclasses import replace

from kgflow.analysis.measures.crossings import FirstCrossing, LastAbove
from kgflow.analysis.measures.defects import ZeroSet, check_vortices
from kgflow.analysis.measures.extremum import Extremum, ExtremumPosition
from kgflow.analysis.measures.fits import LogSlope
from kgflow.analysis.measures.frequency import Frequency
from kgflow.analysis.measures.integral import Integral, ShellIntegral
from kgflow.analysis.measures.kink_reader import KinkCount
from kgflow.analysis.measures.lumps import LumpCount
from kgflow.analysis.measures.places import Region
from kgflow.analysis.measures.quantity import Quantity
from kgflow.analysis.measures.reach import region_spans
from kgflow.analysis.measures.readers import AtPoint, Reader
from kgflow.analysis.measures.reductions import Extreme, Last, Mean, Reduction
from kgflow.config.measure import Measure
from kgflow.config.scenario import Scenario
from kgflow.errors import ConfigError
from kgflow.grid.slabs import open_mesh


def quantity_of(measure: Measure, scenario: Scenario | None, axes: int = 1) -> Quantity:
    """Raises ConfigError if the formula has a fault, or does not suit the measure."""
    quantity = Quantity(measure.formula, scenario, axes, may_be_complex=measure.over == "vortices")
    if measure.over == "vortices":
        check_vortices(quantity)
    return quantity


def region_of(measure: Measure, quantity: Quantity, whole: Region) -> Region:
    """The part of the `whole` that the measure reads."""
    spans, radii = region_spans(measure, quantity.coordinates, whole.spans)
    region = replace(whole, spans=spans, radii=radii)
    inside = [line.x[region.points_inside(axis)] for axis, line in enumerate(region.grid.axes)]
    needs_points = region.on_points or radii or measure.over in ("walls", "vortices")
    if measure.region and needs_points and not (all(map(len, inside)) and region.holds(open_mesh(inside)).any()):
        raise ConfigError.at("region", "it holds no grid point; widen it, or use more points.")
    return region


def reader_for(measure: Measure, quantity: Quantity, whole: Region) -> Reader:
    if place := measure.place(len(whole.spans)):
        return AtPoint(quantity, whole, place)
    region, sign = region_of(measure, quantity, whole), -1 if str(measure.over).endswith("min") else 1
    match measure.over:
        case "mean" | "integral":
            return (ShellIntegral if region.radii else Integral)(quantity, region, mean=measure.over == "mean")
        case "max" | "min":
            return Extremum(quantity, region, sign)
        case "kinks":
            return KinkCount(measure, quantity, region)
        case "walls" | "vortices":
            return ZeroSet(quantity, region)
        case "lumps":
            return LumpCount(quantity, region, measure.threshold or 0.0)
    return ExtremumPosition(quantity, region, sign, measure.coordinate)


def reduction_for(measure: Measure, start: float, stop: float, spacing: float, is_count: bool) -> Reduction:
    """`spacing` is the time between the samples."""
    level, slack = measure.level or 0.0, spacing / 2 if is_count else 0.0
    match measure.take:
        case "mean":
            return Mean(start, stop)
        case "max" | "min":
            return Extreme(start, stop, 1 if measure.take == "max" else -1)
        case "frequency":
            return Frequency(start, stop, spacing)
        case "first_above" | "first_below":
            return FirstCrossing(start, stop, level, 1 if measure.take == "first_above" else -1, slack)
        case "last_above":
            return LastAbove(start, stop, level, slack)
        case "growth_rate" | "exponent":
            return LogSlope(start, stop, is_power_law=measure.take == "exponent")
    return Last(start, stop)
