"""Lines through a box, as problems of their own, so that whatever judges a line can judge a box.

They pass wherever the start or a term of the equation changes fastest, and wherever a formula could hide a feature.
"""

from collections.abc import Iterator
from functools import cached_property
from itertools import islice, product

import numpy as np

from kgflow.config.several_fields import rate_name
from kgflow.formulas.formula import Tree, evaluate
from kgflow.formulas.landmarks import landmarks
from kgflow.formulas.names import COORDINATES, field_variable, uses_place, with_numbers
from kgflow.physics.landscape import landscape_of
from kgflow.physics.layers import absorber_width, refuse_solitons_in_layers
from kgflow.physics.problem import Problem
from kgflow.physics.resolution import Misfit, Profile, Survey
from kgflow.physics.solitons import State
from kgflow.physics.starts import state_of
from kgflow.physics.starts.excited import as_start
from kgflow.physics.starts.frames import centres_of
from kgflow.physics.terms import formula_tree
from kgflow.space.box import Box
from kgflow.support.arrays import Array

Point = tuple[float, ...]
_MOST_MARKED = 9  # lines through landmarks, along each axis
_TERM_POINTS = {2: 256, 3: 48}  # along each axis, at which a term is looked at


def transect(problem: Problem, axis: int, through: Point, points: int = 0) -> Problem:
    """The line along `axis` through a point, on the box's own points or on so many."""
    scenario, box_start = problem.scenario, problem.start
    assert box_start
    spaces = tuple(space.axes[axis].resampled(points) if points else space.axes[axis] for space in problem.spaces)
    held = {name: place for own, (name, place) in enumerate(zip(COORDINATES, through, strict=False)) if own != axis}
    changes = {"through": held, "points": spaces[0].points, "absorber_width": absorber_width(scenario.grid) or "auto"}
    on_line = scenario.model_copy(update={"grid": scenario.grid.axes[axis].model_copy(update=changes)})

    def start(x: Array) -> State:
        others = [np.full((1,) * np.ndim(x), place) for place in through]
        return as_start(state_of(box_start, *others[:axis], x, *others[axis + 1 :]))

    return Problem(on_line, spaces, landscape_of(on_line), state_of(start, spaces[0].x), start)


def marks_along(tree: Tree, box: Box) -> list[Array]:
    """For each axis, the places at which a formula in the coordinates alone could be sharp."""
    middle = {name: axis.ends[0] + 0.5137 * axis.length for name, axis in zip(COORDINATES, box.axes, strict=False)}
    meshes = (np.linspace(*axis.ends, 257) for axis in box.axes)
    return [landmarks(tree, name, mesh, middle) for name, mesh in zip(middle, meshes, strict=True)]


def _formulas(problem: Problem) -> Iterator[Tree]:
    """Those of the start and of the terms that vary in space, in the coordinates alone."""
    scenario = problem.scenario
    trees = [*problem.landscape.slopes.trees, *problem.drives.trees, *problem.dampings.trees]
    for item in getattr(scenario.initial, "items", [scenario.initial]):
        names = [name for field in scenario.fields for name in (field, rate_name(field))]
        trees += [formula_tree(item.formula(name), scenario, ("x",), "") for name in names if item.type == "formula"]
    fields = {field_variable(index): value for index, value in enumerate(problem.typical_fields)}
    numbers = {**scenario.numbers(), **problem.landscape.slopes.numbers, **fields, "t": 0.382 * scenario.time.end}
    return (with_numbers(tree, numbers) for tree in dict.fromkeys(trees) if uses_place(tree))


