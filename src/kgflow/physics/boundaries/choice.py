"""The boundary conditions of each axis and field: those that fit the initial condition and suit the equation."""

from functools import cached_property
from itertools import product
from typing import NamedTuple

import numpy as np

from kgflow.config.box import AxisBoundaries, GridSpec
from kgflow.config.field_names import value_for
from kgflow.config.grid import End
from kgflow.config.scenario import Scenario
from kgflow.errors import ConfigError
from kgflow.grid.base import Space
from kgflow.grid.bounded import FEWEST_POINTS, Wall, cell_centres
from kgflow.grid.box import grid_of
from kgflow.grid.geometries import WALLED
from kgflow.grid.periodic import Ring
from kgflow.grid.slabs import open_mesh, slabs
from kgflow.physics.boundaries.any_fields import Edges, Seam, fitting_wraps, opposite_faces, respected_wraps
from kgflow.physics.boundaries.one_field import BrokenWrap, choose_wrap
from kgflow.physics.boundaries.periodicity import Wrap
from kgflow.physics.boundaries.values import JUMP_LIMIT, SLOPE_LIMIT, WallValues, describe_walls, keys_of, wall_misfit
from kgflow.physics.initial.base import Start, state_of
from kgflow.physics.model.potential import Landscape
from kgflow.physics.model.problem import is_plain
from kgflow.physics.model.terms import scattered_times
from kgflow.support.arrays import Array

_LEVEL = 1e-10  # of the field's size: a start that varies less along a wall gives it one value
_FREE, _HOLDING = (Wall(fixed=False, smooth=True),) * 2, (Wall(fixed=True, smooth=False),) * 2

WallsOfField = tuple[tuple[Wall, Wall], dict[int, Array]]  # with the values of those that vary along their length


class NeedsWalls(Exception):
    """This axis cannot be periodic, for the reason `cause`, and is to have Neumann or Dirichlet boundaries."""

    def __init__(self, axis: int, cause: ConfigError) -> None:
        self.axis, self.cause = axis, cause


class Face(NamedTuple):
    """The start on one side of the box. Each is (fields, *the other axes)."""

    values: Array
    rates: Array
    slopes: Array  # along the axis


def axis_points(grid: GridSpec, axis: int, walled: bool) -> Array:
    """A periodic axis starts on its left edge. Between two boundaries the points are cell centres."""
    spec = grid.axes[axis]
    if not walled:
        return spec.x_min + np.arange(spec.count) * spec.length / spec.count
    if spec.count < FEWEST_POINTS:
        along = f" along {spec.coordinate}" * (len(grid.axes) > 1)
        raise ConfigError.at("grid.points", f"walls need at least {FEWEST_POINTS} points{along}; use more.")
    return cell_centres(spec.x_min, spec.x_max, spec.count)


