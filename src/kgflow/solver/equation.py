"""A problem in the form that the compiled loop takes. Inner tuples are plain, which Numba recognises fastest."""

from typing import Any, NamedTuple

import numpy as np

from kgflow.grid.base import Operator
from kgflow.jit.threads import Crew
from kgflow.physics.boundaries.values import does_work
from kgflow.physics.model.problem import Problem
from kgflow.physics.model.terms import Term
from kgflow.solver import loop
from kgflow.solver.codegen import CHUNK, LAYER, ROW
from kgflow.solver.kernels import NO_KERNEL, make_kernel
from kgflow.support.arrays import Array, Indices, aligned

_MOST_TABULATED = 2**16  # points; a table takes as much memory as 22 copies of the field


class Damping(NamedTuple):
    kind: int
    is_uniform: bool
    rates: tuple[Any, ...]  # a kernel


class WallEntries(NamedTuple):
    """Each space's `WallWork`, by rising point."""

    starts: Indices  # the first entry of each chunk
    entries: Indices  # field, wall and point
    factors: Array  # of the field and of its rate


class Equation(NamedTuple):
    slopes: tuple[Any, ...]  # kernels
    drives: tuple[Any, ...]
    power: tuple[Any, ...]  # ∂V/∂t
    damping: tuple[Any, ...]
    temperature: float
    weights: Array  # of the integral; empty if no energy is lost or gained
    wall_work: tuple[Any, ...]


class Member(NamedTuple):
    """One thread."""

    rank: int
    gate: int
    operators: Indices  # for each field, the addresses of its Laplacian and of that one's data
    scratch: Array


def _damping(problem: Problem) -> Damping:
    term, layer, grid = problem.dampings, problem.layer, problem.grid
    if not term and layer is None:
        return Damping(loop.UNDAMPED, True, tuple(NO_KERNEL))
    is_small = len(grid.shape) == 1 and grid.points <= _MOST_TABULATED
    kind = loop.CHANGING if term.uses_time else loop.TABULATED if is_small else loop.STEADY
    if kind == loop.TABULATED and not problem.scenario.temperature:
        return Damping(kind, False, tuple(NO_KERNEL))
    if layer is None:
        return Damping(kind, not term.uses_place, tuple(make_kernel(term, grid.place)))
    with_layers = Term(tuple(("+", tree, ("var", LAYER)) for tree in term.trees), term.numbers)
    return Damping(kind, False, tuple(make_kernel(with_layers, grid.place | {LAYER: layer})))


def _wall_entries(problem: Problem) -> WallEntries:
    if not does_work(problem.scenario):
        return WallEntries(np.zeros(0, np.intp), np.zeros((0, 3), np.intp), np.zeros((0, 2)))
    entries, factors = [], []
    for field, space in enumerate(problem.spaces):
        work = space.wall_work()
        entries.append(np.column_stack([np.full_like(work.wall, field), work.wall, work.point]))
        factors.append(np.column_stack([work.of_field, work.of_rate]))
    points = np.concatenate(entries)[:, 2]
    order = np.argsort(points, kind="stable")
    starts = np.searchsorted(points[order], np.arange(0, problem.grid.points + CHUNK, CHUNK))
    return WallEntries(starts, np.concatenate(entries)[order], np.concatenate(factors)[order])


def equation_of(problem: Problem) -> Equation:
    place, landscape = problem.grid.place, problem.landscape
    return Equation(
        slopes=tuple(make_kernel(landscape.slopes, place)),
        drives=tuple(make_kernel(problem.drives, place) if problem.drives else NO_KERNEL),
        power=tuple(NO_KERNEL if landscape.steady else make_kernel(landscape.rate, place)),
        damping=tuple(_damping(problem)),
        temperature=float(problem.scenario.temperature),
        weights=np.zeros(0) if problem.conserves_energy else problem.grid.weights.ravel(),
        wall_work=tuple(_wall_entries(problem)),
    )


def members_of(crew: Crew, operators: list[list[Operator]]) -> list[tuple[Any, ...]]:
    """`operators` has, for each field, one for each thread."""
    members = []
    for rank, own in enumerate(zip(*operators, strict=True)):
        addresses = np.array([(operator.address, operator.data.ctypes.data) for operator in own], np.int64)
        scratch = aligned(loop.PARTS * len(own) * ROW).reshape(loop.PARTS, len(own), ROW)
        members.append(tuple(Member(rank, crew.gate, addresses, scratch)))
    return members
