"""From a scenario to snapshots with their conserved quantities, for either study."""

import json
import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from kgflow.analysis.solitons.mode_amplitude import mode_series, mode_series_names
from kgflow.config.scenario import PaperRun, Scenario
from kgflow.formulas.names import ENERGY_TERMS, EXPANSION_NAMES, rate_name
from kgflow.grid.stored import grid_attrs
from kgflow.physics.model import conserved
from kgflow.physics.model.problem import Problem
from kgflow.solver.observers import Observer
from kgflow.solver.splitting import BlowUp
from kgflow.solver.stepper import Block, Stepper
from kgflow.storage.frequent import series_name, slice_name
from kgflow.storage.run import Run, file_attrs
from kgflow.studies.adaptive_restart import AdaptiveStepper, keeping_measures
from kgflow.studies.preparation import Choice, Setup, prepare, resolved_physics
from kgflow.support import provenance
from kgflow.support.arrays import Array
from kgflow.support.progress import progress


def stop_observers(setup: Setup) -> Sequence[Observer]:
    """The observer of `time.stop` alone, if the scenario has that key."""
    if setup.problem.scenario.time.stop is None:
        return ()
    from kgflow.analysis.observers.measures import MeasureSet

    return MeasureSet(setup.problem, setup.schedule.dt, (), curves_until=-math.inf).observers


def make_stepper(
    scenario: Scenario,
    paper: PaperRun | None = None,
    choice: Choice | None = None,
    probe: float | Sequence[float] | None = None,
    threads: int | None = None,
) -> Stepper:
    """A stepper for the paper's recipe if `paper` is given, else an accurate one.

    With a `probe`, an accurate run also gets the standard observers, if its snapshots are too few for them.
    """
    if paper:
        from kgflow.studies.paper.recipe import PaperStepper
        from kgflow.studies.paper.setup import build_as_published

        return PaperStepper(build_as_published(scenario), paper)
    setup = prepare(scenario, choice)
    observers: Sequence[Observer] = ()
    if probe is not None or scenario.measures:
        from kgflow.analysis.observers.standard import observers_of_run

        observers = observers_of_run(setup.problem, setup.schedule, probe)
    stepper = AdaptiveStepper(setup, observers, threads)
    stepper.keep_series()
    return stepper


def columns_of(problem: Problem) -> dict[str, tuple[int, ...]]:
    """The shape of each stored variable in one snapshot."""
    series = ["t", "energy", *conserved.momentum_names(problem), *conserved.charge_names(problem)]
    series += [*EXPANSION_NAMES, *ENERGY_TERMS] if problem.expansion else ["energy_lost", "energy_gained"]
    series += mode_series_names(problem)
    fields = [name for field in problem.scenario.fields for name in (field, rate_name(field))]
    return dict.fromkeys(series, ()) | dict.fromkeys(fields, problem.grid.shape)


def frequent_columns(stepper: Stepper) -> dict[str, tuple[int, ...]]:
    """The same shapes, for the series and slices that are kept at `series_t`."""
    problem, time = stepper.problem, stepper.problem.scenario.time
    if not (stepper.each > 1 or (time.slices and stepper.each == time.each)):
        return {}
    columns, sizes = columns_of(problem), dict(zip(problem.grid.place, problem.grid.shape, strict=True))
    found: dict[str, tuple[int, ...]] = {series_name(name): () for name, shape in columns.items() if not shape}
    for name, held in (time.slices or {}).items():
        shape = tuple(size for axis, size in sizes.items() if axis not in held)
        found |= {slice_name(name, variable): shape for variable in columns if columns[variable]}
    return found


def _frequent_values(stepper: Stepper, values: dict[str, Array]) -> dict[str, Array]:
    problem, scenario = stepper.problem, stepper.problem.scenario
    if not len(values["t"]):
        return {name: np.zeros((0, *shape)) for name, shape in frequent_columns(stepper).items()}
    found = {series_name(name): own for name, own in values.items() if own.ndim == 1}
    for name, held in (scenario.time.slices or {}).items():
        for field, grid in zip(scenario.fields, problem.grids, strict=True):
            found[slice_name(name, field)] = grid.slice_at(values[field], held)
            found[slice_name(name, rate_name(field))] = grid.of_rates.slice_at(values[rate_name(field)], held)
    return found


