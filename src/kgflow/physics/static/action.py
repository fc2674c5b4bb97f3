"""The action of a static solution: its energy above that of the vacuum far away."""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.polynomial import legendre

from kgflow.physics.static.curve import halved
from kgflow.physics.static.elements import Elements
from kgflow.physics.static.on_sites import SiteEquation
from kgflow.physics.static.setting import far_place
from kgflow.physics.static.spectrum import Background
from kgflow.support.arrays import Array

_NODES, _WEIGHTS = legendre.leggauss(8)
_TAIL = 1e-4  # of the solution's height: nearer to the vacuum, a difference of two values of V would be mostly rounding
_ROUNDING = 1e-14  # of the terms that are added up
_DIVERGENT = 1e-4  # of the action: if an element 40,000 domains away holds more, the tail has no finite energy


class Action(NamedTuple):
    value: float = math.nan
    error: float = math.nan


def _vacuum(background: Background, x: Array) -> Array | None:
    """The vacuum from which the energy at each x is measured. None if there is none, or two of unequal depth."""
    equation, domain, _, shape, rate = background
    far = [end.values for end in domain.ends if end.kind == "open"]
    if not far:
        phi = shape(domain.samples[::16])
        lowest = int(np.nanargmin(equation.value(phi, domain.samples[::16])))
        if (vacuum := equation.vacuum_near(phi[:, lowest], domain.samples[16 * lowest])) is None:
            return None
        far = [vacuum]
    ends = np.array([far[0], far[-1]]).T
    depths = equation.value(ends, np.array([far_place(domain, 0 if len(far) > 1 else 1), far_place(domain, 1)]))
    is_tilted = equation.drives and np.ptp(ends, axis=1).any()
    if is_tilted or np.ptp(depths) > 1e-10 * rate * np.ptp(ends, axis=1).max() ** 2 + 1e-14 * np.abs(depths).max():
        return None
    return ends[:, (x > (domain.low + domain.high) / 2).astype(np.intp)]


def _potential_energy(background: Background, phi: Array, vacuum: Array, x: Array) -> tuple[Array, Array]:
    """V above the vacuum's, less the work of any drive; and the size of the terms that this is the difference of."""
    equation, offset = background.equation, phi - vacuum

    def integral(force: Callable[[Array, Array], Array]) -> Array:
        parts = (
            weight / 2 * force(vacuum + (node + 1) / 2 * offset, x)
            for node, weight in zip(_NODES, _WEIGHTS, strict=True)
        )
        return (sum(parts) * offset).sum(axis=0)

    undriven = replace(equation, drives=None)
    value, level, near = equation.value(phi, x), equation.value(vacuum, x), integral(undriven.force)
    is_tail = np.abs(offset).max(axis=0) < _TAIL * np.abs(offset).max()
    density = np.where(is_tail, near, value - level) + (integral(equation.force) - near if equation.drives else 0)
    if not equation.uniform and background.domain.is_open(1):
        density += level - equation.value(vacuum, 1e6 * far_place(background.domain, 1))
    return density, np.where(is_tail, np.abs(near), np.abs(value) + np.abs(level))


def _of_boundaries(background: Background) -> float:
    """A Robin boundary holds the energy ½cφ²."""
    domain, total = background.domain, 0.0
    for end, x in zip(domain.ends, (domain.low, domain.high), strict=False):
        area = domain.area(x) if domain.area else 1.0
        total += end.coefficient / 2 * area * float((background.shape(np.array([x])) ** 2).sum())
    return total


def _on_sites(background: Background) -> Action:
    chain = SiteEquation(background.equation, background.domain)
    if (vacuum := _vacuum(background, chain.x)) is None:
        return Action()
    phi = background.shape(chain.x)
    density, sizes = _potential_energy(background, phi, vacuum, chain.x)
    bonds = chain.bonds(phi) ** 2 / (2 * chain.spacing**2)
    for end, side in zip(background.domain.ends, (0, -1), strict=False):
        bonds[:, side] *= end.kind != "free"
    density = density + (bonds[:, 1:] + bonds[:, :-1]).sum(axis=0) / 2
    value = chain.spacing * float(density.sum()) + _of_boundaries(background)
    return Action(value, _ROUNDING * (chain.spacing * float(sizes.sum()) + abs(value)))


def _on_elements(background: Background, edges: Array) -> Action:
    """Its error is that of rounding and, where it applies, the misfit of Derrick's identity S = (2/d)∫½|∇φ|²."""
    equation, domain, _, shape, rate = background
    elements = Elements(domain, edges, equation.fields, rate)
    if (vacuum := _vacuum(background, elements.x)) is None:
        return Action()
    values, far = shape(elements.nodes), _vacuum(background, elements.nodes)
    assert far is not None
    # Over the vast volume of the outer elements, even the rounding of the field would count.
    values = np.where(np.abs(values - far).max(axis=0) <= _ROUNDING * np.abs(far).max(), far, values)
    density, sizes = _potential_energy(background, elements.at_points(values), vacuum, elements.x)
    gradient = (elements.slopes(values) ** 2).sum(axis=0) / 2 * elements.weights
    each = (gradient + density * elements.weights).sum(axis=1)
    value, error = (
        float(each.sum()) + _of_boundaries(background),
        _ROUNDING * float((sizes * elements.weights + gradient).sum()),
    )
    if domain.is_open(1) and abs(each[-3]) > _DIVERGENT * abs(value):
        return Action(math.copysign(math.inf, each[-3]))
    if equation.uniform and domain.is_open(1) and (domain.area or domain.is_open(0)):
        error += abs(value - 2 / domain.dimensions * float(gradient.sum()))
    return Action(value, error)


@np.errstate(all="ignore")
def action_of(background: Background) -> Action:
    """∫(½|∇φ|² + V − V of the vacuum). It is undefined between unequal vacua, and infinite for a global vortex."""
    if background.domain.sites:
        return _on_sites(background)
    first, finer = (
        _on_elements(background, edges) for edges in (background.edges, halved(background.edges, slice(None)))
    )
    return Action(finer.value, finer.error + abs(finer.value - first.value)) if math.isfinite(first.value) else first
