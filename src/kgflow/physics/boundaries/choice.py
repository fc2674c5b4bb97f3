"""The boundary conditions of each axis and field: those that fit the initial condition and suit the equation."""

from functools import cached_property
from itertools import product
from typing import NamedTuple

import numpy as np

from kgflow.config.box import AxisBoundaries, GridSpec
from kgflow.config.grid import End
from kgflow.config.scenario import Scenario
from kgflow.errors import ConfigError, Fault
from kgflow.grid.base import Grid
from kgflow.grid.bounded import FEWEST_POINTS, Boundary, cell_centres
from kgflow.grid.box import product_of
from kgflow.grid.geometries import BOUNDED
from kgflow.grid.lattice import as_lattice
from kgflow.grid.periodic import PeriodicAxis
from kgflow.grid.slabs import open_mesh, slabs
from kgflow.physics.boundaries.any_fields import (
    Edges,
    ForceComparison,
    fitting_periodicities,
    opposite_faces,
    respected_periodicities,
)
from kgflow.physics.boundaries.one_field import BrokenPeriodicity, choose_periodicity
from kgflow.physics.boundaries.periodicity import ANTIPERIODIC, PERIODIC, Periodicity
from kgflow.physics.boundaries.values import (
    JUMP_LIMIT,
    SLOPE_LIMIT,
    BoundaryMisfit,
    BoundaryValues,
    describe_boundaries,
    describe_misfit,
    describe_rate_misfit,
    keys_of,
)
from kgflow.physics.initial.base import InitialData, state_of
from kgflow.physics.model.potential import Potential
from kgflow.physics.model.problem import is_plain
from kgflow.physics.model.terms import scattered_times
from kgflow.support.arrays import Array

_LEVEL = 1e-10  # of the field's size: an initial condition that varies less along a boundary gives it one value
_FREE, _HOLDING = (Boundary(fixed=False, smooth=True),) * 2, (Boundary(fixed=True, smooth=False),) * 2

# A field's two boundaries on one axis, and the values of those that vary along their length.
BoundariesOfField = tuple[tuple[Boundary, Boundary], dict[int, Array]]
_CROSSED = 0.25  # of the field's size: a larger change along a boundary is a domain wall or a winding, not a tail


class NotPeriodic(Exception):
    """This axis cannot be periodic, for the reason `cause`, and is to have Neumann or Dirichlet boundaries."""

    def __init__(self, axis: int, cause: ConfigError) -> None:
        self.axis, self.cause = axis, cause


class Face(NamedTuple):
    """The initial condition on one side of the domain. Each array is (fields, *the other axes)."""

    values: Array
    rates: Array
    slopes: Array  # along the axis


def axis_points(grid: GridSpec, axis: int, bounded: bool) -> Array:
    """A periodic axis starts on its left edge. Between two boundaries the points are cell centres."""
    spec = grid.axes[axis]
    if not bounded:
        return spec.x_min + np.arange(spec.count) * spec.length / spec.count
    if spec.count < FEWEST_POINTS and not grid.is_lattice:
        along = f" along {spec.coordinate}" * (len(grid.axes) > 1)
        raise ConfigError.at(
            "grid.points", f"a Dirichlet or Neumann boundary needs at least {FEWEST_POINTS} points{along}; use more."
        )
    return cell_centres(spec.x_min, spec.x_max, spec.count)


