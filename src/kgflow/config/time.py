"""The model of how long a run lasts, and of what it stores."""

import math
import re
from collections.abc import Iterator, Mapping
from typing import Annotated, Any, Self

from pydantic import AfterValidator, model_validator

from kgflow.config.field_names import refuse
from kgflow.config.values import AutoOrNumber, Count, Number, Section, Text, key
from kgflow.errors import Fault
from kgflow.support import limits
from kgflow.support.text import quoted

_USUAL_TIMES = 201
_SHORTEST = 1e-6  # of the first time: in a shorter run, rounding would blur the times of the steps


def _slice_name(name: str) -> str:
    if not re.fullmatch(r"[A-Za-z0-9]{1,30}", name):
        raise ValueError(f"{quoted(name)} cannot name a slice; use up to 30 letters and digits.")
    return name


class TimeSpec(Section):
    start: AutoOrNumber | None = key(
        None, "The first time, by default 0. `auto` is the last time of the result that the run starts from."
    )
    end: Number = key(..., "Time at which the run stops, on the same clock as `start`.")
    stop: Text | None = key(None, "A measure that takes a first crossing. The run ends there, if that comes earlier.")
    snapshots: Count = key(_USUAL_TIMES, "Stored times, counting the first.", ge=2, le=limits.SNAPSHOTS)
    series: Count | None = key(
        None,
        "At least so many times at which to store the measures' curves, the energy, the other series and the "
        "`slices`, but not the whole fields. With `slices` it is 201 by default.",
        ge=2,
        le=limits.SNAPSHOTS,
    )
    slices: dict[Annotated[Text, AfterValidator(_slice_name)], dict[str, Number]] | None = key(
        None, "In 2D or 3D: planes or lines to store, by name, such as `{middle: {z: 0}}`.", max_length=limits.SLICES
    )

    @model_validator(mode="after")
    def _runs_forward(self) -> Self:
        if self.start != "auto" and self.duration < max(1 / limits.MAGNITUDE, _SHORTEST * abs(self.first)):
            refuse(
                [Fault(("end",), f"{self.end:g} is too small; use a time after the first time, t = {self.first:g}.")]
            )
        return self

    @property
    def first(self) -> float:
        """The first time. It is 0 until `auto` has been read from its file."""
        return self.start if isinstance(self.start, float) else 0.0

    @property
    def span(self) -> tuple[float, float]:
        return self.first, self.end

    @property
    def duration(self) -> float:
        return self.end - self.first

    def at(self, shares: Any) -> Any:
        """The times at these shares of the run."""
        return self.first + self.duration * shares

    @property
    def each(self) -> int:
        """The intervals of the series in one between snapshots."""
        wanted = self.series or (_USUAL_TIMES if self.slices else self.snapshots)
        return math.ceil((wanted - 1) / (self.snapshots - 1))

    def curve_intervals(self, axes: int) -> int:
        """The number of equal intervals in a measure's curve: those of the series.

        Samples are cheap in 1D, so there a curve has the usual number of times unless `series` asks for fewer.
        """
        intervals = (self.snapshots - 1) * self.each
        return intervals if self.series or axes > 1 else intervals * math.ceil((_USUAL_TIMES - 1) / intervals)


def slice_faults(slices: Mapping[str, Mapping[str, float]], grid: Any) -> Iterator[Fault]:
    spans = dict(zip(grid.coordinates, grid.spans, strict=True))
    for name, held in slices.items():
        path = ("time", "slices", name)
        if len(spans) == 1:
            yield Fault(path, "only a 2D or 3D grid has slices; remove this.")
        elif not 0 < len(held) < len(spans) or not held.keys() <= spans.keys():
            yield Fault(path, f"a slice holds some of {', '.join(spans)} fixed, but not all; write it as {{y: 0}}.")
        else:
            for axis, place in held.items():
                if not (low := spans[axis][0]) <= place <= (high := spans[axis][1]):
                    yield Fault(
                        (*path, axis), f"{place:g} is outside the domain; use a value from {low:g} to {high:g}."
                    )
