"""The accurate study's grid and step, as first chosen from the inputs. Nothing here compiles or steps."""

import math
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any, NamedTuple

from kgflow.config.box import BoxSpec
from kgflow.config.scenario import Scenario
from kgflow.errors import ConfigError
from kgflow.grid.coarse import CoarseGrid
from kgflow.physics.boundaries.absorbing import absorber_width
from kgflow.physics.initial.base import InitialData
from kgflow.physics.model.problem import Problem
from kgflow.physics.setup.build import build_problem
from kgflow.physics.setup.points import as_points, check_points, choose_points
from kgflow.solver.substeps import varies_in_time
from kgflow.solver.timestep import Schedule, auto_step, check_length, make_schedule, schedule_with, tolerance_of
from kgflow.storage.readers.continuation import continued
from kgflow.storage.readers.initial import initial_data_from_file
from kgflow.support import limits

_MOST_COARSE_POINTS = 2**19
_ROUGH_TOLERANCE = 1e-5
_FINER_TRIAL = {1: 2**16, 2: 512, 3: 64}  # the most points along an axis, by the number of axes
# Limits on adaptive restarts, as factors over the first attempt. The verification run reports the error that is left.
MOST_POINTS, MOST_STEPS = 7, 50
SMALL_BOX = 2**15  # up to so many points, refining a 2D or 3D grid does not count towards the limit


class Choice(NamedTuple):
    """What earlier attempts at a run have shown its `auto` settings to need. All are numbers, for the checkpoint."""

    points: float = 0  # 0 leaves them to the inputs
    longest_step: float = math.inf
    more_points: float = 1  # the factor over the first attempt's
    more_steps: float = 1  # likewise, apart from what the points have asked for
    stopped_at: float = math.nan  # the time at which the last attempt's step was found too long,
    error: float = math.nan  # and the error that it had
    points_y: float = 0
    points_z: float = 0
    blow_up_time: float = math.nan  # if it is known, the run ends just before it

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(int(points) for points in (self.points, self.points_y, self.points_z) if points)

    def with_shape(self, shape: Sequence[int]) -> "Choice":
        return self._replace(**dict(zip(("points", "points_y", "points_z"), shape, strict=False)))


def most_points(shape: Sequence[int]) -> int:
    """An upper bound on the points to which a run can refine a grid of this shape."""
    last = 1.7 ** len(shape)  # the refinement that passes the limit, with its rounding to fast sizes
    if len(shape) == 1:
        return min(round(shape[0] * MOST_POINTS * last), limits.POINTS)
    points = math.prod(shape)
    return max(points, min(round(max(points, SMALL_BOX) * MOST_POINTS * last), limits.REFINED_BOX_POINTS))


class Setup(NamedTuple):
    asked: Scenario  # with its `auto` settings as they were typed
    choice: Choice
    problem: Problem
    schedule: Schedule


def _build_as_given(scenario: Scenario, initial_data: InitialData | None) -> Problem:
    shape = scenario.grid.shape
    points, most = as_points(shape), _FINER_TRIAL[len(shape)]
    try:
        problem = build_problem(scenario, initial_data=initial_data)
    except ConfigError as error:
        if any("not finite" in fault.message for fault in error.faults):
            raise
        # On too coarse a grid a sound initial condition can look as if it had another fault.
        try:
            finer = build_problem(
                scenario.with_grid(points=as_points([min(3 * n + 1, max(n, most)) for n in shape])),
                initial_data=initial_data,
            )
        except ConfigError:
            finer = None
        if finer:
            check_points(finer, points)
        raise
    check_points(problem, points)
    return problem


def _with_attainable_tolerance(problem: Problem) -> Problem:
    """A missed boundary condition limits the accuracy, so `auto` aims no higher unless a tolerance was given."""
    scenario = problem.scenario
    if not problem.misfits or scenario.solver.tolerance:
        return problem
    solver = scenario.solver.model_copy(update={"tolerance": _ROUGH_TOLERANCE})
    return replace(problem, scenario=scenario.model_copy(update={"solver": solver}))


