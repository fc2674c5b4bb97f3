"""The modes of a scenario's initial condition: those of its static solution, or of one of its kinks at rest."""

from typing import Any, NamedTuple

import numpy as np

from kgflow.config.initial.static import StaticInitial
from kgflow.config.initial.types import FormulaInitial, Kink, KinkAntikink, Solitons
from kgflow.config.scenario import Scenario
from kgflow.errors import ConfigError
from kgflow.physics.initial.base import Setting, state_of
from kgflow.physics.initial.boosted import BoostedSoliton
from kgflow.physics.initial.builders import make_initial_data, setting_of
from kgflow.physics.initial.solitons import solitons_of
from kgflow.physics.model.kinks import vacuum_pair
from kgflow.physics.static.at_rest import at_rest
from kgflow.physics.static.modes import ModeSpectrum, kink_modes
from kgflow.physics.static.open_space import bound_modes
from kgflow.physics.static.setting import bare_domain, domain_of, equation_of
from kgflow.physics.static.solve import Static, solve
from kgflow.support.arrays import Array

_STATIC = 1e-3  # a formula counts as the solution that it is so close to, as a share of that one's height
_REMEDY = "modes belong to a `static` initial condition, a `kink` or a `kink_antikink`."


class InitialModes(NamedTuple):
    """The spectrum's functions of x are read at `own_place(x)`. The solution lies about `centre`."""

    spectrum: ModeSpectrum
    centre: float
    width: float
    shift: float = 0.0
    facing: int = 1

    def own_place(self, x: Array) -> Array:
        return self.facing * (x - self.shift)

    def profile(self, x: Array) -> Array:
        """(fields, points)."""
        return self.spectrum.background.shape(self.own_place(x))

    def curvatures(self, x: Array) -> Array:
        """(fields, points): V″ along the solution, or the eigenvalues of the Hessian, rising."""
        return self.spectrum.background.equation.curvatures(self.profile(x), self.own_place(x)).T

    def eigenfunctions(self, x: Array) -> Array:
        """(modes, fields, points)."""
        shapes = [mode.shape(self.own_place(x)) for mode in self.spectrum.modes]
        return np.reshape(shapes, (len(shapes), self.spectrum.background.equation.fields, len(x)))

    def noting(self, *notes: str) -> "InitialModes":
        return self._replace(spectrum=self.spectrum._replace(notes=(*notes, *self.spectrum.notes)))


def _of_static(found: Static) -> InitialModes:
    return InitialModes(bound_modes(found), found.outline.centre, found.outline.width)


def _of_kink(setting: Setting, left: float, right: float, position: float) -> InitialModes:
    scenario, potential = setting.scenario, setting.one_field_potential
    if scenario.grid.geometry != "line":
        raise ConfigError.at(
            "initial", "a kink is at rest on a line only; use a 1D grid, or a `static` initial condition."
        )
    spectrum = kink_modes(potential, *sorted((left, right)))
    modes = InitialModes(spectrum, position, spectrum.background.rate**-0.5, position, 1 if right > left else -1)
    left_out = ["the drive"] * bool(scenario.drive) + ["the changes of V along x"] * (not potential.uniform)
    note = (
        f"These are the modes of a free kink, without {' and '.join(left_out)}; "
        "a `static` initial condition has all terms."
    )
    return modes.noting(note) if left_out else modes


def _of_formula(setting: Setting) -> InitialModes:
    scenario, x = setting.scenario, bare_domain(setting.scenario).samples
    initial_data = make_initial_data(scenario, setting.potential)
    phi, pi = state_of(initial_data, x)
    if np.isfinite(phi).all() and not np.abs(pi).max() > 0:
        equation = equation_of(scenario, setting.potential)

        def guess(x: Array) -> Array:
            return state_of(initial_data, x)[0]

        try:
            found = solve(equation, domain_of(scenario, equation, guess, "initial"), guess)
        except ConfigError:
            found = None
        if found and np.abs(found.background.shape(x) - phi).max() <= _STATIC * found.outline.height + 1e-12:
            return _of_static(found)
    raise ConfigError.at("initial", "this formula is no static solution; `type: static` finds the nearest one.")


def _of_row(row: Solitons, setting: Setting) -> InitialModes:
    """The modes of the leftmost item that is excited, or else of the leftmost that has any."""
    solitons: dict[int, BoostedSoliton] = solitons_of(row, setting)
    if not solitons:
        raise ConfigError.at("initial", f"no item is a kink or a static solution; {_REMEDY}")
    index = next((index for index, soliton in solitons.items() if soliton.wobble), next(iter(solitons)))
    item, soliton = row.items[index], solitons[index]
    if isinstance(item, StaticInitial):
        modes = _of_static(at_rest(item, setting.scenario, setting.potential, f"initial.items.{index}"))
    else:
        ends = (
            setting.one_field_potential.nearest_minimum(end) or 0.0 for end in soliton.shape(np.array([-1e12, 1e12]))[0]
        )
        left, right = list(ends)[:: soliton.facing]
        modes = _of_kink(setting, left, right, soliton.position)
    return modes.noting(f"These are the modes of item {index} alone.") if len(row.items) > 1 else modes


def modes_of(scenario: Scenario) -> InitialModes:
    """Raises ConfigError, with the reason, if the initial condition has none."""
    item: Any = scenario.initial
    setting = setting_of(scenario)
    if len(scenario.grid.coordinates) > 1:
        raise ConfigError.at("grid", "modes are found on a line or a radial grid; use one of those.")
    if isinstance(item, StaticInitial):
        modes = _of_static(at_rest(item, scenario, setting.potential))
    elif isinstance(item, Kink):
        low, high = sorted(vacuum_pair(setting.one_field_potential, item.vacua, "initial"))
        modes = _of_kink(setting, *((low, high) if item.type == "kink" else (high, low)), item.position)
    elif isinstance(item, KinkAntikink):
        modes = _of_kink(setting, *vacuum_pair(setting.one_field_potential, item.vacua, "initial"), 0.0)
    elif isinstance(item, Solitons):
        modes = _of_row(item, setting)
    elif isinstance(item, FormulaInitial):
        modes = _of_formula(setting)
    else:
        raise ConfigError.at("initial", f"a `{item.type}` initial condition is not static; {_REMEDY}")
    return modes if setting.potential.steady else modes.noting(f"V is taken at t = {scenario.time.first:g}.")
