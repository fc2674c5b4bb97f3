"""The field about kinks that are held in place, by Newton's method.

It solves (1 − u²)φ″ + aφ′ = V′(φ), with φ at its centre value at each kink's position. Near each kink u is its
velocity, and the unknown a is in effect its acceleration: a kink that is pushed has this shape. So what holds a kink
is spread over the whole of it, and leaves no corner. π is the change in this field as the kinks move.
"""

from collections.abc import Callable, Sequence
from functools import lru_cache
from typing import Any

import numpy as np
from scipy import sparse
from scipy.interpolate import make_interp_spline
from scipy.sparse.linalg import splu
from scipy.special import erf

from kgflow.errors import ConfigError
from kgflow.physics.boundaries.periodicity import PeriodicDomain
from kgflow.physics.initial.mesh import Mesh, line_mesh, periodic_mesh
from kgflow.physics.model.solitons import PlacedKink, State
from kgflow.support.arrays import Array

_MOST_STEPS = 60
_MELTED = 0.02  # of a free kink's slope: where the field is flatter, no kink is left to hold


def _shares(kinks: Sequence[PlacedKink], loop: PeriodicDomain | None, x: Array) -> Any:
    """(points, kinks), sparse: how far each point belongs to each kink. Smooth, and 1 in sum."""
    places = np.array([kink.position for kink in kinks])
    if loop:
        places = np.concatenate([places + turn * loop.length for turn in (-1, 0, 1, 2)])
    middles, gaps = (places[1:] + places[:-1]) / 2, np.diff(places)
    shares, beyond_last = np.zeros((len(kinks), len(x))), np.ones_like(x)
    for number, (middle, gap) in enumerate(zip(middles, gaps, strict=True)):
        beyond = (1 + erf(6 * (x - middle) / gap)) / 2
        shares[number % len(kinks)] += beyond_last - beyond
        beyond_last = beyond
    shares[-1] += beyond_last
    return sparse.csr_array(shares.T)


def _guess(kinks: Sequence[PlacedKink], loop: PeriodicDomain | None, x: Array) -> Array:
    """Each kink's own shape, as far as halfway to the next."""
    places = np.array([kink.position for kink in kinks])
    nearest = np.searchsorted((places[1:] + places[:-1]) / 2, x)
    phi = np.concatenate([kink.state(x[nearest == number])[0] for number, kink in enumerate(kinks)])
    if loop:
        round_again = x > (places[-1] + places[0] + loop.length) / 2
        phi[round_again] = loop.periodicity.across(kinks[0].state(x[round_again] - loop.length)[0])
    return phi


def _solve(kinks: Sequence[PlacedKink], loop: PeriodicDomain | None, mesh: Mesh) -> State | None:
    """φ and π at the nodes, or None if the kinks cannot be held there."""
    potential, x = kinks[0].potential, mesh.nodes
    velocities = np.array([kink.velocity for kink in kinks])
    centres = np.array([kink.profile.centre for kink in kinks])
    rises = np.array([kink.right - kink.left for kink in kinks])
    held = np.array([np.abs(x - kink.position).argmin() for kink in kinks])
    pins = sparse.eye_array(len(x)).tocsr()[held]
    shares, (first, second) = _shares(kinks, loop, x), mesh.derivatives()
    stiffness = sparse.diags_array(shares @ (1 - velocities**2)) @ second
    phi, pushes, height = _guess(kinks, loop, x), np.zeros(len(kinks)), np.abs(rises).min()
    small = 1e-8 * height + 1e-12 * np.abs(centres).max()  # Newton's next step would be its square
    for _ in range(_MOST_STEPS):
        wide = mesh.spread @ phi + mesh.offset
        slope = first @ wide
        operator = stiffness + sparse.diags_array(shares @ pushes) @ first
        residual = np.append(operator @ wide - np.nan_to_num(potential.slope(phi)), phi[held] - centres)
        linear = operator @ mesh.spread - sparse.diags_array(np.nan_to_num(potential.curvature(phi)))
        jacobian = sparse.block_array([[linear, sparse.diags_array(slope) @ shares], [pins, None]], format="csc")
        try:
            factors = splu(jacobian)
        except RuntimeError:  # singular
            return None
        step = factors.solve(-residual)
        size = np.abs(step[: len(x)]).max()
        step *= min(1.0, 0.2 * height / (size or 1))
        phi, pushes = phi + step[: len(x)], pushes + step[len(x) :]
        if size < small:
            break
    else:
        return None
    widths = np.array([kink.width for kink in kinks])
    if np.any(slope[held] * widths / rises < _MELTED):
        return None
    return phi, factors.solve(np.append(np.zeros_like(x), -velocities * slope[held]))[: len(x)]


@lru_cache(maxsize=16)
def relax(kinks: tuple[PlacedKink, ...], loop: PeriodicDomain | None) -> Callable[[Array], State]:
    """φ and π at any x, for `kinks` from left to right, on `loop` or else on the infinite line."""
    places = [kink.position for kink in kinks] + ([kinks[0].position + loop.length] if loop else [])
    solution = None
    if np.all(np.diff(places) > 1e-3 * kinks[0].width):
        mesh = periodic_mesh(kinks, loop) if loop else line_mesh(kinks)
        solution = _solve(kinks, loop, mesh)
    if solution is None:
        remedy = "widen the domain, or move them apart" if loop else "move them apart"
        raise ConfigError.at(
            "initial",
            f"kinks about {2 * max(kink.width for kink in kinks):.2g} wide have no room to keep their shape here; "
            f"{remedy}, or give the initial condition as a `formula`.",
        )
    values = np.stack([mesh.spread @ solution[0] + mesh.offset, mesh.spread @ solution[1]], axis=1)
    spline = make_interp_spline(mesh.points, values, k=7)

    def initial_data(x: Array) -> State:
        place, sign, offset = loop.fold(x, places[0]) if loop else (np.clip(x, *mesh.nodes[[0, -1]]), 1.0, 0.0)
        both = spline(place)
        return sign * both[..., 0] + offset, sign * both[..., 1]

    return initial_data
