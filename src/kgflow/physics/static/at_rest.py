"""The solution that an initial condition of type `static` means, in its own rest frame."""

import json
from dataclasses import replace
from functools import lru_cache

import numpy as np

from kgflow.config.initial.static import StaticInitial
from kgflow.config.scenario import Scenario
from kgflow.errors import ConfigError
from kgflow.physics.model.potential import Potential
from kgflow.physics.model.solitons import lorentz
from kgflow.physics.model.terms import Term, initial_trees
from kgflow.physics.static.domain import Domain, FieldShape
from kgflow.physics.static.equation import StaticEquation
from kgflow.physics.static.setting import bare_domain, domain_of, equation_of, open_domain
from kgflow.physics.static.solve import Static, outline, solve
from kgflow.support.arrays import Array

_FELT = 1e-3  # a moving solution may feel V change along x by this share of its own forces


def _guess(item: StaticInitial, scenario: Scenario, keys: str) -> FieldShape:
    formulas = Term(initial_trees(item, scenario, keys), scenario.numbers())

    def guess(x: Array) -> Array:
        phi = formulas((), {"x": x})
        for name, row in zip(map(scenario.declared_name, scenario.fields), phi, strict=True):
            if not (finite := np.abs(row) < 1e100).all():
                place = f"{scenario.grid.coordinate} = {x.flat[finite.argmin()]:g}"
                raise ConfigError.at(f"{keys}.{name}", f"the guess is not finite at {place}; check its divisions.")
        return phi

    return guess


def _on_a_longer_period(
    equation: StaticEquation, periodic: Domain, guess: FieldShape, gamma: float, keys: str
) -> Static:
    """In the rest frame a periodic domain is γ times as long. It is stretched about the guess's centre."""
    phi = guess(periodic.samples)
    centre = outline(periodic.samples, phi).centre
    steepness = np.abs(np.diff(phi)).max(axis=0)
    fills_the_period = max(steepness[0], steepness[-1]) > 0.05 * steepness.max()

    def at_rest(x: Array) -> Array:
        return guess(np.clip(centre + (x - centre) / gamma if fills_the_period else x, periodic.low, periodic.high))

    longer = periodic._replace(
        low=centre + gamma * (periodic.low - centre), high=centre + gamma * (periodic.high - centre)
    )
    found = solve(equation, longer, at_rest, keys)
    return replace(found, outline=found.outline._replace(centre=centre)) if fills_the_period else found


def _refuse_if_held(phi: Array, x: Array, equation: StaticEquation, frozen: StaticEquation, keys: str) -> None:
    assumed = frozen.force(phi, x)
    if np.abs(equation.force(phi, x) - assumed).max() > _FELT * np.abs(assumed).max():
        raise ConfigError.at(
            f"{keys}.velocity",
            "V or the drive changes with x where the solution lies, so a boost of it solves nothing; "
            "remove `velocity`, or move the guess to where they are level.",
        )


def _moving(
    item: StaticInitial, scenario: Scenario, equation: StaticEquation, guess: FieldShape, alone: bool, keys: str
) -> Static:
    box, gamma = bare_domain(scenario), lorentz(item.velocity)
    if box.area:
        raise ConfigError.at(f"{keys}.velocity", "a radial solution cannot move and stay radial; remove `velocity`.")
    if box.sites:
        raise ConfigError.at(
            f"{keys}.velocity", "a lattice has no boosts; remove this, or launch a `kink` or a `formula`."
        )
    x = box.samples
    asked = outline(x, guess(x))
    if not asked.height:
        raise ConfigError.at(f"{keys}.velocity", "the guess is uniform, so nothing can move; remove `velocity`.")
    may_be_periodic = alone and equation.uniform and not scenario.grid.ends
    if may_be_periodic and (domain := domain_of(scenario, equation, guess, keys)).periodicities:
        return _on_a_longer_period(equation, domain, guess, gamma, keys)
    frozen = equation.frozen_at(asked.centre)
    try:
        found = solve(frozen, open_domain(scenario, frozen, guess, keys), guess, keys)
    except ConfigError:
        _refuse_if_held(guess(x), x, equation, frozen, keys)  # which is then the likelier cause
        raise
    centre = found.outline.centre
    _refuse_if_held(found.background.shape(centre + gamma * (x - centre)), x, equation, frozen, keys)
    return found


class _StaticRequest:
    """Equal to any other that has the same answer, so that building a scenario on another grid solves nothing."""

    def __init__(self, item: StaticInitial, scenario: Scenario, potential: Potential, keys: str) -> None:
        self.item, self.scenario, self.potential, self.keys = item, scenario, potential, keys
        decisive = (scenario if scenario.grid.is_lattice else scenario.with_grid(points=8)).model_dump(
            include={"declared_fields", "complex", "grid", "drive", "parameters", "expansion"}
        )
        self.identity = (
            potential,
            keys,
            json.dumps([item.model_dump(exclude={"excite"}), decisive, scenario.time.first, scenario.initial.type]),
        )

    def __hash__(self) -> int:
        return hash(self.identity)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, _StaticRequest) and self.identity == other.identity


@lru_cache(maxsize=32)
def _answer(request: _StaticRequest) -> Static:
    item, scenario, keys = request.item, request.scenario, request.keys
    equation, guess = equation_of(scenario, request.potential), _guess(item, scenario, keys)
    alone = scenario.initial.type == "static"
    if item.velocity:
        return _moving(item, scenario, equation, guess, alone, keys)
    domain = (domain_of if alone else open_domain)(scenario, equation, guess, keys)
    return solve(equation, domain, guess, keys)


def at_rest(item: StaticInitial, scenario: Scenario, potential: Potential, keys: str = "initial") -> Static:
    """An item of `solitons` is solved in open space. A boost leaves the centre of the solution's outline in place."""
    if len(scenario.grid.coordinates) > 1:
        raise ConfigError.at(f"{keys}.type", "`static` needs a line or a radial grid; use one, or a `formula`.")
    return _answer(_StaticRequest(item, scenario, potential, keys))
