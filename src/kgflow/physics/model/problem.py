"""A scenario worked out on its grid, ready for a solver."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property, reduce
from typing import Any

import numpy as np

from kgflow.config.scenario import Scenario
from kgflow.formulas.names import COORDINATES
from kgflow.formulas.tree import Tree
from kgflow.grid.base import Space
from kgflow.grid.box import cropped
from kgflow.grid.periodic import Ring
from kgflow.grid.slabs import slabs_of
from kgflow.physics.boundaries.absorbing import absorber, absorber_width
from kgflow.physics.boundaries.values import WallValues, does_work
from kgflow.physics.initial.base import Start
from kgflow.physics.model.drive import Drive
from kgflow.physics.model.one_field import Potential
from kgflow.physics.model.potential import Landscape
from kgflow.physics.model.terms import Place, Term, dampings_of, drives_of, scattered_times
from kgflow.support.arrays import Array

_UNIFORM = 1e-12  # of the fields' size: a smaller variation along an axis is rounding


@dataclass(frozen=True, eq=False)
class Problem:
    """∂ₜ²φᵢ − ∇²φᵢ + ∂V/∂φᵢ = −αᵢ∂ₜφᵢ + fᵢ + noise, from `state`."""

    scenario: Scenario
    spaces: tuple[Space, ...]  # one for each field: the same points, but each with its own ends
    landscape: Landscape
    state: Array  # (2, fields, *space): the fields and their time derivatives at t = 0
    start: Start | None = None  # gives the state at any place in the box
    layered: bool = True  # the paper's recipe ignores absorbing layers

    # The first field, which is often the only one

    @property
    def grid(self) -> Space:
        return self.spaces[0]

    @property
    def phi(self) -> Array:
        return self.state[0, 0]

    @property
    def pi(self) -> Array:
        return self.state[1, 0]

    @property
    def potential(self) -> Potential:
        return self.landscape.potential

    def with_start(self, phi: Array, pi: Array) -> "Problem":
        """The fields' axis may be left out if there is one field."""
        return replace(self, state=np.reshape([phi, pi], self.state.shape))

    def part(self, points: Sequence[Any]) -> "Problem":
        """Cropped to a range of points along each axis."""
        return replace(self, spaces=tuple(cropped(own, points) for own in self.spaces), state=self.state[..., *points])

    @cached_property
    def varying_axes(self) -> tuple[int, ...]:
        """The axes along which the fields can vary. A 1D problem that is extruded to 2D or 3D has only one."""
        count = len(self.grid.axes)
        if count == 1 or self.scenario.temperature:
            return tuple(range(count))
        in_formulas = self.landscape.height.variables | self.drives.variables | self.dampings.variables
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

    def damping_at(self, t: Any, place: Place | None = None) -> Array:
        """(fields, *space), layers included."""
        place = place or self.grid.place
        rates = self.dampings((), place, t)
        return rates + absorber(self.scenario.grid, *place.values()) if self.has_layers else rates

    def _strongest_at(self, place: Place) -> Array:
        times = scattered_times(self.scenario.time.end, 16) if self.dampings.uses_time else [0.0]
        return reduce(np.fmax, (np.abs(self.damping_at(t, place)).max(axis=0) for t in times), np.zeros(()))

    @cached_property
    def damping(self) -> Array:
        """At each point, the strongest that any field meets."""
        return self._strongest_at(self.grid.place)

    @cached_property
    def strongest_damping(self) -> float:
        if not (self.dampings or self.has_layers):
            return 0.0
        return max(float(self._strongest_at(place).max()) for _, place in slabs_of(self.grid.place))

    @cached_property
    def wall_values(self) -> tuple[WallValues, ...]:
        """For each field; none on a ring."""
        return WallValues.of_each(self.scenario)

    @cached_property
    def walls(self) -> WallValues | None:
        """Those of a field whose walls move, if there is one."""
        return max(self.wall_values, key=lambda values: values.any_varies, default=None)

    @cached_property
    def typical_fields(self) -> Array:
        """One value for each field, in no special position within its range."""
        flat = self.state[0].reshape(len(self.spaces), -1)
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
        """Likewise, for every term that changes with time: the drives, the slopes of V, and the dampings."""
        terms = [term for term in (self.drives, self.landscape.slopes, self.dampings) if term.uses_time]
        return Drive.standing_for(terms, self.typical_fields if terms else None)

    @property
    def is_plain(self) -> bool:
        return is_plain(self.scenario, self.landscape)

    # What it conserves

    @cached_property
    def conserves_energy(self) -> bool:
        changed = self.dampings or self.drives or not self.landscape.steady or does_work(self.scenario)
        return not (changed or self.has_layers)

    @cached_property
    def conserves_momentum(self) -> bool:
        """A V that changes with time but not with the place pushes nothing along."""
        return all(self.conserves_momentum_along(axis) for axis in range(len(self.grid.shape)))

    def conserves_momentum_along(self, axis: int) -> bool:
        is_uniform = COORDINATES[axis] not in self.landscape.height.variables
        return self.grid.axes[axis].wraps and is_uniform and not (self.dampings or self.drives or self.has_layers)

    @cached_property
    def rotating_pairs(self) -> list[tuple[int, int]]:
        """The pairs of fields (a, b) whose rotation is a symmetry of V, with the charge ∫(a b_t − b a_t)."""
        if len(self.spaces) == 1:
            return []
        some = self.grid.scattered(257)
        places = {name: values[:, None] for name, values in self.grid.place_of(some).items()}
        times = scattered_times(self.scenario.time.end, len(some))[:, None]
        return self.landscape.rotating_pairs(places, times)

    def _boundary_along(self, axis: int) -> str:
        spec, lines = self.scenario.grid.axes[axis], [space.axes[axis] for space in self.spaces]
        if spec.ends and not isinstance(lines[0], Ring):
            return "/".join(dict.fromkeys(end.type for end in spec.ends[self.grid.coordinate == "r" :]))
        if self.layered and any(spec.absorbs):
            return "absorbing"
        wraps = [line.attrs()["wrap"] for line in lines]
        if len(set(wraps)) == 1:
            return wraps[0]
        return ", ".join(f"{name} {wrap}" for name, wrap in zip(self.scenario.fields, wraps, strict=True))

    @property
    def boundary(self) -> str:
        """In words: one for a ring or a radius, or where they differ one for each axis, end or field."""
        words = [self._boundary_along(axis) for axis in range(len(self.grid.shape))]
        if len(set(words)) == 1:
            return words[0]
        return "; ".join(f"{name}: {word}" for name, word in zip(COORDINATES, words, strict=False))


def is_plain(scenario: Scenario, landscape: Landscape) -> bool:
    """Whether there is one field, whose wells stay as they are: V is steady, and the drive does not use the field."""
    return landscape.count == 1 and landscape.steady and not drives_of(scenario).uses_fields
