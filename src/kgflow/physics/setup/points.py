"""The number of points along each axis: choosing it, and refusing one that is too small."""

import math
from collections.abc import Iterator, Sequence
from typing import Any

from kgflow.errors import ConfigError
from kgflow.grid.bounded import FEWEST_POINTS
from kgflow.grid.periodic import fast_size
from kgflow.physics.model.masses import heaviest_mass
from kgflow.physics.model.problem import Problem
from kgflow.physics.setup.resolution import Misfit, ResolutionCheck
from kgflow.physics.setup.resolution_by_axis import AxisResolutionCheck, resolution_checks
from kgflow.support import limits

_ADVISED = 1e-5
_ROUGH = 3e-4  # all that is asked of a jump or a corner, whose misfit falls only as a power of the points
_MOST_TRIED = {1: 2**18, 2: 2**12, 3: 2**9}  # along an axis, by the number of axes
_FIRST = 48  # with fewer, the harmonics of a wave can fold back without passing the top modes, which are watched
_IDLE = 8  # the points along an axis on which nothing depends
_QUICK = 4096  # above this many points, a trial is costly enough to try first where the last one failed
_ROOM = 1.3  # so that the top modes, which the health checks watch, stay empty
_BATH_SPACING = 0.5  # in correlation lengths
_CORNER_ERROR = 0.1  # of the change of slope times dx: what a Fourier series misses at a corner
_FOR_A_MISFIT = {1: (1024, 1e-3), 2: (192, 3e-3), 3: (64, 1e-2)}  # by the number of axes: the most points, and the aim
_NAMES = {
    "initial": "the initial condition",
    "potential": "the potential",
    "drive": "the drive",
    "damping": "the damping",
    "grid.boundary": "a boundary's value",  # in time
    "boundary": "a boundary's value",  # along it
}
_GROSS_MISFIT = 0.1  # of the field: the run would solve another problem, so the grid is refused
# So is one that loses over this share of a feature which changes the field by that much. A mere corner loses less.
_LOST_SHARE, _VISIBLE_MISFIT = 0.25, 3e-3
_CONVERGING = 3  # a smooth input's misfit falls by more than this factor from one trial size to the next
_STALLED = 30  # and a jump's by less than this one over three of them


def as_points(shape: Sequence[int]) -> Any:
    """A shape in the form that `grid.points` takes."""
    return tuple(shape) if len(shape) > 1 else shape[0]


def points_text(shape: Sequence[int]) -> str:
    return str(list(shape) if len(shape) > 1 else shape[0])


def _is_refused(misfit: Misfit) -> bool:
    """Whether the misfit is large enough to refuse the grid. A smaller one is left to the verification run."""
    return misfit.size > _GROSS_MISFIT or (misfit.size > _VISIBLE_MISFIT and misfit.lost > _LOST_SHARE)


def _sizes(first: int, most: int) -> Iterator[int]:
    points = first
    while points <= max(most, 2 * first):
        yield points
        points = fast_size(round(1.4 * points))


def _enough(survey: ResolutionCheck | AxisResolutionCheck, first: int, target: float, axes: int) -> int | Misfit:
    """The points that bring the misfit to `target`, or as near as is worth their cost. Else what stands in the way."""
    misfits: list[Misfit] = []
    rough = _ROUGH if axes == 1 else 10 * _ROUGH  # in 2D or 3D, a finer grid costs far more
    for points in _sizes(first, _MOST_TRIED[axes]):
        misfit = survey.misfit(points, misfits[-1].where) if misfits and points > _QUICK else None
        if misfit is None or misfit.size < misfits[-1].size / _CONVERGING or misfit.size <= target:
            misfit = survey.misfit(points)
        misfits.append(misfit)
        stalled = len(misfits) > 3 and misfit.size < rough and misfit.size > misfits[-4].size / _STALLED
        # A smooth initial condition is only now being caught.
        if axes > 1 and stalled and misfit.size < misfits[-2].size / _CONVERGING:
            stalled = False
        if misfit.size <= target or stalled:
            is_tight = axes == 1 and survey.initial_misfit(points).size > target / 1000
            return min(fast_size(round((_ROOM if is_tight else 1) * points)), limits.POINTS)
    return misfits[-1] if misfits[-1].size > rough else points


def _place(problem: Problem, axis: int, misfit: Misfit) -> str:
    name = "t" if misfit.key == "grid.boundary" else problem.scenario.grid.coordinates[axis]
    return f"{name} = {misfit.where:z.3g}"


