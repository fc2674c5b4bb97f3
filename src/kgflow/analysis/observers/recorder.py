"""The base of the observers that turn samples of the fields into time series."""

from abc import ABC, abstractmethod
from collections import defaultdict
from collections.abc import Mapping
from functools import cached_property
from typing import Any

import numpy as np

from kgflow.analysis.observers.scope import Intervals, Scope
from kgflow.analysis.observers.versions import observer_version
from kgflow.formulas.names import COORDINATES
from kgflow.storage.snapshots import block_slices
from kgflow.support.arrays import Array, Indices

Samples = Mapping[str, Array]

_BATCH = 2**15  # values of the fields that wait to be recorded together
_STATE = "state_"
_WAITING = ("waiting_t", "waiting_fields", "waiting_rates")


def field_series(name: str, field: int) -> str:
    """The name of a series that each field has."""
    return f"{name}{field or ''}"


def axis_series(name: str, axis: int) -> str:
    """The name of a series that each axis has. That along x has no suffix."""
    return f"{name}_{COORDINATES[axis]}" if axis else name


class Recorder(ABC):
    """An observer that records time series. A subclass has a `name` and `intervals`, and implements `record`."""

    name: str
    finished = False

    def __init__(self, scope: Scope) -> None:
        self.scope = scope
        self.parts: dict[str, list[Array]] = defaultdict(list)
        self.state: dict[str, Array] = {}  # what later samples need of earlier ones
        self.waiting: list[tuple[Array, ...]] = []
        self.end = scope.end

    @property
    @abstractmethod
    def intervals(self) -> Intervals | None:
        """How often it must sample. None if the equation is unknown."""

    @abstractmethod
    def record(self, t: Array, fields: Array, rates: Array | None) -> None:
        """Adds to its series. A stored result may lack its `rates`."""

    @property
    def is_idle(self) -> bool:
        """Whether this run has nothing that it could miss between the snapshots."""
        return False

    @cached_property
    def _in_a_run(self) -> Intervals:
        intervals = self.intervals
        assert intervals
        return intervals

    @property
    def interval(self) -> float:
        return self._in_a_run.fed

    @property
    def version(self) -> str:
        return observer_version(type(self))

    @property
    def times_name(self) -> str:
        """The name of the series that holds its sample times."""
        return f"{self.name}_times"

    def is_in(self, samples: Samples) -> bool:
        """Whether these samples hold its series."""
        return self.times_name in samples

    def add(self, series: Mapping[str, Array | Indices]) -> None:
        for name, values in series.items():
            self.parts[name].append(np.array(values, dtype=float))

    def record_all(self, t: Array, fields: Array, rates: Array | None) -> None:
        """Records each of these samples now, a block at a time."""
        self.add({self.times_name: t})
        for rows in block_slices(fields.shape):
            self.record(t[rows], fields[rows], None if rates is None else rates[rows])

    def _chosen(self, t: Array) -> Any:
        """The first sample in each recording interval, and the last of the run."""
        number = np.floor((t - self.scope.start) / self._in_a_run.recorded)
        chosen = (np.diff(number, prepend=self.state.get("interval_number", -1)) > 0) | (t >= self.end)
        self.state["interval_number"] = number[-1:]
        return chosen

    def end_at(self, t: float) -> None:
        self.end = t

    def observe(self, t: Array, fields: Array, rates: Array) -> None:
        chosen = self._chosen(t) if self._in_a_run.recorded else np.ones(len(t), bool)
        if chosen.all() and (fields[0].size >= _BATCH or not self._in_a_run.recorded):
            self.record_all(t, fields, rates)
        elif chosen.any():
            self.waiting.append((t[chosen], fields[chosen], rates[chosen]))
            if sum(part[1].size for part in self.waiting) >= _BATCH:
                self._record_waiting()

    def _joined_waiting(self) -> list[Array]:
        return [np.concatenate(parts) for parts in zip(*self.waiting, strict=True)]

    def _record_waiting(self) -> None:
        if batch := self._joined_waiting():
            self.waiting.clear()
            self.record_all(*batch)

    def _series(self) -> dict[str, Array]:
        for parts in self.parts.values():
            parts[:] = [np.concatenate(parts)]
        return {name: parts[0] for name, parts in self.parts.items() if len(parts[0])}

    def samples(self) -> dict[str, Array]:
        self._record_waiting()
        return self._series()

    def save(self) -> dict[str, Array]:
        """Waiting samples are saved as they are, so that a checkpoint changes no bit of the result."""
        state = {_STATE + name: values for name, values in self.state.items()}
        return self._series() | state | dict(zip(_WAITING, self._joined_waiting(), strict=False))

    def restore(self, saved: Mapping[str, Array]) -> None:
        self.parts.clear()
        self.waiting = [tuple(saved[name] for name in _WAITING)] if _WAITING[0] in saved else []
        self.state = {name.removeprefix(_STATE): saved[name] for name in saved if name.startswith(_STATE)}
        self.add({name: saved[name] for name in saved if not name.startswith(_STATE) and name not in _WAITING})
