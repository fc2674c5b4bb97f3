"""The model of how long a run lasts, and of what it stores."""

import math
import re
from collections.abc import Iterator, Mapping
from typing import Annotated, Any

from pydantic import AfterValidator

from kgflow.config.values import Count, Number, Section, Text, key
from kgflow.errors import Fault
from kgflow.support import limits
from kgflow.support.text import quoted

_USUAL_TIMES = 201


def _slice_name(name: str) -> str:
    if not re.fullmatch(r"[A-Za-z0-9]{1,30}", name):
        raise ValueError(f"{quoted(name)} cannot name a slice; use up to 30 letters and digits.")
    return name


class TimeSpec(Section):
    end: Number = key(..., "Time at which the run stops.", ge=1 / limits.MAGNITUDE)
    snapshots: Count = key(_USUAL_TIMES, "Stored times, counting t = 0.", ge=2, le=limits.SNAPSHOTS)
    series: Count | None = key(
        None,
        "At least so many times at which to store the energy, the other series and the `slices`, but not the "
        "whole fields. With `slices` it is 201 by default.",
        ge=2,
        le=limits.SNAPSHOTS,
    )
    slices: dict[Annotated[Text, AfterValidator(_slice_name)], dict[str, Number]] | None = key(
        None, "In a box: planes or lines to store, by name, such as `{middle: {z: 0}}`.", max_length=limits.SLICES
    )

    @property
    def each(self) -> int:
        """The intervals of the series in one between snapshots."""
        wanted = self.series or (_USUAL_TIMES if self.slices else self.snapshots)
        return math.ceil((wanted - 1) / (self.snapshots - 1))


def slice_faults(slices: Mapping[str, Mapping[str, float]], grid: Any) -> Iterator[Fault]:
    spans = dict(zip(grid.coordinates, grid.spans, strict=True))
    for name, held in slices.items():
        path = ("time", "slices", name)
        if len(spans) == 1:
            yield Fault(path, "only a box has slices; remove this.")
        elif not 0 < len(held) < len(spans) or not held.keys() <= spans.keys():
            yield Fault(path, f"a slice holds some of {', '.join(spans)} fixed, but not all; write it as {{y: 0}}.")
        else:
            for axis, place in held.items():
                if not (low := spans[axis][0]) <= place <= (high := spans[axis][1]):
                    yield Fault((*path, axis), f"{place:g} is outside the box; use a value from {low:g} to {high:g}.")
