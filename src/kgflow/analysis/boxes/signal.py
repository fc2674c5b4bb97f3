"""A field at one point of a stored box: from its samples, else its snapshots, else a repeat of the run."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from kgflow.analysis.boxes.probe import PointWatcher, read_at, sample_names, stencil_at
from kgflow.analysis.boxes.snapshot import box_of, is_uncut, problem_at
from kgflow.analysis.context import stored_scenario
from kgflow.analysis.sampling import USABLE, WANTED, Signal, radians_a_look
from kgflow.config.scenario import FileStart
from kgflow.errors import KgflowError
from kgflow.physics.posing import pose
from kgflow.physics.problem import Problem
from kgflow.storage.run import Run, field_names
from kgflow.storage.snapshots import peak
from kgflow.support.arrays import Array

_FEWEST_SNAPSHOTS = 51
_AGREEMENT = 1e-4  # of the field's size


def _sampled(run: Run, samples: Mapping[str, Array], point: Sequence[float]) -> Signal | None:
    """Within the result's own times."""
    if "point_t" not in samples or samples["point"].tolist() != list(point):
        return None
    t, margin = samples["point_t"], 1e-12 * run.t[-1]
    kept = (t >= run.t[0] - margin) & (t <= run.t[-1] + margin)
    phi, pi = (samples[name][kept] for name in sample_names(field_names(run.attrs).index(run.name)))
    return Signal(t[kept], phi, pi) if kept.any() else None


def _from_the_start(run: Run) -> Problem | None:
    scenario = stored_scenario(run)
    if scenario is None or "imported_from" in run.attrs or len(run.t) < 2:
        return None
    if not isinstance(scenario.initial, FileStart):
        return pose(scenario)
    return problem_at(run, 0) if is_uncut(run) and run.t[0] == 0 else None


def _repeated(run: Run, point: Sequence[float], stored: Signal) -> Signal | None:
    """None if the run cannot be repeated, or if the repeat misses the `stored` values."""
    from kgflow.solver.schedule import make_schedule
    from kgflow.solver.stepper import SplittingStepper

    if (problem := _from_the_start(run)) is None:
        return None
    schedule = replace(make_schedule(problem), stride=int(run.attrs["steps"]) // (problem.scenario.time.snapshots - 1))
    watcher, at_snapshots = PointWatcher(problem, schedule, point), []
    for block in SplittingStepper(problem, schedule, watcher).blocks():
        if len(block.t):
            at_snapshots.append(watcher.read(block.t, block.fields, block.rates))
            if block.t[-1] >= run.t[-1]:
                break
    if not watcher.stencils:
        return None
    t, *values = np.hstack(at_snapshots)
    phi = np.interp(run.t, t, values[2 * field_names(run.attrs).index(run.name)])
    agrees = np.abs(phi - stored.phi).max() <= _AGREEMENT * peak(run.phi)
    return _sampled(run, watcher.samples(), point) if agrees else None


def _is_noisy(run: Run) -> bool:
    scenario = stored_scenario(run)
    return bool(scenario and scenario.temperature)


def _judged(signal: Signal, run: Run) -> Signal:
    if _is_noisy(run):  # π is rough however closely it is looked at, and the watcher follows the shortest wave
        return signal
    every_step = len(signal.t) > 2 and np.diff(signal.t).max() < 1.5 * run.attrs["dt"]
    return signal._replace(resolved=bool(every_step or radians_a_look(signal, peak(run.phi)) <= USABLE))


def box_signal(run: Run, point: Sequence[float]) -> Signal:
    """φ and π at `point`; NaN if that lies outside the box."""
    box = box_of(run)
    if (stencil := stencil_at(box, point, _is_noisy(run))) is None:
        return Signal(run.t, *np.full((2, len(run.t)), np.nan))
    if sampled := _sampled(run, run.samples, point):
        return _judged(sampled, run)
    stored = Signal(run.t, read_at(stencil, run.phi), None if run.pi is None else read_at(stencil, run.pi))
    # No pulse that the grid can hold passes unseen between snapshots so close.
    sees_all = len(run.t) > 2 and np.diff(run.t).max() <= 2 * box.dx
    turn = radians_a_look(stored, peak(run.phi)) if sees_all else np.inf
    if turn <= WANTED and len(run.t) >= _FEWEST_SNAPSHOTS and run.pi is not None:
        return stored
    try:
        repeated = _repeated(run, point, stored)
    except KgflowError:
        repeated = None
    return _judged(repeated, run) if repeated else stored._replace(resolved=turn <= USABLE)
