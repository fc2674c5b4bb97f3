"""Observers, which see the fields between the snapshots, and the feed that shows the fields to them."""

from collections.abc import Mapping, Sequence
from typing import Any, Protocol, cast, runtime_checkable

import numpy as np

from kgflow.support.arrays import Array, Indices
from kgflow.support.fingerprint import digest


class Observer(Protocol):
    """Sees the fields at the first step, at equal intervals, and at the last step."""

    name: str  # unique among the observers of a run

    @property
    def interval(self) -> float:
        """The longest time between its samples."""

    @property
    def finished(self) -> bool:
        """Whether it needs no more samples."""

    @property
    def version(self) -> str:
        """Changes with its code, so that it never goes on from what other code saved."""

    def observe(self, t: Array, fields: Array, rates: Array) -> None:
        """`fields` and `rates` have the shape (samples, fields, *space). They may be overwritten after the call."""

    def end_at(self, t: float) -> None:
        """The run ends early, with the sample at this time, which is still to be shown."""

    def save(self) -> dict[str, Array]:
        """All that it needs to go on after a restart."""

    def restore(self, saved: Mapping[str, Array]) -> None: ...

    def samples(self) -> dict[str, Array]:
        """What it has found, as one-dimensional series for the result file."""


@runtime_checkable
class StopCondition(Protocol):
    """An observer that can end the run."""

    @property
    def stop_time(self) -> float:
        """The time of the sample at which the run must end. It is infinite until that sample has been seen."""


def multiples(stride: int, step: int, stop: int, last: int) -> Indices:
    """The steps after `step`, up to `stop`, that are multiples of `stride` or the `last` of the run."""
    found = np.arange(step - step % stride + stride, stop + 1, stride)
    return np.append(found, stop) if stop == last and stop % stride else found


class Feed:
    """Shows each observer the steps that it asks for, up to the step `last`."""

    def __init__(self, observers: Sequence[Observer], dt: float, last: int) -> None:
        self.observers, self.dt, self.last = list(observers), dt, last
        self.stop_condition: Any = next((own for own in observers if isinstance(own, StopCondition)), None)

    def _stride(self, observer: Observer) -> int:
        return max(int(observer.interval / self.dt), 1)

    @property
    def strides(self) -> set[int]:
        return set(map(self._stride, self.observers))

    @property
    def finished(self) -> bool:
        return all(observer.finished for observer in self.observers)

    def show_first(self, t: Array, fields: Array, rates: Array) -> None:
        for observer in self.observers:
            observer.observe(t, fields, rates)

    def _show(self, observer: Observer, steps: Indices, t: Array, fields: Array, rates: Array) -> None:
        due = ((steps % self._stride(observer) == 0) & (steps < self.last)) | (steps == self.last)
        if due.any() and not observer.finished:
            rows = slice(None) if due.all() else due  # a large field is not copied
            observer.observe(t[rows], fields[rows], rates[rows])

    def end_at(self, step: int, t: float) -> None:
        self.last = step
        for observer in self.observers:
            observer.end_at(t)

    def show(self, steps: Indices, t: Array, fields: Array, rates: Array) -> None:
        """If an observer ends the run at one of these steps, that becomes the `last`, and no other sees a later one."""
        for observer in sorted(self.observers, key=lambda own: own is not self.stop_condition):
            self._show(observer, steps, t, fields, rates)
            if observer is self.stop_condition and len(
                row := np.flatnonzero(t == cast(StopCondition, observer).stop_time)
            ):
                self.end_at(int(steps[row[0]]), float(t[row[0]]))

    def _prefix(self, observer: Observer) -> str:
        return f"observer_{observer.name}_{digest(observer.version)}_"

    def save(self) -> dict[str, Array]:
        saved: dict[str, Array] = {}
        for observer in self.observers:
            prefix = self._prefix(observer)
            saved |= {prefix: np.zeros(0)} | {prefix + name: values for name, values in observer.save().items()}
        return saved

    def restore(self, saved: Mapping[str, Array]) -> None:
        """An observer that is newer than the checkpoint is dropped, so that the run itself can go on."""
        self.observers = [observer for observer in self.observers if self._prefix(observer) in saved]
        for observer in self.observers:
            prefix = self._prefix(observer)
            names = (name for name in saved if name.startswith(prefix) and name != prefix)
            observer.restore({name.removeprefix(prefix): saved[name] for name in names})

    def samples(self) -> dict[str, Array]:
        return {name: values for observer in self.observers for name, values in observer.samples().items()}
