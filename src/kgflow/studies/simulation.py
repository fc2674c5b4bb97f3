"""From a scenario to snapshots with their conserved quantities, for either study."""

import json
from typing import Any

import numpy as np

from kgflow.config.scenario import PaperRun, Scenario
from kgflow.physics import conserved
from kgflow.physics.boundaries import absorber_width
from kgflow.physics.problem import Problem, pose
from kgflow.solver.schedule import make_schedule
from kgflow.solver.stepper import Block, SplittingStepper, Stepper, blown_up
from kgflow.storage.run import FIELDS, SERIES, Run, file_attrs
from kgflow.support import provenance
from kgflow.support.arrays import Array
from kgflow.support.progress import progress


def make_stepper(scenario: Scenario, paper: PaperRun | None = None) -> Stepper:
    """By the paper's recipe if `paper` is given, else accurately."""
    if paper:
        from kgflow.studies.paper.recipe import PaperStepper
        from kgflow.studies.paper.setup import pose_as_published

        return PaperStepper(pose_as_published(scenario), paper)
    problem = pose(scenario)
    return SplittingStepper(problem, make_schedule(problem))


def measure(problem: Problem, block: Block) -> dict[str, Array]:
    """Every stored variable of a block."""
    grid, potential = problem.grid, problem.potential
    energy, momentum = conserved.energy_and_momentum(grid, potential, block.phi, block.pi)
    if not (finite := np.isfinite(energy)).all():
        raise blown_up(block.t[finite.argmin()])
    charge = conserved.charge(grid, potential, block.phi)
    series = zip(SERIES, (energy, momentum, charge, block.lost, block.gained), strict=True)
    return {"t": block.t, "phi": block.phi, "pi": block.pi, **dict(series)}


def describe(stepper: Stepper) -> dict[str, Any]:
    """The global attributes of a finished run."""
    problem, stepping = stepper.problem, stepper.attrs()
    grid, resolved = problem.grid, problem.scenario.physics()
    resolved["grid"]["boundary"], resolved["solver"]["dt"] = problem.boundary, stepping["dt"]
    width = absorber_width(problem.scenario.grid) if problem.boundary == "absorbing" else 0.0
    if width:
        resolved["grid"]["absorber_width"] = width
    return {
        **file_attrs(),
        "study": "paper" if stepping["integrator"] == "paper" else "accurate",
        "scenario": json.dumps(resolved),
        "boundary": problem.boundary,
        "wrap": grid.wrap,
        "shift": grid.shift,
        "closed": int(grid.closed),
        "dx": grid.dx,
        **stepping,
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
            for name, values in measure(problem, block).items():
                arrays[name][stored : stored + len(values)] = values
            stored += len(block.t)
            report(stepper.fraction)
    t, phi, pi = (arrays.pop(name)[:stored] for name in ("t", *FIELDS))
    series = {name: values[:stored] for name, values in arrays.items()}
    return Run(problem.grid.x, t, phi, pi, series, describe(stepper))
