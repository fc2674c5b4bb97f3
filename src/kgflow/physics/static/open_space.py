"""The modes of a static solution in open space, wherever the solution does not reach the domain's edge.

A closed domain has waves of its own, some of which lie below the threshold, and it squeezes weakly bound modes.
"""

from dataclasses import replace
from functools import lru_cache

import numpy as np

from kgflow.errors import ConfigError
from kgflow.grid.radial import barrier_strength
from kgflow.physics.model.potential import with_barriers
from kgflow.physics.static.domain import Domain, DomainEnd, first_edges
from kgflow.physics.static.modes import Continuum, ModeSpectrum, continuum_above, spectrum_of
from kgflow.physics.static.setting import far_place, open_end
from kgflow.physics.static.solve import Static, solve
from kgflow.physics.static.spectrum import Background, modes_below
from kgflow.support.arrays import Array

_SETTLED = 0.02  # of the solution's height, and of the size of V″
_SAME = 1e-6


def _binds_without_end(background: Background, side: int, threshold: float) -> bool:
    """Kneser's criterion: whether r²·(threshold − V″) stays above (d − 2)²/4 far away, in d dimensions."""
    domain = background.domain
    distances = domain.length * np.array([100.0, 1000.0])
    x = domain.high + distances if side else domain.low - distances
    depths = threshold - background.equation.curvatures(background.shape(x), x)[:, 0]
    is_resolved = np.isfinite(threshold) and depths.min() > 1e-13 * threshold
    return bool(is_resolved and (depths * distances**2).min() > 1.02 * (domain.dimensions - 2) ** 2 / 4 + 1e-3)


def _beyond(background: Background, side: int) -> Continuum:
    """The continuum at an open end."""
    equation, domain = background.equation, background.domain
    vacuum = domain.ends[side].values
    if equation.uniform or np.isinf(equation.span[side]):
        continuum = continuum_above(background, vacuum, 1e12 * far_place(domain, side))
        return continuum._replace(is_endless=_binds_without_end(background, side, continuum.threshold))
    x = np.linspace((domain.low, domain.high)[side], equation.span[side], 1025)
    level = float(equation.curvatures(background.shape(x), x).min())
    note = (
        f"V does not level off outside the domain, so no one threshold exists; the modes below {level:.3g} are listed."
    )
    return Continuum(np.nan, level, note)


def _continuum(background: Background) -> Continuum:
    equation, domain = background.equation, background.domain
    if not domain.is_closed:
        return min(
            (_beyond(background, side) for side in (0, 1) if domain.is_open(side)),
            key=lambda c: (round(c.level, 9), not c.is_endless),
        )
    x = domain.samples[::8]
    phi = background.shape(x)
    curvatures = equation.curvatures(phi, x)[:, 0]
    stiffest = int(curvatures.argmax())
    vacuum = equation.vacuum_near(phi[:, stiffest], x[stiffest])
    level = float(curvatures[stiffest]) if vacuum is None else continuum_above(background, vacuum, x[stiffest]).level
    note = (
        f"The solution fills its domain, which has no continuum; the modes below the vacuum's {level:.3g} are listed."
    )
    return Continuum(level, level, note)


@lru_cache(maxsize=16)
def own_modes(found: Static) -> ModeSpectrum:
    """The modes in the domain in which it was solved. A closed domain may add modes that are not bound."""
    return spectrum_of(found.background, _continuum(found.background))


def _has_settled(found: Static, edge: float, inward: int) -> bool:
    """Whether the field lies in a vacuum at `edge`, and V is level there."""
    equation, domain, _, shape, rate = found.background
    x = edge + inward * domain.length * np.linspace(0, 0.05, 33)
    phi = shape(x)
    if (vacuum := equation.vacuum_near(phi[:, 0], edge)) is None:
        return False
    curvatures = equation.curvatures(vacuum[:, None] + np.zeros_like(x), x)
    is_near = np.abs(phi[:, 0] - vacuum).max() <= _SETTLED * found.outline.height + 1e-9 * rate**-0.5
    return bool(is_near and np.ptp(curvatures, axis=0).max() <= _SETTLED * rate)


