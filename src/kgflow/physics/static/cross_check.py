"""A static solution and its modes, checked by finite volumes, which share no basis or quadrature with the elements."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.polynomial import legendre
from scipy import sparse
from scipy.sparse.linalg import splu

from kgflow.errors import ConfigError
from kgflow.physics.static.curve import places_in
from kgflow.physics.static.domain import FieldShape
from kgflow.physics.static.spectrum import Background
from kgflow.support.arrays import Array

_CELLS = 96  # to an element, which leaves an eigenvalue off by under a thousandth of its kinetic part
_UNBALANCED = 1e-4  # of the largest flux. Rounding and the softest accepted solutions leave under 1e-6
_MARGIN = 5e-3  # of the range of the eigenvalues: within this, the finite volumes must have each of them too
_NODES, _WEIGHTS = legendre.leggauss(4)


def _area(background: Background, x: Array) -> Array:
    return background.domain.area(x) if background.domain.area else np.ones_like(x)


def _faces(edges: Array, cells: int) -> Array:
    return np.append(places_in(edges, np.linspace(-1, 1, cells + 1)[:-1]), edges[-1])


def check_solution(background: Background, slope: FieldShape, keys: str) -> None:
    """Over any interval of the domain, the flux of ∇φ must change by the integral of the force."""
    domain, edges = background.domain, background.edges
    faces = _faces(edges[(domain.low <= edges) & (edges <= domain.high)], 7)[1:-1]
    x = places_in(faces, _NODES)
    force = background.equation.force(background.shape(x), x) * _area(background, x)
    pushes = force @ _WEIGHTS * np.diff(faces) / 2
    flux = slope(faces) * _area(background, faces)
    misses = np.nan_to_num(np.diff(flux) - pushes, nan=1e100)
    phi = background.shape(faces)
    rounding = 1e-6 * max(np.abs(phi).max(), 1e-6) * background.rate**0.5 * _area(background, faces).max()
    if np.ptp(np.cumsum(misses, axis=1), axis=1).max() > _UNBALANCED * np.abs(flux).max() + rounding:
        worst = faces[np.abs(misses).max(axis=0).argmax()]
        raise ConfigError.at(
            keys,
            f"the solution that was found fails its check by finite volumes near {background.domain.describe(worst)}, "
            "where V is too singular or V′ jumps; smooth V there.",
        )


def _secant_hessian(background: Background, faces: Array, x: Array) -> Array:
    """(fields, fields, cells), by differences across each cell. Unlike V″ itself, it sees a jump in V′."""
    equation, at_faces = background.equation, background.shape(faces)
    phi = (at_faces[:, 1:] + at_faces[:, :-1]) / 2
    steps = np.maximum(np.abs(np.diff(at_faces)) / 2, 1e-7 * (np.abs(at_faces).max() or 1))
    columns = []
    for unit, step in zip(np.eye(len(phi))[:, :, None], steps, strict=True):
        columns.append((equation.force(phi + unit * step, x) - equation.force(phi - unit * step, x)) / (2 * step))
    hessian = np.stack(columns, axis=1)
    return np.where(np.isfinite(hessian), hessian, np.nan_to_num(equation.hessian(background.shape(x), x)))


def _laplacian(background: Background, faces: Array, x: Array, field: int) -> Any:
    """−∇², times each cell's volume."""
    domain, areas, count = background.domain, _area(background, faces), len(x)
    links = areas[1:-1] / np.diff(x)
    diagonal = np.append(links, 0) + np.append(0, links)
    gaps = np.array([x[0] - faces[0], faces[-1] - x[-1]])
    for end, cell in zip(domain.ends, (0, -1), strict=False):
        conductance = 1 / gaps[cell] if end.holds(field) else end.coefficient / (1 + end.coefficient * gaps[cell])
        diagonal[cell] += areas[cell] * conductance
    matrix = sparse.diags_array([-links, diagonal, -links], offsets=[-1, 0, 1])
    if domain.periodicities:
        across = np.array([1, 1, -1, -1]) * np.repeat([1, domain.periodicities[field].sign], 2) / gaps.sum()
        matrix += sparse.coo_array((across, ([0, count - 1, 0, count - 1], [0, count - 1, count - 1, 0])))
    return matrix


def _counts_below(background: Background, edges: Array, levels: Sequence[float]) -> list[int]:
    """How many eigenvalues lie below each level. By Sylvester's law, that is the number of negative pivots."""
    faces, fields = _faces(edges, _CELLS), range(background.equation.fields)
    x = (faces[1:] + faces[:-1]) / 2
    volumes, hessian = _area(background, x) * np.diff(faces), _secant_hessian(background, faces, x)
    hessian = (hessian + hessian.swapaxes(0, 1)) / 2
    matrix = sparse.block_diag([_laplacian(background, faces, x, field) for field in fields])
    matrix += sparse.block_array([[sparse.diags_array(entry * volumes) for entry in row] for row in hessian])
    by_cell = np.arange(len(x) * len(fields)).reshape(len(fields), -1).T.ravel()  # which makes it banded
    matrix, mass = matrix.tocsr()[by_cell][:, by_cell], sparse.diags_array(np.repeat(volumes, len(fields)))
    options = {"permc_spec": "NATURAL", "diag_pivot_thresh": 0.0, "options": {"SymmetricMode": True}}
    return [int((splu((matrix - level * mass).tocsc(), **options).U.diagonal() < 0).sum()) for level in levels]


def check_modes(background: Background, edges: Array, squares: Array, level: float) -> None:
    """The finite volumes must have the same eigenvalues, `squares`, and no others below `level`."""
    span = max(level - squares.min(initial=level), background.rate)
    some = np.unique(np.linspace(0, len(squares) - 1, min(len(squares), 6)).astype(int))
    margins = _MARGIN * np.maximum(squares[some] - squares.min(initial=level), min(span, 10 * background.rate))
    below, above = squares[some] - margins, squares[some] + margins
    counts = _counts_below(background, edges, [*below, *above, level - _MARGIN * span])
    too_many = (counts[: len(some)] > some).any() or counts[-1] > len(squares)
    if not too_many and (counts[len(some) : -1] > some).all():
        return
    faces = _faces(edges, _CELLS)
    x = (faces[1:] + faces[:-1]) / 2
    exact = np.nan_to_num(background.equation.hessian(background.shape(x), x))
    jumps = np.abs(_secant_hessian(background, faces, x) - exact).max(axis=(0, 1)) / (
        np.abs(exact).max(axis=(0, 1)) + span
    )
    if jumps.max() > 0.5:
        cause = f"V′ jumps near {background.domain.describe(x[jumps.argmax()])}"
    else:
        cause = f"V″ is too singular near {background.domain.describe(x[np.abs(exact).max(axis=(0, 1)).argmax()])}"
    raise ConfigError.at("potential", f"the modes fail their check by finite volumes, since {cause}; smooth V there.")
