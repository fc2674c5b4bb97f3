"""Static solutions of complex fields, φ = f·exp(iωt + inθ + i·phase): Q-balls and vortices.

The amplitude f is the static solution of a real field in V − ½ω²f², with the angular momentum n.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from kgflow.config.field_names import refuse, unknown_fields
from kgflow.config.initial.static import StaticInitial
from kgflow.config.scenario import Scenario
from kgflow.errors import ConfigError
from kgflow.formulas.names import field_variable, substituted
from kgflow.physics.boundaries.values import BoundaryValues
from kgflow.physics.initial.base import Setting
from kgflow.physics.model.potential import Potential, potential_with, with_masses
from kgflow.physics.model.terms import ZERO, initial_trees, term_of
from kgflow.support.arrays import Array

_SYMMETRIC = 1e-10  # of the largest force


class Rotation(NamedTuple):
    """Each has one entry for each complex field. `pairs` are the places of its parts among the real fields."""

    pairs: list[tuple[int, int]]
    omegas: Array
    windings: Array
    phases: Array

    def turned(self, fields: Array, angles: Any) -> Array:
        """The real `fields`, with each complex one turned by its angle."""
        turned = np.array(fields)
        for (a, b), angle in zip(self.pairs, angles, strict=True):
            cosine, sine = np.cos(angle), np.sin(angle)
            turned[a], turned[b] = cosine * fields[a] - sine * fields[b], sine * fields[a] + cosine * fields[b]
        return turned

    def of_amplitudes(self, shape: Callable[[Array], Array]) -> Callable[[Array], Array]:
        """From a function that gives each declared field's amplitude, to one that gives the real fields."""
        places = sorted(b - number for number, b in enumerate(sorted(b for _, b in self.pairs)))
        return lambda x: self.turned(np.insert(shape(x), places, 0.0, axis=0), self.phases)

    def rate_of_turning(self, fields: Array, speeds: Any) -> Array:
        """The time derivative of the real `fields`, if each complex one turns at its speed."""
        rates = np.zeros_like(fields)
        for (a, b), speed in zip(self.pairs, speeds, strict=True):
            rates[a], rates[b] = -speed * fields[b], speed * fields[a]
        return rates

    def oscillating(self, state: Array, proper_time: Any, gamma: Any) -> Array:
        """The state of a moving profile, times exp(iωτ). τ is the time in its rest frame, which grows at the rate γ."""
        phi, pi = state[0], state[1] + self.rate_of_turning(state[0], [gamma * omega for omega in self.omegas])
        angles = [omega * proper_time for omega in self.omegas]
        return np.array([self.turned(phi, angles), self.turned(pi, angles)])


def _numbers(value: Any, scenario: Scenario, keys: str) -> Array:
    """One for each complex field."""
    refuse(unknown_fields(value, scenario.complex or (), *keys.split(".")))
    numbers = term_of(scenario, value, (), keys, is_real=True)((), {})
    return numbers[[a for a, _ in scenario.complex_pairs.values()]]


def rotation_of(item: StaticInitial, scenario: Scenario, keys: str) -> Rotation | None:
    """None if it has no `omega`, `winding` or `phase`."""
    if not (given := item.rotation_keys(scenario.declared_fields)):
        return None
    if not scenario.complex:
        raise ConfigError.at(f"{keys}.{min(given)}", "it needs a complex field; name one under `complex`.")
    numbers = (_numbers(given.get(name, 0.0), scenario, f"{keys}.{name}") for name in ("omega", "winding", "phase"))
    return Rotation(list(scenario.complex_pairs.values()), *numbers)


def refuse_rotating_background(rotation: Rotation | None, far: Array, keys: str) -> None:
    """For an item of `solitons`, whose fields are `far` at a great distance."""
    for pair, omega in zip(rotation.pairs, rotation.omegas, strict=True) if rotation else ():
        if omega and np.abs(far[list(pair)]).max() > _SYMMETRIC:
            raise ConfigError.at(
                f"{keys}.omega", "its background rotates too, so it cannot be added to others; use it alone."
            )