def _cut(found: Static) -> float:
    """Where to cut a periodic domain open: at its boundary, unless the solution lies there."""
    equation, domain, _, shape, rate = found.background
    x = domain.samples[::8]
    unrest = (rate * found.slope(x) ** 2 + equation.force(shape(x), x) ** 2).sum(axis=0)
    return float(x[unrest.argmin()]) if equation.uniform and unrest[0] > 1e-6 * unrest.max() else domain.low


def _opened(found: Static) -> Domain | None:
    """The solution in open space. None if it reaches every edge."""
    equation, domain, _, shape, _ = found.background
    if domain.periodicities:
        low = _cut(found)
        low -= domain.length * (low > (domain.low + domain.high) / 2)
        domain = Domain(low, low + domain.length, sites=domain.sites)
    edges, ends = np.array([domain.low, domain.high]), list(domain.ends) or [DomainEnd("open", np.zeros(0))] * 2
    settled = [_has_settled(found, edges[0], 1) and not domain.area, _has_settled(found, edges[1], -1)]
    if not (any(settled) if domain.ends else all(settled)):
        return None
    for side in np.flatnonzero(settled).tolist():
        ends[side] = open_end(equation, domain, side, shape(edges)[:, side])
    return domain._replace(ends=tuple(ends))


def _compared(free: Array, boxed: Array, scale: float) -> tuple[str, ...]:
    notes = []
    for number, square in enumerate(free):
        if number >= len(boxed):
            notes.append(f"Mode {number} is too long for this domain, which does not bind it; widen the domain.")
        elif abs(boxed[number] - square) > _SAME * max(abs(square), scale):
            notes.append(f"The boundaries of this domain move mode {number} to ω² = {boxed[number]:.7g}.")
    return tuple(notes)


@lru_cache(maxsize=16)
def bound_modes(found: Static) -> ModeSpectrum:
    """The modes in open space, with a note on each that the domain changes."""
    boxed, equation, shape = own_modes(found), found.background.equation, found.background.shape
    if not found.background.domain.is_closed or not (domain := _opened(found)):
        return boxed
    try:
        free = own_modes(solve(equation, domain, shape))
    except ConfigError:
        note = "The solution is static only in this domain, and the modes are those in it."
        if domain.sites:
            return boxed._replace(notes=(note,))

        # The domain holds it, as a periodic domain holds two fluxons apart. Then open space says only how many modes
        # are bound.
        def level_beyond(x: Array) -> Array:
            return shape(np.clip(x, domain.low, domain.high))

        cut = found.background._replace(
            domain=domain, edges=first_edges(domain, level_beyond, 1e-6), shape=level_beyond
        )
        continuum = _continuum(cut)
        at_edges = equation.curvatures(level_beyond(cut.edges[[0, -1]]), cut.edges[[0, -1]])[:, 0]
        count = len(modes_below(cut, min(continuum.level, *at_edges[[domain.is_open(0), domain.is_open(1)]])).modes)
        return boxed._replace(modes=boxed.modes[:count], threshold=continuum.threshold, notes=(note,))
    notes = _compared(free.omega_squared, boxed.omega_squared, min(boxed.threshold, found.background.rate))
    return free._replace(notes=free.notes + notes)


def with_angular_momentum(spectrum: ModeSpectrum, angular_momentum: int) -> ModeSpectrum:
    """The modes η(r)·Y_ℓ of the same spherical solution."""
    equation, domain, *_ = background = spectrum.background
    strength = barrier_strength(angular_momentum, round(domain.dimensions))
    equation = replace(equation, potential=with_barriers(equation.potential, [strength] * equation.fields))
    centre = DomainEnd("free", np.zeros(equation.fields), pinned=tuple(range(equation.fields)))
    background = background._replace(equation=equation, domain=domain._replace(ends=(centre, domain.ends[1])))
    if domain.is_closed:  # the barrier is no part of the vacuum's level
        return spectrum_of(background, _continuum(spectrum.background))
    return spectrum_of(background, _continuum(background))
