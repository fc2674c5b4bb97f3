"""The equation and the domain that a scenario sets for a static solution."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import product

import numpy as np

from kgflow.config.grid import RadialSpec
from kgflow.config.scenario import Scenario
from kgflow.errors import ConfigError
from kgflow.grid.bounded import Boundary
from kgflow.grid.geometries import BOUNDED
from kgflow.grid.radial import barrier_strength
from kgflow.physics.boundaries.periodicity import ANTIPERIODIC, PERIODIC, Periodicity
from kgflow.physics.boundaries.values import BoundaryValues
from kgflow.physics.model.potential import Potential, with_barriers
from kgflow.physics.model.terms import drives_of
from kgflow.physics.static.domain import Domain, DomainEnd, FieldShape, Sites
from kgflow.physics.static.equation import StaticEquation
from kgflow.support.arrays import Array

_FAR = 1e6  # in lengths of the domain
_ROUGH_FIT = 0.3  # of its height: a guess is rough, so its ends count as matching if they differ by less
_NEAR_CENTRE = 1e-11  # in lengths of the domain
_FAINT_BARRIER = 1e-4  # r²V″ there, which is ℓ(ℓ + d − 2) for a centrifugal term


def equation_of(scenario: Scenario, potential: Potential) -> StaticEquation:
    """Beyond the domain V is as typed, if it levels off there. A lattice or a trap is followed for half a length."""
    if isinstance(grid_spec := scenario.grid, RadialSpec):
        strengths = [barrier_strength(own, grid_spec.dimensions) for own in scenario.angular_momenta]
        potential = with_barriers(potential, strengths)
    equation = StaticEquation(potential, drives_of(scenario))
    if equation.uniform:
        return equation
    trials, span = potential.trial_fields(1.0)[:, :4, None], []
    for edge, outward in zip(grid_spec.span, (-grid_spec.length, grid_spec.length), strict=True):
        x = edge + outward * np.concatenate([np.linspace(0, 0.5, 9), _FAR * np.array([0.137, 0.41, 1])])
        with np.errstate(all="ignore"):
            forces = equation.force(trials + np.zeros_like(x), x)
        forces = forces[np.isfinite(forces[..., 0])]
        near, far = forces[:, :9], forces[:, 9:]
        if not len(forces) or not np.isfinite(near).all():
            span.append(edge)
        elif np.isfinite(far).all() and np.ptp(far, axis=1).max() <= 1e-4 * np.abs(near).max():
            span.append(outward * np.inf)
        else:
            span.append(edge + outward / 2)
    return replace(equation, span=(span[0], span[1]))


def far_place(domain: Domain, side: int) -> float:
    """Where the vacuum of an open end is taken."""
    return domain.high + _FAR * domain.length if side else domain.low - _FAR * domain.length


def open_end(equation: StaticEquation, domain: Domain, side: int, phi: Array, keys: str = "initial") -> DomainEnd:
    """`phi` is the guess at that end of the domain."""
    vacuum = equation.vacuum_near(phi, far_place(domain, side))
    if vacuum is None and (vacuum := equation.marginal_point_near(phi, far_place(domain, side))) is None:
        raise ConfigError.at(
            keys,
            f"towards the {('left', 'right')[side]} the guess ends in no vacuum, since V and the drive leave no well "
            "there; let it end in one, or give it `dirichlet` or `neumann` boundaries.",
        )
    return DomainEnd("open", vacuum)


def bare_domain(scenario: Scenario) -> Domain:
    grid_spec, smooth = scenario.grid, Boundary(fixed=False, smooth=True)
    if grid_spec.is_lattice:
        spacing = grid_spec.length / grid_spec.count
        return Domain(*grid_spec.span, sites=Sites(grid_spec.x_min + bool(grid_spec.ends) * spacing / 2, spacing))
    if grid_spec.geometry == "line":
        return Domain(*grid_spec.span)
    grid = BOUNDED[grid_spec.geometry].of_box(
        grid_spec.model_copy(update={"points": 32, "angular_momentum": 0}), (smooth, smooth)
    )
    return Domain(*grid_spec.span, area=grid.area)


def centre_end(equation: StaticEquation, domain: Domain, phi: Array) -> DomainEnd:
    """At r = 0 a field has no slope, unless V″ grows as 1/r², as a centrifugal term does.

    That term's energy is finite only at its own minimum, so the field is pinned to the one nearest the guess `phi`.
    """
    r, phi = _NEAR_CENTRE * domain.length, np.array(phi, dtype=float)
    strengths = [np.diagonal(equation.hessian(phi[:, None], x)[..., 0]) * x**2 for x in (r, 10 * r)]
    pinned = np.flatnonzero((strengths[0] > _FAINT_BARRIER) & (strengths[0] > 0.9 * strengths[1]))
    for _ in range(30 if len(pinned) else 0):
        hessian = equation.hessian(phi[:, None], r)[..., 0][np.ix_(pinned, pinned)]
        phi[pinned] -= np.linalg.lstsq(hessian, equation.force(phi[:, None], r)[pinned, 0])[0]
    values = np.zeros_like(phi)
    values[pinned] = phi[pinned].round(14)
    return DomainEnd("free", values, pinned=tuple(pinned.tolist()))


def open_domain(scenario: Scenario, equation: StaticEquation, guess: FieldShape, keys: str) -> Domain:
    """All of space, whatever the domain's boundary."""
    domain = bare_domain(scenario)
    left, right = guess(np.array(scenario.grid.span)).T
    first = centre_end(equation, domain, left) if domain.area else open_end(equation, domain, 0, left, keys)
    return domain._replace(ends=(first, open_end(equation, domain, 1, right, keys)))


