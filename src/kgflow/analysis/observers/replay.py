"""Running a stored result again, to show observers what happened between its snapshots."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any, TypeVar, cast

import numpy as np

from kgflow.analysis.context import has_rates, problem_of
from kgflow.analysis.initial_state import initial_condition_of
from kgflow.analysis.observers.scope import Scope
from kgflow.analysis.signals import RESOLUTION
from kgflow.errors import KgflowError
from kgflow.grid.bounded import BoundedAxis
from kgflow.physics.model.problem import Problem
from kgflow.physics.setup.build import build_problem
from kgflow.solver.observers import Feed, Observer
from kgflow.solver.timestep import Schedule, make_schedule
from kgflow.storage.run import Run, field_names
from kgflow.storage.snapshots import peak
from kgflow.support.arrays import Array

if TYPE_CHECKING:
    from kgflow.solver.stepper import Block

_AGREEMENT = 1e-4  # of a field's range: a repeat that misses a snapshot by more is another run

Observers = TypeVar("Observers", bound=Sequence[Observer])


class NotRepeatable(Exception):
    """Says why a result cannot be run again."""


def refuse_unrepeatable(run: Run) -> None:
    """Raises NotRepeatable unless this is an accurate run of kgflow's. A run of a sweep keeps only a summary."""
    if "imported_from" in run.attrs or "scenario" not in run.attrs:
        raise NotRepeatable("an imported file is not run again")
    if run.attrs.get("study") != "accurate":
        raise NotRepeatable("the paper's recipe is not run again")
    if "sweep_member" in run.attrs or len(run.t) < 2 or run.fields != field_names(run.attrs):
        raise NotRepeatable("this is only part of a result")


class _Cropped:
    """Shows an observer only some of the points."""

    def __init__(self, observer: Observer, points: Sequence[Any]) -> None:
        self.observer, self.points = observer, points

    def __getattr__(self, name: str) -> Any:
        return getattr(self.observer, name)

    def observe(self, t: Array, fields: Array, rates: Array) -> None:
        self.observer.observe(t, fields[..., *self.points], rates[..., *self.points])


def _lacks_boundary_values(problem: Problem) -> bool:
    """Whether a Dirichlet boundary holds the initial condition's own values, which a file does not record."""
    for axis, spec in zip(problem.grid.axes, problem.scenario.grid.axes, strict=True):
        for side, boundary in enumerate(axis.boundaries if isinstance(axis, BoundedAxis) else ()):
            value = spec.ends[side].value if spec.ends else None
            if boundary.fixed and any(
                problem.scenario.value_for(name, value, None) is None for name in problem.scenario.fields
            ):
                return True
    return False


def _problem_to_repeat(run: Run, stored: Problem, is_whole: bool) -> Problem:
    """The problem for a replay: from the first snapshot if that holds the whole state, else from the beginning."""
    if is_whole and not _lacks_boundary_values(stored):
        return stored
    problem = build_problem(stored.scenario, initial_data=initial_condition_of(run, stored.scenario))
    return replace(problem, state=stored.state, expansion=stored.expansion) if is_whole else problem


class _SnapshotCheck:
    """Compares a replay with the stored snapshots."""

    def __init__(self, run: Run, problem: Problem, schedule: Schedule) -> None:
        self.run, self.schedule = run, schedule
        self.rows = {step: row for row, step in enumerate(schedule.step_at(run.t).tolist())}
        pairs = zip(run.axes, problem.grid.axes, strict=True)
        self.points = [np.rint((x - line.x[0]) / line.dx).astype(np.intp) for x, line in pairs]
        if any(own.min() < 0 or own.max() >= count for own, count in zip(self.points, problem.grid.shape, strict=True)):
            raise NotRepeatable("its points are not those of its scenario")
        self.index = np.ix_(*self.points) if run.phi.shape[1:] != problem.grid.shape else ()
        held = [run.variables[name] for name in run.fields]
        self.allowed = max(_AGREEMENT * (own.max() - own.min()) + RESOLUTION * peak(own) for own in held)

    def check(self, block: "Block") -> None:
        for step, t, fields in zip(self.schedule.step_at(block.t).tolist(), block.t, block.fields, strict=True):
            if (row := self.rows.get(step)) is None:
                continue
            for name, phi in zip(self.run.fields, fields, strict=True):
                if not np.abs(phi[self.index] - self.run.variables[name][row]).max() <= self.allowed:
                    raise NotRepeatable(f"a repeat parts from the stored field by t = {t:.4g}")


def _replay(run: Run, make: Callable[[Scope, float], Observers]) -> Observers:
    from kgflow.solver.stepper import SplittingStepper

    stored = problem_of(run)
    assert stored
    is_whole = has_rates(run) and stored.grid.shape == stored.scenario.grid.shape
    problem = _problem_to_repeat(run, stored, is_whole)
    time = problem.scenario.time
    stride = round(time.duration / float(run.attrs["dt"])) // (time.snapshots - 1)
    schedule = replace(make_schedule(problem), stride=stride)
    comparison, stepper = _SnapshotCheck(run, problem, schedule), SplittingStepper(problem, schedule)
    first, last = min(comparison.rows), max(comparison.rows)
    if any(step % stride and step != run.attrs["steps"] for step in comparison.rows):  # a run may end early
        raise NotRepeatable("its times are not those of its scenario")

    stepper.clock[0] = first if is_whole else 0
    while stepper.clock[0] < first:
        stepper.advance_towards(first)
    comparison.check(opening := stepper.now())

    # An axis that was cropped is observed over the same range, and one that was only thinned over all of it.
    points = [
        slice(None) if is_whole or line.is_periodic else slice(own[0], own[-1] + 1)
        for line, own in zip(stored.grid.axes, comparison.points, strict=True)
    ]
    observers = make(Scope.of_problem(problem.part(points), float(run.t[0]), float(run.t[-1])), schedule.dt)
    stepper.feed = Feed([cast(Observer, _Cropped(own, points)) for own in observers], schedule.dt, last)
    stepper.feed.show_first(run.t[:1], opening.fields, opening.rates)
    while stepper.clock[0] < last and not stepper.feed.finished:
        comparison.check(stepper.advance_towards(last))
    return observers


def replay(run: Run, make: Callable[[Scope, float], Observers]) -> Observers:
    """The observers that `make` gives for a scope and a time step, once they have seen the result's own range.

    Raises NotRepeatable if the run cannot be repeated, or if the repeat misses the stored snapshots.
    """
    refuse_unrepeatable(run)
    try:
        return _replay(run, make)
    except KgflowError as error:  # for example, if the file of its initial condition is gone
        raise NotRepeatable(str(error).rstrip(".")) from None
