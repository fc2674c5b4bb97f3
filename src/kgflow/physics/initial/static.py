"""The static solution nearest a guess, boosted."""

from typing import TYPE_CHECKING

import numpy as np

from kgflow.config.initial.static import StaticInitial
from kgflow.errors import ConfigError
from kgflow.physics.initial.base import InitialData, Setting, as_initial_data
from kgflow.physics.initial.boosted import BoostedSoliton
from kgflow.physics.initial.excited import excited, refuse_if_cut, wobble_of
from kgflow.physics.initial.rotating import Rotation, amplitude_problem, rotation_of

if TYPE_CHECKING:
    from kgflow.physics.static.solve import Static


def _refuse_a_periodic_misfit(soliton: BoostedSoliton, keys: str) -> None:
    """A moving mode's phase changes along x, so on a periodic domain it must have died away by the boundary."""
    assert soliton.wobble
    size = np.abs(soliton.wobble.mode.shape(soliton.origin + soliton.period * np.linspace(-0.5, 0.5, 1025))).max(axis=0)
    if soliton.wobble.mode.omega_squared and size[0] > 1e-3 * size.max():
        raise ConfigError.at(
            f"{keys}.excite", "the mode fills the periodic domain, so a boost of it has a jump; widen the domain."
        )


def solution_of(item: StaticInitial, setting: Setting, keys: str) -> tuple["Static", Rotation | None]:
    """The solution at rest. If it has a rotation, it is that of the fields' amplitudes."""
    from kgflow.physics.static.at_rest import at_rest  # which imports SciPy

    if not (rotation := rotation_of(item, setting.scenario, keys)):
        return at_rest(item, setting.scenario, setting.potential, keys), None
    if item.excite:
        raise ConfigError.at(
            f"{keys}.excite",
            "a solution with `omega`, `winding` or `phase` has no mode to excite; add a `formula` to it in `solitons`.",
        )
    return at_rest(*amplitude_problem(item, rotation, setting, keys), keys), rotation


def static_soliton(item: StaticInitial, setting: Setting, keys: str = "initial") -> BoostedSoliton:
    found, rotation = solution_of(item, setting, keys)
    (equation, domain, _, shape, _), (centre, width, height, _) = found.background, found.outline
    is_free = bool(height) and equation.uniform and not domain.area
    period = domain.length if domain.periodicities else np.inf
    soliton = BoostedSoliton(shape, found.slope, centre, width, centre, item.velocity, free=is_free, period=period)
    if rotation:
        return soliton._replace(
            shape=rotation.of_amplitudes(shape), slope=rotation.of_amplitudes(found.slope), rotation=rotation
        )
    if not item.excite:
        return soliton
    from kgflow.physics.static.open_space import bound_modes, own_modes

    # What a boundary holds has no zero mode, and is not looked for elsewhere later on.
    soliton = soliton._replace(free=is_free and any(mode.kind == "zero" for mode in own_modes(found).modes))
    wobble = wobble_of(bound_modes(found), item.excite, keys)
    if not domain.is_closed:
        refuse_if_cut(soliton := soliton._replace(wobble=wobble), setting, keys)
        return soliton
    # The run is in the domain, so the domain's own form of the mode is the one that keeps its shape.
    if item.excite.mode >= len(boxed := own_modes(found).modes):
        raise ConfigError.at(
            f"{keys}.excite", f"mode {item.excite.mode} is too long for this domain; widen the domain."
        )
    soliton = soliton._replace(wobble=wobble._replace(mode=boxed[item.excite.mode]))
    if item.velocity:
        _refuse_a_periodic_misfit(soliton, keys)
    return soliton


def build(item: StaticInitial, setting: Setting) -> InitialData:
    soliton = static_soliton(item, setting)
    return excited(lambda x: as_initial_data(soliton.state(x)), [soliton], setting, fits_boundaries=True)
