"""The static solutions of a chain and their modes, from the three-point difference on its own sites.

An open end is followed for some hundreds of further sites, beyond which the chain is held in its vacuum.
"""

from typing import Any

import numpy as np
from scipy import sparse
from scipy.interpolate import PchipInterpolator
from scipy.linalg import eig_banded
from scipy.sparse.linalg import splu

from kgflow.errors import ConfigError
from kgflow.grid.lattice import Ghost
from kgflow.physics.static.domain import Domain, FieldShape
from kgflow.physics.static.equation import StaticEquation
from kgflow.physics.static.newton import Search
from kgflow.physics.static.spectrum import MOST_MODES, Background, Kind, Mode, upright
from kgflow.support.arrays import Array, Indices

OUTER_SITES = 500
_MOST_UNKNOWNS = 8000  # for modes, which take that squared in memory
_MOST_STEPS = 200
_LONGEST_STEP = 0.25  # of the solution's height
_ROUNDING, _BALANCED = 1e-15, 1e-10  # of the largest term: a force that cannot be less, and one that is accepted
_ZERO = 1e-13  # of the largest ω²: the rounding of any other


class SiteEquation:
    """−∇²φ is `stiffness` @ φ − `source` on the sites `x`, with the fields one after another."""

    def __init__(self, equation: StaticEquation, domain: Domain, outer_sites: int = OUTER_SITES) -> None:
        assert domain.sites
        self.equation, self.domain, self.spacing = equation, domain, domain.sites.spacing
        before, after = (outer_sites * self.spacing * domain.is_open(side) for side in (0, 1))
        self.x = domain.sites.between(domain.low - before, domain.high + after)
        count, blocks = len(self.x), []
        self.source = np.zeros((equation.fields, count))
        for field in range(equation.fields):
            block = sparse.diags_array([-1.0, 2.0, -1.0], offsets=[-1, 0, 1], shape=(count, count)).tolil()
            for site, ghost in zip((0, -1), self._ghosts(field), strict=True):
                block[site, ghost.site] -= ghost.factor
                self.source[field, site] += ghost.shift / self.spacing**2
            blocks.append(block / self.spacing**2)
        self.stiffness = sparse.block_diag(blocks, format="csr")

    def _ghosts(self, field: int) -> list[Ghost]:
        if self.domain.periodicities:
            sign, shift = self.domain.periodicities[field]
            return [Ghost(-1, sign, -shift), Ghost(0, sign, shift)]
        found = []
        for end, site, outward in zip(self.domain.ends, (0, -1), (-1, 1), strict=True):
            value = float(end.values[field])
            free = Ghost(site, 1 - end.coefficient * self.spacing, outward * value * self.spacing)
            found.append({"open": Ghost(site, 0, value), "fixed": Ghost(site, -1, 2 * value), "free": free}[end.kind])
        return found

    def residual(self, phi: Array) -> Array:
        return self.stiffness @ phi.ravel() + (self.equation.force(phi, self.x) - self.source).ravel()

    def operator(self, phi: Array) -> Any:
        """−∇² + V″."""
        hessian = np.nan_to_num(self.equation.hessian(phi, self.x))
        return self.stiffness + sparse.block_array([[sparse.diags_array(own) for own in row] for row in hessian])

    def bonds(self, phi: Array) -> Array:
        """The differences between neighbours, those with the two ghosts included."""
        ghosts = [
            [own.factor * row[own.site] + own.shift for own in self._ghosts(field)] for field, row in enumerate(phi)
        ]
        return np.diff(np.column_stack([np.array(ghosts)[:, 0], phi, np.array(ghosts)[:, 1]]))

    def interpolated(self, phi: Array, domain: Domain) -> tuple[FieldShape, FieldShape]:
        """A function that takes these values on the sites, and its slope. `domain` says how it goes on beyond them."""
        x = self.x
        if domain.periodicities:
            signs, shifts = np.array(domain.periodicities).T[..., None]
            x = np.concatenate([x[-2:] - domain.length, x, x[:2] + domain.length])
            phi = np.hstack([signs * (phi[:, -2:] - shifts), phi, signs * phi[:, :2] + shifts])
        with np.errstate(all="ignore"):  # its tails underflow
            curve = PchipInterpolator(x, phi, axis=1)
        slope = curve.derivative()
        return (
            domain.continued(lambda where: curve(np.clip(where, x[0], x[-1]))),
            domain.without_offsets().continued(lambda where: slope(np.clip(where, x[0], x[-1]))),
        )


