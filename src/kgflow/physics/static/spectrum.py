"""The eigenvalues ω² of −∇² + V″ below a given level, and their eigenfunctions.

Each is a Rayleigh–Ritz value, so it lies above a true one. On a domain with an open end, then, no wave of the
continuum can come out below the threshold.
"""

from typing import Literal, NamedTuple

import numpy as np
from scipy.linalg import eigh

from kgflow.errors import ConfigError
from kgflow.physics.static.curve import halved
from kgflow.physics.static.domain import Domain, FieldShape
from kgflow.physics.static.elements import Elements
from kgflow.physics.static.equation import StaticEquation
from kgflow.support.arrays import Array

Kind = Literal["unstable", "zero", "bound"]

_MOST_UNKNOWNS = 5000  # the matrices are dense
_MOST_PASSES = 12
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


def _eigenpairs(elements: Elements, hessian: Array, lowest: float, level: float) -> tuple[Array, Array]:
    """ω² and (modes, fields, nodes). The problem is inverted, so that its largest eigenvalues are those wanted."""
    shift = lowest - elements.rate
    mass = elements.mass()
    shifted = (elements.operator(hessian) - shift * mass).toarray()
    wanted = 1 / (level - shift), np.inf
    inverses, vectors = eigh(mass.toarray(), shifted, subset_by_value=wanted, overwrite_a=True, overwrite_b=True)
    values = [elements.change(vector) for vector in (vectors / np.sqrt(inverses)).T[::-1]]
    return shift + 1 / inverses[::-1], np.reshape(values, (len(values), elements.fields, len(elements.nodes)))


def _upright(values: Array) -> Array:
    """The eigenfunction, signed so that its last lobe is positive in the field that has most of it."""
    row = values[np.abs(values).max(axis=1).round(9).argmax()]
    return values * np.sign(row[np.abs(row) > 1e-3 * np.abs(row).max()][-1])


def mode_from(elements: Elements, omega_squared: float, values: Array) -> Mode:
    """A normalised mode, from any multiple of its eigenfunction at the nodes."""
    values = _upright(values / np.sqrt((elements.at_points(values) ** 2 * elements.weights).sum()))
    gradient_squared = float((elements.slopes(values) ** 2 * elements.weights).sum())
    curve = elements.curve(values)
    shape, slope = (elements.domain.continued(part) for part in (curve, curve.derivative()))
    if abs(omega_squared) <= _ZERO * gradient_squared + 1e-13 * elements.rate:
        return Mode(0.0, "zero", shape, slope)
    return Mode(omega_squared, "unstable" if omega_squared < 0 else "bound", shape, slope)


def modes_below(background: Background, level: float) -> list[Mode]:
    """Rising."""
    equation, edges = background.equation, background.edges
    level -= _BINDING * max(abs(level), background.rate)
    for _ in range(_MOST_PASSES):
        elements = Elements(background.domain.without_offsets(), edges, equation.fields, background.rate)
        if equation.fields * len(elements.nodes) > _MOST_UNKNOWNS:
            raise ConfigError.at("initial", "the solution has too much detail for its modes; take one soliton of it.")
        phi = background.shape(elements.x)
        if (lowest := float(equation.curvatures(phi, elements.x).min())) >= level:
            return []
        hessian = np.nan_to_num(equation.hessian(phi, elements.x))
        if np.abs(hessian - hessian.swapaxes(0, 1)).max() > 1e-7 * background.rate:
            raise ConfigError.at("drive", "it couples the fields as no potential does, so ω² need not be real.")
        squares, functions = _eigenpairs(elements, hessian, lowest, level)
        heights = np.abs(functions).max(axis=(1, 2), keepdims=True)
        roughness = elements.curve(functions / heights).roughness()
        if roughness.max() <= _SMOOTH:
            break
        edges = halved(edges, roughness > _SMOOTH / 10)
    if roughness.max() > _FAIR:
        raise ConfigError.at("potential", "V″ is too rough along the solution for its modes to converge; smooth V.")
    return [mode_from(elements, float(square), values) for square, values in zip(squares, functions, strict=True)]
