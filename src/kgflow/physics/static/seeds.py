"""From a guess, which is known in the domain, to the curve from which Newton's method starts."""

import numpy as np

from kgflow.physics.static.curve import Curve
from kgflow.physics.static.domain import Domain, FieldShape, first_edges
from kgflow.physics.static.newton import Search
from kgflow.support.arrays import Array, finite_or_zero


def settling(domain: Domain, guess: FieldShape) -> FieldShape:
    """The guess in the domain. Beyond an open end it falls to the vacuum."""

    def seed(x: Array) -> Array:
        inside = np.clip(x, domain.low, domain.high)
        phi = guess(inside)
        for end, beyond in zip(domain.ends, (inside - x, x - inside), strict=False):
            if end.kind == "open":
                vacuum = end.values.reshape(-1, *[1] * x.ndim)
                phi = np.where(beyond > 0, vacuum + (phi - vacuum) * np.exp(-4 * np.abs(beyond) / domain.length), phi)
        return phi

    return seed


def narrowed(guess: FieldShape, domain: Domain, centre: float, factor: float) -> FieldShape:
    return lambda x: guess(np.clip(centre + factor * (x - centre), domain.low, domain.high))


def as_seed(search: Search, guess: FieldShape) -> Curve:
    """The guess as a curve, on elements that also resolve whatever V and the drives do along x."""
    equation, domain = search.equation, search.domain
    seed = settling(domain, guess)
    trials = equation.potential.trial_fields(search.height)[:, :2].T + seed(np.array([domain.high]))[:, 0]

    def features(x: Array) -> Array:
        forces = [equation.force(np.multiply.outer(phi, np.ones_like(x)), x) for phi in trials if not equation.uniform]
        return np.concatenate([seed(x), *finite_or_zero(forces)])

    return Curve.of(first_edges(domain, features, 1e-9), seed)