def _frequent_attrs(stepper: Stepper) -> dict[str, Any]:
    if not frequent_columns(stepper):
        return {}
    slices = stepper.problem.scenario.time.slices
    return {"series_times": stepper.series_times} | ({"slices": json.dumps(slices)} if slices else {})


def _observer_attrs(stepper: Stepper) -> dict[str, str]:
    if not (stepper.observers or stepper.problem.scenario.measures):
        return {}
    from kgflow.analysis.observers.standard import observer_attrs

    return observer_attrs(stepper.problem.scenario, stepper.observers)


def measure(problem: Problem, block: Block) -> dict[str, Array]:
    """Every stored variable of a block."""
    if not len(block.t):
        return {name: np.zeros((0, *shape)) for name, shape in columns_of(problem).items()}
    terms, momentum = conserved.totals_by_term(problem, block.t, block.fields, block.rates)
    if not (finite := np.isfinite(energy := conserved.energy_of(terms))).all():
        raise BlowUp(block.t[finite.argmin()])
    values = {"t": block.t, "energy": energy}
    values |= zip(conserved.momentum_names(problem), momentum.T, strict=True)
    values |= conserved.charges(problem, block.t, block.fields, block.rates)
    if problem.expansion:
        values |= zip([*EXPANSION_NAMES, *ENERGY_TERMS], [*problem.expansion.at(block.t), *terms], strict=True)
    else:
        values |= {"energy_lost": block.lost, "energy_gained": block.gained}
    values |= mode_series(problem, block.t, block.fields, block.rates)
    for index, name in enumerate(problem.scenario.fields):
        values[name], values[rate_name(name)] = block.fields[:, index], block.rates[:, index]
    return values


def take(stepper: Stepper, block: Block) -> dict[str, Array]:
    """The stored variables of the stepper's latest block. Raises TooCoarse if the run must start again."""
    values = measure(stepper.problem, block)
    stepper.inspect(block, values["energy"])
    if not frequent_columns(stepper):
        return values
    whole = stepper.is_snapshot(block.t)
    snapshots = values if whole.all() else {name: own[whole] for name, own in values.items()}
    return snapshots | _frequent_values(stepper, values)


def describe(stepper: Stepper) -> dict[str, Any]:
    """The global attributes of a finished run."""
    problem, stepping = stepper.problem, stepper.attrs()
    names, resolved = problem.scenario.fields, resolved_physics(problem, stepping["dt"])
    return {
        **file_attrs(),
        "study": "paper" if stepping["integrator"] == "paper" else "accurate",
        "scenario": json.dumps(resolved),
        "boundary": problem.boundary,
        **({} if names == ("phi",) else {"fields": " ".join(names)}),
        **grid_attrs(names, problem.grids),
        **stepping,
        **_frequent_attrs(stepper),
        "verify": problem.scenario.verify,
        **_observer_attrs(stepper),
        "versions": json.dumps(provenance.versions()),
        "commit": provenance.commit(),
    }


def run_in_memory(stepper: Stepper) -> Run:
    problem, rows = stepper.problem, stepper.capacity
    arrays = {name: np.empty((rows, *shape)) for name, shape in columns_of(problem).items()}
    often = (rows - 1) * stepper.each + 1
    arrays |= {name: np.empty((often, *shape)) for name, shape in frequent_columns(stepper).items()}
    stored = dict.fromkeys(arrays, 0)
    with progress("simulating") as report, keeping_measures(stepper):
        for block in stepper.blocks():
            for name, values in take(stepper, block).items():
                arrays[name][stored[name] : stored[name] + len(values)] = values
                stored[name] += len(values)
            report(stepper.fraction)
    variables = {name: values[: stored[name]] for name, values in arrays.items()}
    return Run.of(
        [line.x for line in problem.grid.axes], variables, describe(stepper), stepper.samples()
    ).with_checksums()
