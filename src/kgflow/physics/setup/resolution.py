"""How well a grid holds an initial condition, a potential and a drive.

Each is sampled between the grid's points, and compared with what the grid takes it to be there. The misfit is
the change in φ that the difference would cause, over the size of the field.
"""

import sys
from collections.abc import Callable, Iterator
from functools import cached_property
from itertools import product
from typing import NamedTuple

import numpy as np

from kgflow.formulas.names import field_variable, uses_place
from kgflow.formulas.singular_points import singular_points
from kgflow.formulas.tree import Tree, variables
from kgflow.grid.base import Grid
from kgflow.grid.interpolate import Stencil
from kgflow.grid.segment import Segment
from kgflow.physics.initial.base import state_of
from kgflow.physics.model.problem import Problem
from kgflow.physics.model.terms import exact_trees, scattered_times
from kgflow.support.arrays import Array, finite_or_zero

_WINDOW = 200  # cells
_GOLDEN = (5**0.5 - 1) / 2
_LADDER = np.geomspace(1e-9, 1, 181)  # distances from a singular point, in cells
_SMOOTH = 0.05  # of the range: a built-in shape with smaller sixth differences has several points to its width
_PLAINLY_HELD = 1e-3  # a misfit below this at the likeliest places is too far from a refusal to need the full search
_WEAK = 100  # a field that is weaker by more than this gets an accuracy of its own
_FADING = 0.05  # of the domain: within this of a singular boundary, the verification run judges V instead


class InputProfile(NamedTuple):
    """Rows of values along the domain. A `source` acts through its integral, times `response`."""

    key: str
    sample: Callable[[Array], Array]
    held: Array  # on the problem's own points
    sharp: Array  # where it may have features of any narrowness
    response: float | None = None
    field: int = 0  # whose space it is read in


class Misfit(NamedTuple):
    size: float
    key: str = ""
    where: float = np.nan
    lost: float = 0.0  # the share of the feature there that the grid gets wrong: small for a mere corner


def aimed_scale(own: float, largest: float) -> float:
    """The size against which `auto` judges a field's error: the largest field's, unless its own is far smaller."""
    return min(largest, _WEAK * own) if own > 0 else largest


def field_sizes(state: Array) -> Array:
    """For each field, its range or the size of its rate. It is 0 for one that is only the others' rounding."""
    fields, rates = state.reshape(*state.shape[:2], -1)
    sizes = np.max([np.ptp(fields, axis=1), rates.max(axis=1), -rates.min(axis=1)], axis=0)
    return np.where(sizes > 1e-13 * sizes.max(), sizes, 0.0)


def _scatter(count: int) -> Array:
    """Shares of an interval that no grid is in step with."""
    return np.arange(1, count + 1, dtype=np.float64) * _GOLDEN % 1


