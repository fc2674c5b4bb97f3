"""The number of points: choosing it, and refusing one that is too small."""

from collections.abc import Iterator

from kgflow.errors import ConfigError
from kgflow.physics.problem import Problem
from kgflow.physics.resolution import Misfit, Survey
from kgflow.space.ring import fast_size
from kgflow.support import limits

_ADVISED = 1e-5
_ROUGH = 3e-4  # all that is asked of a jump or a corner, whose misfit falls only as a power of the points
_MOST_TRIED = 2**18
_QUICK = 4096  # above this many points, a trial costs enough to look first where the last one failed
_ROOM = 1.3  # so that the top modes, which the health checks watch, stay empty
_NAMES = {
    "initial": "the start",
    "potential": "the potential",
    "drive": "the drive",
    "damping": "the damping",
    "grid.boundary": "a wall's value",
}


def _is_refused(misfit: Misfit) -> bool:
    """Anything less is left to the second run to measure."""
    return misfit.size > 0.1 or (misfit.size > 3e-3 and misfit.lost > 0.25)


def _sizes(first: int) -> Iterator[int]:
    points = first
    while points <= max(_MOST_TRIED, 2 * first):
        yield points
        points = fast_size(round(1.4 * points))


def _enough(survey: Survey, first: int, target: float) -> int | Misfit:
    """The points that bring the misfit to `target`, or as near as is worth their cost. Else what stands in the way."""
    misfits: list[Misfit] = []
    for points in _sizes(first):
        misfit = survey.misfit(points, misfits[-1].where) if misfits and points > _QUICK else None
        if misfit is None or misfit.size < misfits[-1].size / 3 or misfit.size <= target:
            misfit = survey.misfit(points)
        misfits.append(misfit)
        stalled = len(misfits) > 3 and misfit.size < _ROUGH and misfit.size > misfits[-4].size / 30
        if misfit.size <= target or stalled:
            room = _ROOM if survey.start_misfit(points).size > target / 1000 else 1
            return min(fast_size(round(room * points)), limits.POINTS)
    return misfits[-1] if misfits[-1].size > _ROUGH else points


def _place(problem: Problem, misfit: Misfit) -> str:
    name = "t" if misfit.key == "grid.boundary" else problem.grid.coordinate
    return f"{name} = {misfit.where:z.3g}"


def _too_sharp(problem: Problem, misfit: Misfit) -> ConfigError:
    place = _place(problem, misfit)
    return ConfigError.at(
        misfit.key,
        f"{_NAMES[misfit.key]} jumps, or is too sharp for any grid of up to {_MOST_TRIED:,} points, near {place}; "
        "smooth it, as tanh(x / 0.1) smooths sign(x), or shrink the box.",
    )


def choose_points(problem: Problem, tolerance: float) -> int:
    """Enough for the inputs. `problem` may be posed on any number."""
    found = _enough(Survey(problem), 48, max(tolerance / 10, 1e-13))
    if isinstance(found, Misfit):
        raise _too_sharp(problem, found)
    return found


def advised_points(problem: Problem) -> str:
    needed = _enough(Survey(problem), fast_size(round(1.4 * problem.grid.points)), _ADVISED)
    return "a smoother formula" if isinstance(needed, Misfit) else f"{needed} points"


def check_points(problem: Problem, points: int) -> None:
    """Refuse a number of points on which the start, the potential or the drive would be something else."""
    survey = Survey(problem)
    if (points == problem.grid.points and survey.plainly_held()) or not _is_refused(misfit := survey.misfit(points)):
        return
    needed = _enough(survey, fast_size(round(1.4 * points)), _ADVISED)
    if isinstance(needed, Misfit):
        raise _too_sharp(problem, needed)
    raise ConfigError.at(
        "grid.points",
        f"a grid of {points} points cannot hold {_NAMES[misfit.key]}, which changes too quickly near "
        f"{_place(problem, misfit)}; use {needed} points, or `auto`.",
    )
