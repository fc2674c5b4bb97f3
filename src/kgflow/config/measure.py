"""The model of a measure: a formula, read at a point or over the domain, and reduced over time."""

import re
from collections.abc import Iterator, Mapping
from typing import Annotated, Literal, Self

from pydantic import AfterValidator, Discriminator, Tag, model_validator

from kgflow.config.field_names import refuse
from kgflow.config.values import Interval, Keyword, Number, Section, Text, key
from kgflow.errors import Fault
from kgflow.support import limits
from kgflow.support.text import quoted, suggest

Over = Literal[
    "mean", "integral", "max", "min", "position_of_max", "position_of_min", "kinks", "walls", "vortices", "lumps"
]
Take = Literal[
    "last", "mean", "max", "min", "frequency", "first_above", "first_below", "last_above", "growth_rate", "exponent"
]
FIRST_CROSSINGS = ("first_above", "first_below")
CROSSINGS = (*FIRST_CROSSINGS, "last_above")
FITS = ("growth_rate", "exponent")
DEFECTS = ("walls", "vortices", "lumps")
_EXPONENT_START = 0.01  # of the window's end: log t has no value at t = 0, so a fit without `after` starts here
Point = Annotated[
    Annotated[Number, Tag("<number>")] | Annotated[list[Number], Tag("<list>")],
    Discriminator(lambda value: "<list>" if isinstance(value, list | tuple) else "<number>"),
]


class Measure(Section):
    """A signal against time, and one number from it. See [measures](measures.md)."""

    formula: Text = key(
        ..., "In the fields, their rates and slopes, `energy_density`, the coordinates, `t` and the parameters."
    )
    at: Point | None = key(None, "The point at which to read it. In 2D or 3D, a list such as `[0, 1.5]`.")
    over: Annotated[Over, Keyword] | None = key(None, "In place of `at`: how to reduce it over the domain.")
    region: dict[str, Interval] | None = key(
        None, "For `over`: a range of any coordinate, or of `r` in 2D and 3D, such as `{x: [-1, 1]}`."
    )
    threshold: Number | None = key(None, "For `lumps`, which are the connected regions where it exceeds this.")
    coordinate: Annotated[Literal["x", "y", "z", "r"], Keyword] | None = key(
        None, "For a position in 2D or 3D: the coordinate to give. By default x."
    )
    take: Annotated[Take, Keyword] = key("last", "How to reduce it over time. A `frequency` is angular.")
    level: Number | None = key(None, "For `first_above`, `first_below` and `last_above`, which give a time.")
    after: Number | None = key(None, "Leave out earlier times.")
    before: Number | None = key(None, "Leave out later times.")
    when: Text | None = key(
        None, "In place of `before`: the measure whose value is the time at which this one is read."
    )

    @model_validator(mode="after")
    def _says_where(self) -> Self:
        if self.at is not None and self.over:
            raise ValueError("it has both `at` and `over`; remove one.")
        if self.at is None and not self.over:
            raise ValueError("it does not say where to look; add `at: POINT`, or `over`: mean, integral, max or min.")
        if self.region and not self.over:
            raise ValueError("a point has no `region`; remove it, or use `over` in place of `at`.")
        if self.over == "lumps" and self.threshold is None:
            raise ValueError("`over: lumps` has no `threshold`; add the value that the formula exceeds in a lump.")
        if self.over != "lumps" and self.threshold is not None:
            raise ValueError("only `over: lumps` has a `threshold`; remove it. A crossing in time has a `level`.")
        if self.coordinate and not self.is_position:
            raise ValueError("only `position_of_max` and `position_of_min` have a `coordinate`; remove it.")
        return self

    @model_validator(mode="after")
    def _says_when(self) -> Self:
        if self.take in CROSSINGS and self.level is None:
            raise ValueError(f"`take: {self.take}` has no `level`; add one.")
        if self.take not in CROSSINGS and self.level is not None:
            raise ValueError(f"a `level` needs a crossing; remove it, or set `take` to one of: {', '.join(CROSSINGS)}.")
        if self.after is not None and self.before is not None and self.after >= self.before:
            raise ValueError(f"no time is after {self.after:g} and before {self.before:g}; swap or widen the two.")
        if self.when is not None and self.before is not None:
            raise ValueError("`when` and `before` both end its window; remove one.")
        return self

    @property
    def is_position(self) -> bool:
        return self.over in ("position_of_max", "position_of_min")

    def place(self, axes: int) -> tuple[float, ...]:
        """`at`, as one number an axis. A plain 0 is the origin of any space."""
        if self.at is None:
            return ()
        return tuple(self.at) if isinstance(self.at, list) else (self.at,) * (1 if self.at else axes)

    def window(self, first: float, last: float) -> tuple[float, float]:
        """Its time window within a run from `first` to `last`."""
        start = first if self.after is None else max(self.after, first)
        stop = last if self.before is None else min(self.before, last)
        return (_EXPONENT_START * stop if self.take == "exponent" and start <= 0 else start), stop

    def until(self, time: float | None) -> "Measure":
        """The same measure without `when`. Its window ends at this `time`, if one is given."""
        return self.model_copy(update={"when": None} | ({} if time is None else {"before": time}))


def _column_name(name: str) -> str:
    """A dot would split the keys of a sweep."""
    if not re.fullmatch(r"\w([\w -]*\w)?", name) or len(name.encode()) > limits.NAME_BYTES:
        raise ValueError(f"{quoted(name)} cannot name a measure; use a short word of letters, digits and _.")
    return name


def events_of(measures: Mapping[str, Measure], name: str) -> list[str]:
    """The measures that this one waits for: that of its `when`, that of the next one's `when`, and so on."""
    found: list[str] = []
    while (event := measures[name].when) in measures and event not in found:
        found.append(name := str(event))
    return found


def _event_faults(measures: Mapping[str, Measure]) -> Iterator[Fault]:
    for name, measure in measures.items():
        if measure.when is not None and measure.when not in measures:
            others = [other for other in measures if other != name]
            remedy = suggest(measure.when, others) if others else "add one that takes a first crossing."
            yield Fault((name, "when"), f"there is no measure {quoted(measure.when)}; {remedy}")
        elif name in events_of(measures, name):
            yield Fault((name, "when"), "it waits for itself; name a measure that does not depend on this one.")


def _with_real_events(measures: dict[str, Measure]) -> dict[str, Measure]:
    refuse(_event_faults(measures))
    return measures


def stop_faults(stop: str | None, measures: Mapping[str, Measure]) -> Iterator[Fault]:
    crossings = [name for name, own in measures.items() if own.take in FIRST_CROSSINGS and own.when is None]
    if stop is not None and stop not in crossings:
        remedy = suggest(stop, crossings) if crossings else "add one with `take: first_above` or `first_below`."
        yield Fault(("time", "stop"), f"{quoted(stop)} is not a measure of a first crossing without `when`; {remedy}")


Measures = Annotated[dict[Annotated[Text, AfterValidator(_column_name)], Measure], AfterValidator(_with_real_events)]
