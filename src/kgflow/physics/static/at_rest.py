"""The solution that a `static` start means, in its own rest frame."""

import json
from dataclasses import replace
from functools import lru_cache

import numpy as np

from kgflow.config.initial.static import StaticStart
from kgflow.config.scenario import Scenario
from kgflow.errors import ConfigError
from kgflow.physics.model.potential import Landscape
from kgflow.physics.model.solitons import lorentz
from kgflow.physics.model.terms import Term, formula_tree
from kgflow.physics.static.domain import Domain, Shape
from kgflow.physics.static.equation import Equation
from kgflow.physics.static.setting import bare_domain, domain_of, equation_of, open_domain
from kgflow.physics.static.solve import Static, outline, solve
from kgflow.support.arrays import Array

_FELT = 1e-3  # a moving solution may feel V change along x by this share of its own forces


def _guess(item: StaticStart, scenario: Scenario, keys: str) -> Shape:
    trees = tuple(formula_tree(item.formula(name), scenario, ("x",), f"{keys}.{name}") for name in scenario.fields)
    formulas = Term(trees, scenario.numbers())

    def guess(x: Array) -> Array:
        phi = formulas((), {"x": x})
        for name, row in zip(scenario.fields, phi, strict=True):
            if not (finite := np.abs(row) < 1e100).all():
                place = f"{scenario.grid.coordinate} = {x.flat[finite.argmin()]:g}"
                raise ConfigError.at(f"{keys}.{name}", f"the guess is not finite at {place}; check its divisions.")
        return phi

    return guess


def _on_a_longer_ring(equation: Equation, ring: Domain, guess: Shape, gamma: float, keys: str) -> Static:
    """In the rest frame a ring is γ times as long. It is stretched about the guess's centre."""
    phi = guess(ring.samples)
    centre = outline(ring.samples, phi).centre
    steepness = np.abs(np.diff(phi)).max(axis=0)
    fills_the_ring = max(steepness[0], steepness[-1]) > 0.05 * steepness.max()

    def at_rest(x: Array) -> Array:
        return guess(np.clip(centre + (x - centre) / gamma if fills_the_ring else x, ring.low, ring.high))

    longer = ring._replace(low=centre + gamma * (ring.low - centre), high=centre + gamma * (ring.high - centre))
    found = solve(equation, longer, at_rest, keys)
    return replace(found, outline=found.outline._replace(centre=centre)) if fills_the_ring else found


def _refuse_if_held(phi: Array, x: Array, equation: Equation, frozen: Equation, keys: str) -> None:
    assumed = frozen.force(phi, x)
    if np.abs(equation.force(phi, x) - assumed).max() > _FELT * np.abs(assumed).max():
        raise ConfigError.at(
            f"{keys}.velocity",
            "V or the drive changes with x where the solution lies, so a boost of it solves nothing; "
            "remove `velocity`, or move the guess to where they are level.",
        )


def _moving(item: StaticStart, scenario: Scenario, equation: Equation, guess: Shape, alone: bool, keys: str) -> Static:
    box, gamma = bare_domain(scenario), lorentz(item.velocity)
    if box.area:
        raise ConfigError.at(f"{keys}.velocity", "a radial solution cannot move and stay radial; remove `velocity`.")
    x = box.samples
    asked = outline(x, guess(x))
    if not asked.height:
        raise ConfigError.at(f"{keys}.velocity", "the guess is uniform, so nothing can move; remove `velocity`.")
    may_be_a_ring = alone and equation.uniform and not scenario.grid.ends
    if may_be_a_ring and (domain := domain_of(scenario, equation, guess, keys)).wraps:
        return _on_a_longer_ring(equation, domain, guess, gamma, keys)
    frozen = equation.frozen_at(asked.centre)
    try:
        found = solve(frozen, open_domain(scenario, frozen, guess, keys), guess, keys)
    except ConfigError:
        _refuse_if_held(guess(x), x, equation, frozen, keys)  # which is then the likelier cause
        raise
    centre = found.outline.centre
    _refuse_if_held(found.background.shape(centre + gamma * (x - centre)), x, equation, frozen, keys)
    return found


class _Request:
    """Equal to any other that has the same answer, so that posing a scenario on another grid solves nothing."""

    def __init__(self, item: StaticStart, scenario: Scenario, landscape: Landscape, keys: str) -> None:
        self.item, self.scenario, self.landscape, self.keys = item, scenario, landscape, keys
        decisive = scenario.with_grid(points=8).model_dump(include={"fields", "grid", "drive", "parameters"})
        self.identity = landscape, keys, json.dumps([item.model_dump(exclude={"excite"}), decisive])

    def __hash__(self) -> int:
        return hash(self.identity)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, _Request) and self.identity == other.identity


@lru_cache(maxsize=32)
def _answer(request: _Request) -> Static:
    item, scenario, keys = request.item, request.scenario, request.keys
    equation, guess = equation_of(scenario, request.landscape), _guess(item, scenario, keys)
    alone = scenario.initial.type == "static"
    if item.velocity:
        return _moving(item, scenario, equation, guess, alone, keys)
    domain = (domain_of if alone else open_domain)(scenario, equation, guess, keys)
    return solve(equation, domain, guess, keys)


def at_rest(item: StaticStart, scenario: Scenario, landscape: Landscape, keys: str = "initial") -> Static:
    """An item of `solitons` is solved in open space. A boost leaves the centre of the solution's outline in place."""
    if len(scenario.grid.coordinates) > 1:
        raise ConfigError.at(f"{keys}.type", "`static` needs a line or a radial grid; use one, or a `formula`.")
    return _answer(_Request(item, scenario, landscape, keys))
