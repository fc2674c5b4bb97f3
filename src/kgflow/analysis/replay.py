"""Running a stored result again, to see what happened between its snapshots."""

import zlib
from collections.abc import Iterator, Mapping
from dataclasses import replace
from itertools import chain
from typing import TYPE_CHECKING, Any

import numpy as np

from kgflow.analysis.context import fields_at, has_rates, problem_of
from kgflow.analysis.signals import RESOLUTION
from kgflow.analysis.watcher import RunWatcher
from kgflow.config.scenario import FileStart
from kgflow.errors import KgflowError
from kgflow.physics.posing import pose
from kgflow.physics.problem import Problem
from kgflow.storage.run import Run
from kgflow.storage.snapshots import blocks_of, peak
from kgflow.support.arrays import Array

if TYPE_CHECKING:
    from kgflow.solver.stepper import SplittingStepper

Samples = Mapping[str, Array]
_AGREEMENT = 1e-4  # of the field's range
_REMEMBERED = 8
_replays: dict[tuple[Any, ...], Samples | None] = {}


def _may_replay(run: Run) -> bool:
    """Only kgflow's own accurate runs can be repeated, and a sweep's members keep no tracks."""
    own = run.attrs.get("study") == "accurate" and "scenario" in run.attrs
    return own and not {"imported_from", "sweep_member"} & set(run.attrs) and len(run.t) > 1


def _is_whole(run: Run, problem: Problem) -> bool:
    """Whether each snapshot holds the whole state."""
    return has_rates(run) and len(run.x) == problem.scenario.grid.points


class _Window:
    """Shows a watcher only the result's own range of t and x."""

    def __init__(self, watcher: RunWatcher, columns: slice, after: float, before: float) -> None:
        self.watcher, self.columns, self.after, self.before = watcher, columns, after, before
        self.interval = watcher.interval
        self.save, self.restore, self.samples = watcher.save, watcher.restore, watcher.samples
        self.waiting: list[tuple[Array, Array, Array]] = []

    def observe(self, t: Array, phi: Array, pi: Array) -> None:
        """Looks wait, since the first snapshot may be in the same block."""
        rows = slice(np.searchsorted(t, self.after), np.searchsorted(t, self.before))
        if len(t[rows]):
            self.waiting.append((t[rows], phi[rows], pi[rows]))

    def show(self, t: Array, phi: Array, pi: Array) -> None:
        self.watcher.observe(t, phi[..., self.columns], pi[..., self.columns])

    def release(self) -> None:
        while self.waiting:
            self.show(*self.waiting.pop(0))


def _snapshots(stepper: "SplittingStepper", window: _Window) -> Iterator[tuple[int, Array, Array]]:
    """The step, the fields and their rates at each snapshot, from the stepper's present one."""
    yield int(stepper.clock[0]), stepper.problem.state[0], stepper.problem.state[1]
    while not stepper.done:
        window.release()
        block = stepper.advance()
        for t, phi, pi in zip(block.t, block.fields, block.rates, strict=True):
            yield round(t / stepper.schedule.dt), phi, pi


def _replay(run: Run, probe: float, finer: int) -> Samples | None:
    from kgflow.solver.schedule import make_schedule
    from kgflow.solver.stepper import SplittingStepper

    stored = problem_of(run)
    assert stored
    whole = _is_whole(run, stored)
    start = None
    if not whole and isinstance(stored.scenario.initial, FileStart):
        from kgflow.storage.start_file import file_start

        start = file_start(stored.scenario.initial.path, stored.scenario.grid, stored.scenario.fields)
    problem = stored if whole else pose(stored.scenario, start=start)
    stride = int(run.attrs["steps"]) // (problem.scenario.time.snapshots - 1)
    schedule = replace(make_schedule(problem), stride=stride)
    rows = {round(t / schedule.dt): row for row, t in enumerate(run.t.tolist())}
    points = np.rint((run.x - problem.grid.x[0]) / problem.grid.dx).astype(np.intp)
    if points.min() < 0 or points.max() >= problem.grid.points or any(step % stride for step in rows):
        return None

    columns, seen = slice(None), problem
    if not whole and not stored.grid.wraps:
        columns = slice(points[0], points[-1] + 1)
        seen = problem.part(columns)
    first, last, margin = float(run.t[0]), float(run.t[-1]), schedule.dt / 2
    window = _Window(RunWatcher(seen, probe, first, last, finer), columns, first + margin, last - margin)
    stepper = SplittingStepper(problem, schedule, window)
    stepper.clock[0] = min(rows) if whole else 0

    held = [run.variables[name] for name in run.fields]
    allowed = max(_AGREEMENT * (own.max() - own.min()) + RESOLUTION * peak(own) for own in held)
    for step, phi, pi in _snapshots(stepper, window):
        if step not in rows:
            continue
        row = rows[step]
        if not np.abs(phi[:, points] - fields_at(run, [row])[0]).max() <= allowed:
            return None
        if row == 0:
            window.show(run.t[:1], phi[None], pi[None])
        if row == len(run.t) - 1:
            window.release()
            window.show(run.t[-1:], phi[None], pi[None])
            return window.samples()
    return None


def _identity(run: Run) -> tuple[Any, ...]:
    firsts = [values[0] for values in run.variables.values()]
    arrays = chain([run.x, run.t], firsts, *(blocks_of(run.variables[name]) for name in run.fields))
    checksums = (zlib.crc32(np.ascontiguousarray(values).data) for values in arrays)
    return run.attrs["scenario"], run.attrs.get("steps"), *checksums


def replayed(run: Run, probe: float | None = None, finer: int = 1) -> Samples | None:
    """The samples of a watched repeat, `finer` times as close at the probe as the start suggests.

    None if the run cannot be repeated, or if the repeat misses the stored snapshots. Any probe will do for None.
    """
    if not _may_replay(run):
        return None
    identity = _identity(run)
    for (known, known_probe, known_finer), samples in _replays.items():
        serves = probe is None or samples is None or (known_probe, known_finer) == (probe, finer)
        if known == identity and serves:
            return samples
    try:
        samples = _replay(run, probe or 0.0, finer)
    except KgflowError:  # its start file is gone, say
        samples = None
    if len(_replays) >= _REMEMBERED:
        del _replays[next(iter(_replays))]
    _replays[identity, probe or 0.0, finer] = samples
    return samples
