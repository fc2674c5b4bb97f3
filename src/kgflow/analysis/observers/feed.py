"""Showing a stored run to an observer: its snapshots if they are close enough, else its samples, else a replay."""

import math
import zlib
from collections.abc import Callable
from itertools import chain
from typing import Any, NamedTuple

import numpy as np

from kgflow.analysis.context import fields_at, has_rates
from kgflow.analysis.observers.recorder import Recorder, Samples
from kgflow.analysis.observers.replay import NotRepeatable, refuse_unrepeatable, replay
from kgflow.analysis.observers.scope import Scope, is_within
from kgflow.analysis.observers.standard import standard_observers
from kgflow.analysis.observers.stored import stored_samples
from kgflow.analysis.scales import typical_wavenumber
from kgflow.grid.stored import attrs_of_each_axis, grid_of
from kgflow.storage.run import Run
from kgflow.storage.snapshots import block_slices, blocks_of
from kgflow.support.arrays import Array

USABLE = 2.0  # radians between samples: the most at which any signal is used
_REMEMBERED = 8  # runs whose replays are kept in memory

Maker = Callable[[Scope], Recorder]


class Observed(NamedTuple):
    samples: Samples
    resolved: bool  # if not, what happened between the samples is unknown


_replays: dict[tuple[Any, ...], list[Samples] | None] = {}  # None for a run that cannot be repeated


def spacing_of(t: Array) -> float:
    return float(np.diff(t).max()) if len(t) > 1 else np.inf


def snapshots_serve(run: Run, interval: float) -> bool:
    """Whether they are this close, or as close as the steps, and have the rates and every point in their range."""
    spacings = (own.get("dx", np.inf) for own in attrs_of_each_axis(run))
    unthinned = all(len(x) > 1 and x[1] - x[0] < 1.5 * dx for x, dx in zip(run.axes, spacings, strict=True))
    return has_rates(run) and unthinned and is_within(spacing_of(run.t), max(interval, run.attrs.get("dt", 0)))


def follows_light(run: Run) -> bool:
    """Where the equation is unknown: whether light moves less than the field's features between snapshots."""
    if len(run.t) < 2:
        return False
    grid, count = grid_of(run), min(max(2**22 // math.prod(run.phi.shape[1:]), 1), 16)
    phi = run.phi[:: max(len(run.t) // count, 1)]
    each = (typical_wavenumber(grid.axis_last(phi, axis), np.zeros(2), line.dx) for axis, line in enumerate(grid.axes))
    return spacing_of(run.t) * max(each) <= USABLE


def on_snapshots(run: Run, observer: Recorder) -> Samples:
    for rows in block_slices(run.phi.shape):
        observer.record_all(run.t[rows], fields_at(run, rows), fields_at(run, rows, True) if has_rates(run) else None)
    return observer.samples()


def _identity(run: Run) -> tuple[Any, ...]:
    firsts = [values[0] for values in run.variables.values()]
    arrays = chain([*run.axes, run.t], firsts, *(blocks_of(run.variables[name]) for name in run.fields))
    checksums = (zlib.crc32(np.ascontiguousarray(values).data) for values in arrays)
    return run.attrs["scenario"], run.attrs.get("steps"), *checksums


def _replayed(run: Run, wanted: Recorder, make: Maker) -> Samples | None:
    """A run's first replay serves all the standard observers, so that several tables cost only one."""
    try:
        refuse_unrepeatable(run)
    except NotRepeatable:
        return None
    identity = _identity(run)
    if identity not in _replays and len(_replays) >= _REMEMBERED:
        del _replays[next(iter(_replays))]
    if (known := _replays.setdefault(identity, [])) is None:
        return None

    def observers(scope: Scope, dt: float) -> list[Recorder]:
        spacing = spacing_of(run.t) if snapshots_serve(run, np.inf) else np.inf
        others = [] if known or run.samples else standard_observers(scope, spacing)
        return [make(scope), *(own for own in others if own.name != wanted.name)]

    if samples := next(filter(wanted.is_in, known), None):
        return samples
    try:
        found = [observer.samples() for observer in replay(run, observers)]
    except NotRepeatable:
        _replays[identity] = None
        return None
    known[_REMEMBERED:] = found
    return found[0]


def between_snapshots(run: Run, scope: Scope, make: Maker) -> Samples | None:
    """The stored samples of the observer that `make` gives, or those of a replay. None if neither can be had."""
    observer = make(scope)
    return stored_samples(run, observer) or _replayed(run, observer, make)


def observe(run: Run, scope: Scope, make: Maker, from_snapshots: Samples | None = None) -> Observed:
    """The samples of the observer that `make` gives, from the closest source that it needs.

    `scope` is that of the run. `from_snapshots` spares the work of showing it the snapshots a second time.
    """
    observer, spacing = make(scope), spacing_of(run.t)
    if run.is_published or observer.is_idle:
        resolved = len(run.t) > 1
    elif (intervals := observer.intervals) is None:
        resolved = follows_light(run)
    elif snapshots_serve(run, intervals.needed):
        resolved = True
    elif samples := between_snapshots(run, scope, make):
        return Observed(samples, True)
    else:
        resolved = is_within(spacing, intervals.usable)
    return Observed(from_snapshots or on_snapshots(run, observer), resolved)
