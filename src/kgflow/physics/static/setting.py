"""The equation and the domain that a scenario sets for a static solution."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import product

import numpy as np

from kgflow.config.field_names import value_for
from kgflow.config.scenario import Scenario
from kgflow.errors import ConfigError
from kgflow.grid.bounded import Wall
from kgflow.grid.geometries import WALLED
from kgflow.physics.boundaries.periodicity import ANTIPERIODIC, PERIODIC, Wrap
from kgflow.physics.boundaries.values import WallValues
from kgflow.physics.model.potential import Landscape
from kgflow.physics.model.terms import drives_of
from kgflow.physics.static.domain import Domain, End, Shape
from kgflow.physics.static.equation import Equation
from kgflow.support.arrays import Array

_FAR = 1e6  # in boxes


def equation_of(scenario: Scenario, landscape: Landscape) -> Equation:
    """Beyond the box V is as typed, if it levels off there. A lattice or a trap is followed for half a box."""
    equation, box = Equation(landscape, drives_of(scenario)), scenario.grid
    if equation.uniform:
        return equation
    trials, span = landscape.trial_fields(1.0)[:, :4, None], []
    for edge, outward in zip(box.span, (-box.length, box.length), strict=True):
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


def open_end(equation: Equation, domain: Domain, side: int, phi: Array, keys: str = "initial") -> End:
    """`phi` is the guess at that end of the box."""
    if (vacuum := equation.vacuum_near(phi, far_place(domain, side))) is None:
        raise ConfigError.at(
            keys,
            f"towards the {('left', 'right')[side]} the guess ends in no vacuum, since V and the drive leave no well "
            "there; let it end in one, or put it between walls.",
        )
    return End("open", vacuum)


def bare_domain(scenario: Scenario) -> Domain:
    box, smooth = scenario.grid, Wall(fixed=False, smooth=True)
    if box.geometry == "line":
        return Domain(*box.span)
    space = WALLED[box.geometry].of_box(box.model_copy(update={"points": 32}), (smooth, smooth))
    return Domain(*box.span, area=space.area)


def open_domain(scenario: Scenario, equation: Equation, guess: Shape, keys: str) -> Domain:
    """All of space, whatever the box's boundary."""
    domain = bare_domain(scenario)
    left, right = guess(np.array(scenario.grid.span)).T
    first = End("free", np.zeros_like(left)) if domain.area else open_end(equation, domain, 0, left, keys)
    return domain._replace(ends=(first, open_end(equation, domain, 1, right, keys)))


def _between_walls(scenario: Scenario, equation: Equation, guess: Shape, keys: str) -> Domain:
    """A wall has its value at t = 0, and a `dirichlet` one without any the guess's."""
    box, domain, ends = scenario.grid, bare_domain(scenario), []
    given = np.array([values(np.zeros(1))[:, 0] for values in WallValues.of_each(scenario)]).T
    for side, (end, own) in enumerate(zip(box.ends or (), guess(np.array(box.span)).T, strict=True)):
        if end.type == "absorbing" or (side and box.boundary == "auto"):
            ends.append(open_end(equation, domain, side, own, keys))
        elif end.type == "neumann":
            ends.append(End("free", given[side]))
        else:
            left_out = [value_for(field, end.value, None) is None for field in scenario.fields]
            ends.append(End("fixed", np.where(left_out, own, given[side])))
    return domain._replace(ends=tuple(ends))


def _wraps_near(word: str, left: float, right: float, shift: float, height: float) -> Iterator[Wrap]:
    """Those that `word` allows, and that a rough guess from `left` to `right` may mean. The best comes first."""
    if word != "antiperiodic" and abs(right - left) <= 0.3 * height:
        yield PERIODIC
    if word in ("auto", "shifted") and abs(shift) > 0.3 * height:
        yield Wrap(1, shift)
    if word in ("auto", "antiperiodic") and abs(right + left) <= 0.3 * height:
        yield ANTIPERIODIC


def ring_wraps(scenario: Scenario, equation: Equation, guess: Shape) -> tuple[Wrap, ...]:
    """Empty if the equation respects none that fit the guess, as for a lone φ⁶ kink."""
    box = scenario.grid
    phi = guess(np.linspace(*box.span, 1025))
    left, right = phi[:, 0], phi[:, -1]
    shifts, vacuum = right - left, equation.vacuum_near(left, box.x_min)
    if vacuum is not None and (other := equation.vacuum_near(vacuum + shifts, box.x_min)) is not None:
        shifts = other - vacuum  # a period of V, which a guess misses by its tails
    heights = np.ptp(phi, axis=1) + 1e-9 * np.abs(phi).max()
    words = [value_for(field, box.boundary, "auto") for field in scenario.fields]
    for wraps in product(*map(_wraps_near, words, left, right, shifts, heights)):
        if equation.respects(wraps, float(np.abs(phi).max()) or 1.0, *box.span):
            return wraps
    return ()


def domain_of(scenario: Scenario, equation: Equation, guess: Shape, keys: str) -> Domain:
    """Absorbing layers stand for open space, as does a radial grid's `auto`."""
    if scenario.grid.ends:
        return _between_walls(scenario, equation, guess, keys)
    if not any(scenario.grid.absorbs) and (wraps := ring_wraps(scenario, equation, guess)):
        return bare_domain(scenario)._replace(wraps=wraps)
    return open_domain(scenario, equation, guess, keys)
