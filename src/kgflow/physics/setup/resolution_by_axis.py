"""Lines through a 2D or 3D grid, as problems of their own, so that the 1D resolution check serves any grid.

They pass wherever the initial condition or a term of the equation changes fastest, and wherever a formula could hide a
feature.
"""

from collections.abc import Iterator
from functools import cached_property
from itertools import islice, product

import numpy as np

from kgflow.formulas.evaluation import evaluate
from kgflow.formulas.names import COORDINATES, field_variable, substituted, uses_place, with_numbers
from kgflow.formulas.singular_points import singular_points
from kgflow.formulas.tree import Tree, variables
from kgflow.grid.box import Box
from kgflow.physics.initial.frames import centres_of
from kgflow.physics.model.line_cuts import Position, distinct_lines, line_cut_through
from kgflow.physics.model.problem import Problem
from kgflow.physics.model.terms import exact_trees, scattered_times
from kgflow.physics.setup.resolution import InputProfile, Misfit, ResolutionCheck, field_sizes
from kgflow.support.arrays import Array

_MOST_MARKED = 9  # lines through singular points, along each axis
_TERM_POINTS = {2: 256, 3: 48}  # along each axis, at which a term is sampled


def singular_points_along(tree: Tree, box: Box) -> list[Array]:
    """For each axis, the places at which a formula in the coordinates alone could be sharp."""
    middle = {name: axis.ends[0] + 0.5137 * axis.length for name, axis in zip(COORDINATES, box.axes, strict=False)}
    meshes = (np.linspace(*axis.ends, 257) for axis in box.axes)
    return [singular_points(tree, name, mesh, middle) for name, mesh in zip(middle, meshes, strict=True)]


def _formulas(problem: Problem) -> Iterator[Tree]:
    """The formulas of the initial condition and of the terms that vary in space, in the coordinates alone."""
    scenario = problem.scenario
    trees = [*problem.potential.slopes.trees, *problem.drives.trees, *problem.dampings.trees]
    trees += [tree for values in problem.boundary_values for tree in values.formulas]
    trees += exact_trees(scenario)
    fields = {field_variable(index): value for index, value in enumerate(problem.typical_fields)}
    numbers = {**scenario.numbers(), **problem.potential.slopes.numbers, **fields, "t": scenario.time.at(0.382)}
    return (with_numbers(tree, numbers) for tree in dict.fromkeys(trees) if uses_place(tree))


def sharpest_lines(problem: Problem, axis: int) -> list[Position]:
    """One point on each of the lines along `axis` that together show the inputs at their sharpest."""
    box = problem.grid
    assert isinstance(box, Box)
    found = [tuple(sum(line.ends) / 2 for line in box.axes), *centres_of(problem.scenario)[:_MOST_MARKED]]
    found += [box.roughest(values, axis) for kind in problem.state for values in kind]
    coarse = box.resampled([min(points, _TERM_POINTS[len(box.shape)]) for points in box.shape])
    for tree in _formulas(problem):
        found.append(coarse.roughest(np.nan_to_num(evaluate(tree, coarse.place) + np.zeros(coarse.shape)), axis))
        marks = [
            own.tolist() or [middle] for own, middle in zip(singular_points_along(tree, box), found[0], strict=True)
        ]
        marks[axis] = [found[0][axis]]
        found += islice(product(*(own[:: len(own) // _MOST_MARKED + 1] for own in marks)), _MOST_MARKED)
    lows, highs = np.array([line.ends for line in box.axes]).T
    inside = [tuple(np.clip(point, lows, highs).tolist()) for point in found]
    return distinct_lines(inside, axis)


class _LineResolutionCheck(ResolutionCheck):
    def __init__(self, problem: Problem, centres: Array, along_boundaries: list[Tree]) -> None:
        super().__init__(problem)
        self.centres, self.along_boundaries = centres, along_boundaries

    @cached_property
    def profiles(self) -> list[InputProfile]:
        return [*super().profiles, *map(self._boundary_profile, self.along_boundaries)]

    def _boundary_profile(self, tree: Tree) -> InputProfile:
        times = scattered_times(self.time, 8 if "t" in variables(tree) else 2)[:, None]

        def sample(x: Array) -> Array:
            return evaluate(tree, {**self.numbers, "x": x, "t": times}) + np.zeros((len(times), len(x)))

        return InputProfile("boundary", sample, sample(self.grid.x), self._singular_points(tree, t=float(times[-1, 0])))

    def _initial_profiles(self) -> Iterator[InputProfile]:
        return (own._replace(sharp=np.append(own.sharp, self.centres)) for own in super()._initial_profiles())

    def _reached(self, x: Array) -> Array:
        """The field may come from off the line."""
        return np.ones(len(x))

    def _can_hide_nothing(self) -> bool:
        return False


class AxisResolutionCheck:
    """The `ResolutionCheck` of the worst of the lines along one axis."""

    def __init__(self, lines: list[ResolutionCheck]) -> None:
        self.lines = lines

    def misfit(self, points: int, around: float | None = None) -> Misfit:
        return max(line.misfit(points, around) for line in self.lines)

    def initial_misfit(self, points: int) -> Misfit:
        return max(line.initial_misfit(points) for line in self.lines)

    @property
    def is_level(self) -> bool:
        """Whether no input varies along the axis."""
        spreads = (np.ptp(profile.held, axis=1).max() for line in self.lines for profile in line.profiles)
        return not any(
            line.problem.boundaries and line.problem.boundaries.any_varies for line in self.lines
        ) and not any(spreads)

    def plainly_held(self) -> bool:
        return all(line.grid.points >= 16 and line.plainly_held() for line in self.lines)

    @cached_property
    def size(self) -> float:
        return max(line.size for line in self.lines)


def _along_boundaries(problem: Problem, axis: int, through: Position) -> list[Tree]:
    """The boundary values that vary along this axis, in x and t, where the other coordinates are those of `through`."""
    name = COORDINATES[axis]
    meanings: dict[str, Tree] = {own: ("num", x) for own, x in zip(COORDINATES, through, strict=False)}
    formulas = (tree for values in problem.boundary_values for tree in values.formulas)
    return [substituted(tree, meanings | {name: ("var", "x")}) for tree in formulas if name in variables(tree)]


def resolution_checks(problem: Problem) -> list[ResolutionCheck | AxisResolutionCheck]:
    """One for each axis. In 2D or 3D, every line's misfit is judged against the size of the whole field."""
    if not isinstance(problem.grid, Box):
        return [ResolutionCheck(problem)]
    centres = np.reshape(centres_of(problem.scenario), (-1, len(problem.grid.shape)))
    lines: list[list[ResolutionCheck]] = [
        [
            _LineResolutionCheck(line_cut_through(problem, axis, point), own, _along_boundaries(problem, axis, point))
            for point in sharpest_lines(problem, axis)
        ]
        for axis, own in enumerate(centres.T)
    ]
    every = [line for along in lines for line in along]
    size = max(*(line.own_size for line in every), *(float(np.ptp(field)) for field in problem.state[0])) or 1.0
    sizes = field_sizes(problem.state)
    for line in every:
        line.size, line.field_sizes = size, sizes
    return list(map(AxisResolutionCheck, lines))
