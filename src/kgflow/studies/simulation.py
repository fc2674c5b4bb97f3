"""From a scenario to snapshots with their conserved quantities, for either study."""

import json
from typing import Any

import numpy as np

from kgflow.config.scenario import PaperRun, Scenario
from kgflow.physics import conserved
from kgflow.physics.problem import Problem
from kgflow.solver.splitting import BlowUp
from kgflow.solver.stepper import Block, Stepper
from kgflow.storage.run import FIELDS, SERIES, Run, file_attrs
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
    if probe is None:
        return GuardedStepper(setup, with_measures(setup.problem, setup.schedule))
    from kgflow.analysis.watcher import watcher_for

    watcher = watcher_for(setup.problem, setup.schedule, probe)
    return GuardedStepper(setup, with_measures(setup.problem, setup.schedule, watcher))


def measure(problem: Problem, block: Block) -> dict[str, Array]:
    """Every stored variable of a block."""
    if not len(block.t):
        return {"t": block.t, "phi": block.phi, "pi": block.pi, **dict.fromkeys(SERIES, block.t)}
    grid, potential = problem.grid, problem.potential
    energy, momentum = conserved.energy_and_momentum(grid, potential, block.phi, block.pi)
    if not (finite := np.isfinite(energy)).all():
        raise BlowUp(block.t[finite.argmin()])
    charge = conserved.charge(grid, potential, block.phi)
    series = zip(SERIES, (energy, momentum, charge, block.lost, block.gained), strict=True)
    return {"t": block.t, "phi": block.phi, "pi": block.pi, **dict(series)}


def take(stepper: Stepper, block: Block) -> dict[str, Array]:
    """The stored variables of the stepper's latest block. Raises TooCoarse if the run must start again."""
    values = measure(stepper.problem, block)
    stepper.inspect(block, values["energy"])
    return values


def describe(stepper: Stepper) -> dict[str, Any]:
    """The global attributes of a finished run."""
    problem, stepping = stepper.problem, stepper.attrs()
    grid, resolved = problem.grid, resolved_physics(problem, stepping["dt"])
    return {
        **file_attrs(),
        "study": "paper" if stepping["integrator"] == "paper" else "accurate",
        "scenario": json.dumps(resolved),
        "boundary": problem.boundary,
        **grid.attrs(),
        **stepping,
        "verify": problem.scenario.verify,
        **measure_attrs(stepper),
        "versions": json.dumps(provenance.versions()),
        "commit": provenance.commit(),
    }


def run_in_memory(stepper: Stepper) -> Run:
    problem, rows = stepper.problem, stepper.capacity
    arrays = {name: np.empty(rows) for name in ("t", *SERIES)}
    arrays |= {name: np.empty((rows, problem.grid.points)) for name in FIELDS}
    stored = 0
    with progress("simulating") as report:
        for block in stepper.blocks():
            for name, values in take(stepper, block).items():
                arrays[name][stored : stored + len(values)] = values
            stored += len(block.t)
            report(stepper.fraction)
    t, phi, pi = (arrays.pop(name)[:stored] for name in ("t", *FIELDS))
    series = {name: values[:stored] for name, values in arrays.items()}
    return Run(problem.grid.x, t, phi, pi, series, describe(stepper))
