"""A scenario's equation and domain as plain text, for the report and for a methods paragraph."""

import re
from collections.abc import Mapping
from typing import Any

from kgflow.config.field_names import value_for
from kgflow.config.scenario import FormulaPotential, Scenario
from kgflow.plots.symbols import formula_text, symbol


def _text(value: str | float) -> str:
    """A formula or a number, as it would be printed."""
    text = formula_text(value if isinstance(value, str) else f"{value:.12g}").replace("ϕ", "φ")
    return text.replace("*", "·")


def _potential(scenario: Scenario) -> tuple[str, Mapping[str, Any]]:
    """V's formula, and every parameter."""
    if isinstance(potential := scenario.potential, FormulaPotential):
        return potential.V, scenario.numbers()
    keys = potential.model_dump(exclude={"type"}, by_alias=True)
    return re.sub(r"\bphi\b", scenario.fields[0], potential.value), keys | scenario.numbers()


def equation_text(scenario: Scenario) -> str:
    """The equation of each field, with only the terms that it has."""
    equations, terms, is_line = [], [], scenario.grid.geometry == "line"
    for field in scenario.fields:
        name = symbol(field)
        index = f"_{name}" if len(scenario.fields) > 1 else ""
        damping, drive = value_for(field, scenario.damping), value_for(field, scenario.drive)
        left = f"∂ₜ²{name}" + f" + α{index} ∂ₜ{name}" * bool(damping)
        right = [f"f{index}"] * bool(drive) + ["noise"] * bool(damping and scenario.temperature)
        equations.append(f"{left} − {'∂ₓ²' if is_line else '∇²'}{name} + ∂V/∂{name} = {' + '.join(right) or 0}")
        terms += [f"{letter}{index} = {_text(value)}" for letter, value in (("α", damping), ("f", drive)) if value]
    formula, numbers = _potential(scenario)
    terms = [f"V = {_text(formula)}", *terms, *(f"{symbol(name)} = {_text(value)}" for name, value in numbers.items())]
    terms += [f"temperature {_text(scenario.temperature)}"] * bool(scenario.temperature)
    return f"{' and '.join(equations)}, with {', '.join(terms)}"


def domain_text(scenario: Scenario) -> str:
    grid = scenario.grid
    spans = zip(grid.coordinates, grid.spans, strict=True)
    ranges = ", ".join(f"{low:.6g} ≤ {name} ≤ {high:.6g}" for name, (low, high) in spans).replace("-", "−")
    dimensions = getattr(grid, "dimensions", None)
    return f"{ranges}, with spherical symmetry in {dimensions}D" if grid.geometry == "radial" else ranges
