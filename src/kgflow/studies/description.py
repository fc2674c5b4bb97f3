"""A scenario's equation, domain, and initial and boundary conditions as plain text, for the report and for a methods
paragraph.
"""

import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from kgflow.config.field_names import value_for
from kgflow.config.grid import End
from kgflow.config.initial.base import InitialCondition
from kgflow.config.initial.types import FileInitial
from kgflow.config.scenario import FormulaPotential, Scenario
from kgflow.config.values import Section
from kgflow.grid.radial import barrier_strength
from kgflow.physics.boundaries.absorbing import absorber_width
from kgflow.plots.symbols import formula_text, symbol

_INITIAL_WORDS = {
    "gaussian": "a Gaussian",
    "antikink": "an antikink",
    "kink_antikink": "a kink–antikink pair",
    "static": "the static solution nearest a guess",
    "random": "random waves",
}
_PERIODIC_WORDS = {"shifted": "periodic up to a constant"}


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


def _left_side(scenario: Scenario, field: str, friction: str) -> str:
    """The terms of one field's equation that do not drive it."""
    name, grid, expansion = symbol(field), scenario.grid, scenario.expansion
    laplacian = "Δ" if grid.is_lattice else "∂ₓ²" if grid.geometry == "line" else "∇²"
    slope = f"2∂V/∂{name}*" if field in (scenario.complex or ()) else f"∂V/∂{name}"
    if own := dict(zip(map(scenario.declared_name, scenario.fields), scenario.angular_momenta, strict=True))[field]:
        laplacian = f"({laplacian} − {barrier_strength(own, getattr(grid, 'dimensions', 1)):g}/r²)"
    if expansion and expansion.lapse:
        return f"∂ₜ²{name} + 2(∂ₜa/a) ∂ₜ{name}{friction} − {laplacian}{name} + a²·{slope}"
    if expansion:
        return f"∂ₜ²{name} + 3H ∂ₜ{name}{friction} − {laplacian}{name}/a² + {slope}"
    return f"∂ₜ²{name}{friction} − {laplacian}{name} + {slope}"


def _settings_text(scenario: Scenario) -> list[str]:
    found = [f"{symbol(name)} complex" for name in scenario.complex or ()]
    found += ["Δ the three-point difference on a lattice"] * scenario.grid.is_lattice
    found += [f"temperature {_text(scenario.temperature)}"] * bool(scenario.temperature)
    if expansion := scenario.expansion:
        friedmann = f"H² = ρ/3M², M = {_text(expansion.planck_mass or 0.0)}"
        found += [
            f"a = {_text(expansion.scale_factor)}" if expansion.scale_factor else friedmann,
            f"t the {expansion.time} time",
        ]
    return found


def equation_text(scenario: Scenario) -> str:
    """The equation of each field, with only the terms that it has."""
    equations, terms = [], []
    for field in scenario.declared_fields:
        name = symbol(field)
        index = f"_{name}" if len(scenario.declared_fields) > 1 else ""
        damping, drive = value_for(field, scenario.damping), value_for(field, scenario.drive)
        right = [f"f{index}"] * bool(drive) + ["noise"] * bool(damping and scenario.temperature)
        equations.append(
            f"{_left_side(scenario, field, f' + α{index} ∂ₜ{name}' * bool(damping))} = {' + '.join(right) or 0}"
        )
        terms += [f"{letter}{index} = {_text(value)}" for letter, value in (("α", damping), ("f", drive)) if value]
    formula, numbers = _potential(scenario)
    terms = [f"V = {_text(formula)}", *terms, *(f"{symbol(name)} = {_text(value)}" for name, value in numbers.items())]
    return f"{' and '.join(equations)}, with {', '.join([*terms, *_settings_text(scenario)])}"


def domain_text(scenario: Scenario) -> str:
    grid = scenario.grid
    spans = zip(grid.coordinates, grid.spans, strict=True)
    ranges = ", ".join(f"{low:.6g} ≤ {name} ≤ {high:.6g}" for name, (low, high) in spans).replace("-", "−")
    dimensions = getattr(grid, "dimensions", None)
    return f"{ranges}, with spherical symmetry in {dimensions}D" if grid.geometry == "radial" else ranges


def _keys_text(section: Section, *left_out: str) -> str:
    keys = section.model_dump(exclude={"type", *left_out}, exclude_none=True, by_alias=True)
    return ", ".join(
        f"{symbol(name)} = {_text(own) if isinstance(own, str | float) else own}" for name, own in keys.items()
    )


def initial_text(initial: InitialCondition) -> str:
    """With every key, so that it can be typed again."""
    if isinstance(initial, FileInitial):
        return f"the data in {Path(initial.path).name}"
    if initial.parts != [initial]:
        return " and ".join(map(initial_text, initial.parts))
    keys = _keys_text(initial)
    return keys if initial.type == "formula" else f"{_INITIAL_WORDS.get(initial.type, f'a {initial.type}')} with {keys}"


def _end_text(end: End) -> str:
    keys = _keys_text(end)
    return f"{end.type if end.type == 'absorbing' else end.type.capitalize()}{f' ({keys})' * bool(keys)}"


def boundary_text(scenario: Scenario) -> str:
    """For a scenario as it is stored, in which `auto` is resolved."""
    parts, grid = [], scenario.grid
    for axis in grid.axes:
        if axis.ends:
            places = list(zip(axis.ends, axis.span, strict=True))[grid.geometry == "radial" :]
            parts += [
                f"{_end_text(end)} at {axis.coordinate} = {place:g}".replace("= -", "= −") for end, place in places
            ]
        else:
            words = (
                _PERIODIC_WORDS.get(axis.boundary, axis.boundary) if isinstance(axis.boundary, str) else axis.boundary
            )
            parts.append(f"{words} in {axis.coordinate}")
    if width := absorber_width(grid):
        parts.append(f"with absorbing layers of width {width:.4g} and rate {grid.absorber_rate:g}")
    return ", ".join(parts)
