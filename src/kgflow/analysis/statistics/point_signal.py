"""A stored field at one point, sampled often enough to follow its motion."""

from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from kgflow.analysis.context import stored_scenario
from kgflow.analysis.observers.feed import USABLE, between_snapshots, follows_light, snapshots_serve, spacing_of
from kgflow.analysis.observers.probe import ProbeObserver, read_at, stencil_at
from kgflow.analysis.observers.recorder import field_series
from kgflow.analysis.observers.scope import Scope, is_within
from kgflow.analysis.solitons.reflectors import fixed_motion
from kgflow.storage.run import Run, field_names
from kgflow.storage.snapshots import peak
from kgflow.support.arrays import Array

_WANTED = 0.9  # radians between samples: what is asked of a run that can be repeated
_FINER = (1, 4, 16, 64, 256)  # for a field that turns out faster than its initial condition suggested


class Signal(NamedTuple):
    t: Array
    phi: Array
    pi: Array | None
    resolved: bool = True


def radians_per_sample(signal: Signal, scale: float) -> float:
    """The phase by which a typical oscillation advances between samples.

    With π it is found from the trapezoid rule's error, θ²/12 of the step, which aliasing cannot hide.
    """
    if len(signal.t) < 3:
        return np.inf
    steps, gaps = np.diff(signal.phi), np.diff(signal.t)
    noise = 1e-7 * scale * np.sqrt(len(steps)) + 1e-300
    if signal.pi is None:
        bend = np.linalg.norm(np.diff(steps / gaps)) * gaps.mean() / (np.linalg.norm(steps) + noise)
        return float(2 * np.arcsin(min(bend / 2, 1)))
    error = np.linalg.norm(steps - gaps * (signal.pi[1:] + signal.pi[:-1]) / 2)
    size = np.linalg.norm(gaps * np.hypot(signal.pi[1:], signal.pi[:-1])) / np.sqrt(2)
    return float(np.sqrt(12 * error / (size + noise)))


def _signal_on_grid(run: Run, point: Sequence[float]) -> Signal:
    scope, field = Scope.of_run(run), run.fields.index(run.name)
    scenario = stored_scenario(run)
    noisy = bool(scenario and scenario.temperature)
    if (stencil := stencil_at(scope.grids[field], point, bool(scenario and scenario.lives_on_points))) is None:
        return Signal(run.t, np.full(len(run.t), np.nan), None if run.pi is None else np.full(len(run.t), np.nan))
    best = snapshots = Signal(run.t, read_at(stencil, run.phi), None if run.pi is None else read_at(stencil, run.pi))
    if run.is_published:
        return snapshots
    scale = max(peak(run.variables[name]) for name in run.fields)
    if scope.problem is None:
        return snapshots._replace(resolved=follows_light(run) and radians_per_sample(snapshots, scale) <= USABLE)

    def serves(signal: Signal) -> bool:
        spacing = spacing_of(signal.t)
        if spacing < 1.5 * run.attrs.get("dt", 0):  # it has every step
            return True
        if noisy:  # π is rough however closely it is sampled
            return is_within(spacing, scope.scales.probe_interval)
        return radians_per_sample(signal, scale) <= _WANTED

    intervals = scope.probe_intervals()
    if snapshots_serve(run, intervals.needed) and serves(snapshots):
        return snapshots
    for finer in _FINER:
        if not (samples := between_snapshots(run, scope, partial(ProbeObserver, where=point, finer=finer))):
            break
        phi, pi = (samples[field_series(name, field)] for name in ("probe_phi", "probe_pi"))
        if serves(best := Signal(samples["probe_times"], phi, pi)):
            return best
    is_close = best is not snapshots or spacing_of(run.t) <= intervals.usable
    return best._replace(resolved=is_close and radians_per_sample(best, scale) <= USABLE)


def signal_of(run: Run, point: Sequence[float]) -> Signal:
    """φ and π at a point. They are NaN if it lies outside the domain."""
    signal, scenario = _signal_on_grid(run, point), stored_scenario(run)
    if scenario is None or run.is_published:
        return signal
    fixed = fixed_motion(scenario, point, signal.t, field_names(run.attrs).index(run.name))
    return Signal(signal.t, *fixed, signal.resolved) if fixed else signal
