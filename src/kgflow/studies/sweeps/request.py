"""What is asked of one run of a sweep, beyond its scenario."""

from typing import NamedTuple


class Finer(NamedTuple):
    """`level` times finer than a run that ran on `points` points with the step `dt`."""

    level: int
    points: int | list[int]  # along each axis, in 2D or 3D
    dt: float


class Request(NamedTuple):
    probe: float | list[float] = 0.0  # where φ is sampled for the map
    lengthen: float = 1.0  # an undecided run may last this many times `time.end`
    drawn: bool = False  # if so, φ is sampled up to `time.end`, whenever the outcome is known
    brief: bool = False  # if so, the run stops once its outcome is known, as one from `kink_antikink` always does
    most_bounces: int | None = None  # a run with more is not lengthened; a finer one stops
    finer: Finer | None = None


def curve_key(field: int) -> str:
    """Where a run's record holds that field at the probe."""
    return f"centre_{field}" if field else "centre"
