"""The eigenvalues ω² of −∇² + V″ below a given level, and their eigenfunctions.

Each is a Rayleigh–Ritz value, so it lies above a true one. On a domain with an open end, then, no wave of the
continuum can come out below the threshold.
"""

from contextlib import suppress
from typing import Any, Literal, NamedTuple

import numpy as np
from scipy.linalg import cholesky, eigh

from kgflow.errors import ConfigError
from kgflow.physics.static.curve import halved
from kgflow.physics.static.domain import Domain, FieldShape
from kgflow.physics.static.elements import Elements
from kgflow.physics.static.equation import StaticEquation
from kgflow.support.arrays import Array
from kgflow.support.blas import one_blas_thread

Kind = Literal["unstable", "zero", "bound"]

MOST_MODES = 100
_MOST_UNKNOWNS = 5000  # the matrices are dense
_COSTLY_UNKNOWNS = 2000  # beyond which a fair accuracy must do
_MOST_PASSES = 24
_DEEP = 100  # times the typical V″: a shift that is further below the modes costs them digits
_SMOOTH, _FAIR = 1e-9, 1e-5  # an eigenfunction's error that is aimed at, and the largest that is let through
# Both are shares of the terms that add up to ω².
_ZERO = 1e-8
_BINDING = 1e-10  # a mode that is bound more weakly cannot be told from the continuum


class Background(NamedTuple):
    """A static solution `shape`, which elements with these `edges` hold. `rate` is a typical size of V″ in it."""

    equation: StaticEquation
    domain: Domain
    edges: Array
    shape: FieldShape
    rate: float


class Mode(NamedTuple):
    """`shape` gives (fields, points) at any x, with ∫η² = 1, and `slope` its derivative."""

    omega_squared: float
    kind: Kind
    shape: FieldShape
    slope: FieldShape


def _shift_below(operator: Any, mass: Any, lowest: float, level: float, rate: float) -> float:
    """A number below every eigenvalue. The least V″, `lowest`, is one, but too far below where V″ is singular.

    A Robin boundary can bind a mode below it.
    """
    gap = min(max(level - lowest, 0) + rate, _DEEP * rate)
    for _ in range(_MOST_PASSES):
        with suppress(np.linalg.LinAlgError):
            cholesky((operator - (level - gap + rate / 2) * mass).toarray(), overwrite_a=True)
            return level - gap
        gap *= 4
    raise ConfigError.at(
        "potential", "V″ falls so steeply that no lowest mode exists, as near an attractive 1/r²; smooth V."
    )


@one_blas_thread()
def _eigenpairs(elements: Elements, hessian: Array, lowest: float, level: float) -> tuple[Array, Array]:
    """ω² and (modes, fields, nodes). The problem is inverted, so that its largest eigenvalues are those wanted."""
    mass, operator = elements.mass(), elements.operator(hessian)
    shift = _shift_below(operator, mass, lowest, level, elements.rate)
    shifted, wanted = (operator - shift * mass).toarray(), (1 / (level - shift), np.inf)
    inverses, vectors = eigh(mass.toarray(), shifted, subset_by_value=wanted, overwrite_a=True, overwrite_b=True)
    values = [elements.change(vector) for vector in (vectors / np.sqrt(inverses)).T[::-1]]
    return shift + 1 / inverses[::-1], np.reshape(values, (len(values), elements.fields, len(elements.nodes)))


def upright(values: Array) -> Array:
    """The eigenfunction, signed so that its last lobe is positive in the field that has most of it."""
    row = values[np.abs(values).max(axis=1).round(9).argmax()]
    return values * np.sign(row[np.abs(row) > 1e-3 * np.abs(row).max()][-1])