def telling_points(problem: Problem, axis: int) -> list[Point]:
    """One on each of the lines along `axis` that between them show the box at its sharpest."""
    box = problem.grid
    assert isinstance(box, Box)
    found = [tuple(sum(line.ends) / 2 for line in box.axes), *centres_of(problem.scenario)[:_MOST_MARKED]]
    found += [box.roughest(values, axis) for kind in problem.state for values in kind]
    coarse = box.resampled([min(points, _TERM_POINTS[len(box.shape)]) for points in box.shape])
    for tree in _formulas(problem):
        found.append(coarse.roughest(np.nan_to_num(evaluate(tree, coarse.place) + np.zeros(coarse.shape)), axis))
        marks = [own.tolist() or [middle] for own, middle in zip(marks_along(tree, box), found[0], strict=True)]
        marks[axis] = [found[0][axis]]
        found += islice(product(*(own[:: len(own) // _MOST_MARKED + 1] for own in marks)), _MOST_MARKED)
    lows, highs = np.array([line.ends for line in box.axes]).T
    inside = [tuple(np.clip(point, lows, highs).tolist()) for point in found]
    return list({tuple(np.delete(point, axis).round(9)): point for point in inside}.values())


def refuse_solitons_in_box_layers(problem: Problem) -> None:
    """On lines through the middle and each placed shape, and lumps wherever the start is largest.

    A wall may run on into a layer, since it has no end.
    """
    if not problem.has_layers or problem.landscape.count > 1:
        return
    box = problem.grid
    chief = [tuple(sum(line.ends) / 2 for line in box.axes), *centres_of(problem.scenario)]
    peaks = np.array([pick(values) for values in problem.state for pick in (np.argmin, np.argmax)])
    for point in dict.fromkeys([*chief, *zip(*(x.tolist() for x in box.place_of(peaks).values()), strict=True)]):
        for axis in range(len(box.axes)):
            line = transect(problem, axis, point)
            refuse_solitons_in_layers(line.scenario, line.potential, line.grid.x, line.phi, line.pi, point not in chief)


class _LineSurvey(Survey):
    def __init__(self, problem: Problem, centres: Array) -> None:
        super().__init__(problem)
        self.centres = centres

    def _start_profiles(self) -> Iterator[Profile]:
        return (own._replace(sharp=np.append(own.sharp, self.centres)) for own in super()._start_profiles())

    def _reached(self, x: Array) -> Array:
        """The field may come from off the line."""
        return np.ones(len(x))

    def _can_hide_nothing(self) -> bool:
        return False


class AxisSurvey:
    """As a `Survey`, of the worst of the lines along one axis."""

    def __init__(self, lines: list[Survey]) -> None:
        self.lines = lines

    def misfit(self, points: int, around: float | None = None) -> Misfit:
        return max(line.misfit(points, around) for line in self.lines)

    def start_misfit(self, points: int) -> Misfit:
        return max(line.start_misfit(points) for line in self.lines)

    @property
    def is_level(self) -> bool:
        """Whether no input varies along the axis."""
        spreads = (np.ptp(profile.held, axis=1).max() for line in self.lines for profile in line.profiles)
        return not any(line.problem.walls and line.problem.walls.any_varies for line in self.lines) and not any(spreads)

    def plainly_held(self) -> bool:
        return all(line.space.points >= 16 and line.plainly_held() for line in self.lines)

    @cached_property
    def size(self) -> float:
        return max(line.size for line in self.lines)


def axis_surveys(problem: Problem) -> list[Survey | AxisSurvey]:
    """One for each axis. In a box, every line's misfit is judged against the size of the whole field."""
    if not isinstance(problem.grid, Box):
        return [Survey(problem)]
    centres = np.reshape(centres_of(problem.scenario), (-1, len(problem.grid.shape)))
    lines: list[list[Survey]] = [
        [_LineSurvey(transect(problem, axis, point), own) for point in telling_points(problem, axis)]
        for axis, own in enumerate(centres.T)
    ]
    every = [line for along in lines for line in along]
    size = max(*(line.own_size for line in every), *(float(np.ptp(field)) for field in problem.state[0])) or 1.0
    for line in every:
        line.size = size
    return list(map(AxisSurvey, lines))
