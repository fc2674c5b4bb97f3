"""The modes of a scenario's initial condition: those of its static solution, or of one of its kinks at rest."""

from typing import Any, NamedTuple

import numpy as np

from kgflow.config.grid import LineSpec, RadialSpec
from kgflow.config.initial.bounce import Bounce
from kgflow.config.initial.static import StaticInitial
from kgflow.config.initial.types import FormulaInitial, Kink, KinkAntikink, Solitons
from kgflow.config.scenario import Scenario
from kgflow.errors import ConfigError
from kgflow.physics.initial.base import Setting, state_of
from kgflow.physics.initial.boosted import BoostedSoliton
from kgflow.physics.initial.bounce import bounce_of, symmetry_of
from kgflow.physics.initial.builders import make_initial_data, setting_of
from kgflow.physics.initial.rotating import amplitude_problem
from kgflow.physics.initial.solitons import solitons_of
from kgflow.physics.initial.static import solution_of
from kgflow.physics.model.kinks import vacuum_pair
from kgflow.physics.model.solitons import PlacedKink
from kgflow.physics.static.action import Action, action_of
from kgflow.physics.static.bounce import on_whole_line
from kgflow.physics.static.modes import Continuum, ModeSpectrum, kink_modes, spectrum_of
from kgflow.physics.static.open_space import bound_modes, own_modes, with_angular_momentum
from kgflow.physics.static.setting import bare_domain, domain_of, equation_of, open_domain
from kgflow.physics.static.solve import Static, solve
from kgflow.physics.static.spectrum import Background
from kgflow.support.arrays import Array

_STATIC = 1e-3  # a formula counts as the solution that it is so close to, as a share of that one's height
_REMEDY = "modes belong to a `static` initial condition, a `bounce`, a `kink` or a `kink_antikink`."


class InitialModes(NamedTuple):
    """The spectrum's functions of x are read at `own_place(x)`. The solution lies about `centre`."""

    spectrum: ModeSpectrum
    centre: float
    width: float
    shift: float = 0.0
    facing: int = 1
    background: Background | None = None  # the solution's own, if the spectrum's has a centrifugal term added
    scenario: Scenario | None = None  # with the grid and the fields that they have

    @property
    def action(self) -> Action:
        return action_of(self.background or self.spectrum.background)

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


def _of_static_item(item: StaticInitial, setting: Setting, keys: str) -> InitialModes:
    found, rotation = solution_of(item, setting, keys)
    if not rotation:
        return _of_static(found)
    if rotation.omegas.any():
        raise ConfigError.at(
            f"{keys}.omega",
            "the oscillations of a rotating solution mix its amplitude and its phase, and are no eigenvalues of "
            "−∇² + V″; perturb it, and measure a `frequency`.",
        )
    amplitudes = amplitude_problem(item, rotation, setting, keys)[1]
    return _of_static(found)._replace(scenario=amplitudes).noting("These are the modes of the amplitude alone.")


def _bounce_spectrum(found: Static) -> ModeSpectrum:
    """Its unstable mode and its action do not depend on a tail that may spoil the other modes."""
    try:
        return own_modes(found)
    except ConfigError as error:
        note = f"Only the unstable mode is listed: {error.faults[0].message}"
        return spectrum_of(found.background, Continuum(np.nan, 0.0, note))


def _of_bounce(item: Bounce, setting: Setting, keys: str) -> InitialModes:
    """The modes of the O(n) problem, on a grid of its own unless the run's has that symmetry."""
    found, scenario, symmetry = bounce_of(item, setting, keys), setting.scenario, symmetry_of(item, setting.scenario)
    reach, grid = found.background.domain.high, scenario.grid
    if symmetry == 1:
        found, centre = on_whole_line(found), item.centre[0] if item.centre and grid.geometry == "line" else 0.0
        grid = grid if grid.geometry == "line" and not grid.is_lattice else LineSpec(x_min=-reach, x_max=reach)
        return InitialModes(
            _bounce_spectrum(found),
            centre,
            found.outline.width,
            centre,
            scenario=scenario.model_copy(update={"grid": grid}),
        )
    if getattr(grid, "dimensions", None) != symmetry:
        grid = RadialSpec.model_construct(geometry="radial", dimensions=symmetry, r_max=reach)
    return InitialModes(
        _bounce_spectrum(found), 0.0, found.outline.width, scenario=scenario.model_copy(update={"grid": grid})
    )


def _of_kink(setting: Setting, left: float, right: float, position: float) -> InitialModes:
    scenario, potential = setting.scenario, setting.one_field_potential
    if scenario.grid.geometry != "line":
        raise ConfigError.at(
            "initial", "a kink is at rest on a line only; use a 1D grid, or a `static` initial condition."
        )
    if scenario.grid.is_lattice:
        kink = PlacedKink(potential, left, right, position, 0.0)
        equation = equation_of(scenario, setting.potential)

        def guess(x: Array) -> Array:
            return kink.state(x)[0][None]

        found = solve(equation, open_domain(scenario, equation, guess, "initial"), guess)
        return _of_static(found).noting("These are the modes of the lattice's static kink that is nearest to it.")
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


def _require_one_coordinate(scenario: Scenario) -> None:
    if len(scenario.grid.coordinates) > 1:
        raise ConfigError.at("grid", "modes are found on a line or a radial grid; use one of those.")


def _of_row(row: Solitons, setting: Setting) -> InitialModes:
    """The modes of the leftmost item that is excited, or else of the leftmost that has any."""
    bounces = [(index, item) for index, item in enumerate(row.items) if isinstance(item, Bounce)]
    for index, bounce in bounces[:1]:
        modes = _of_bounce(bounce, setting, f"initial.items.{index}")
        return modes.noting(f"These are the modes of item {index} alone.") if len(row.items) > 1 else modes
    _require_one_coordinate(setting.scenario)
    if any(item.type == "file" for item in row.items):
        raise ConfigError.at("initial", f"an item is a `file`; {_REMEDY}")
    solitons: dict[int, BoostedSoliton] = solitons_of(row, setting)
    if not solitons:
        raise ConfigError.at("initial", f"no item is a kink or a static solution; {_REMEDY}")
    index = next((index for index, soliton in solitons.items() if soliton.wobble), next(iter(solitons)))
    item, soliton = row.items[index], solitons[index]
    if isinstance(item, StaticInitial):
        modes = _of_static_item(item, setting, f"initial.items.{index}")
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
    if not isinstance(item, Bounce | Solitons):
        _require_one_coordinate(scenario)
    if isinstance(item, Bounce):
        modes = _of_bounce(item, setting, "initial")
    elif isinstance(item, StaticInitial):
        modes = _of_static_item(item, setting, "initial")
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
    modes = modes if setting.potential.steady else modes.noting(f"V is taken at t = {scenario.time.first:g}.")
    modes = modes.noting("The expansion is left out.") if scenario.expansion else modes
    return modes._replace(scenario=modes.scenario or scenario)


def modes_with_angular_momentum(modes: InitialModes, angular_momentum: int) -> InitialModes:
    """Those of a spherical solution, which go as r^ℓ."""
    assert modes.scenario
    if not modes.spectrum.background.domain.area or any(modes.scenario.angular_momenta):
        raise ConfigError.at(
            "angular_momentum",
            "it needs a spherical solution: use a radial grid without `angular_momentum` or `winding`.",
        )
    spectrum = with_angular_momentum(modes.spectrum, angular_momentum)
    return modes._replace(spectrum=spectrum, background=modes.spectrum.background)
