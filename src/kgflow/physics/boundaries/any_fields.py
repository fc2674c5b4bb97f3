"""A periodic boundary condition for each field, such that together they fit the initial condition and the equation.

One field under a steady V has more choices: see `one_field`.
"""

from collections.abc import Sequence
from itertools import product
from typing import NamedTuple

import numpy as np

from kgflow.config.box import GridSpec
from kgflow.config.scenario import Scenario
from kgflow.errors import ConfigError
from kgflow.formulas.names import COORDINATES
from kgflow.physics.boundaries.one_field import JUMP_LIMIT, SLOPE_LIMIT, BrokenPeriodicity
from kgflow.physics.boundaries.periodicity import ANTIPERIODIC, PERIODIC, Periodicity
from kgflow.physics.model.potential import Potential
from kgflow.physics.model.terms import Place, drives_of, scattered_times
from kgflow.support.arrays import Array, bounded

_MISMATCH = 1e-6  # of the largest force, which lets a localised V or drive have tails

_FACE_PLACES, _IRRATIONALS = 97, np.array([0.618034, 0.414214, 0.732051])


class Edges(NamedTuple):
    """One field's initial values at the two ends, each as (left, right), and the scales by which a misfit is judged."""

    values: Array
    rates: Array
    slopes: Array
    size: float
    steepest: float

    def jump(self, periodicity: Periodicity) -> float:
        of_values, of_rates = (
            periodicity.across(self.values[0]) - self.values[1],
            periodicity.sign * self.rates[0] - self.rates[1],
        )
        return float(max(np.abs(of_values).max(), np.abs(of_rates).max()))

    def fit(self, periodicity: Periodicity) -> bool:
        corner = np.abs(periodicity.sign * self.slopes[0] - self.slopes[1]).max()
        return bool(self.jump(periodicity) <= JUMP_LIMIT * self.size and corner <= SLOPE_LIMIT * self.steepest)


def fitting_periodicities(edges: Edges, shifts: Sequence[float]) -> list[tuple[str, Periodicity]]:
    """The conditions that join this field's ends, the best first. A shift keeps the topology, so it beats a sign."""
    shifted = [("shifted", Periodicity(1, float(shift))) for shift in shifts if abs(shift) > JUMP_LIMIT * edges.size]
    found = [pair for pair in [("periodic", PERIODIC), *shifted, ("antiperiodic", ANTIPERIODIC)] if edges.fit(pair[1])]
    # A tail that changes sign fits either way, but joins smoothly only one way.
    return sorted(found, key=lambda pair: edges.jump(pair[1]) > 1e-9 * edges.size and pair[0] == "periodic")


def opposite_faces(grid: GridSpec, axis: int) -> tuple[Place, Place]:
    """Matching places, as columns, that are scattered over the two ends of an axis."""
    shares = np.arange(_FACE_PLACES)[:, None] * _IRRATIONALS % 1
    axes = zip(COORDINATES, grid.axes, shares.T, strict=False)
    face = {name: (own.x_min + own.length * share)[:, None] for name, own, share in axes}
    left, right = (face | {COORDINATES[axis]: edge} for edge in grid.axes[axis].span)
    return left, right


class ForceComparison:
    """Tries periodic boundary conditions between the places `left` and `right`, on fields within ±`reach`.

    Places may be columns.
    """

    def __init__(self, scenario: Scenario, potential: Potential, left: Place, right: Place, reach: Array) -> None:
        self.terms = {"V": potential.slopes, "the drive": drives_of(scenario)}
        self.left, self.right = left, right
        self.fields = potential.trial_fields(reach)[:, None, None]
        varies = any(term.uses_time for term in self.terms.values())
        self.times = scattered_times(scenario.time, 24 if varies else 2)[:, None, None]
        self.here = {name: term(self.fields, left, self.times) for name, term in self.terms.items()}
        self.largest = max(float(np.abs(forces[np.isfinite(forces)]).max(initial=0)) for forces in self.here.values())

    def broken_by(self, periodicities: Sequence[Periodicity]) -> str | None:
        """The term that differs across the edge, if one does."""
        across = np.array(
            [periodicity.across(field) for periodicity, field in zip(periodicities, self.fields, strict=True)]
        )
        signs = np.reshape([periodicity.sign for periodicity in periodicities], (-1, 1, 1, 1))
        for name, term in self.terms.items():
            mismatch = np.abs(bounded(term(across, self.right, self.times) - signs * self.here[name], 1e300))
            if mismatch.max() > (_MISMATCH if term.uses_place else 1e-9) * self.largest:
                return name
        return None


def _asked(name: str, word: str, fitting: list[tuple[str, Periodicity]], edges: Edges) -> list[tuple[str, Periodicity]]:
    allowed = {"auto": None, "absorbing": None, "shifted": ("shifted", "periodic")}.get(word, (word,))
    if chosen := [pair for pair in fitting if allowed is None or pair[0] in allowed]:
        return chosen
    left, right = np.reshape(edges.values, (2, -1))[:, np.abs(np.diff(edges.values, axis=0)).argmax()]
    found = f"the initial condition of {name} runs from {left:.6g} to {right:.6g}"
    if fitting:
        raise ConfigError.at(
            "grid.boundary", f"{found}, so `{word}` does not fit; use `auto`, which takes each field's own."
        )
    raise ConfigError.at(
        "grid.boundary",
        f"{found}, and no periodic boundary condition fits it; widen the domain or move the initial condition inward, "
        "until both ends lie in a vacuum, or use a `dirichlet` or `neumann` boundary.",
    )


def respected_periodicities(
    names: Sequence[str], words: Sequence[str], edges: Sequence[Edges], shifts: Array, forces: ForceComparison
) -> tuple[Periodicity, ...]:
    """`words` are each field's boundary as it was asked for, and `shifts[i]` those that field i might take."""
    choices = [
        _asked(name, word, fitting_periodicities(own, tried), own)
        for name, word, own, tried in zip(names, words, edges, shifts, strict=True)
    ]
    blamed = "V"
    for combination in product(*choices):
        periodicities = tuple(periodicity for _, periodicity in combination)
        if not (broken := forces.broken_by(periodicities)):
            return periodicities
        blamed = blamed if broken == "V" else broken
    if "absorbing" in words:  # the absorbing layers hide the periodic boundary from the rest of the domain
        return tuple(options[0][1] for options in choices)
    described = "; ".join(f"{name} {' or '.join(dict(options))}" for name, options in zip(names, choices, strict=True))
    raise BrokenPeriodicity.at(
        "grid.boundary",
        f"{blamed} does not respect any periodic conditions that fit ({described}); use `absorbing` or `neumann`.",
    )