class Sides:
    """`state` is the start at the `points` of each axis. The axes in `hidden` have walls behind their layers."""

    def __init__(
        self,
        scenario: Scenario,
        landscape: Landscape,
        start: Start,
        points: list[Array],
        state: Array,
        hidden: frozenset[int],
    ) -> None:
        self.scenario, self.box, self.landscape, self.start = scenario, scenario.grid, landscape, start
        self.points, self.state, self.hidden = points, state, hidden
        self.axes = self.box.axes

    # The scales by which a misfit is judged, one for each field

    @cached_property
    def extremes(self) -> Array:
        """(2, fields, 2): the lowest and highest value of each field and of each rate."""
        return np.array([[(own.min(), own.max()) for own in kind] for kind in self.state])

    @property
    def reach(self) -> Array:
        return np.abs(self.extremes[0]).max(axis=1)

    @property
    def speeds(self) -> Array:
        return np.abs(self.extremes[1]).max(axis=1)

    @cached_property
    def sizes(self) -> Array:
        ranges = np.ptp(self.extremes[0], axis=1)
        rounding = np.maximum(1e-9 * self.reach, 1e-12 * ranges.max())
        return np.max([ranges, self.speeds, rounding], axis=0)

    @cached_property
    def steepest(self) -> Array:
        return np.array([self._steepest(phi) for phi in self.state[0]])

    @cached_property
    def faces(self) -> list[Face]:
        return [self._face(axis, side) for axis in range(len(self.axes)) for side in (0, 1)]

    def _steepest(self, phi: Array) -> float:
        """Along any axis."""
        spacings, found = [x[1] - x[0] for x in self.points], 0.0
        for rows in slabs(phi.shape):
            slab = phi[rows.start : rows.stop + 1]
            found = max(found, *(np.abs(np.diff(slab, axis=a)).max(initial=0) / dx for a, dx in enumerate(spacings)))
        return found

    def _face(self, axis: int, side: int) -> Face:
        spec, lines = self.axes[axis], list(self.points)
        h = (-1 if side else 1) * spec.length / spec.count / 100
        lines[axis] = spec.span[side] + h * np.arange(3.0)
        near, rates = np.moveaxis(state_of(self.start, *open_mesh(lines).values()), 2 + axis, 1)
        return Face(near[0], rates[0], (4 * near[1] - 3 * near[0] - near[2]) / (2 * h))

    def _placed(self, error: ConfigError, axis: int) -> ConfigError:
        """With the axis named, if there are several."""
        if len(self.axes) == 1:
            return error
        name = self.axes[axis].coordinate
        keys = f"grid.boundary.{name}" if isinstance(self.box.boundary, AxisBoundaries) else "grid.boundary"
        return type(error).at(keys, f"along {name}, {error.faults[0].message}")

    # Joined axes

    def _edges(self, axis: int) -> list[Edges]:
        pair = np.array(self.faces[2 * axis : 2 * axis + 2])  # side, kind, field
        pair = pair.reshape(*pair.shape[:3], -1)
        rounding = 1e-9 * self.reach * self.axes[axis].count / self.axes[axis].length
        steepest = np.max([self.steepest, 1e-3 * self.sizes, rounding], axis=0)
        return [
            Edges(pair[:, 0, field], pair[:, 1, field], pair[:, 2, field], size, steepest[field])
            for field, size in enumerate(self.sizes.tolist())
        ]

    def _seam(self, axis: int) -> Seam:
        left, right = opposite_faces(self.box, axis)
        reach = np.maximum(1.2 * self.reach, 0.3 * np.abs(self.extremes).max() or 1)
        return Seam(self.scenario, self.landscape, left, right, reach)

    def _joint_wraps(self, axis: int) -> tuple[Wrap, ...]:
        """One for each field, which together leave the whole equation as it is."""
        spec, edges, landscape = self.axes[axis], self._edges(axis), self.landscape
        left, right = np.array([own.values for own in edges]).swapaxes(0, 1)
        calmest = np.nan_to_num(landscape.value(left), nan=np.inf).argmin()
        vacuum, rise = landscape.vacuum_near(left[:, calmest]), (right - left)[:, calmest]
        shifts = np.column_stack([landscape.vacuum_near(vacuum + rise) - vacuum, rise])
        names = self.scenario.fields
        words = ["absorbing" if any(spec.absorbs) else value_for(name, spec.boundary, "auto") for name in names]
        seam = self._seam(axis)
        if len(self.axes) > 1 and words == ["auto"] and (fitting := fitting_wraps(edges[0], shifts[0])):
            # Any kink fits a shift, but that is its topology only if V has such a period.
            possible = [word for word, wrap in fitting if word != "shifted" or seam.broken_by([wrap]) != "V"]
            words = [possible[0] if possible else "shifted"]  # any later one would change the start's topology
        return respected_wraps(names, words, edges, shifts, seam)

    def _wraps(self, axis: int) -> tuple[Wrap, ...]:
        """Raises NeedsWalls, or ConfigError where no other boundary condition is tried.

        In 1D, one field in a steady V may also take a shift that holds only until a kink reaches the boundary.
        """
        spec, is_line = self.axes[axis], len(self.axes) == 1
        try:
            if is_line and is_plain(self.scenario, self.landscape) and not isinstance(spec.boundary, dict):
                phi, pi = self.state[:, 0]
                return (choose_wrap(self.scenario, self.landscape.potential, self.start, self.points[0], (phi, pi)),)
            return self._joint_wraps(axis)
        except ConfigError as error:
            # Neumann boundaries suit any V and drive, and keep the topology of the initial condition.
            is_broken = spec.boundary == "auto" and isinstance(error, BrokenWrap)
            if (is_broken and self.landscape.count == 1) if is_line else (is_broken or any(spec.absorbs)):
                raise NeedsWalls(axis, self._placed(error, axis)) from None
            raise self._placed(error, axis) from None

    # Walls

    def _filled(self, end: End, face: Face) -> End:
        """A `dirichlet` wall without a value holds the start's own, which is left out if it varies along the wall."""
        values = {}
        for name, own, size in zip(self.scenario.fields, face.values, self.sizes, strict=True):
            if (given := value_for(name, end.value, None)) is not None:
                values[name] = given
            elif end.type == "neumann":
                values[name] = 0.0
            elif end.type == "dirichlet" and np.ptp(own) <= _LEVEL * size:
                values[name] = float(np.median(own))
        value = values if len(self.scenario.fields) > 1 else next(iter(values.values()), None)
        return end.model_copy(update={"value": value if values else None})

    def with_values_filled_in(self) -> Scenario:
        box = self.box
        for index, axis in enumerate(self.axes):
            if axis.ends:
                left, right = map(self._filled, axis.ends, self.faces[2 * index : 2 * index + 2])
                box = box.with_ends(index, left, right)
        return self.scenario.model_copy(update={"grid": box}) if self.box.ends else self.scenario

    def _refuse_misfit(self, wall: int, field: int, end: End, course: Array) -> None:
        face, (axis, side) = self.faces[wall], divmod(wall, 2)
        if not np.isfinite(course).all():
            raise ConfigError.at(
                f"{keys_of(self.scenario, wall)}.value", "it is not always finite; check its divisions."
            )
        if end.type == "dirichlet":
            own, allowed = face.values[field], JUMP_LIMIT * max(self.sizes[field], np.ptp(course))
        else:
            steepest = max(self.steepest[field], self.speeds[field], np.abs(course).max())
            rounding = 1e-9 * self.reach[field] * self.axes[axis].count / self.axes[axis].length
            own, allowed = face.slopes[field], SLOPE_LIMIT * steepest + rounding
        worst = float(own.flat[np.nan_to_num(np.abs(own - course[0])).argmax()])
        if abs(worst - course[0]) > allowed:
            name = self.scenario.fields[field]
            raise self._placed(wall_misfit(self.axes[axis], name, side, end, worst, float(course[0])), axis)

    def _behind_layers(self, walls: tuple[int, int]) -> list[WallsOfField]:
        """Free ones, or if a domain wall or a winding meets them aslant, ones that hold the start's own values."""
        fields = range(len(self.sizes))
        try:
            for wall, field in product(walls, fields):
                self._refuse_misfit(wall, field, End(type="absorbing", value=None), np.zeros(1))
        except ConfigError:
            if all(np.ptp(face.values[n]) < self.sizes[n] / 4 for face, n in product(self.faces, fields)):
                raise
            return [(_HOLDING, {wall: self.faces[wall].values[field] for wall in walls}) for field in fields]
        return [(_FREE, {})] * len(fields)

    def _walls_of(self, axis: int, filled: Scenario) -> list[WallsOfField]:
        spec, names, numbers = filled.grid.axes[axis], filled.fields, (2 * axis, 2 * axis + 1)
        if not spec.ends:
            return self._behind_layers(numbers)
        profiles: list[dict[int, Array]] = [{} for _ in names]
        for field, values in enumerate(WallValues.of_each(filled)):
            courses = values(scattered_times(filled.time.end, 257))
            for wall, end in zip(numbers, spec.ends, strict=True):
                if end.type == "dirichlet" and value_for(names[field], end.value, None) is None:
                    profiles[field][wall] = self.faces[wall].values[field]
                else:
                    self._refuse_misfit(wall, field, end, courses[wall])
        uneven = set().union(*profiles)
        found = []
        for pair, own in zip(describe_walls(filled, self.landscape, self.extremes[0], axis), profiles, strict=True):
            left, right = (Wall(True, False) if n in uneven else wall for n, wall in zip(numbers, pair, strict=True))
            found.append(((left, right), own))
        return found

    def _refuse_a_wrap_that_walls_break(self, axis: int, wraps: tuple[Wrap, ...], filled: Scenario) -> None:
        """A wall's value is the same all along it, so a field that changes across the seam cannot take it."""
        for wrap, values in zip(wraps, WallValues.of_each(filled), strict=False):
            if wrap.sign < 0 and any(np.ptp(course) for course in values(scattered_times(filled.time.end, 33))):
                message = "the field changes sign, which a wall's changing value does not; use `neumann` here."
                raise self._placed(ConfigError.at("grid.boundary", message), axis)

    def spaces(self, filled: Scenario) -> tuple[Space, ...]:
        """For each field. Raises NeedsWalls."""
        lines: list[list[Space]] = [[] for _ in filled.fields]
        profiles: list[dict[int, Array]] = [{} for _ in filled.fields]
        for axis, (spec, x) in enumerate(zip(self.axes, self.points, strict=True)):
            if spec.ends or axis in self.hidden:
                for field, (walls, own) in enumerate(self._walls_of(axis, filled)):
                    lines[field].append(WALLED[spec.geometry].of_box(spec, walls, bool(filled.temperature)))
                    profiles[field] |= own
            else:
                self._refuse_a_wrap_that_walls_break(axis, wraps := self._wraps(axis), filled)
                for field, wrap in enumerate(wraps):
                    lines[field].append(Ring(x, spec.length / spec.count, *wrap))
        return tuple(map(grid_of, lines, profiles))
