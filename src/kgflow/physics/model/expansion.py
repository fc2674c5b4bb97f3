"""The scale factor a of an expanding universe, and its Hubble rate H, at the times of a run.

With α = 0 in cosmic time and 1 in conformal time, the equation is

    φ_tt + (3 − α)(a_t/a) φ_t − a^(2α − 2) ∇²φ + a^(2α) V′ = 0,    H = a_t/a^(1 + α).
"""

from abc import ABC, abstractmethod
from typing import Any, NamedTuple

import numpy as np

from kgflow.config.scenario import Scenario
from kgflow.errors import ConfigError
from kgflow.formulas.complex_parts import parts_of
from kgflow.formulas.derivative import partial_derivative, ready_in
from kgflow.formulas.evaluation import evaluate
from kgflow.formulas.parser import parse
from kgflow.formulas.tree import FormulaError, Tree, subtrees
from kgflow.support.arrays import Array

_TRIED_TIMES = 1025


class EquationFactors(NamedTuple):
    """The factors of ∇²φ and of V′ in the equation, and the rate of Hubble friction."""

    laplacian: float = 1.0
    potential: float = 1.0
    friction: float = 0.0


class Expansion(ABC):
    def __init__(self, scenario: Scenario) -> None:
        assert scenario.expansion
        self.lapse, self.time = scenario.expansion.lapse, scenario.time

    @abstractmethod
    def at(self, t: Any) -> tuple[Array, Array]:
        """a and H, in the shape of `t`."""

    @property
    @abstractmethod
    def known_times(self) -> Array:
        """The times of the run at which a is known before the run."""

    def largest_factors(self, over_the_run: bool) -> EquationFactors:
        a, hubble = self.at(self.known_times[: None if over_the_run else 1])
        factors = a ** (2 * self.lapse - 2), a ** (2 * self.lapse), (3 - self.lapse) * np.abs(hubble) * a**self.lapse
        return EquationFactors(*(float(own.max()) for own in factors))


def prescribed_trees(scenario: Scenario) -> dict[str, Tree]:
    """a(t) and H(t), by their names in formulas."""
    assert scenario.expansion and scenario.expansion.scale_factor is not None
    numbers = scenario.numbers()
    try:
        a = parts_of(parse(scenario.expansion.scale_factor, ("t", *numbers)), {}).real
        rate = partial_derivative(ready_in(a, "t", numbers), "t")
    except FormulaError as error:
        raise ConfigError.at("expansion.scale_factor", str(error)) from None
    if any(part[0] == "sign" for part in subtrees(a)):
        raise ConfigError.at("expansion.scale_factor", "it must not jump; join its pieces with min, max or tanh.")
    return {"scale_factor": a, "hubble": ("/", rate, ("^", a, ("num", 1.0 + scenario.expansion.lapse)))}


class PrescribedExpansion(Expansion):
    """Raises ConfigError unless a is positive and H finite throughout the run."""

    def __init__(self, scenario: Scenario) -> None:
        super().__init__(scenario)
        self.trees, self.numbers = prescribed_trees(scenario), scenario.numbers()
        a, hubble = self.at(self.known_times)
        if not (is_sound := (a > 0) & np.isfinite(a) & np.isfinite(hubble)).all():
            raise ConfigError.at(
                "expansion.scale_factor",
                f"at t = {self.known_times[is_sound.argmin()]:g} it is not positive, or it or its rate is not finite; "
                "change it, or move `time.start` or `time.end`.",
            )

    @property
    def known_times(self) -> Array:
        return np.linspace(*self.time.span, _TRIED_TIMES)

    def at(self, t: Any) -> tuple[Array, Array]:
        a, hubble = (evaluate(tree, {**self.numbers, "t": t}) + np.zeros(np.shape(t)) for tree in self.trees.values())
        return a, hubble

    @property
    def friction(self) -> Tree:
        """(3 − α) a_t/a."""
        a, hubble = self.trees.values()
        return ("*", ("num", 2.0), ("*", a, hubble)) if self.lapse else ("*", ("num", 3.0), hubble)


class FriedmannExpansion(Expansion):
    """An expansion that the fields drive, so that a is known only at the times that a run has recorded.

    `history` has the rows t, a and H. The solver starts from its first column, and adds each time that it stops at.
    """

    def __init__(self, scenario: Scenario, history: Array) -> None:
        super().__init__(scenario)
        assert scenario.expansion and scenario.expansion.planck_mass
        self.planck_mass, self._columns, self._count = scenario.expansion.planck_mass, history, history.shape[1]

    @property
    def history(self) -> Array:
        return self._columns[:, : self._count]

    @property
    def known_times(self) -> Array:
        return self.history[0, :1]

    def at(self, t: Any) -> tuple[Array, Array]:
        times, a, hubble = self.history
        return np.interp(t, times, a), np.interp(t, times, hubble)

    def record(self, columns: Array) -> None:
        """Adds some columns, in place of any that the history has from their first time on."""
        kept = int(np.searchsorted(self.history[0], columns[0, 0]))
        self._count = kept + columns.shape[1]
        if self._count > self._columns.shape[1]:
            self._columns = np.hstack([self._columns[:, :kept], np.empty((3, 2 * self._count - kept))])
        self._columns[:, kept : self._count] = columns

    def constraint_error(self, t: Array, terms: Array, volume: float) -> Array:
        """|3M²H² − ρ|, over the sum of the sizes of ρ's terms. `terms` are the energies in the comoving `volume`."""
        a, hubble = self.at(t)
        critical = 3 * (self.planck_mass * hubble) ** 2 * a**3 * volume
        return np.abs(critical - terms.sum(axis=0)) / (np.abs(terms).sum(axis=0) + 1e-300)


def first_scale_factor(scenario: Scenario) -> float:
    """It is 1 without an expansion."""
    if scenario.expansion and scenario.expansion.scale_factor is not None:
        return float(PrescribedExpansion(scenario).at(scenario.time.first)[0])
    return (scenario.expansion and scenario.expansion.first_scale_factor) or 1.0