class ResolutionCheck:
    """The inputs of a problem, ready to be tried on any number of points."""

    def __init__(self, problem: Problem) -> None:
        self.problem, self.grid, self.numbers = problem, problem.grid, problem.scenario.numbers()
        self.time = problem.scenario.time

    def _singular_points(self, tree: Tree, **others: float) -> Array:
        mesh = np.linspace(*self.grid.ends, min(max(self.grid.points, 256), 2**14) + 1)
        return singular_points(tree, "x", mesh, {**self.numbers, **others})[:256]

    @cached_property
    def _times(self) -> Array:
        """The times at which to sample V."""
        return scattered_times(self.time, 4)[: 1 if self.problem.potential.steady else None]

    @cached_property
    def frequency(self) -> float:
        """The lowest frequency at which the field can respond to a force."""
        edge = self.problem.state[0, :, -1:] + np.zeros_like(self._times)
        curvatures = finite_or_zero(self.problem.potential.hessian(edge, None, self._times))
        return max(float(np.abs(curvatures).max()) ** 0.5, 1 / self.time.duration)

    @cached_property
    def _drive_times(self) -> Array:
        assert self.problem.drive
        if "t" not in variables(self.problem.drive):
            return np.array([self.time.first])
        values = {**self.numbers, "x": sum(self.grid.ends) / 2}
        sharp = singular_points(self.problem.drive, "t", np.linspace(self.time.first, self.time.end, 65), values)
        return np.append(self.time.at(_scatter(6)), sharp[:2])

    def _initial_profiles(self) -> Iterator[InputProfile]:
        scenario, initial_data = self.problem.scenario, self.problem.initial_data
        assert initial_data
        sharp = [*map(self._singular_points, exact_trees(scenario))]
        sharp += [np.array(item.positions) for item in scenario.initial.parts]
        for kind, response in enumerate((None, 0.5)):  # the fields, then their rates
            for field, held in enumerate(self.problem.state[kind]):

                def sample(x: Array, kind: int = kind, field: int = field) -> Array:
                    return state_of(initial_data, x)[kind, field][None]

                yield InputProfile("initial", sample, held[None], np.concatenate(sharp), response, field)

    def _reached(self, x: Array) -> Array:
        """Whether anything but the background can get to each x before the end."""
        problem = self.problem
        moving = (np.abs(np.gradient(problem.state[0], axis=1)) + self.grid.dx * np.abs(problem.state[1])).max(axis=0)
        active = self.grid.x[moving > 1e-4 * moving.max()]
        if problem.drive or problem.changes.tree or not len(active):
            return np.ones(len(x))
        middle, half = (active[0] + active[-1]) / 2, (active[-1] - active[0]) / 2
        return np.abs(self.grid.separation(middle, x)) <= half + self.time.duration

    @cached_property
    def _singular_ends(self) -> Array:
        """The boundaries at which V′ is infinite, as a centrifugal or a Coulomb term is at r = 0."""
        ends, potential = np.array(() if self.grid.is_periodic else self.grid.ends), self.problem.potential
        forces = (
            potential.gradient(potential.trial_fields(1.0)[:, :, None], {"x": ends})
            if len(ends)
            else np.zeros((1, 1, 0))
        )
        return ends[~np.isfinite(forces).all(axis=0).any(axis=0)]

    def _fading(self, x: Array) -> Array:
        """A weight that vanishes at those boundaries. No point lies there, and the field keeps such a force finite."""
        distances = (x[:, None] - self._singular_ends) / (_FADING * self.grid.length)
        return np.prod((-np.expm1(-(distances**2))) ** 2, axis=1)

    def _potential_profiles(self) -> Iterator[InputProfile]:
        phi, slopes = self.problem.state[0], self.problem.potential.slopes
        shares = np.array([np.roll([0, 0.25, 0.4, 0.75, 1], 2 * field) for field in range(len(phi))])
        levels = np.column_stack([phi[:, -1], phi.min(axis=1)[:, None] + np.ptp(phi, axis=1)[:, None] * shares])
        held = {field_variable(field): float(level) for field, level in enumerate(levels[:, 3])}
        for field, tree in enumerate(slopes.trees):
            for t in self._times.tolist() if uses_place(tree) else ():

                def sample(x: Array, field: int = field, t: float = t) -> Array:
                    with np.errstate(all="ignore"):
                        return slopes(levels[:, :, None], {"x": x}, t)[field] * self._fading(x)

                sharp = self._singular_points(tree, t=t, **held)
                yield InputProfile("potential", sample, sample(self.grid.x), sharp, 0.5 / self.frequency, field)

    def _damping_profiles(self) -> Iterator[InputProfile]:
        """Damping acts as a drive would that equals its rate times the field's speed."""
        problem, times = self.problem, scattered_times(self.problem.scenario.time, 4)
        speed = max(
            float(np.abs(problem.state[1]).max()), self.frequency * float(np.ptp(problem.state[0], axis=1).max()) / 10
        )
        for field, tree in enumerate(problem.dampings.trees):
            if uses_place(tree):

                def sample(x: Array, field: int = field) -> Array:
                    return speed * problem.dampings((), {"x": x}, times[:, None])[field]

                sharp = self._singular_points(tree, t=float(times[-1]))
                yield InputProfile("damping", sample, sample(self.grid.x), sharp, 0.1 / self.frequency)

    def _drive_profile(self, tree: Tree) -> InputProfile:
        times = self._drive_times
        sharp = np.concatenate([self._singular_points(tree, t=t) for t in times[[0, -1]].tolist()])

        def sample(x: Array) -> Array:
            return self.problem.drive_at(x, times[:, None])

        return InputProfile("drive", sample, sample(self.grid.x), sharp, 0.5 / self.frequency)

    @cached_property
    def profiles(self) -> list[InputProfile]:
        problem, found = self.problem, list(self._initial_profiles())
        found += [*self._potential_profiles(), *self._damping_profiles()]
        if problem.drive and "x" in variables(problem.drive):
            found.append(self._drive_profile(problem.drive))
        return found

    def _places(self, grid: Grid, sharp: Array, each_cell: int) -> Array:
        (low, high), count = grid.ends, each_cell * grid.points
        even = low + (np.arange(count) + _GOLDEN) * (high - low) / count
        near = sharp[:, None] + grid.dx * np.concatenate([-_LADDER, [0], _LADDER])
        places = np.union1d(even, near)
        return places[(places >= low) & (places <= high)]

    @cached_property
    def size(self) -> float:
        return self.own_size or 1.0

    @cached_property
    def field_sizes(self) -> Array:
        return field_sizes(self.problem.state)

    @cached_property
    def own_size(self) -> float:
        """The range of φ, or the change that π or the drive can make to it."""
        size = 0.0
        for profile in (profile for profile in self.profiles if profile.key != "damping"):
            places = self._places(self.grid, profile.sharp, 1)
            values = finite_or_zero(profile.sample(places))
            if profile.response is None:
                size = max(size, float(np.ptp(values)), 1e-7 * float(np.abs(values).max()))
            else:
                values = np.abs(values[:1] if profile.key == "potential" else values)
                reach = np.minimum(np.trapezoid(values, places), 2 * values.max(axis=1) / self.frequency)
                size = max(size, profile.response * float(reach.max()))
        for fixed, course in self._boundary_courses():
            size = max(size, float(np.ptp(course) if fixed else np.abs(course).max() / self.frequency))
        return size

    @cached_property
    def _boundary_times(self) -> Array:
        """A scatter of times, and those at which a boundary's value could change sharply."""
        trees = [tree for boundaries in self.problem.boundary_values for tree in boundaries.trees]
        mesh = np.linspace(self.time.first, self.time.end, 1025)
        sharp = [singular_points(tree, "t", mesh, self.numbers)[:64] for tree in trees]
        return np.concatenate([self.time.at(_scatter(128)), *sharp])

    def _boundary_courses(self, times: Array | None = None) -> Iterator[tuple[bool, Array]]:
        """For each boundary whose value changes: whether that value is φ's, and the value at `times`."""
        for boundaries, (side, end) in product(
            self.problem.boundary_values, enumerate(self.problem.scenario.grid.ends or ())
        ):
            if boundaries.varies(side):
                yield (
                    end.type == "dirichlet",
                    finite_or_zero(boundaries(self._boundary_times if times is None else times)[side]),
                )

    def _boundary_misfit(self, dx: float) -> Misfit:
        """A boundary sends its value into the domain at the speed of light, so the grid must resolve its changes."""
        found = [Misfit(0.0)]
        if not (self.problem.boundaries and self.problem.boundaries.any_varies):
            return found[0]
        times = np.maximum(self._boundary_times[:, None] + dx * np.array([-0.4, 0, 0.4]), self.time.first).ravel()
        stencil = Stencil.at(times, self.time.first, dx, sys.maxsize)
        courses = zip(
            self._boundary_courses(times),
            self._boundary_courses(self.time.first + dx * stencil.indices.astype(float)),
            strict=True,
        )
        for (fixed, true), (_, held) in courses:
            errors = np.abs(true - (held * stencil.weights).sum(axis=1))
            worst = errors.argmax()
            lost = errors[worst] / (np.ptp(np.append(held[worst], true[worst])) or 1)
            found.append(Misfit(errors[worst] * (1 if fixed else dx) / self.size, "grid.boundary", times[worst], lost))
        return max(found)

    def _misfit(self, profile: InputProfile, grid: Grid) -> Misfit:
        places = self._places(grid, profile.sharp, 8 if self.problem.scenario.initial.paths else 3)
        held, true, at_ends = (finite_or_zero(profile.sample(x)) for x in (grid.x, places, np.array(grid.ends)))
        found = []
        for reading in grid.readings(held, at_ends, places):
            error = true - reading
            if profile.key == "potential":  # its first row is the background's, and the others need the field to move
                error[1:] *= self._reached(places)
            found.append(self._weigh(profile, places, true, error, grid.dx))
        return min(found)

    def _weigh(self, profile: InputProfile, places: Array, true: Array, error: Array, dx: float) -> Misfit:
        row, worst = np.unravel_index(np.abs(error).argmax(), error.shape)
        near = np.abs(places - places[worst]) < 6 * dx
        if profile.response is None:
            effect = float(abs(error[row, worst]))
            feature = np.ptp(true[row, near])
            lost = effect / (feature if feature > 1e-200 else 1)
        else:
            running = np.cumsum((error[:, 1:] + error[:, :-1]) / 2 * np.diff(places), axis=1)
            effect = profile.response * float(np.abs(running).max())
            feature = np.trapezoid(np.abs(true[row, near] - true[row, near][0]), places[near])
            lost = np.ptp(running[row, near[1:]]) / (feature if feature > 1e-200 else 1)
        is_of_a_field = profile.key == "initial" and len(self.problem.grids) > 1
        size = aimed_scale(self.field_sizes[profile.field], self.size) if is_of_a_field else self.size
        return Misfit(effect / size, profile.key, float(places[worst]), float(lost))

    def misfit(self, points: int, around: float | None = None) -> Misfit:
        """The inputs' worst misfit on this many points: in the whole domain, or more quickly `around` one place."""
        grids = [grid.resampled(points) for grid in self.problem.grids]
        grid = grids[0]
        boundaries = self._boundary_misfit(grid.dx)
        if around is not None:
            around = float(np.clip(around, *grid.ends))
            grids = [Segment(grid.x[np.abs(grid.x - around) < _WINDOW * grid.dx], grid.dx)] * len(grids)
        return max(boundaries, *(self._misfit(profile, grids[profile.field]) for profile in self.profiles))

    def initial_misfit(self, points: int) -> Misfit:
        fields = zip(self.profiles, self.problem.grids, strict=False)  # the fields' own profiles come first
        return max(self._misfit(profile, grid.resampled(points)) for profile, grid in fields)

    def _can_hide_nothing(self) -> bool:
        """Whether the only input is one built-in shape, whose own samples show it to be smooth."""
        problem, item = self.problem, self.problem.scenario.initial
        alone = (
            not (problem.boundaries or problem.drives.variables or problem.dampings.uses_place)
            and problem.potential.uniform
        )
        if not alone or not item.has_one_scale:
            return False
        if abs(getattr(item, "wavenumber", 0)) * self.grid.dx > 1:
            return False
        return bool(np.abs(np.diff(problem.phi, 6)).max() < _SMOOTH * np.ptp(problem.phi))

    def plainly_held(self) -> bool:
        """A quick test, at the likeliest places only, that passes most problems on their own grid."""
        if self._can_hide_nothing():
            return True
        grid, (low, high) = self.grid, self.grid.ends
        steepest = grid.x[np.abs(np.diff(self.problem.state[0])).argmax(axis=1)]
        centres = np.concatenate([steepest, *(profile.sharp for profile in self.profiles[1:])])
        near = centres[:, None] + grid.dx * np.array([-0.4, -1e-3, 0, 1e-3, 0.4, 1.6])
        places = np.clip(np.append(near, low + (high - low) * _scatter(16)), grid.x[0], grid.x[-1])
        stencil = Stencil.at(places, grid.x[0], grid.dx, grid.points)
        for profile in self.profiles:
            error = np.abs(profile.sample(places) - stencil(profile.held)).max()
            if not error <= _PLAINLY_HELD * np.ptp(profile.held, axis=1).max() + 1e-12 * np.abs(profile.held).max():
                return False
        return not self.problem.scenario.initial.paths and self._boundary_misfit(grid.dx).size < _PLAINLY_HELD
