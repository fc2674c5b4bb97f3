"""The accurate study's grid and step, as first chosen from the inputs. Nothing here compiles or steps."""

import math
from typing import Any, NamedTuple

from kgflow.config.scenario import FileStart, Scenario
from kgflow.errors import ConfigError
from kgflow.physics.layers import absorber_width
from kgflow.physics.points import check_points, choose_points
from kgflow.physics.posing import pose
from kgflow.physics.problem import Problem
from kgflow.physics.starts import Start
from kgflow.solver.schedule import Schedule, auto_step, check_length, make_schedule, schedule_with, tolerance_of
from kgflow.solver.substeps import varies_in_time


class Choice(NamedTuple):
    """What earlier attempts at a run have shown its `auto` settings to need. All are numbers, for the checkpoint."""

    points: float = 0  # 0 leaves them to the inputs
    longest_step: float = math.inf
    more_points: float = 1  # the factor over the first attempt's
    more_steps: float = 1  # likewise, apart from what the points have asked for
    stopped_at: float = math.nan  # the time at which the last attempt's step was found too long,
    error: float = math.nan  # and the error that it had


class Setup(NamedTuple):
    asked: Scenario  # with its `auto` settings as they were typed
    choice: Choice
    problem: Problem
    schedule: Schedule


def start_from_file(scenario: Scenario) -> Start | None:
    if not isinstance(scenario.initial, FileStart):
        return None
    from kgflow.storage.start_file import file_start

    return file_start(scenario.initial.path, scenario.grid, scenario.fields)


def _pose_as_given(scenario: Scenario, start: Start | None) -> Problem:
    points = scenario.grid.count
    try:
        problem = pose(scenario, start=start)
    except ConfigError as error:
        if any("not finite" in fault.message for fault in error.faults):
            raise
        # On too coarse a grid a sound start can look as if it had another fault.
        try:
            finer = pose(scenario.with_grid(points=min(3 * points + 1, max(points, 2**16))), start=start)
        except ConfigError:
            finer = None
        if finer:
            check_points(finer, points)
        raise
    check_points(problem, points)
    return problem


def pose_resolved(scenario: Scenario, points: int = 0) -> Problem:
    """The problem on a grid that holds it. Its own scenario has a number for `points`."""
    start = start_from_file(scenario)
    if scenario.grid.points != "auto":
        return _pose_as_given(scenario, start)
    if not points:
        first_look = pose(scenario.with_grid(points=scenario.grid.count), start=start)
        points = choose_points(first_look, tolerance_of(scenario.solver))
    return pose(scenario.with_grid(points=points), start=start)


def with_points(scenario: Scenario) -> Scenario:
    """With a number in place of `points: auto`."""
    return pose_resolved(scenario).scenario if scenario.grid.points == "auto" else scenario


def prepare(scenario: Scenario, choice: Choice | None = None) -> Setup:
    """Raises ConfigError for whatever can be known to be wrong before the run."""
    choice = choice or Choice()
    check_length(scenario)
    problem = pose_resolved(scenario, int(choice.points))
    schedule = make_schedule(problem)
    longest = choice.longest_step
    if scenario.grid.points == scenario.solver.dt == "auto":
        # On a grid with points to spare, stability keeps the step well inside the tolerance. This one has none.
        longest = min(longest, auto_step(problem, schedule.method, tolerance_of(scenario.solver) / 10))
    if schedule.dt > longest:
        schedule = schedule_with(problem, schedule.method, longest)
    return Setup(scenario, choice, problem, schedule)


def resolved_physics(problem: Problem, dt: float) -> dict[str, Any]:
    """The scenario with nothing left on `auto`, so that it gives the same run again."""
    scenario, resolved = problem.scenario, problem.scenario.physics()
    resolved["solver"]["dt"] = dt
    if not varies_in_time(problem):
        resolved["solver"].pop("tolerance", None)
    elif scenario.solver.dt == "auto":  # so that the same steps are cut
        resolved["solver"]["tolerance"] = tolerance_of(scenario.solver)
    if problem.grid.wraps and len(problem.spaces) > 1 and problem.layer is None:
        resolved["grid"]["boundary"] = {
            name: space.attrs()["wrap"] for name, space in zip(scenario.fields, problem.spaces, strict=True)
        }
    elif problem.grid.wraps:
        resolved["grid"]["boundary"] = problem.boundary
    if "absorbing" in problem.boundary:
        resolved["grid"]["absorber_width"] = absorber_width(scenario.grid)
    return resolved
