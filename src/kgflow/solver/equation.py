"""A problem in the form that the compiled loop takes. Inner tuples are plain, which Numba recognises fastest."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from kgflow.grid.base import Operator
from kgflow.jit.threads import ThreadPool
from kgflow.physics.boundaries.values import does_work
from kgflow.physics.model.expansion import PrescribedExpansion
from kgflow.physics.model.problem import Problem
from kgflow.solver.chunks import CHANGING, PARTS, STEADY, TABULATED, UNDAMPED
from kgflow.solver.codegen import CHUNK, LAYER, ROW
from kgflow.solver.kernels import NO_KERNEL, make_kernel
from kgflow.support.arrays import Array, Indices, aligned

_MOST_TABULATED = 2**16  # points; a table takes as much memory as 22 copies of the field


class Damping(NamedTuple):
    kind: int
    is_uniform: bool
    rates: tuple[Any, ...]  # a kernel


class BoundaryEntries(NamedTuple):
    """Each grid's `BoundaryWork`, by rising point."""

    starts: Indices  # the first entry of each chunk
    entries: Indices  # field, boundary and point
    factors: Array  # of the field, of its rate, and of the boundary's value


class Equation(NamedTuple):
    slopes: tuple[Any, ...]  # kernels
    drives: tuple[Any, ...]
    power: tuple[Any, ...]  # ∂V/∂t
    damping: tuple[Any, ...]
    temperature: float
    weights: Array  # of the integral; empty unless the energy lost and gained is recorded
    boundary_work: tuple[Any, ...]


class WorkerData(NamedTuple):
    """One thread."""

    rank: int
    gate: int
    operators: Indices  # for each field, the addresses of its Laplacian and of that one's data
    scratch: Array


def _damping(problem: Problem) -> Damping:
    term, layer, grid = problem.dampings, problem.layer, problem.grid
    if not term and layer is None:
        return Damping(UNDAMPED, True, tuple(NO_KERNEL))
    if isinstance(problem.expansion, PrescribedExpansion):
        term = replace(term, trees=tuple(("+", tree, problem.expansion.friction) for tree in term.trees))
    is_small = len(grid.shape) == 1 and grid.points <= _MOST_TABULATED
    kind = CHANGING if term.uses_time else TABULATED if is_small else STEADY
    if kind == TABULATED and not problem.scenario.temperature:
        return Damping(kind, False, tuple(NO_KERNEL))
    if layer is None:
        return Damping(kind, not term.uses_place, tuple(make_kernel(term, grid.place)))
    with_layers = replace(term, trees=tuple(("+", tree, ("var", LAYER)) for tree in term.trees))
    return Damping(kind, False, tuple(make_kernel(with_layers, grid.place | {LAYER: layer})))


def _boundary_entries(problem: Problem) -> BoundaryEntries:
    if not does_work(problem.scenario) or problem.expansion:
        return BoundaryEntries(np.zeros(0, np.intp), np.zeros((0, 3), np.intp), np.zeros((0, 3)))
    entries, factors = [], []
    for field, grid in enumerate(problem.grids):
        work = grid.boundary_work()
        entries.append(np.column_stack([np.full_like(work.boundary, field), work.boundary, work.point]))
        factors.append(np.column_stack([work.of_field, work.of_rate, work.of_value]))
    points = np.concatenate(entries)[:, 2]
    order = np.argsort(points, kind="stable")
    starts = np.searchsorted(points[order], np.arange(0, problem.grid.points + CHUNK, CHUNK))
    return BoundaryEntries(starts, np.concatenate(entries)[order], np.concatenate(factors)[order])


def equation_of(problem: Problem) -> Equation:
    place, potential = problem.grid.place, problem.potential
    return Equation(
        slopes=tuple(make_kernel(potential.slopes, place)),
        drives=tuple(make_kernel(problem.drives, place) if problem.drives else NO_KERNEL),
        power=tuple(NO_KERNEL if potential.steady or problem.expansion else make_kernel(potential.rate, place)),
        damping=tuple(_damping(problem)),
        temperature=float(problem.scenario.temperature),
        weights=np.zeros(0) if problem.conserves_energy or problem.expansion else problem.grid.weights.ravel(),
        boundary_work=tuple(_boundary_entries(problem)),
    )


def workers_of(pool: ThreadPool, operators: list[list[Operator]]) -> list[tuple[Any, ...]]:
    """`operators` has, for each field, one for each thread."""
    workers = []
    for rank, own in enumerate(zip(*operators, strict=True)):
        addresses = np.array([(operator.address, operator.data.ctypes.data) for operator in own], np.int64)
        scratch = aligned(PARTS * len(own) * ROW).reshape(PARTS, len(own), ROW)
        workers.append(tuple(WorkerData(rank, pool.gate, addresses, scratch)))
    return workers