def _refuse_asymmetry(rotation: Rotation, potential: Potential, scenario: Scenario, keys: str) -> None:
    """V must not change as the fields turn, and must keep real fields real."""
    a, b = np.transpose(rotation.pairs)
    fields = potential.trial_fields(1.3)
    place: dict[str, Any] = {**potential.far, "x": np.linspace(*scenario.grid.span, 50)[1:-1]}
    slopes = np.nan_to_num(potential.gradient(fields, place))
    torques, allowed = fields[a] * slopes[b] - fields[b] * slopes[a], _SYMMETRIC * np.abs(slopes).max()
    for name, angles in zip(("omega", "winding", "phase"), rotation[1:], strict=True):
        if np.abs(angles @ torques).max() > allowed * np.abs(angles).max():
            raise ConfigError.at(
                f"{keys}.{name}", "V changes as the fields turn so; write it in abs(…), or remove this."
            )
    fields[b] = 0
    if np.abs(np.nan_to_num(potential.gradient(fields, place))[b]).max() > allowed:
        raise ConfigError.at(
            keys, "V has a complex coefficient, so the amplitudes are not real; turn a field to remove it."
        )


def _angular_momenta(rotation: Rotation, scenario: Scenario, keys: str) -> dict[str, int]:
    """Of each declared field. In 2D or 3D, the scenario's grid is the radial one on which the amplitudes are found."""
    each = dict(zip(map(scenario.declared_name, scenario.fields), scenario.angular_momenta, strict=True))
    for name, winding in zip(scenario.complex_pairs, np.abs(rotation.windings).tolist(), strict=True):
        if winding and getattr(scenario.grid, "dimensions", 1) != 2:
            raise ConfigError.at(
                f"{keys}.winding", "it needs a guess in `r`, on a 2D or 3D grid or on a radial one in 2 dimensions."
            )
        if winding and winding != each[name]:
            raise ConfigError.at(
                f"{keys}.winding", f"set `grid.angular_momentum` to {winding:g} too, or remove that key."
            )
    return each


def _with_real_boundaries(scenario: Scenario, rotation: Rotation) -> Scenario:
    """With the boundaries' values of the amplitudes, at the first time."""
    ends = scenario.grid.ends or ()
    if all(end.value is None for end in ends):
        return scenario
    values = rotation.turned(np.array([own.initial for own in BoundaryValues.of_each(scenario)]), -rotation.phases)
    imaginary, real_ends = {b for _, b in rotation.pairs}, []
    for end, own in zip(ends, values.T.tolist(), strict=True):
        given = {
            scenario.declared_name(field): own[index]
            for index, field in enumerate(scenario.fields)
            if index not in imaginary and scenario.value_for(field, end.value, None) is not None
        }
        real_ends.append(end.model_copy(update={"value": given or None}))
    return scenario.model_copy(update={"grid": scenario.grid.with_ends(0, *real_ends)})


def amplitude_problem(
    item: StaticInitial, rotation: Rotation, setting: Setting, keys: str
) -> tuple[StaticInitial, Scenario, Potential]:
    """The static problem of the amplitudes, which are the declared fields taken as real."""
    scenario, potential = setting.scenario, setting.potential
    if scenario.drive:
        raise ConfigError.at("drive", "it does not turn with the fields, so they have no such solution; remove it.")
    _refuse_asymmetry(rotation, potential, scenario, keys)
    if any(initial_trees(item, scenario, keys)[b] != ZERO for _, b in rotation.pairs):
        raise ConfigError.at(keys, "the guess is that of the real amplitude; give any angle as `phase`.")
    imaginary, declared = {b for _, b in rotation.pairs}, scenario.declared_fields
    names = {
        field_variable(index): ZERO
        if index in imaginary
        else ("var", field_variable(declared.index(scenario.declared_name(field))))
        for index, field in enumerate(scenario.fields)
    }
    of_amplitudes = potential_with(substituted(potential.height.trees[0], names), len(declared), potential)
    omegas = dict(zip(scenario.complex_pairs, rotation.omegas.tolist(), strict=True))
    of_amplitudes = with_masses(of_amplitudes, [("num", -(omegas.get(name, 0.0) ** 2)) for name in declared])
    angular_momenta = _angular_momenta(rotation, scenario, keys)
    real = _with_real_boundaries(scenario, rotation)
    real = real.with_grid(angular_momentum=angular_momenta) if any(angular_momenta.values()) else real
    if item.velocity and rotation.omegas.any():  # its phase changes along x, so it must end before a periodic boundary
        real = real.with_grid(boundary="absorbing")
    plain = item.model_copy(update=dict.fromkeys(item.rotation_keys(declared)))
    return plain, real.model_copy(update={"complex": None}), of_amplitudes
