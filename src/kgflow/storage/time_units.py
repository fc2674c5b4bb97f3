"""The `units` of a time coordinate, as NetCDF files spell them."""

from fractions import Fraction

_SECONDS = {
    ("fs", "femtosecond"): Fraction(1, 10**15),
    ("ps", "picosecond"): Fraction(1, 10**12),
    ("ns", "nsec", "nanosecond"): Fraction(1, 10**9),
    ("us", "µs", "μs", "usec", "microsec", "microsecond"): Fraction(1, 10**6),
    ("ms", "msec", "millisec", "millisecond"): Fraction(1, 10**3),
    ("s", "sec", "second"): Fraction(1),
    ("min", "minute"): Fraction(60),
    ("h", "hr", "hour"): Fraction(3600),
    ("d", "day"): Fraction(86400),
    ("week",): Fraction(7 * 86400),
}


def seconds_in(units: str) -> Fraction | None:
    """The seconds in one unit. It is 1 for a plain number, and None for a unit of the calendar, such as months."""
    unit, since, _ = units.strip().lower().partition(" since ")
    spellings = {unit.strip(), unit.strip().removesuffix("s")}
    for names, seconds in _SECONDS.items():
        if spellings & set(names):
            return seconds
    return None if since or spellings & {"month", "year", "yr"} else Fraction(1)
