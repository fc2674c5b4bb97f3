"""A scenario worked out on its grid, ready for a solver."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property, reduce
from typing import Any

import numpy as np

from kgflow.config.scenario import Scenario
from kgflow.errors import Fault
from kgflow.formulas.names import COORDINATES
from kgflow.formulas.tree import Tree, variables
from kgflow.grid.base import Grid
from kgflow.grid.box import cropped
from kgflow.grid.periodic import PeriodicAxis
from kgflow.grid.slabs import slabs_of
from kgflow.physics.boundaries.absorbing import absorber, absorber_width
from kgflow.physics.boundaries.values import BoundaryMisfit, BoundaryValues, does_work
from kgflow.physics.initial.base import InitialData
from kgflow.physics.model.drive import Drive
from kgflow.physics.model.expansion import Expansion, PrescribedExpansion
from kgflow.physics.model.one_field import OneFieldPotential
from kgflow.physics.model.potential import Potential
from kgflow.physics.model.terms import Place, Term, dampings_of, drives_of, scattered_times
from kgflow.support.arrays import Array

_UNIFORM = 1e-12  # of the fields' size: a smaller variation along an axis is rounding


@dataclass(frozen=True, eq=False)
class Problem:
    """∂ₜ²φᵢ − ∇²φᵢ + ∂V/∂φᵢ = −αᵢ∂ₜφᵢ + fᵢ + noise, from `state`."""

    scenario: Scenario
    grids: tuple[Grid, ...]  # one for each field: the same points, but each with its own ends
    potential: Potential
    state: Array  # (2, fields, *space): the fields and their time derivatives at the first time
    initial_data: InitialData | None = None  # gives the state at any place in the domain
    layered: bool = True  # the paper's recipe ignores absorbing layers
    misfits: tuple[BoundaryMisfit, ...] = ()
    expansion: Expansion | None = None

    # The first field, which is often the only one

    @property
    def grid(self) -> Grid:
        return self.grids[0]

    @property
    def phi(self) -> Array:
        return self.state[0, 0]

    @property
    def pi(self) -> Array:
        return self.state[1, 0]

    @property
    def one_field_potential(self) -> OneFieldPotential:
        return self.potential.one_field

    @property
    def warnings(self) -> tuple[Fault, ...]:
        """One for the worst boundary condition that the initial condition misses."""
        return (max(self.misfits, key=lambda misfit: misfit.steepness).warning,) if self.misfits else ()

    def with_state(self, phi: Array, pi: Array) -> "Problem":
        """The same problem from another state, whose axis of fields may be left out if there is one field."""
        return replace(self, state=np.reshape([phi, pi], self.state.shape))

    def part(self, points: Sequence[Any]) -> "Problem":
        """The problem, cropped to a range of points along each axis."""
        return replace(self, grids=tuple(cropped(own, points) for own in self.grids), state=self.state[..., *points])

    @cached_property
    def varying_axes(self) -> tuple[int, ...]:
        """The axes along which the fields can vary. A 1D problem that is extruded to 2D or 3D has only one."""
        count = len(self.grid.axes)
        if count == 1 or self.scenario.temperature:
            return tuple(range(count))
        in_formulas = self.potential.height.variables | self.drives.variables | self.dampings.variables
        in_formulas |= {name for values in self.boundary_values for tree in values.formulas for name in variables(tree)}
        size = max(-self.state.min(), self.state.max())

        def varies(axis: int) -> bool:
            spec = self.scenario.grid.axes[axis]
            is_passive = all(end.type == "neumann" and not end.value for end in spec.ends or ())
            if COORDINATES[axis] in in_formulas or any(spec.absorbs) or not is_passive:
                return True
            return bool(np.ptp(self.state, axis=2 + axis).max() > _UNIFORM * size)

        return tuple(filter(varies, range(count))) or (0,)

    # The equation

    @cached_property
    def drives(self) -> Term:
        return drives_of(self.scenario)

    @cached_property
    def dampings(self) -> Term:
        return dampings_of(self.scenario)

    @cached_property
    def has_layers(self) -> bool:
        return bool(self.layered and absorber_width(self.scenario.grid))

    @property
    def layer(self) -> Array | None:
        """The rate at which the absorbing layers damp every field. It is as large as a field, and so is not kept."""
        return absorber(self.scenario.grid, *self.grid.place.values()) if self.has_layers else None

    def damping_at(self, t: Any = None, place: Place | None = None) -> Array:
        """(fields, *space), layers included."""
        place = place or self.grid.place
        rates = self.dampings((), place, t)
        return rates + absorber(self.scenario.grid, *place.values()) if self.has_layers else rates

    def _strongest_at(self, place: Place) -> Array:
        times = scattered_times(self.scenario.time, 16) if self.dampings.uses_time else [None]
        return reduce(np.fmax, (np.abs(self.damping_at(t, place)).max(axis=0) for t in times), np.zeros(()))

    @cached_property
    def damping(self) -> Array:
        """The strongest damping that any field meets, at each point."""
        return self._strongest_at(self.grid.place)

    @cached_property
    def strongest_damping(self) -> float:
        if not (self.dampings or self.has_layers):
            return 0.0
        return max(float(self._strongest_at(place).max()) for _, place in slabs_of(self.grid.place))

    @cached_property
    def boundary_values(self) -> tuple[BoundaryValues, ...]:
        """The boundary values of each field, or none on a periodic domain."""
        return BoundaryValues.of_each(self.scenario)

    @cached_property
    def boundaries(self) -> BoundaryValues | None:
        """The boundary values of a field whose boundaries move, if there is one."""
        return max(self.boundary_values, key=lambda values: values.any_varies, default=None)

    @cached_property
    def typical_fields(self) -> Array:
        """One value for each field, in no special position within its range."""
        flat = self.state[0].reshape(len(self.grids), -1)
        ranges = np.ptp(flat, axis=1)
        return flat.min(axis=1) + 0.37 * np.where(ranges > 0, ranges, ranges.max() or 1)

    @cached_property
    def _drive(self) -> Drive:
        return Drive.standing_for([self.drives], self.typical_fields if self.drives.uses_fields else None)

    @property
    def drive(self) -> Tree | None:
        """One formula in the place and t that has the features of all the drives. None without any."""
        return self._drive.tree

    def drive_at(self, x: Any, t: Any) -> Array:
        return self._drive(x, t)

    @cached_property
    def changes(self) -> Drive:
        """One formula with the features of every term that changes with time: drives, slopes of V and frictions."""
        terms = [term for term in (self.drives, self.potential.slopes, self.dampings) if term.uses_time]
        if isinstance(self.expansion, PrescribedExpansion):
            terms.append(Term((self.expansion.friction,), self.expansion.numbers))
        return Drive.standing_for(terms, self.typical_fields if terms else None)

    @property
    def is_plain(self) -> bool:
        return is_plain(self.scenario, self.potential)

    # What it conserves

    @cached_property
    def conserves_energy(self) -> bool:
        changed = self.dampings or self.drives or not self.potential.steady or does_work(self.scenario)
        return not (changed or self.has_layers or self.expansion)

    @cached_property
    def conserves_momentum(self) -> bool:
        """A V that changes with time but not with the place pushes nothing along."""
        return all(self.conserves_momentum_along(axis) for axis in range(len(self.grid.shape)))

    def conserves_momentum_along(self, axis: int) -> bool:
        is_uniform = COORDINATES[axis] not in self.potential.height.variables
        is_uniform = is_uniform and not self.grid.is_lattice
        return self.grid.axes[axis].is_periodic and is_uniform and not (self.dampings or self.drives or self.has_layers)

    @cached_property
    def rotating_pairs(self) -> list[tuple[int, int]]:
        """The pairs of fields (a, b) whose rotation is a symmetry of V, with the charge ∫(a b_t − b a_t)."""
        if len(self.grids) == 1:
            return []
        some = self.grid.scattered(257)
        places = {name: values[:, None] for name, values in self.grid.place_of(some).items()}
        times = scattered_times(self.scenario.time, len(some))[:, None]
        angular_momenta, pairs = self.scenario.angular_momenta, self.potential.rotating_pairs(places, times)
        return [(a, b) for a, b in pairs if angular_momenta[a] == angular_momenta[b]]

    @cached_property
    def charged_pairs(self) -> dict[str, tuple[int, int]]:
        """By the name of its charge: each pair that rotates, and each complex field even if V breaks its symmetry."""
        names = {pair: name for name, pair in self.scenario.complex_pairs.items()}
        fields, pairs = self.scenario.fields, sorted({*self.rotating_pairs, *names})
        return {f"charge_{names.get((a, b)) or f'{fields[a]}_{fields[b]}'}": (a, b) for a, b in pairs}

    def _boundary_along(self, axis: int) -> str:
        spec, lines = self.scenario.grid.axes[axis], [grid.axes[axis] for grid in self.grids]
        if spec.ends and not isinstance(lines[0], PeriodicAxis):
            return "/".join(dict.fromkeys(end.type for end in spec.ends[self.grid.coordinate == "r" :]))
        if self.layered and any(spec.absorbs):
            return "absorbing"
        periodicities = [line.attrs()["wrap"] for line in lines]
        if len(set(periodicities)) == 1:
            return periodicities[0]
        return ", ".join(
            f"{name} {periodicity}" for name, periodicity in zip(self.scenario.fields, periodicities, strict=True)
        )

    @property
    def boundary(self) -> str:
        """The boundary conditions in words: one word, or where they differ one for each axis, end or field."""
        words = [self._boundary_along(axis) for axis in range(len(self.grid.shape))]
        if len(set(words)) == 1:
            return words[0]
        return "; ".join(f"{name}: {word}" for name, word in zip(COORDINATES, words, strict=False))


def is_plain(scenario: Scenario, potential: Potential) -> bool:
    """Whether there is one field, whose wells stay as they are: V is steady, and the drive does not use the field."""
    return potential.count == 1 and potential.steady and not drives_of(scenario).uses_fields
