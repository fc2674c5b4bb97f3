"""The bound spectrum of a static solution: the eigenvalues ω² of −∇² + V″ below the continuum.

It imports SciPy, so import it only when needed.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from kgflow.errors import ConfigError
from kgflow.physics.model.kinks import kink_profile
from kgflow.physics.model.one_field import OneFieldPotential
from kgflow.physics.model.potential import potential_from
from kgflow.physics.static.cross_check import check_modes
from kgflow.physics.static.curve import Curve
from kgflow.physics.static.domain import Domain, DomainEnd, first_edges
from kgflow.physics.static.elements import Elements
from kgflow.physics.static.equation import StaticEquation
from kgflow.physics.static.on_sites import site_modes
from kgflow.physics.static.spectrum import MOST_MODES, Background, Mode, mode_from, modes_below
from kgflow.support.arrays import Array

_OF_ENDLESS = 10  # modes that are listed where there are infinitely many


class ModeSpectrum(NamedTuple):
    """The `modes` of `background` rise. The continuum begins at ω² = `threshold`. `notes` qualify them."""

    background: Background
    modes: tuple[Mode, ...]
    threshold: float
    edges: Array  # of elements that resolve the modes
    notes: tuple[str, ...] = ()

    @property
    def omega_squared(self) -> Array:
        return np.array([mode.omega_squared for mode in self.modes])


class Continuum(NamedTuple):
    """Modes are listed up to `level`, which is the `threshold` unless a `note` says otherwise."""

    threshold: float
    level: float
    note: str = ""
    is_endless: bool = False  # whether infinitely many modes gather below the threshold


def continuum_above(background: Background, vacuum: Array, x: float) -> Continuum:
    """The continuum of small waves about `vacuum` at x."""
    height = float(np.ptp(background.shape(background.edges))) or 1.0
    offsets = height * np.array([0, 1e-4, 1e-8, 1e-12, -1e-4, -1e-8, -1e-12])
    lowest = background.equation.curvatures(vacuum[:, None] + offsets, x)[:, 0]
    for far, near, nearest in (lowest[1:4], lowest[4:]):
        if nearest - near > max(0.5 * (near - far), 1e-3 * background.rate):
            note = f"V″ is infinite at the vacuum, so there is no continuum; the modes below {far:.3g} are listed."
            return Continuum(np.inf, float(far), note)
    # The sign of 0 is 0, which spoils the derivatives of |φ| at that one point.
    level = float(lowest[0] if abs(lowest[0] - lowest[3]) < 1e-6 * background.rate else lowest[3])
    level = level if level > 1e-9 * background.rate else 0.0
    return Continuum(level, level)


def _sliding_mode(background: Background) -> Mode | None:
    """φ′, which is a mode if nothing holds the solution in place."""
    equation, domain = background.equation, background.domain
    if not (equation.uniform and domain.has_no_boundary):
        return None
    elements = Elements(domain.without_offsets(), background.edges, equation.fields, background.rate)
    slope = Curve.of(background.edges, background.shape).derivative()(elements.nodes)
    return mode_from(elements, 0.0, slope) if np.abs(slope).max() * domain.length > 1e-9 else None


def spectrum_of(background: Background, continuum: Continuum) -> ModeSpectrum:
    if background.domain.sites:
        on_sites = tuple(site_modes(background, continuum.level))
        return ModeSpectrum(
            background, on_sites, continuum.threshold, background.edges, (continuum.note,) * bool(continuum.note)
        )
    found = modes_below(background, continuum.level, _OF_ENDLESS if continuum.is_endless else MOST_MODES)
    modes, notes = found.modes, [continuum.note] if continuum.note else []
    check_modes(background, found.edges, np.array([mode.omega_squared for mode in modes]), found.level)
    if continuum.is_endless:
        notes.append(f"The long tail of V″ binds infinitely many modes; the lowest {len(modes)} are listed.")
    elif found.is_cut:
        notes.append(f"There are more modes below {continuum.level:.6g}; the lowest {len(modes)} are listed.")
    elif not any(mode.kind == "zero" for mode in modes) and (sliding := _sliding_mode(background)):
        if continuum.level > 0:
            raise ConfigError.at(
                "potential",
                "the solution can slide, yet no mode has ω² = 0, so the others cannot be trusted: V′ may jump; "
                "smooth V.",
            )
        modes.append(sliding)  # in a massless vacuum it lies on the threshold
    return ModeSpectrum(background, tuple(modes), continuum.threshold, found.edges, tuple(notes))


def _compact_edge(potential: OneFieldPotential, centre: float, vacuum: float) -> float | None:
    """How far from its centre a kink reaches a vacuum at which V has a corner. None if V is smooth there.

    The distance is ∫dφ/√(2V), whose end point the substitution φ = vacuum + (centre − vacuum)·u² makes regular.
    """
    near, nearer = np.abs(potential.slope(vacuum + (centre - vacuum) * np.array([1e-6, 1e-9])))
    if not nearer > 0.99 * near:
        return None
    nodes, weights = np.polynomial.legendre.leggauss(48)
    u = (nodes + 1) / 2
    heights = potential.value(vacuum + (centre - vacuum) * u**2) - potential.depth(vacuum)
    return float(abs(centre - vacuum) * weights @ (u / np.sqrt(2 * heights)))


@lru_cache(maxsize=16)
def kink_modes(potential: OneFieldPotential, a: float, b: float) -> ModeSpectrum:
    """The modes of the rising kink at rest at x = 0 on the infinite line, between the neighbouring vacua a and b.

    V is taken where its vacua are, and without any drive. Raises ConfigError if no static kink joins them.
    """
    if not potential.equally_deep(a, b):
        raise ConfigError.at(
            "initial",
            f"the vacua {a:.6g} and {b:.6g} differ in depth, so no kink between them is at rest, and none has modes; "
            "use a `static` initial condition for the critical bubble.",
        )
    profile = kink_profile(potential, a, b)
    equation, vacua = (
        StaticEquation(potential_from(potential)).frozen_at(potential.far),
        np.array([[profile.low], [profile.high]]),
    )

    def shape(x: Array) -> Array:
        return profile.shape(x)[0][None]

    # A kink that lingers on a shallow well is much longer than its `width`.
    distances = profile.width * 2.0 ** np.arange(2, 8)
    rise = np.diff(shape(np.array([-distances, distances]))[0], axis=0)[0] / (profile.high - profile.low)
    reach = float(distances[min(int(np.searchsorted(rise, 0.99)), len(distances) - 1)])
    # A compact kink ends in a vacuum whose corner holds every small wave at 0.
    compact = [_compact_edge(potential, profile.centre, float(vacuum[0])) for vacuum in vacua]
    ends = tuple(DomainEnd("fixed" if edge else "open", vacuum) for edge, vacuum in zip(compact, vacua, strict=True))
    domain = Domain(-(compact[0] or reach), compact[1] or reach, ends)
    background = Background(equation, domain, first_edges(domain, shape, 1e-9), shape, profile.width**-2)
    if not all(compact):
        return spectrum_of(
            background, min(continuum_above(background, end.values, 0.0) for end in ends if end.kind == "open")
        )
    level = ((_OF_ENDLESS + 0.5) * np.pi / domain.length) ** 2
    note = f"The kink is compact, so it has infinitely many modes and no continuum; those below {level:.3g} are listed."
    return spectrum_of(background, Continuum(np.inf, level, note))
