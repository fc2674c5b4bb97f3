"""From a scenario to snapshots with their conserved quantities, for either study."""

import json
from typing import Any

import numpy as np

from kgflow.analysis.mode_amplitude import mode_series, mode_series_names
from kgflow.config.scenario import PaperRun, Scenario
from kgflow.config.several_fields import rate_name
from kgflow.physics import conserved
from kgflow.physics.problem import Problem
from kgflow.solver.splitting import BlowUp
from kgflow.solver.stepper import Block, Stepper
from kgflow.space.stored import space_attrs
from kgflow.storage.run import Run, file_attrs
from kgflow.studies.accurate import Choice, prepare, resolved_physics
from kgflow.studies.guard import GuardedStepper
from kgflow.studies.measures.during import measure_attrs, with_measures
from kgflow.support import provenance
from kgflow.support.arrays import Array
from kgflow.support.progress import progress


def make_stepper(
    scenario: Scenario, paper: PaperRun | None = None, choice: Choice | None = None, probe: float | None = None
) -> Stepper:
    """By the paper's recipe if `paper` is given, else accurately.

    With a `probe`, an accurate run samples it and its solitons between the snapshots, if those are too few.
    """
    if paper:
        from kgflow.studies.paper.recipe import PaperStepper
        from kgflow.studies.paper.setup import pose_as_published

        return PaperStepper(pose_as_published(scenario), paper)
    setup = prepare(scenario, choice)
    if probe is None or len(scenario.fields) > 1:
        return GuardedStepper(setup, with_measures(setup.problem, setup.schedule))
    from kgflow.analysis.watcher import watcher_for

    watcher = watcher_for(setup.problem, setup.schedule, probe)
    return GuardedStepper(setup, with_measures(setup.problem, setup.schedule, watcher))


def columns_of(problem: Problem) -> dict[str, tuple[int, ...]]:
    """The shape of each stored variable in one snapshot."""
    series = ["t", "energy", "momentum", *conserved.charge_names(problem), "energy_lost", "energy_gained"]
    series += mode_series_names(problem)
    fields = [name for field in problem.scenario.fields for name in (field, rate_name(field))]
    return dict.fromkeys(series, ()) | dict.fromkeys(fields, problem.grid.shape)


def measure(problem: Problem, block: Block) -> dict[str, Array]:
    """Every stored variable of a block."""
    if not len(block.t):
        return {name: np.zeros((0, *shape)) for name, shape in columns_of(problem).items()}
    energy, momentum = conserved.totals(problem, block.t, block.fields, block.rates)
    if not (finite := np.isfinite(energy)).all():
        raise BlowUp(block.t[finite.argmin()])
    values = {"t": block.t, "energy": energy, "momentum": momentum}
    values |= conserved.charges(problem, block.t, block.fields, block.rates)
    values |= {"energy_lost": block.lost, "energy_gained": block.gained}
    values |= mode_series(problem, block.t, block.fields, block.rates)
    for index, name in enumerate(problem.scenario.fields):
        values[name], values[rate_name(name)] = block.fields[:, index], block.rates[:, index]
    return values


def take(stepper: Stepper, block: Block) -> dict[str, Array]:
    """The stored variables of the stepper's latest block. Raises TooCoarse if the run must start again."""
    values = measure(stepper.problem, block)
    stepper.inspect(block, values["energy"])
    return values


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
        **space_attrs(names, problem.spaces),
        **stepping,
        "verify": problem.scenario.verify,
        **measure_attrs(stepper),
        "versions": json.dumps(provenance.versions()),
        "commit": provenance.commit(),
    }


def run_in_memory(stepper: Stepper) -> Run:
    problem, rows = stepper.problem, stepper.capacity
    arrays = {name: np.empty((rows, *shape)) for name, shape in columns_of(problem).items()}
    stored = 0
    with progress("simulating") as report:
        for block in stepper.blocks():
            for name, values in take(stepper, block).items():
                arrays[name][stored : stored + len(values)] = values
            stored += len(block.t)
            report(stepper.fraction)
    return Run.of(problem.grid.x, {name: values[:stored] for name, values in arrays.items()}, describe(stepper), {})
