"""A wrap for each field, such that together they fit the start and leave the whole equation as it is.

One field under a steady V has more ways to be right, which `boundaries` knows.
"""

from collections.abc import Sequence
from itertools import product
from typing import NamedTuple

import numpy as np

from kgflow.config.box import GridSpec
from kgflow.config.scenario import Scenario
from kgflow.errors import ConfigError
from kgflow.formulas.names import COORDINATES
from kgflow.physics.boundaries.one_field import JUMP_LIMIT, SLOPE_LIMIT, BrokenWrap
from kgflow.physics.boundaries.periodicity import ANTIPERIODIC, PERIODIC, Wrap
from kgflow.physics.model.potential import Landscape
from kgflow.physics.model.terms import Place, drives_of, scattered_times
from kgflow.support.arrays import Array

_MISMATCH = 1e-6  # of the largest force, which lets a localised V or drive have tails

_FACE_PLACES, _IRRATIONALS = 97, np.array([0.618034, 0.414214, 0.732051])


class Edges(NamedTuple):
    """One field's start at the two ends, each as (left, right), and the sizes by which a misfit is judged."""

    values: Array
    rates: Array
    slopes: Array
    size: float
    steepest: float

    def jump(self, wrap: Wrap) -> float:
        of_values, of_rates = wrap.across(self.values[0]) - self.values[1], wrap.sign * self.rates[0] - self.rates[1]
        return float(max(np.abs(of_values).max(), np.abs(of_rates).max()))

    def fit(self, wrap: Wrap) -> bool:
        corner = np.abs(wrap.sign * self.slopes[0] - self.slopes[1]).max()
        return bool(self.jump(wrap) <= JUMP_LIMIT * self.size and corner <= SLOPE_LIMIT * self.steepest)


def fitting_wraps(edges: Edges, shifts: Sequence[float]) -> list[tuple[str, Wrap]]:
    """Those that join this field's ends, the best first. A shift comes before a change of sign, to keep topology."""
    shifted = [("shifted", Wrap(1, float(shift))) for shift in shifts if abs(shift) > JUMP_LIMIT * edges.size]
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


class Seam:
    """Tries wraps between the places `left` and `right`, on fields within ±`reach`. Places may be columns."""

    def __init__(self, scenario: Scenario, landscape: Landscape, left: Place, right: Place, reach: Array) -> None:
        self.terms = {"V": landscape.slopes, "the drive": drives_of(scenario)}
        self.left, self.right = left, right
        self.fields = landscape.trial_fields(reach)[:, None, None]
        varies = any(term.uses_time for term in self.terms.values())
        self.times = scattered_times(scenario.time.end, 24 if varies else 2)[:, None, None]
        self.here = {name: term(self.fields, left, self.times) for name, term in self.terms.items()}
        self.largest = max(float(np.abs(forces[np.isfinite(forces)]).max(initial=0)) for forces in self.here.values())

    def broken_by(self, wraps: Sequence[Wrap]) -> str | None:
        """The term that differs across the edge, if one does."""
        across = np.array([wrap.across(field) for wrap, field in zip(wraps, self.fields, strict=True)])
        signs = np.reshape([wrap.sign for wrap in wraps], (-1, 1, 1, 1))
        for name, term in self.terms.items():
            mismatch = np.abs(np.nan_to_num(term(across, self.right, self.times) - signs * self.here[name]))
            if mismatch.max() > (_MISMATCH if term.uses_place else 1e-9) * self.largest:
                return name
        return None


def _asked(name: str, word: str, fitting: list[tuple[str, Wrap]], edges: Edges) -> list[tuple[str, Wrap]]:
    allowed = {"auto": None, "absorbing": None, "shifted": ("shifted", "periodic")}.get(word, (word,))
    if chosen := [pair for pair in fitting if allowed is None or pair[0] in allowed]:
        return chosen
    left, right = np.reshape(edges.values, (2, -1))[:, np.abs(np.diff(edges.values, axis=0)).argmax()]
    found = f"the start of {name} runs from {left:.6g} to {right:.6g}"
    if fitting:
        raise ConfigError.at(
            "grid.boundary", f"{found}, so `{word}` does not fit; use `auto`, which takes each field's own."
        )
    raise ConfigError.at(
        "grid.boundary",
        f"{found}, and no boundary joins its ends smoothly; widen the box or move the start inward, "
        "until both ends lie in a vacuum, or use walls.",
    )


def respected_wraps(
    names: Sequence[str], words: Sequence[str], edges: Sequence[Edges], shifts: Array, seam: Seam
) -> tuple[Wrap, ...]:
    """`words` are each field's boundary as it was asked for, and `shifts[i]` those that field i might take."""
    choices = [
        _asked(name, word, fitting_wraps(own, tried), own)
        for name, word, own, tried in zip(names, words, edges, shifts, strict=True)
    ]
    blamed = "V"
    for combination in product(*choices):
        wraps = tuple(wrap for _, wrap in combination)
        if not (broken := seam.broken_by(wraps)):
            return wraps
        blamed = blamed if broken == "V" else broken
    if "absorbing" in words:  # the layers hide the seam from the rest of the box
        return tuple(options[0][1] for options in choices)
    described = "; ".join(f"{name} {' or '.join(dict(options))}" for name, options in zip(names, choices, strict=True))
    raise BrokenWrap.at(
        "grid.boundary",
        f"{blamed} does not respect any wraps that fit the start ({described}); use `absorbing` or `neumann`.",
    )