def build_resolved(scenario: Scenario, points: Any = 0) -> Problem:
    """The problem on a grid that holds it. Its own scenario has a number for `points`."""
    initial_data = initial_data_from_file(scenario)
    if scenario.grid.points != "auto":
        problem = _build_as_given(scenario, initial_data)
        return _with_attainable_tolerance(problem) if scenario.solver.dt == "auto" else problem

    def build(points: Any) -> Problem:
        return _with_attainable_tolerance(build_problem(scenario.with_grid(points=points), initial_data=initial_data))

    if not points:
        first_guess = build(as_points(scenario.grid.shape))
        points = choose_points(first_guess, tolerance_of(first_guess.scenario.solver))
    return build(points)


def with_points(scenario: Scenario) -> Scenario:
    """The scenario with a number in place of `points: auto`."""
    return build_resolved(scenario).scenario if scenario.grid.points == "auto" else scenario


def prepare(scenario: Scenario, choice: Choice | None = None) -> Setup:
    """Raises ConfigError for whatever can be known to be wrong before the run."""
    choice, scenario = choice or Choice(), continued(scenario)
    check_length(scenario)
    problem = build_resolved(scenario, as_points(choice.shape or [0]))
    scenario = scenario.model_copy(update={"solver": problem.scenario.solver})
    schedule = make_schedule(problem)
    longest = choice.longest_step
    if scenario.grid.points == scenario.solver.dt == "auto":
        # On a grid with points to spare, stability keeps the step well inside the tolerance. This one has none.
        longest = min(longest, auto_step(problem, schedule.method, tolerance_of(scenario.solver) / 10))
    if schedule.dt > longest:
        schedule = schedule_with(problem, schedule.method, longest)
    return Setup(scenario, choice, problem, schedule)


def prepare_coarsely(scenario: Scenario) -> tuple[Problem, Schedule]:
    """As `prepare`, for planning. A large 2D or 3D grid is built on a coarser grid, so its step is an estimate."""
    scenario, shape = continued(scenario), scenario.grid.shape
    if len(shape) > 1 and (excess := scenario.grid.count / _MOST_COARSE_POINTS) > 2:
        coarser = [max(min(points, 32), round(points / excess ** (1 / len(shape)))) for points in shape]
        check_length(scenario)
        with suppress(ConfigError):  # on its own grid it may have no fault, or another
            coarse = build_problem(
                scenario.with_grid(points=tuple(coarser)), initial_data=initial_data_from_file(scenario)
            )
            check_points(coarse, shape)
            grids = tuple(CoarseGrid(grid, shape) for grid in coarse.grids)
            problem = replace(coarse, scenario=coarse.scenario.with_grid(points=shape), grids=grids)
            return problem, make_schedule(problem)
    return prepare(scenario)[2:]


def _periodic_words(problem: Problem, axis: int) -> str | dict[str, str] | None:
    """The periodic boundary conditions along an axis, as a config gives them. None if it has boundaries."""
    lines, fields = [grid.axes[axis] for grid in problem.grids], problem.scenario.fields
    if not lines[0].is_periodic:
        return None
    if problem.layered and any(problem.scenario.grid.axes[axis].absorbs):
        return "absorbing"
    periodicities = {name: line.attrs()["wrap"] for name, line in zip(fields, lines, strict=True)}
    return periodicities if len(fields) > 1 else periodicities[fields[0]]


def resolved_physics(problem: Problem, dt: float) -> dict[str, Any]:
    """The scenario with nothing left on `auto`, so that it gives the same run again."""
    scenario, resolved = problem.scenario, problem.scenario.physics()
    resolved["solver"]["dt"] = dt
    if not varies_in_time(problem):
        resolved["solver"].pop("tolerance", None)
    elif scenario.solver.dt == "auto":  # so that the same steps are cut
        resolved["solver"]["tolerance"] = tolerance_of(scenario.solver)
    if isinstance(grid_spec := scenario.grid, BoxSpec):
        given = grid_spec.with_boundaries().model_dump(mode="json", exclude_none=True)["boundary"]
        joined = {name: _periodic_words(problem, axis) for axis, name in enumerate(grid_spec.coordinates)}
        resolved["grid"] |= {"points": list(grid_spec.shape), "boundary": {n: joined[n] or given[n] for n in joined}}
    elif problem.grid.is_periodic:
        resolved["grid"]["boundary"] = _periodic_words(problem, 0)
    if "absorbing" in problem.boundary:
        resolved["grid"]["absorber_width"] = absorber_width(scenario.grid)
    return resolved