def _too_sharp(problem: Problem, axis: int, misfit: Misfit) -> ConfigError:
    place, most = _place(problem, axis, misfit), _MOST_TRIED[len(problem.grid.shape)]
    return ConfigError.at(
        "grid.boundary" if misfit.key == "boundary" else misfit.key,
        f"{_NAMES[misfit.key]} jumps, or is too sharp for any grid of up to {most:,} points, near {place}; "
        "smooth it, as tanh(x / 0.1) smooths sign(x), or shrink the domain.",
    )


def _for_a_bath(problem: Problem, axis: int) -> int:
    """Noise fills any grid, so this one only resolves the shortest correlation length, and the domain."""
    cells = problem.grid.axes[axis].length * heaviest_mass(problem) / _BATH_SPACING
    return min(fast_size(max(math.ceil(cells * (1 - 1e-6)), 128 // len(problem.grid.axes))), limits.POINTS)


def _for_misfits(problem: Problem, axis: int) -> int:
    """A missed boundary condition leaves an error that falls only as dx, so the points are capped."""
    most, error = _FOR_A_MISFIT[len(problem.grid.axes)]
    steepness = max((misfit.steepness for misfit in problem.misfits if misfit.axis == axis), default=0.0)
    wanted = problem.grid.axes[axis].length * steepness * _CORNER_ERROR / error
    return fast_size(math.ceil(min(wanted, most))) if steepness else 0


def choose_points(problem: Problem, tolerance: float) -> Any:
    """Enough points to resolve the inputs. `problem` may be built on any number."""
    lines, shape = problem.grid.axes, []
    for axis, survey in enumerate(resolution_checks(problem)):
        is_idle = isinstance(survey, AxisResolutionCheck) and survey.is_level and not problem.scenario.temperature
        first = _FIRST if not is_idle else _IDLE if lines[axis].is_periodic else FEWEST_POINTS
        found = _enough(survey, first, max(tolerance / 10, 1e-13), len(lines))
        if isinstance(found, Misfit):
            raise _too_sharp(problem, axis, found)
        found = max(found, _for_misfits(problem, axis))
        shape.append(max(found, _for_a_bath(problem, axis)) if problem.scenario.temperature else found)
    return as_points(shape)


def _needed(survey: ResolutionCheck | AxisResolutionCheck, points: int, axes: int) -> int | Misfit:
    if axes > 1 and survey.misfit(points).size <= _ADVISED:
        return points
    return _enough(survey, fast_size(round(1.4 * points)), _ADVISED, axes)


def advised_points(problem: Problem) -> str:
    shape = problem.grid.shape
    needed = [
        _needed(survey, points, len(shape)) for survey, points in zip(resolution_checks(problem), shape, strict=True)
    ]
    counts = [points for points in needed if isinstance(points, int)]
    return f"{points_text(counts)} points" if len(counts) == len(shape) else "a smoother formula"


def unseen_error(problem: Problem) -> float:
    """The change in the field that the inputs' misfit on their own grid would cause."""
    if problem.grid.is_lattice:
        return 0.0
    surveys = zip(resolution_checks(problem), problem.grid.shape, strict=True)
    return max(
        0.0 if points > 2**17 and survey.plainly_held() else survey.misfit(points).size * survey.size
        for survey, points in surveys
    )


def check_points(problem: Problem, points: Any) -> None:
    """Refuse a number of points on which the initial condition, the potential or the drive would be something else."""
    if problem.grid.is_lattice:
        return
    shape = (points,) if isinstance(points, int) else tuple(points)
    surveys = resolution_checks(problem)
    for axis, (survey, count, own) in enumerate(zip(surveys, shape, problem.grid.shape, strict=True)):
        if (count == own and survey.plainly_held()) or not _is_refused(misfit := survey.misfit(count)):
            continue
        counts = []
        for other, (each, given) in enumerate(zip(surveys, shape, strict=True)):
            if isinstance(needed := _needed(each, given, len(shape)), Misfit):
                raise _too_sharp(problem, other, needed)
            counts.append(needed)
        raise ConfigError.at(
            "grid.points",
            f"a grid of {points_text(shape)} points cannot hold {_NAMES[misfit.key]}, which changes too quickly near "
            f"{_place(problem, axis, misfit)}; use {points_text(counts)} points, or `auto`.",
        )
