"""The model of a sweep, and the runs that it stands for."""

import math
from collections.abc import Mapping
from functools import cached_property
from typing import Annotated, Any, Self

from pydantic import Discriminator, Field, Tag, model_validator

from kgflow.config.measure import FIRST_CROSSINGS
from kgflow.config.values import Count, Number, Positive, Section, Text, key
from kgflow.errors import ConfigError, Fault
from kgflow.support import limits
from kgflow.support.text import quoted, suggest

_SPEED_NAMES = ("velocity", "speed", "v", "u")
_MOST_DRAWN = 2000
SEED = "seed"


def tidy(value: float) -> float:
    """Rounds to 14 digits, so that a point of a range and the same number typed in a list are one run."""
    return float(f"{value:.14g}")


class Range(Section):
    """Evenly spaced values, both ends included."""

    start: Number = key(..., "First value.", alias="from")
    to: Number = key(..., "Last value.")
    count: Count = key(..., "How many.", ge=1, le=limits.SWEEP_RUNS)

    def __len__(self) -> int:
        return self.count

    def __getitem__(self, index: int) -> float:
        share = index / max(self.count - 1, 1)
        value = self.start + (self.to - self.start) * share
        return 0.0 if abs(value) < 1e-14 * abs(self.start) and 0 < share < 1 else value


Values = Annotated[
    Annotated[Range, Tag("<range>")] | Annotated[list[Number], Field(min_length=1), Tag("<list>")],
    Discriminator(lambda value: "<range>" if isinstance(value, Mapping | Range) else "<list>"),
]


class Threshold(Section):
    """The value of the varied key at which a measure crosses a level."""

    measure: Text = key(..., "A measure of the scenario.")
    level: Number = key(..., "The value that it crosses. A first crossing that never comes counts as above any level.")


class Sweep(Section):
    """Many runs of one scenario, of which only summaries are kept."""

    scenario: Text = key(..., "Name of the scenario to start from.")
    set: dict[str, Any] = key({}, "Dotted keys to change for every run, such as `time.end`.")
    vary: dict[str, Values] = key(
        ..., "Dotted numeric keys, each with a list or a range. The runs are their product.", min_length=1
    )
    along: Text | None = key(None, "The varied key that is refined and drawn. By default a speed, else the first.")
    threshold: Threshold | None = key(None, "Find where a measure crosses a level. `refine` then locates that alone.")
    refine: Positive | None = key(None, "Locate each change of outcome, or the `threshold`, to this width.")
    refine_budget: Count = key(1000, "The most runs that `refine` may add.", ge=0, le=limits.SWEEP_RUNS)
    rerun_edges: Count = key(
        24,
        "How many edges `refine` runs again more finely, besides each critical speed.",
        ge=0,
        le=limits.SWEEP_RUNS,
    )
    lengthen: Number = key(8.0, "A run without an outcome yet may go on to this many times `time.end`.", ge=1, le=1000)
    chunks: Count | None = key(None, "Number of jobs. By default 2 to 64, by the work.", ge=1, le=10_000)

    @model_validator(mode="after")
    def _bounded(self) -> Self:
        if self.size > limits.SWEEP_RUNS:
            raise ValueError(f"{self.size:,} runs are over the limit of {limits.SWEEP_RUNS:,}; vary fewer values.")
        if self.along is not None and self.along not in self.vary:
            raise ValueError(
                f"`along` names {quoted(self.along)}, which is not varied; {suggest(self.along, self.vary)}"
            )
        if self.threshold and self.main_key == SEED:
            raise ValueError("no `threshold` lies between two seeds; vary another key too, and name it in `along`.")
        return self

    @cached_property
    def main_key(self) -> str:
        """The key along which outcomes are refined and drawn."""
        speeds = [name for name in self.vary if name.rpartition(".")[2] in _SPEED_NAMES]
        speeds.sort(key=lambda name: name != "initial.velocity")
        others = [name for name in self.vary if name != SEED or not self.threshold]
        return self.along or next(iter(speeds or others), SEED)

    @property
    def measured_along(self) -> list[str]:
        """The keys against which measures are drawn and fitted, the main one first: all that vary, but the seed."""
        varying = (name for name, values in self.vary.items() if name != SEED and len(values) > 1)
        return sorted(varying, key=lambda name: name != self.main_key)

    @cached_property
    def drawn_values(self) -> frozenset[float]:
        """The values of the main key that are drawn in the map of φ against time."""
        values = sorted({self.value_at(self.main_key, place) for place in range(len(self.vary[self.main_key]))})
        return frozenset(values[:: math.ceil(len(values) / _MOST_DRAWN)])

    def is_drawn(self, values: Mapping[str, float]) -> bool:
        """The map has the other keys at their first values."""
        others = (name for name in self.vary if name != self.main_key)
        return values[self.main_key] in self.drawn_values and all(values[n] == self.value_at(n, 0) for n in others)

    @property
    def size(self) -> int:
        return math.prod(len(values) for values in self.vary.values())

    def values_of_run(self, index: int) -> dict[str, float]:
        """The varied values of run `index`. The last key varies fastest."""
        chosen = {}
        for name, values in reversed(self.vary.items()):
            index, place = divmod(index, len(values))
            chosen[name] = self.value_at(name, place)
        return dict(reversed(chosen.items()))

    def value_at(self, name: str, place: int) -> float:
        return tidy(self.vary[name][place])


def measure_names(sweep: Sweep, scenario: Mapping[str, Any]) -> list[str]:
    """The measures in a scenario's data and, over seeds, the rate of each first crossing."""
    measures = scenario["measures"]
    rates = [f"{name}_rate" for name in measures if SEED in sweep.vary and measures[name]["take"] in FIRST_CROSSINGS]
    return [*measures, *rates]


def locate(data: Any, dotted: str, create: bool = False) -> tuple[Any, Any]:
    """The container that holds a dotted key, and the key or list index within it."""
    parts = dotted.split(".")
    for depth, part in enumerate(parts, 1):
        index: Any = int(part) if isinstance(data, list) and part.isdecimal() else part
        known: Any = range(len(data)) if isinstance(data, list) else data if isinstance(data, dict) else ()
        if index not in known and not (create and depth == len(parts) and isinstance(data, dict)):
            remedy = suggest(part, map(str, known)) if known else "remove it."
            raise ConfigError([Fault((dotted,), f"the scenario has no {quoted(part)} there; {remedy}")])
        if depth < len(parts):
            data = data[index]
    return data, index


def _copied(data: Any) -> Any:
    """Of plain data. `copy.deepcopy` is several times slower, and would keep a YAML alias as one shared part."""
    if isinstance(data, dict):
        return {key: _copied(value) for key, value in data.items()}
    return list(map(_copied, data)) if isinstance(data, list) else data


def with_values(scenario: Mapping[str, Any], values: Mapping[str, Any]) -> dict[str, Any]:
    """A copy of a scenario's data with dotted keys replaced."""
    changed = _copied(dict(scenario))
    for dotted, value in values.items():
        container, name = locate(changed, dotted, create=True)
        container[name] = _copied(value)
    return changed