def _between_boundaries(scenario: Scenario, equation: StaticEquation, guess: FieldShape, keys: str) -> Domain:
    """A boundary has its value at the first time, and a `dirichlet` one without any the guess's."""
    grid_spec, domain, ends = scenario.grid, bare_domain(scenario), []
    given = np.array([values.initial for values in BoundaryValues.of_each(scenario)]).T
    for side, (end, own) in enumerate(zip(grid_spec.ends or (), guess(np.array(grid_spec.span)).T, strict=True)):
        if end.type == "absorbing" or (side and grid_spec.boundary == "auto"):
            ends.append(open_end(equation, domain, side, own, keys))
        elif domain.area and not side:
            ends.append(centre_end(equation, domain, own))
        elif end.coefficient is not None:
            ends.append(DomainEnd("free", given[side] if side else -given[side], end.coefficient))
        elif end.type == "neumann":
            ends.append(DomainEnd("free", given[side]))
        else:
            left_out = [scenario.value_for(field, end.value, None) is None for field in scenario.fields]
            ends.append(DomainEnd("fixed", np.where(left_out, own, given[side])))
    return domain._replace(ends=tuple(ends))


def _periodicities_near(word: str, left: float, right: float, shift: float, height: float) -> Iterator[Periodicity]:
    """The periodic conditions that `word` allows and that fit a rough guess from `left` to `right`, the best first."""
    if word != "antiperiodic" and abs(right - left) <= _ROUGH_FIT * height:
        yield PERIODIC
    if word in ("auto", "shifted") and abs(shift) > _ROUGH_FIT * height:
        yield Periodicity(1, shift)
    if word in ("auto", "antiperiodic") and abs(right + left) <= _ROUGH_FIT * height:
        yield ANTIPERIODIC


def periodic_periodicities(scenario: Scenario, equation: StaticEquation, guess: FieldShape) -> tuple[Periodicity, ...]:
    """The periodic conditions that fit the guess and the equation. There are none for a lone φ⁶ kink."""
    grid_spec = scenario.grid
    phi = guess(np.linspace(*grid_spec.span, 1025))
    left, right = phi[:, 0], phi[:, -1]
    shifts, vacuum = right - left, equation.vacuum_near(left, grid_spec.x_min)
    if vacuum is not None and (other := equation.vacuum_near(vacuum + shifts, grid_spec.x_min)) is not None:
        shifts = other - vacuum  # a period of V, which a guess misses by its tails
    heights = np.ptp(phi, axis=1) + 1e-9 * np.abs(phi).max()
    words = [scenario.value_for(field, grid_spec.boundary, "auto") for field in scenario.fields]
    for periodicities in product(*map(_periodicities_near, words, left, right, shifts, heights)):
        if equation.respects(periodicities, float(np.abs(phi).max()) or 1.0, *grid_spec.span):
            return periodicities
    return ()


def domain_of(scenario: Scenario, equation: StaticEquation, guess: FieldShape, keys: str) -> Domain:
    """Absorbing layers stand for open space, as does a radial grid's `auto`."""
    if scenario.grid.ends:
        return _between_boundaries(scenario, equation, guess, keys)
    if not any(scenario.grid.absorbs) and (periodicities := periodic_periodicities(scenario, equation, guess)):
        return bare_domain(scenario)._replace(periodicities=periodicities)
    return open_domain(scenario, equation, guess, keys)
