"""A start with modes set going on its kinks or static solutions."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from kgflow.config.initial.static import Excite
from kgflow.errors import ConfigError
from kgflow.physics.boundaries.periodicity import exact_wrap
from kgflow.physics.initial.base import Setting, Start, as_start, state_of
from kgflow.physics.initial.boosted import Body, Wobble
from kgflow.physics.initial.relaxed import Relaxed
from kgflow.physics.model.solitons import PlacedKink, State
from kgflow.support.arrays import Array

if TYPE_CHECKING:
    from kgflow.physics.static.modes import Spectrum

_LEAST_INSIDE = 0.99  # of a mode's ∫η²
_TURNS = 3  # so many images of a mode on either side, round a ring, make it smooth at the seam


@dataclass(frozen=True)
class Excited(Relaxed):
    """`bodies` are all those of the start, from left to right, whether they carry a mode or not."""

    bodies: tuple[Body, ...]


def wobble_of(spectrum: "Spectrum", excite: Excite, keys: str) -> Wobble:
    if excite.mode >= len(spectrum.modes):
        levels = ", ".join(f"{number} (ω² = {square:.4g})" for number, square in enumerate(spectrum.omega_squared))
        found = f"the modes below the continuum are {levels}" if levels else "no mode lies below the continuum"
        raise ConfigError.at(f"{keys}.excite.mode", f"there is no mode {excite.mode}: {found}; choose one that exists.")
    return Wobble(spectrum.modes[excite.mode], excite)


def refuse_if_cut(body: Body, setting: Setting, keys: str) -> None:
    """For a mode of open space."""
    assert body.wobble
    from kgflow.physics.static.setting import bare_domain

    box = bare_domain(setting.scenario)
    place = body.own_place(box.samples)
    density = (body.wobble.mode.shape(place) ** 2).sum(axis=0) * (box.area(place) if box.area else 1)
    if (inside := abs(float(np.trapezoid(density, place)))) < _LEAST_INSIDE:
        raise ConfigError.at(
            f"{keys}.excite",
            f"only {100 * inside:.0f} % of mode {body.wobble.excite.mode} lies in the box, so it would not keep its "
            "shape; widen the box.",
        )


def kink_body(kink: PlacedKink, excite: Excite | None, setting: Setting, keys: str = "initial") -> Body:
    body = Body.of_kink(kink)
    if not excite:
        return body
    from kgflow.physics.static.modes import kink_modes  # which imports SciPy

    if setting.scenario.grid.geometry != "line":
        raise ConfigError.at(f"{keys}.excite", "a kink has modes on a line only; use one, or a `static` start.")
    try:
        spectrum = kink_modes(kink.potential, *sorted((kink.left, kink.right)))
    except ConfigError as error:
        raise ConfigError.at(f"{keys}.excite", error.faults[0].message) from None
    body = body._replace(wobble=wobble_of(spectrum, excite, keys))
    refuse_if_cut(body, setting, keys)
    return body


def _seam_sign(plain: Start, setting: Setting) -> int:
    """±1 for a ring whose ends a symmetry joins, or else 0."""
    box, potential = setting.scenario.grid, setting.potential
    if box.ends or any(box.absorbs):
        return 0
    left, right = (potential.nearest_minimum(end) or 0.0 for end in plain(np.array(box.span))[0].tolist())
    wrap = exact_wrap(potential, left, right, str(box.boundary))
    return wrap.sign if wrap else 0


def excited(plain: Start, bodies: Sequence[Body], setting: Setting, seamless: bool = False) -> Start:
    """`plain` holds the bodies without their modes. `seamless` says that those already fit the box's edges."""
    wobbling = [body for body in bodies if body.wobble]
    if not wobbling:
        return plain
    sign = 0 if seamless or setting.landscape.count > 1 else _seam_sign(plain, setting)
    box = setting.scenario.grid

    def reaches_the_box(body: Body, turn: int) -> bool:
        """Whether an image that lies so many turns to the left does."""
        nearest = box.x_min if turn > 0 else box.x_max
        return bool(np.abs(body.mode_pair(np.array([nearest + turn * box.length]))).max() > 1e-13 * body.width**-0.5)

    turns = range(-_TURNS, _TURNS + 1) if sign else [0]
    images = [(body, turn) for body in wobbling for turn in turns if not turn or reaches_the_box(body, turn)]

    def start(x: Array) -> State:
        state = np.array(state_of(plain, x))
        for body, turn in images:
            state += (sign if turn % 2 else 1) * body.excitation(x + turn * box.length)
        return as_start(state)

    return Excited(start, tuple(bodies))