class BoundaryChoice:
    """Chooses for the initial `state` at the `points` of each axis.

    The axes in `hidden` have Dirichlet or Neumann boundaries behind their absorbing layers.
    """

    def __init__(
        self,
        scenario: Scenario,
        potential: Potential,
        initial_data: InitialData,
        points: list[Array],
        state: Array,
        hidden: frozenset[int],
    ) -> None:
        self.scenario, self.grid_spec = scenario, scenario.grid
        self.potential, self.initial_data = potential, initial_data
        self.points, self.state, self.hidden = points, state, hidden
        self.axes = self.grid_spec.axes
        self.misfits: list[BoundaryMisfit] = []  # found by `grids`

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
        near, rates = np.moveaxis(state_of(self.initial_data, *open_mesh(lines).values()), 2 + axis, 1)
        return Face(near[0], rates[0], (4 * near[1] - 3 * near[0] - near[2]) / (2 * h))

    def _placed(self, error: ConfigError, axis: int) -> ConfigError:
        """The error, with the axis named if there are several."""
        if len(self.axes) == 1:
            return error
        name = self.axes[axis].coordinate
        keys = f"grid.boundary.{name}" if isinstance(self.grid_spec.boundary, AxisBoundaries) else "grid.boundary"
        return type(error).at(keys, f"along {name}, {error.faults[0].message}")

    # Periodic axes

    def _edges(self, axis: int) -> list[Edges]:
        pair = np.array(self.faces[2 * axis : 2 * axis + 2])  # side, kind, field
        pair = pair.reshape(*pair.shape[:3], -1)
        rounding = 1e-9 * self.reach * self.axes[axis].count / self.axes[axis].length
        steepest = np.max([self.steepest, 1e-3 * self.sizes, rounding], axis=0)
        return [
            Edges(pair[:, 0, field], pair[:, 1, field], pair[:, 2, field], size, steepest[field])
            for field, size in enumerate(self.sizes.tolist())
        ]

    def _force_comparison(self, axis: int) -> ForceComparison:
        left, right = opposite_faces(self.grid_spec, axis)
        reach = np.maximum(1.2 * self.reach, 0.3 * np.abs(self.extremes).max() or 1)
        return ForceComparison(self.scenario, self.potential, left, right, reach)

    def _joint_periodicities(self, axis: int) -> tuple[Periodicity, ...]:
        """One periodic condition for each field, such that together they leave the whole equation unchanged."""
        spec, edges, potential = self.axes[axis], self._edges(axis), self.potential
        left, right = np.array([own.values for own in edges]).swapaxes(0, 1)
        calmest = np.nan_to_num(potential.value(left), nan=np.inf).argmin()
        rise = between_vacua = (right - left)[:, calmest]
        if (np.abs(rise) > _LEVEL * self.sizes).any():
            vacuum = potential.vacuum_near(left[:, calmest])
            between_vacua = potential.vacuum_near(vacuum + rise) - vacuum
        shifts = np.column_stack([between_vacua, rise])
        names = self.scenario.fields
        words = [
            "absorbing" if any(spec.absorbs) else self.scenario.value_for(name, spec.boundary, "auto") for name in names
        ]
        forces = self._force_comparison(axis)
        if len(self.axes) > 1 and words == ["auto"] and (fitting := fitting_periodicities(edges[0], shifts[0])):
            # Any kink fits a shift, but that is its topology only if V has such a period.
            possible = [
                word for word, periodicity in fitting if word != "shifted" or forces.broken_by([periodicity]) != "V"
            ]
            # Any later one would change the initial condition's topology.
            words = [possible[0] if possible else "shifted"]
        return respected_periodicities(names, words, edges, shifts, forces)

    def _periodicities(self, axis: int) -> tuple[Periodicity, ...]:
        """Raises NotPeriodic, or ConfigError where no other boundary condition is tried.

        In 1D, one field in a steady V may also take a shift that holds only until a kink reaches the boundary.
        """
        spec, is_line = self.axes[axis], len(self.axes) == 1
        words = [self.scenario.value_for(name, spec.boundary, "auto") for name in self.scenario.fields]
        if spec.is_lattice and set(words) <= {"periodic", "antiperiodic"}:  # sites need not join up smoothly
            return tuple(PERIODIC if word == "periodic" else ANTIPERIODIC for word in words)
        try:
            if is_line and is_plain(self.scenario, self.potential) and not isinstance(spec.boundary, dict):
                phi, pi = self.state[:, 0]
                return (
                    choose_periodicity(
                        self.scenario, self.potential.one_field, self.initial_data, self.points[0], (phi, pi)
                    ),
                )
            return self._joint_periodicities(axis)
        except ConfigError as error:
            # Neumann boundaries suit any V and drive, and keep the topology of the initial condition.
            is_broken = spec.boundary == "auto" and isinstance(error, BrokenPeriodicity)
            if is_broken or (any(spec.absorbs) and not is_line):
                raise NotPeriodic(axis, self._placed(error, axis)) from None
            raise self._placed(error, axis) from None

    # Dirichlet and Neumann boundaries

    def _filled(self, end: End, face: Face) -> End:
        """A `dirichlet` boundary without a value takes the initial condition's.

        One that varies along it is left out.
        """
        values = {}
        for name, own, size in zip(self.scenario.fields, face.values, self.sizes, strict=True):
            if (given := self.scenario.value_for(name, end.value, None)) is not None:
                is_own = isinstance(end.value, dict) and name in end.value
                values[name if is_own else self.scenario.declared_name(name)] = given
            elif end.type in ("neumann", "robin"):
                values[name] = 0.0
            elif end.type == "dirichlet" and np.ptp(own) <= _LEVEL * size:
                values[name] = float(np.median(own))
        value = values if len(self.scenario.fields) > 1 else next(iter(values.values()), None)
        return end.model_copy(update={"value": value if values else None})

    def with_values_filled_in(self) -> Scenario:
        grid_spec = self.grid_spec
        for index, axis in enumerate(self.axes):
            if axis.ends:
                left, right = map(self._filled, axis.ends, self.faces[2 * index : 2 * index + 2])
                grid_spec = grid_spec.with_ends(index, left, right)
        return self.scenario.model_copy(update={"grid": grid_spec}) if self.grid_spec.ends else self.scenario

    def _check_centre(self, field: int, angular_momentum: int) -> None:
        """Refuses a field that does not vanish at r = 0, and notes one that rises more steeply than r^ℓ."""
        face, name = self.faces[0], self.scenario.declared_name(self.scenario.fields[field])
        remedy = f"let it start as r^{angular_momentum}."
        if max(abs(face.values[field]), abs(face.rates[field])) > JUMP_LIMIT * self.sizes[field]:
            raise ConfigError.at("initial", f"with an angular momentum, {name} must vanish at r = 0; {remedy}")
        if angular_momentum > 1 and abs(face.slopes[field]) > SLOPE_LIMIT * self.steepest[field]:
            warning = Fault(("initial",), f"{name} has a slope at r = 0, which limits the accuracy; {remedy}")
            self.misfits.append(BoundaryMisfit(0, abs(face.slopes[field]) / self.sizes[field], warning))

    def _check_fit(self, boundary: int, field: int, end: End, wanted: Array, course: Array) -> None:
        """Notes a misfit with the boundary's first values, or refuses it at an absorbing end.

        `course` has its values over the run.
        """
        face, (axis, side) = self.faces[boundary], divmod(boundary, 2)
        if not (np.isfinite(course).all() and np.isfinite(wanted).all()):
            raise ConfigError.at(
                f"{keys_of(self.scenario, boundary)}.value", "it is not always finite; check its divisions."
            )
        if self.grid_spec.is_lattice:  # whose end sites may have any values
            return
        if boundary == 0 and (angular_momentum := self.scenario.angular_momenta[field]):
            self._check_centre(field, angular_momentum)
            return
        if end.type == "dirichlet":
            own, allowed = face.values[field], JUMP_LIMIT * max(self.sizes[field], np.ptp(course))
        else:
            steepest = max(self.steepest[field], self.speeds[field], np.abs(course).max())
            rounding = 1e-9 * self.reach[field] * self.axes[axis].count / self.axes[axis].length
            own, allowed = face.slopes[field], SLOPE_LIMIT * steepest + rounding
        if end.coefficient is not None:
            own = (own if side else -own) + end.coefficient * face.values[field]
            allowed += JUMP_LIMIT * abs(end.coefficient) * self.sizes[field]
        own, wanted = map(np.ravel, np.broadcast_arrays(own, wanted))
        worst = np.nan_to_num(np.abs(own - wanted)).argmax()
        if not (miss := abs(own[worst] - wanted[worst])) > allowed:
            return
        name = self.scenario.fields[field]
        error = self._placed(describe_misfit(self.axes[axis], name, side, end, own[worst], wanted[worst]), axis)
        if end.type == "absorbing":
            raise error
        # A corner raises the field by about its own slope over a unit of length, or over the domain if that is shorter.
        size = max(self.sizes[field], miss * min(self.axes[axis].length, 1))
        self.misfits.append(BoundaryMisfit(axis, np.inf if end.type == "dirichlet" else miss / size, error.faults[0]))

    def _check_rate(self, boundary: int, field: int, wanted: Array, course: Array) -> None:
        """Notes a Dirichlet boundary that starts to move at another rate than the field beside it, `wanted`."""
        own, wanted = map(np.ravel, np.broadcast_arrays(self.faces[boundary].rates[field], wanted))
        worst, axis = np.nan_to_num(np.abs(own - wanted)).argmax(), boundary // 2
        miss, size = abs(own[worst] - wanted[worst]), max(self.sizes[field], np.ptp(course))
        if miss > SLOPE_LIMIT * max(self.steepest[field], size):
            error = describe_rate_misfit(
                self.axes[axis], self.scenario.fields[field], boundary % 2, own[worst], wanted[worst]
            )
            self.misfits.append(BoundaryMisfit(axis, miss / max(size, miss), self._placed(error, axis).faults[0]))

    def _behind_layers(self, boundaries: tuple[int, int]) -> list[BoundariesOfField]:
        """Neumann boundaries, or Dirichlet ones if a domain wall or a winding meets them at an angle."""
        fields = range(len(self.sizes))
        try:
            for boundary, field in product(boundaries, fields):
                self._check_fit(boundary, field, End.plain("absorbing"), np.zeros(1), np.zeros(1))
        except ConfigError:
            is_level = (np.ptp(face.values[n]) < _CROSSED * self.sizes[n] for face, n in product(self.faces, fields))
            has_vortex = any(getattr(part, "winding", None) for part in self.scenario.initial.parts)
            if all(is_level) and not has_vortex:  # whose phase never levels off
                raise
            return [
                (_HOLDING, {boundary: self.faces[boundary].values[field] for boundary in boundaries})
                for field in fields
            ]
        return [(_FREE, {})] * len(fields)

    def _boundaries_of(self, axis: int, filled: Scenario) -> list[BoundariesOfField]:
        spec, numbers = filled.grid.axes[axis], (2 * axis, 2 * axis + 1)
        if not spec.ends:
            return self._behind_layers(numbers)
        first_values: list[dict[int, Array]] = [{} for _ in filled.fields]
        uneven = set()
        for field, values in enumerate(BoundaryValues.of_each(filled)):
            courses = values(scattered_times(filled.time, 257))
            for boundary, end in zip(numbers, spec.ends, strict=True):
                is_own = end.type == "dirichlet" and filled.value_for(filled.fields[field], end.value, None) is None
                if is_own:
                    first_values[field][boundary] = self.faces[boundary].values[field]
                else:
                    first_values[field][boundary] = values.on_face(boundary, self.points, np.array(values.start))
                    self._check_fit(boundary, field, end, first_values[field][boundary], courses[boundary])
                if end.type == "dirichlet" and not spec.is_lattice:
                    self._check_rate(boundary, field, values.first_rate(boundary, self.points), courses[boundary])
                if is_own or values.is_uneven(boundary):
                    uneven.add(boundary)
        if uneven and spec.is_lattice:
            message = "on a lattice a boundary has one value along its length; give it a `value`, or use a `drive`."
            raise self._placed(ConfigError.at("grid.boundary", message), axis)
        found = []
        pairs = describe_boundaries(filled, self.potential, self.extremes[0], axis)
        for pair, own in zip(pairs, first_values, strict=True):
            left, right = (
                boundary._replace(smooth=False, level=0.0) if number in uneven else boundary
                for number, boundary in zip(numbers, pair, strict=True)
            )
            found.append(((left, right), {number: own[number] for number in uneven}))
        return found

    def _require_periodic_values(self, axis: int, periodicities: tuple[Periodicity, ...], filled: Scenario) -> None:
        """The values of the other axes' boundaries must join up across this axis as the fields do."""
        points = [np.array(spec.span) if own == axis else self.points[own] for own, spec in enumerate(self.axes)]
        times = scattered_times(filled.time, 33)
        for (sign, shift), values in zip(periodicities, BoundaryValues.of_each(filled), strict=False):
            for boundary, end in enumerate(filled.grid.ends or ()):
                if not (values.varies(boundary) or values.is_uneven(boundary)):
                    continue
                low, high = np.moveaxis(values.on_face(boundary, points, times), axis - (axis > boundary // 2), 0)
                offset = {"dirichlet": shift, "robin": shift * (end.coefficient or 0)}.get(end.type, 0.0)
                size = np.abs(values.on_face(boundary, self.points, times)).max()
                if np.abs(sign * low + offset - high).max() > JUMP_LIMIT * size:
                    message = (
                        "the value of another axis's boundary does not join up as the field does; use `neumann` here."
                    )
                    error = self._placed(ConfigError.at("grid.boundary", message), axis)
                    raise (
                        NotPeriodic(axis, error)
                        if self.axes[axis].boundary == "auto" or any(self.axes[axis].absorbs)
                        else error
                    )

    def grids(self, filled: Scenario) -> tuple[Grid, ...]:
        """The grid of each field. Raises NotPeriodic."""
        lines: list[list[Grid]] = [[] for _ in filled.fields]
        profiles: list[dict[int, Array]] = [{} for _ in filled.fields]
        for axis, (spec, x) in enumerate(zip(self.axes, self.points, strict=True)):
            if spec.ends or axis in self.hidden:
                for field, (boundaries, own) in enumerate(self._boundaries_of(axis, filled)):
                    angular = {"angular_momentum": filled.angular_momenta[field]} if spec.geometry == "radial" else {}
                    line = BOUNDED[spec.geometry].of_box(
                        spec.model_copy(update=angular), boundaries, bool(filled.temperature)
                    )
                    lines[field].append(line)
                    profiles[field] |= own
            else:
                self._require_periodic_values(axis, periodicities := self._periodicities(axis), filled)
                for field, periodicity in enumerate(periodicities):
                    lines[field].append(PeriodicAxis(x, spec.length / spec.count, *periodicity))
        if self.grid_spec.is_lattice:
            lines = [list(map(as_lattice, own)) for own in lines]
        return tuple(map(product_of, lines, profiles))
