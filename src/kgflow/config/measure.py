"""The model of a measure: a formula, read at a point or over the domain, and reduced over time."""

import re
from typing import Annotated, Literal, Self

from pydantic import AfterValidator, Discriminator, Tag, model_validator

from kgflow.config.values import Keyword, Number, Section, Text, key
from kgflow.support import limits
from kgflow.support.text import quoted

Over = Literal["mean", "integral", "max", "min", "kinks"]
Take = Literal["last", "mean", "max", "min", "frequency", "last_above"]
Point = Annotated[
    Annotated[Number, Tag("<number>")] | Annotated[list[Number], Tag("<list>")],
    Discriminator(lambda value: "<list>" if isinstance(value, list | tuple) else "<number>"),
]


class Measure(Section):
    """One number from a run. See [measures](measures.md)."""

    formula: Text = key(
        ..., "In the fields, their rates and slopes, `energy_density`, the coordinates, `t` and the parameters."
    )
    at: Point | None = key(None, "The point at which to read it. In a box, a list such as `[0, 1.5]`.")
    over: Annotated[Over, Keyword] | None = key(
        None, "In place of `at`: how to reduce it over the box. `kinks` counts the field's."
    )
    take: Annotated[Take, Keyword] = key("last", "How to reduce it over time. A `frequency` is angular.")
    level: Number | None = key(None, "For `last_above`, which is the last time at which it exceeds this.")
    after: Number | None = key(None, "Leave out earlier times.")
    before: Number | None = key(None, "Leave out later times.")

    @model_validator(mode="after")
    def _is_complete(self) -> Self:
        if self.at is not None and self.over:
            raise ValueError("it has both `at` and `over`; remove one.")
        if self.at is None and not self.over:
            raise ValueError("it does not say where to look; add `at: POINT`, or `over`: mean, integral, max or min.")
        if self.take == "last_above" and self.level is None:
            raise ValueError("`take: last_above` has no `level`; add one.")
        if self.take != "last_above" and self.level is not None:
            raise ValueError("only `take: last_above` has a `level`; add that, or remove this.")
        if self.after is not None and self.before is not None and self.after >= self.before:
            raise ValueError(f"no time is after {self.after:g} and before {self.before:g}; swap or widen the two.")
        return self

    def place(self, axes: int) -> tuple[float, ...]:
        """`at`, as one number an axis. A plain 0 is the origin of any space."""
        if self.at is None:
            return ()
        return tuple(self.at) if isinstance(self.at, list) else (self.at,) * (1 if self.at else axes)

    def window(self, first: float, last: float) -> tuple[float, float]:
        """Its time window within a run from `first` to `last`."""
        start = first if self.after is None else max(self.after, first)
        return start, last if self.before is None else min(self.before, last)


def _column_name(name: str) -> str:
    """A dot would split the keys of a sweep."""
    if not re.fullmatch(r"\w([\w -]*\w)?", name) or len(name.encode()) > limits.NAME_BYTES:
        raise ValueError(f"{quoted(name)} cannot name a measure; use a short word of letters, digits and _.")
    return name


Measures = dict[Annotated[Text, AfterValidator(_column_name)], Measure]
