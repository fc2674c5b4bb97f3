"""The energy densities that a measure's formula can name, as trees in the names of such a formula."""

from kgflow.config.grid import RadialSpec
from kgflow.config.scenario import Scenario
from kgflow.formulas.names import field_variable, rate_name, substituted, with_numbers
from kgflow.formulas.tree import Tree, balanced
from kgflow.grid.radial import barrier_strength
from kgflow.physics.model.potential import potential_of

DENSITIES = ("energy_density", "kinetic_density", "gradient_density", "potential_density")
_A: Tree = ("var", "scale_factor")


def _squared(tree: Tree) -> Tree:
    return ("^", tree, ("num", 2.0))


def _half_of(squares: list[Tree], is_redshifted: bool) -> Tree:
    half = ("*", ("num", 0.5), balanced("+", squares))
    return ("/", half, _squared(_A)) if is_redshifted else half


def _squared_slopes(scenario: Scenario) -> list[Tree]:
    """On a lattice they are those of the bonds. An angular momentum adds the slope along the sphere."""
    names = [f"{field}_{coordinate}" for field in scenario.fields for coordinate in scenario.grid.coordinates]
    squares = [("var", f"bonds:{name}") if scenario.grid.is_lattice else _squared(("var", name)) for name in names]
    for field, own in zip(scenario.fields, scenario.angular_momenta, strict=True):
        if own and isinstance(scenario.grid, RadialSpec):
            strength = barrier_strength(own, scenario.grid.dimensions)
            squares.append(("*", ("num", strength), _squared(("/", ("var", field), ("var", "x")))))
    return squares


def density_trees(scenario: Scenario) -> dict[str, Tree]:
    """By the names in DENSITIES. In an expanding universe they are physical densities."""
    height, expansion = potential_of(scenario).height, scenario.expansion
    typed = {field_variable(index): ("var", name) for index, name in enumerate(scenario.fields)}
    rates = [_squared(("var", rate_name(field))) for field in scenario.fields]
    kinetic = _half_of(rates, bool(expansion and expansion.lapse))
    gradient = _half_of(_squared_slopes(scenario), bool(expansion))
    potential = substituted(with_numbers(height.trees[0], height.numbers), typed)
    return dict(zip(DENSITIES, [("+", ("+", kinetic, gradient), potential), kinetic, gradient, potential], strict=True))
