"""An initial condition whose kinks or static solutions carry excited modes."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from kgflow.config.initial.static import Excite
from kgflow.errors import ConfigError
from kgflow.physics.boundaries.periodicity import exact_periodicity
from kgflow.physics.initial.base import InitialData, Setting, as_initial_data, state_of
from kgflow.physics.initial.boosted import BoostedSoliton, Wobble
from kgflow.physics.initial.relaxed import Relaxed
from kgflow.physics.model.solitons import PlacedKink, State
from kgflow.support.arrays import Array

if TYPE_CHECKING:
    from kgflow.physics.static.modes import ModeSpectrum

_LEAST_INSIDE = 0.99  # of a mode's ∫η²
_TURNS = 3  # so many images of a mode on either side, round a periodic domain, make it smooth at the periodic boundary


@dataclass(frozen=True)
class Excited(Relaxed):
    """`solitons` are all those of the initial condition, from left to right, whether they carry a mode or not."""

    solitons: tuple[BoostedSoliton, ...]


def wobble_of(spectrum: "ModeSpectrum", excite: Excite, keys: str) -> Wobble:
    if excite.mode >= len(spectrum.modes):
        levels = ", ".join(f"{number} (ω² = {square:.4g})" for number, square in enumerate(spectrum.omega_squared))
        found = f"the modes below the continuum are {levels}" if levels else "no mode lies below the continuum"
        raise ConfigError.at(f"{keys}.excite.mode", f"there is no mode {excite.mode}: {found}; choose one that exists.")
    return Wobble(spectrum.modes[excite.mode], excite)


def refuse_if_cut(soliton: BoostedSoliton, setting: Setting, keys: str) -> None:
    """For a mode of open space."""
    assert soliton.wobble
    from kgflow.physics.static.setting import bare_domain

    box = bare_domain(setting.scenario)
    place = soliton.own_place(box.sites.between(box.low, box.high) if box.sites else box.samples)
    density = (soliton.wobble.mode.shape(place) ** 2).sum(axis=0) * (box.area(place) if box.area else 1)
    if (inside := abs(float(np.trapezoid(density, place)))) < _LEAST_INSIDE:
        raise ConfigError.at(
            f"{keys}.excite",
            f"only {100 * inside:.0f} % of mode {soliton.wobble.excite.mode} lies in the domain, "
            "so it would not keep its shape; widen the domain.",
        )


def kink_soliton(kink: PlacedKink, excite: Excite | None, setting: Setting, keys: str = "initial") -> BoostedSoliton:
    soliton = BoostedSoliton.of_kink(kink)
    if not excite:
        return soliton
    from kgflow.physics.static.modes import kink_modes  # which imports SciPy

    if setting.scenario.grid.geometry != "line":
        raise ConfigError.at(
            f"{keys}.excite", "a kink has modes on a line only; use a 1D grid, or a `static` initial condition."
        )
    if setting.scenario.grid.is_lattice:
        raise ConfigError.at(
            f"{keys}.excite", "a `kink` is that of the continuum; for the lattice's own, use `static`."
        )
    try:
        spectrum = kink_modes(kink.potential, *sorted((kink.left, kink.right)))
    except ConfigError as error:
        raise ConfigError.at(f"{keys}.excite", error.faults[0].message) from None
    soliton = soliton._replace(wobble=wobble_of(spectrum, excite, keys))
    refuse_if_cut(soliton, setting, keys)
    return soliton


def _periodic_sign(plain: InitialData, setting: Setting) -> int:
    """±1 for a periodic domain whose ends a symmetry joins, or else 0."""
    box, potential = setting.scenario.grid, setting.one_field_potential
    if box.ends or any(box.absorbs):
        return 0
    left, right = (potential.nearest_minimum(end) or 0.0 for end in plain(np.array(box.span))[0].tolist())
    periodicity = exact_periodicity(potential, left, right, str(box.boundary))
    return periodicity.sign if periodicity else 0


def excited(
    plain: InitialData, solitons: Sequence[BoostedSoliton], setting: Setting, fits_boundaries: bool = False
) -> InitialData:
    """`plain` holds the solitons without their modes.

    `fits_boundaries` says that those already fit the domain's edges.
    """
    wobbling = [soliton for soliton in solitons if soliton.wobble]
    if not wobbling:
        return plain
    sign = 0 if fits_boundaries or setting.potential.count > 1 else _periodic_sign(plain, setting)
    box = setting.scenario.grid

    def reaches_the_box(soliton: BoostedSoliton, turn: int) -> bool:
        """Whether an image that lies so many turns to the left does."""
        nearest = box.x_min if turn > 0 else box.x_max
        return bool(
            np.abs(soliton.mode_pair(np.array([nearest + turn * box.length]))).max() > 1e-13 * soliton.width**-0.5
        )

    turns = range(-_TURNS, _TURNS + 1) if sign else [0]
    images = [(soliton, turn) for soliton in wobbling for turn in turns if not turn or reaches_the_box(soliton, turn)]

    def initial_data(x: Array) -> State:
        state = np.array(state_of(plain, x))
        for soliton, turn in images:
            state += (sign if turn % 2 else 1) * soliton.excitation(x + turn * box.length)
        return as_initial_data(state)

    return Excited(initial_data, tuple(solitons))
