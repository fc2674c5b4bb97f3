"""Periodic, antiperiodic and shifted boundary conditions."""

from typing import Any, NamedTuple

import numpy as np

from kgflow.physics.model.one_field import OneFieldPotential
from kgflow.support.arrays import Array


class Periodicity(NamedTuple):
    """φ(x + L) = sign·φ(x) + shift."""

    sign: int
    shift: float

    def across(self, phi: Any) -> Any:
        return self.sign * phi + self.shift


PERIODIC, ANTIPERIODIC = Periodicity(1, 0.0), Periodicity(-1, 0.0)


class PeriodicDomain(NamedTuple):
    """A periodic domain, apart from any grid on it."""

    length: float
    periodicity: Periodicity

    def fold(self, x: Array, first: float) -> tuple[Array, Array, Array]:
        """(place, sign, offset), such that φ(x) = sign·φ(place) + offset and `place` is in the turn from `first`."""
        turns = np.floor((x - first) / self.length)
        return x - turns * self.length, np.where(turns % 2, self.periodicity.sign, 1.0), turns * self.periodicity.shift


def exact_periodicity(potential: OneFieldPotential, left: float, right: float, boundary: str) -> Periodicity | None:
    """The symmetry of V that takes the vacuum `left` to `right`: `boundary` if that is one, else a shift if any."""
    reach = max(abs(left), abs(right), 1e-3)
    mirrored = abs(left + right) <= 1e-9 * reach and potential.is_symmetric(-1, 0.0, reach)
    if mirrored and boundary == "antiperiodic":
        return ANTIPERIODIC
    if potential.is_symmetric(1, right - left, reach) or left == right:
        return Periodicity(1, right - left)
    return ANTIPERIODIC if mirrored else None