def mode_from(elements: Elements, omega_squared: float, values: Array) -> Mode:
    """A normalised mode, from any multiple of its eigenfunction at the nodes."""
    values = upright(values / np.sqrt((elements.at_points(values) ** 2 * elements.weights).sum()))
    gradient_squared = float((elements.slopes(values) ** 2 * elements.weights).sum())
    curve = elements.curve(values)
    shape, slope = (elements.domain.continued(part) for part in (curve, curve.derivative()))
    if abs(omega_squared) <= _ZERO * gradient_squared + 1e-13 * elements.rate:
        return Mode(0.0, "zero", shape, slope)
    return Mode(omega_squared, "unstable" if omega_squared < 0 else "bound", shape, slope)


class FoundModes(NamedTuple):
    """`modes` rise. They are all that lie below `level`, and the elements with these `edges` resolve them."""

    modes: list[Mode]
    level: float
    edges: Array
    is_cut: bool = False  # whether more lie below the level that was asked for


def _require_a_lowest_mode(background: Background) -> None:
    """By Hardy's inequality, a well −c/s² at the distance s from a point in d dimensions needs c ≤ (d − 2)²/4."""
    domain = background.domain
    distance = 1e-8 * domain.length
    for end, edge, inward in zip(domain.ends, (domain.low, domain.high), (1, -1), strict=False):
        if end.kind == "open":
            continue
        x = np.array([edge + inward * distance])
        dimensions = domain.dimensions if edge == 0 else 1  # near an outer boundary, space is a line
        strength = -(distance**2) * background.equation.curvatures(background.shape(x), x)[0, 0]
        if strength > (dimensions - 2) ** 2 / 4 + 1e-5:
            raise ConfigError.at(
                "potential",
                f"V″ falls so steeply towards {domain.describe(edge)} that there is no lowest "
                "mode; weaken or smooth the singular term.",
            )


def modes_below(background: Background, level: float, most: int = MOST_MODES) -> FoundModes:
    equation, domain, edges = background.equation, background.domain, background.edges
    _require_a_lowest_mode(background)
    level -= _BINDING * max(abs(level), background.rate)
    for _ in range(_MOST_PASSES):
        elements = Elements(domain.without_offsets(), edges, equation.fields, background.rate)
        if (unknowns := equation.fields * len(elements.nodes)) > _MOST_UNKNOWNS:
            raise ConfigError.at("initial", "the solution has too much detail for its modes; take one soliton of it.")
        phi = background.shape(elements.x)
        lowest = float(equation.curvatures(phi, elements.x).min())
        if lowest >= level and all(end.coefficient >= 0 for end in domain.ends):
            return FoundModes([], level, edges)
        hessian = np.nan_to_num(equation.hessian(phi, elements.x))
        if np.abs(hessian - hessian.swapaxes(0, 1)).max() > 1e-7 * background.rate:
            raise ConfigError.at("drive", "it couples the fields as no potential does, so ω² need not be real.")
        squares, functions = _eigenpairs(elements, hessian, lowest, level)
        functions = functions[:most]
        heights = np.abs(functions).max(axis=(1, 2), keepdims=True)
        roughness = elements.curve(functions / heights).roughness()
        if roughness.max() <= (_SMOOTH if unknowns < _COSTLY_UNKNOWNS else _FAIR):
            break
        edges = halved(edges, roughness > _SMOOTH / 10)
    # A mode that starts as a fractional power is never smooth in the innermost element, which has next to no weight.
    shares = (elements.at_points(functions) ** 2 * elements.weights).sum(axis=(1, 3)).max(axis=0, initial=0)
    if (is_rough := (roughness > _FAIR) & (shares > _FAIR**2)).any():
        place = domain.describe(elements.edges[is_rough.argmax()])
        raise ConfigError.at(
            "potential", f"V″ is too rough or singular near {place} for the modes to converge; smooth V."
        )
    modes = [mode_from(elements, float(square), values) for square, values in zip(squares, functions, strict=False)]
    is_cut = len(squares) > most
    return FoundModes(modes, modes[-1].omega_squared if is_cut else level, elements.edges, is_cut)