@np.errstate(all="ignore")
def balanced_sites(chain: SiteEquation, search: Search, seed: FieldShape) -> Array | None:
    """The field on the sites, by the damped Newton steps of `newton.py`. None if they do not converge."""
    phi, identity = np.array(seed(chain.x)), sparse.eye_array(chain.stiffness.shape[0])
    largest = (search.rate + 4 / chain.spacing**2) * max(search.height, float(np.abs(phi).max()))
    for _ in range(_MOST_STEPS):
        if not (force := float(np.abs(residual := chain.residual(phi)).max())) > _ROUNDING * largest:
            break
        damping = np.clip(force / search.height, _BALANCED * search.rate, 0.3 * search.rate)
        step = splu((chain.operator(phi) + 1j * damping * identity).tocsc()).solve(-residual + 0j).real
        phi += step.reshape(phi.shape) * min(1, _LONGEST_STEP * search.height / np.abs(step).max())
    return phi if force <= _BALANCED * largest else None


def _banded(chain: SiteEquation, phi: Array) -> tuple[Array, Indices]:
    """−∇² + V″ in LAPACK's form, and the order of its unknowns. Folding the chain in half puts its ends together."""
    count, fields = len(chain.x), len(phi)
    if count * fields > _MOST_UNKNOWNS:
        raise ConfigError.at(
            "grid.points", "the chain is too long for its modes; take the part that holds the solution."
        )
    sites = np.arange(count)
    sites = np.column_stack([sites, sites[::-1]]).ravel()[:count] if chain.domain.periodicities else sites
    order = (sites[:, None] + count * np.arange(fields)).ravel()
    matrix = chain.operator(phi).tocsr()[order][:, order]
    width = fields * (1 + bool(chain.domain.periodicities))
    return np.array([np.pad(matrix.diagonal(-below), (0, below)) for below in range(width + 1)]), order


def _outside_the_bands(background: Background, chain: SiteEquation, squares: Array, level: float) -> Indices:
    """The eigenvalues below the continuum and, in open space, any above the band of some field's waves."""
    is_outside, margin = squares < level - _ZERO * squares[-1], _ZERO * squares[-1]
    ends = [side for side in (0, -1) if background.domain.is_open(side)]
    if ends:
        bottoms = background.equation.curvatures(background.shape(chain.x[ends]), chain.x[ends]).reshape(-1, 1)
        is_outside |= ((squares < bottoms - margin) | (squares > bottoms + 4 / chain.spacing**2 + margin)).all(axis=0)
    return np.flatnonzero(is_outside)[:MOST_MODES]


def site_modes(background: Background, level: float) -> list[Mode]:
    """Those that are bound to the solution. Each has spacing × Ση² = 1."""
    chain = SiteEquation(background.equation, background.domain)
    band, order = _banded(chain, background.shape(chain.x))
    squares, modes = eig_banded(band, lower=True, eigvals_only=True), []
    numbers = _outside_the_bands(background, chain, squares, level)
    for run in np.split(numbers, 1 + np.flatnonzero(np.diff(numbers) > 1)) if len(numbers) else ():
        _, vectors = eig_banded(band, lower=True, select="i", select_range=run[[0, -1]])
        for square, vector in zip(squares[run].tolist(), vectors.T, strict=True):
            values = upright(vector[np.argsort(order)].reshape(-1, len(chain.x))) / chain.spacing**0.5
            shape, slope = chain.interpolated(values, background.domain.without_offsets())
            kind: Kind = "zero" if abs(square) <= _ZERO * squares[-1] else "unstable" if square < 0 else "bound"
            modes.append(Mode(0.0 if kind == "zero" else square, kind, shape, slope))
    return modes


def site_mode_errors(background: Background, squares: Array) -> Array:
    """From a chain that is followed half as far beyond its open ends, and from the force that is left on it."""
    equation, domain, _, shape, rate = background
    shorter = SiteEquation(equation, domain, OUTER_SITES // 2)
    others = eig_banded(_banded(shorter, shape(shorter.x))[0], lower=True, eigvals_only=True)
    chain = SiteEquation(equation, domain)
    phi = shape(chain.x)
    shift = np.abs(chain.residual(phi)).max() / max(np.abs(squares).min(initial=rate), _BALANCED**0.5 * rate)
    change = np.abs(np.nan_to_num(equation.hessian(phi + shift, chain.x) - equation.hessian(phi, chain.x))).max()
    return np.abs(others - squares[:, None]).min(axis=1, initial=np.inf) + change + _ZERO * others[-1]
