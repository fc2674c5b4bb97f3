"""From a guess to the static solution nearest it, or to the reason why there is none."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from kgflow.errors import ConfigError
from kgflow.physics.static.continuation import balance_along, sliding, swelling
from kgflow.physics.static.cross_check import check_solution
from kgflow.physics.static.domain import Domain, FieldShape
from kgflow.physics.static.equation import StaticEquation
from kgflow.physics.static.newton import FIRM, FREE, Attempt, Displacement, Search, iterate
from kgflow.physics.static.on_sites import SiteEquation, balanced_sites
from kgflow.physics.static.seeds import as_seed, narrowed, settling
from kgflow.physics.static.spectrum import Background
from kgflow.support.arrays import Array

# Imbalances. One that is nearly 0 is accepted if nothing better lies near. Below the last, the field has its shape.
_EXACT, _NEARLY, _SOFT = 1e-11, 1e-8, 1e-3
# V″ counts as at most so many times what it stays below over this share of the guess.
_USUAL_SHARE, _MOST_STIFF = 0.7, 30
_FLATTENED = 1e-4  # of the guess's height: a lower solution is a plain vacuum


class Outline(NamedTuple):
    """Where a field changes, over what length in all, by how much, and how far from the centre on average."""

    centre: float
    width: float
    height: float
    spread: float


def outline(x: Array, phi: Array) -> Outline:
    """The outline of `phi`, which is (fields, points) on the equally spaced `x`."""
    height, density = float(np.ptp(phi, axis=1).max()), (np.diff(phi) ** 2).sum(axis=0)
    if height <= 1e-12 * np.abs(phi).max():
        return Outline((x[0] + x[-1]) / 2, x[-1] - x[0], 0.0, np.inf)
    density /= density.sum()
    centre = float(density @ (middles := (x[1:] + x[:-1]) / 2))
    width = float((x[1] - x[0]) / (density @ density))
    return Outline(centre, width, height, float(density @ np.abs(middles - centre)))


@dataclass(frozen=True, eq=False)
class Static:
    """A solution, and the `slope` of its shape."""

    background: Background
    slope: FieldShape
    outline: Outline


def _search_for(equation: StaticEquation, domain: Domain, phi: Array, shape: Outline) -> Search:
    x = domain.samples
    stiffness = np.abs(equation.curvatures(phi[:, ::8], x[::8])).max(axis=-1)
    activity = (np.diff(phi, append=phi[:, -1:]) ** 2).sum(axis=0)[::8] + 1e-200
    # A term that is singular at one place would swamp the mean, and make any force look small beside it.
    order = np.argsort(stiffness)
    usual = stiffness[order][np.searchsorted(np.cumsum(activity[order]), _USUAL_SHARE * activity.sum())]
    rate = float(np.average(np.minimum(stiffness, _MOST_STIFF * (usual + shape.width**-2)), weights=activity))
    rate += shape.width**-2
    heights = [shape.height or max(float(np.abs(phi).max()), 1.0)]
    for end, own in zip(domain.ends, (phi[:, 0], phi[:, -1]), strict=False):
        held = [end.holds(field) for field in range(len(own))]
        heights.append(float(np.abs(np.where(held, end.values - own, end.values / rate**0.5)).max()))
    return Search(equation, domain, rate, max(heights))


def _outline_of(search: Search, attempt: Attempt) -> Outline:
    return outline(search.domain.samples, attempt.curve(search.domain.samples))


def _has_flattened(search: Search, attempt: Attempt, asked: Outline) -> bool:
    return _outline_of(search, attempt).height < _FLATTENED * asked.height


def _has_split(search: Search, attempt: Attempt, asked: Outline) -> bool:
    """Solitons that have run far apart are static too, but they are not what was guessed."""
    found = _outline_of(search, attempt)
    # A V that changes with x, or a boundary's value, can bend the field far from the guess.
    ends = search.domain.ends
    only_solitons = search.equation.uniform and not any(end.kind != "open" and end.values.any() for end in ends)
    return only_solitons and bool(found.height) and found.spread > 2 * asked.spread + found.width


def _attempts(search: Search, guess: FieldShape, shape: Outline) -> Iterator[tuple[Attempt, float]]:
    """Each attempt, with the imbalance below which it is the answer."""
    domain, seed = search.domain, as_seed(search, guess)
    is_symmetric = search.equation.uniform and domain.has_no_boundary
    in_place: list[Displacement] = [np.ones_like] if shape.height and not domain.area else []
    first = iterate(search, seed, FIRM, in_place)
    yield first, _EXACT
    if _has_flattened(search, first, shape):
        # A bubble that is smaller than the critical one collapses, and is found by letting it swell.
        if domain.area and (found := balance_along(search, seed, swelling(search, 0.0, []))):
            yield iterate(search, found.curve, FREE, [], most_steps=10), _NEARLY
        return
    best = first.curve if first.imbalance < _SOFT or first.converged else seed
    if _has_split(search, first, shape):
        best = seed
    yield iterate(search, best, FREE, in_place * is_symmetric, most_steps=30), _NEARLY
    yield first._replace(converged=True), _NEARLY
    centre = 0.0 if domain.area else shape.centre
    if shape.height and (best is seed or not first.converged):
        for factor in (2, 4):  # a guess that is too wide has room for several oscillons, and leads to none
            narrow = as_seed(search, narrowed(guess, domain, centre, factor))
            yield iterate(search, narrow, FIRM, in_place, most_steps=20), _EXACT
    paths = [sliding(search, shape.width)] if in_place and not is_symmetric else []
    paths += [swelling(search, centre, in_place)] if shape.height else []
    for path in paths:
        if found := balance_along(search, best, path):
            yield found, _EXACT
            yield iterate(search, found.curve, FREE, in_place * is_symmetric, most_steps=10), _NEARLY
            yield found, _NEARLY


def _failure(search: Search, first: Attempt, asked: Outline) -> str:
    if _has_flattened(search, first, asked):
        level = ", ".join(f"{value:z.4g}" for value in first.curve(np.array([asked.centre]))[:, 0].round(6))
        return (
            f"from this guess Newton's method falls to a plain vacuum or uniform field, at {level}; "
            "make the guess taller, or closer in width to the solution."
        )
    place = f"{'r' if search.domain.area else 'x'} = {first.worst_place:z.3g}"
    cause = f"a force of about {first.imbalance * search.rate * search.height:.1g} is left near {place}"
    if _has_split(search, first, asked) or not np.isfinite(first.imbalance):
        cause = "the field runs away from it"
    return (
        f"Newton's method does not converge near this guess: {cause}. There may be no static solution, as for kinks "
        "that attract each other or that a drive pushes; improve the guess, or use `kink`, `solitons` or `formula`."
    )


def _on_sites(search: Search, guess: FieldShape, asked: Outline, keys: str) -> Static:
    equation, domain, rate, _ = search
    chain = SiteEquation(equation, domain)
    phi = balanced_sites(chain, search, settling(domain, guess))
    if phi is None or np.ptp(phi, axis=1).max() < _FLATTENED * asked.height:
        raise ConfigError.at(
            keys,
            "the chain has no static solution near this guess. A drive may be above the force that pins it; "
            "if not, improve the guess, and centre it on a site or between two.",
        )
    shape, slope = chain.interpolated(phi, domain)
    return Static(
        Background(equation, domain, chain.x, shape, rate), slope, outline(domain.samples, shape(domain.samples))
    )


def solve(equation: StaticEquation, domain: Domain, guess: FieldShape, keys: str = "initial") -> Static:
    """The guess need only be known in the domain. Raises ConfigError, at `keys`, if no solution lies near it."""
    phi = guess(domain.samples)
    asked = outline(domain.samples, phi)
    search, tried = _search_for(equation, domain, phi, asked), []
    if domain.sites:
        return _on_sites(search, guess, asked, keys)
    for attempt, allowed in _attempts(search, guess, asked):
        tried.append(attempt)
        is_static = attempt.converged and attempt.imbalance <= allowed
        if is_static and not (_has_flattened(search, attempt, asked) or _has_split(search, attempt, asked)):
            curve = attempt.curve
            background = Background(equation, domain, curve.edges, domain.continued(curve), search.rate)
            check_solution(background, curve.derivative(), keys)
            slope = domain.without_offsets().continued(curve.derivative())
            return Static(background, slope, _outline_of(search, attempt))
    raise ConfigError.at(keys, _failure(search, tried[0], asked))
