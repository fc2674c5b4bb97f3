"""A scenario worked out on its grid, ready for a solver."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from kgflow.config.scenario import Scenario
from kgflow.formulas.formula import Tree
from kgflow.physics.drive import Drive
from kgflow.physics.landscape import Landscape
from kgflow.physics.layers import absorber, absorber_width
from kgflow.physics.potentials import Potential
from kgflow.physics.starts import Start
from kgflow.physics.terms import Term, dampings_of, drives_of, scattered_times
from kgflow.physics.walls import WallValues, does_work
from kgflow.space.base import Space
from kgflow.space.ring import Ring
from kgflow.support.arrays import Array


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

    def part(self, points: slice) -> "Problem":
        return replace(self, spaces=tuple(space.part(points) for space in self.spaces), state=self.state[..., points])

    # The equation

    @cached_property
    def drives(self) -> Term:
        return drives_of(self.scenario)

    @cached_property
    def dampings(self) -> Term:
        return dampings_of(self.scenario)

    @cached_property
    def layer(self) -> Array | None:
        """The rate at which the absorbing layers damp every field."""
        has_layers = self.layered and absorber_width(self.scenario.grid)
        return absorber(self.scenario.grid, *self.grid.place.values()) if has_layers else None

    def damping_at(self, t: Any) -> Array:
        """(fields, *space), layers included."""
        rates = self.dampings((), self.grid.place, t)
        return rates if self.layer is None else rates + self.layer

    @cached_property
    def damping(self) -> Array:
        """At each point, the strongest that any field meets."""
        times = scattered_times(self.scenario.time.end, 16) if self.dampings.uses_time else [0.0]
        strongest = np.zeros(self.grid.shape)
        for t in times:
            np.fmax(strongest, np.abs(self.damping_at(t)).max(axis=0), out=strongest)
        return strongest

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
        return not changed and self.layer is None

    @cached_property
    def conserves_momentum(self) -> bool:
        """A V that changes with time but not with the place pushes nothing along."""
        return self.grid.wraps and self.landscape.uniform and not (self.dampings or self.drives) and self.layer is None

    @cached_property
    def rotating_pairs(self) -> list[tuple[int, int]]:
        """The pairs of fields (a, b) whose rotation is a symmetry of V, with the charge ∫(a b_t − b a_t)."""
        if len(self.spaces) == 1:
            return []
        some = np.linspace(0, self.grid.points - 1, min(self.grid.points, 257)).astype(np.intp)
        places = {name: values[:, None] for name, values in self.grid.place_of(some).items()}
        times = scattered_times(self.scenario.time.end, len(some))[:, None]
        return self.landscape.rotating_pairs(places, times)

    @property
    def boundary(self) -> str:
        """In words: one for a ring or a radius, one for each end of a line with walls, or one for each field."""
        if not isinstance(self.grid, Ring):
            ends = self.scenario.grid.ends or ()
            return "/".join(dict.fromkeys(end.type for end in ends[self.grid.coordinate == "r" :]))
        if self.layer is not None:
            return "absorbing"
        wraps = [space.attrs()["wrap"] for space in self.spaces]
        if len(set(wraps)) == 1:
            return wraps[0]
        return ", ".join(f"{name} {wrap}" for name, wrap in zip(self.scenario.fields, wraps, strict=True))


def is_plain(scenario: Scenario, landscape: Landscape) -> bool:
    """Whether there is one field, whose wells stay as they are: V is steady, and the drive does not use the field."""
    return landscape.count == 1 and landscape.steady and not drives_of(scenario).uses_fields
