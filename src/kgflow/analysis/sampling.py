"""Looks at a result that are close enough in time: its snapshots, else its stored samples, else a replay."""

from typing import NamedTuple

import numpy as np

from kgflow.analysis.context import fields_at, has_rates, problem_of, stored_scenario
from kgflow.analysis.replay import Samples, replayed
from kgflow.analysis.scales import scales_of, typical_wavenumber
from kgflow.analysis.signals import probe
from kgflow.analysis.walls import fixed_motion
from kgflow.analysis.watcher import Recorder, probe_need, sample_name, track_need
from kgflow.space.stored import space_of
from kgflow.storage.run import Run, field_names
from kgflow.storage.snapshots import block_slices, peak
from kgflow.support.arrays import Array

# In radians between looks: what is asked of a run that can be repeated, and the most at which any signal is used.
WANTED, USABLE = 0.9, 2.0
_FINER = (4, 16, 64, 256)  # for a field that turns out faster than its start suggested
_SLACK = 1 + 1e-9


class Motion(NamedTuple):
    samples: Samples  # as a Recorder gives them
    resolved: bool  # if not, what happened between the looks is unknown


class Signal(NamedTuple):
    t: Array
    phi: Array
    pi: Array | None
    resolved: bool = True


def _spacing(t: Array) -> float:
    return float(np.diff(t).max()) if len(t) > 1 else np.inf


def _snapshots_serve(run: Run, need: float) -> bool:
    """Whether they are close enough, with π and every point in their range."""
    unthinned = len(run.x) > 1 and run.x[1] - run.x[0] < 1.5 * run.attrs.get("dx", np.inf)
    return has_rates(run) and unthinned and _spacing(run.t) <= max(need, run.attrs.get("dt", 0)) * _SLACK


def _samples_fit(run: Run) -> bool:
    """Stored samples are of the whole run."""
    times, problem = run.samples.get("look_t"), problem_of(run)
    if times is None or problem is None:
        return False
    return np.array_equal(times[[0, -1]], run.t[[0, -1]]) and len(run.x) == problem.scenario.grid.points


def samples_of(run: Run) -> Samples | None:
    """Those that were stored, or those of a replay. None if neither can be had."""
    return run.samples if _samples_fit(run) else replayed(run)


def _follows_light(run: Run) -> bool:
    """Where the equation is unknown: whether light moves less than the field's features between snapshots."""
    if len(run.t) < 2:
        return False
    phi = run.phi[:: max(len(run.t) // 16, 1)]
    return _spacing(run.t) * typical_wavenumber(phi, np.zeros(2), space_of(run).dx) <= USABLE


def motion_of(run: Run, *, solitons: bool = False, paths: bool = False) -> Motion:
    """Sightings of `solitons`, or the steps of the centroids' `paths`. Without the equation, of `run.phi` alone."""
    problem = problem_of(run)
    recorder = Recorder(problem, space_of(run), solitons=solitons, paths=paths)
    if run.is_published or not (recorder.solitons or recorder.paths):
        resolved = len(run.t) > 1
    elif recorder.scales is None:
        resolved = _follows_light(run)
    elif _snapshots_serve(run, track_need(recorder.scales, np.ptp(run.t))):
        resolved = True
    elif samples := samples_of(run):
        return Motion(samples, True)
    else:
        resolved = _spacing(run.t) <= 2 * recorder.scales.track_interval
    for rows in block_slices(run.phi.shape):
        if problem:
            recorder.record(run.t[rows], fields_at(run, rows), fields_at(run, rows, True) if has_rates(run) else None)
        else:
            recorder.record(run.t[rows], run.phi[rows], None)
    return Motion(recorder.samples(), resolved)


def radians_a_look(signal: Signal, scale: float) -> float:
    """How far a typical swing turns between looks.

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


def _sampled(samples: Samples | None, x: float, field: int) -> Signal | None:
    if not samples or "probe_t" not in samples or samples["probe_x"][0] != x:
        return None
    return Signal(samples["probe_t"], samples[sample_name("probe_phi", field)], samples[sample_name("probe_pi", field)])


def _signal_on_grid(run: Run, x: float) -> Signal:
    space, scenario, field = space_of(run), stored_scenario(run), field_names(run.attrs).index(run.name)
    noisy = bool(scenario and scenario.temperature)
    snapshots = Signal(
        run.t, probe(space, run.phi, x, noisy), None if run.pi is None else probe(space, run.pi, x, noisy)
    )
    if run.is_published or np.isnan(snapshots.phi).all():
        return snapshots
    problem, scale = problem_of(run), max(peak(run.variables[name]) for name in run.fields)
    if problem is None:
        return snapshots._replace(resolved=_follows_light(run) and radians_a_look(snapshots, scale) <= USABLE)

    scales = scales_of(problem)

    def serves(signal: Signal) -> bool:
        every_step = _spacing(signal.t) < 1.5 * run.attrs.get("dt", 0)
        if noisy:  # π is rough however closely it is looked at
            return every_step or _spacing(signal.t) <= scales.probe_interval * _SLACK
        return every_step or radians_a_look(signal, scale) <= WANTED

    if _snapshots_serve(run, probe_need(scales, np.ptp(run.t))) and serves(snapshots):
        return snapshots
    best = _sampled(run.samples, x, field) if _samples_fit(run) else None
    refinements = _FINER if best else (1, *_FINER)
    for finer in refinements:
        if best and serves(best):
            return best
        best = _sampled(replayed(run, x, finer), x, field) or best
    if best:
        return best._replace(resolved=radians_a_look(best, scale) <= USABLE)
    close = _spacing(run.t) <= 5 * scales.probe_interval
    return snapshots._replace(resolved=close and radians_a_look(snapshots, scale) <= USABLE)


def signal_of(run: Run, x: float) -> Signal:
    """φ and π at `x`; NaN if that lies outside the box."""
    signal, scenario = _signal_on_grid(run, x), stored_scenario(run)
    field = field_names(run.attrs).index(run.name)
    fixed = fixed_motion(scenario, x, signal.t, field) if scenario and not run.is_published else None
    return Signal(signal.t, *fixed, signal.resolved) if fixed else signal
