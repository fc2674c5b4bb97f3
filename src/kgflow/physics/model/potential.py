"""V of any number of fields, at any place and time. Fields have the shape (fields, …)."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cached_property, lru_cache
from itertools import combinations
from typing import Any

import numpy as np

from kgflow.config.scenario import FormulaPotential, Scenario
from kgflow.errors import ConfigError
from kgflow.formulas.derivative import partial_derivative, ready_in
from kgflow.formulas.names import field_variable
from kgflow.formulas.tree import FormulaError, Tree, balanced
from kgflow.physics.model.one_field import OneFieldPotential, build_one_field, one_field_potential_of
from kgflow.physics.model.terms import ZERO, Place, Term, formula_tree
from kgflow.support.arrays import Array, finite_or_zero


def _nudge_for(field: Array) -> Array:
    return 1e-5 * np.maximum(np.abs(field), 1) ** 0.5


def _largest(columns: Array) -> Array:
    return np.abs(columns[0]) if len(columns) == 1 else np.abs(columns).max(axis=0)


def jacobian(term: Term, fields: Array, place: Place, t: Any = None) -> Array:
    """(formulas, fields, …): the derivative of each formula by each field, to about eight digits."""
    columns = []
    for index, field in enumerate(fields):
        nudge = np.zeros_like(fields)
        nudge[index] = _nudge_for(field)
        with np.errstate(all="ignore"):
            columns.append((term(fields + nudge, place, t) - term(fields - nudge, place, t)) / (2 * nudge[index]))
    return np.stack(columns, axis=1)


class Potential:
    """V and its derivatives. Where V depends on the place, the vacua are those at `far`."""

    def __init__(
        self, value: Term, slopes: Term, far: Mapping[str, float], potential: OneFieldPotential | None = None
    ) -> None:
        self.height, self.slopes, self.far = value, slopes, far
        self.count = len(slopes.trees)
        self.uniform, self.steady = not value.uses_place, not value.uses_time
        self._potential = potential

    @property
    def one_field(self) -> OneFieldPotential:
        """The wells and kinks of one field, at the first time."""
        assert self._potential, "several fields have no single potential"
        return self._potential

    @cached_property
    def rate(self) -> Term:
        """∂V/∂t: the power that a changing V puts in."""
        (tree,), numbers = self.height.trees, self.height.numbers
        return replace(
            self.height, trees=(ZERO if self.steady else partial_derivative(ready_in(tree, "t", numbers), "t"),)
        )

    def value(self, fields: Any, place: Place | None = None, t: Any = None) -> Array:
        (values,) = self.height.each(fields, place or self.far, t)
        return values if np.shape(values) == np.shape(fields[0]) else values + np.zeros_like(fields[0])

    def gradient(self, fields: Any, place: Place | None = None, t: Any = None) -> Array:
        return self.slopes(fields, place or self.far, t)

    def hessian(self, fields: Array, place: Place | None = None, t: Any = None) -> Array:
        """(fields, fields, …)."""
        found = jacobian(self.slopes, fields, place or self.far, t)
        return (found + found.swapaxes(0, 1)) / 2

    def vacuum_near(self, point: Array, place: Place | None = None, t: float | None = None) -> Array:
        """Where going downhill from one value of each field ends. `point` itself if V has no floor there."""
        return self.vacua_near(np.reshape(point, (-1, 1)), place, t)[:, 0]

    def _newton_steps(self, points: Array, place: Place | None, t: Any) -> Array:
        if self.count == 1:  # the same, from one evaluation and without eigenvectors
            nudge = _nudge_for(points)
            slope, above, below = self.gradient([points + np.array([[0], [1], [-1]]) * nudge], place, t)[0]
            with np.errstate(all="ignore"):
                curvature = np.fmin(np.fmax(np.abs((above - below) / (2 * nudge)), 0), 1e300)
            return slope / (curvature + 1e-6 * curvature + 1e-12)
        slopes, hessians = self.gradient(points, place, t), np.nan_to_num(self.hessian(points, place, t))
        curvatures, axes = np.linalg.eigh(hessians.transpose(2, 0, 1))
        # Along a flat valley, such as a circle of vacua, Newton's step would be all rounding.
        stiffness = np.abs(curvatures) + 1e-6 * np.abs(curvatures).max(axis=1, keepdims=True) + 1e-12
        along_axes = (axes * slopes.T[:, :, None]).sum(axis=1) / stiffness
        return (axes * along_axes[:, None]).sum(axis=2).T

    def vacua_near(self, points: Array, place: Place | None = None, t: Any = None, negligible: Any = None) -> Array:
        """As `vacuum_near`, for each column of `points` at its own time. No column's answer depends on the others.

        Where only the depth matters, it may stop once a step lowers V by a `negligible` amount. In a flat well that is
        far sooner.
        """
        here, heights = np.array(points, dtype=float), self.value(points, place, t)
        reach, moving = np.maximum(np.abs(points).max(axis=0), 1), np.ones(points.shape[1], bool)
        sizes = np.full(points.shape[1], np.inf)
        for _ in range(100):
            steps = self._newton_steps(here, place, t)
            steps /= np.maximum(2 * _largest(steps) / reach, 1)
            before, sizes = sizes, _largest(steps) / np.maximum(_largest(here), 1)
            is_rounding = (0.9 * before < sizes) & (sizes < 1e-8)  # which moves it along a flat valley for ever
            moving &= (sizes > 1e-15) & ~is_rounding
            if not moving.any():
                return here
            steps[:, ~moving] = 0
            for _ in range(30):
                lower = self.value(here - steps, place, t)
                if not (uphill := moving & ~(lower <= heights + 1e-15 * (np.abs(heights) + 1))).any():
                    break
                steps[:, uphill] /= 2
            if negligible is not None:  # but on a hilltop the first steps are short too
                moving &= ~((heights - lower <= negligible) & (sizes < before) & (before < np.inf))
            here, heights = here - steps, lower
            if negligible is not None and not moving.any():
                return here
        return np.where(~moving | (np.abs(steps).max(axis=0) < 1e-6), here, points)

    def trial_fields(self, reach: Array | float) -> Array:
        """(fields, 48): values in general position within ±`reach`, at which to try a symmetry."""
        return np.random.default_rng(0).uniform(-1, 1, (self.count, 48)) * np.reshape(reach, (-1, 1))

    def rotating_pairs(self, places: Place, times: Array) -> list[tuple[int, int]]:
        """The pairs of fields that can turn into each other without changing V. The arguments are columns."""
        fields = self.trial_fields(1.7)[:, None]
        slopes = finite_or_zero(self.gradient(fields, places, times))

        def turns_freely(a: int, b: int) -> bool:
            first, second = fields[a] * slopes[b], fields[b] * slopes[a]
            return bool(np.all(np.abs(first - second) <= 1e-10 * np.abs(first) + 1e-13 * np.median(np.abs(first))))

        return [pair for pair in combinations(range(self.count), 2) if turns_freely(*pair)]


@lru_cache(maxsize=64)
def potential_from(potential: OneFieldPotential) -> Potential:
    value, slope = (
        Term((tree,), potential.parameters, potential.t) for tree in (potential.value_tree, potential.slope_tree)
    )
    return Potential(value, slope, potential.far_place, potential)


@lru_cache(maxsize=64)
def _of_several(tree: Tree, count: int, numbers: tuple[Any, ...], far: tuple[Any, ...], start: float) -> Potential:
    names, parameters = [field_variable(index) for index in range(count)], dict(numbers)
    try:
        for name in names:
            tree = ready_in(tree, name, parameters)
        slopes = tuple(partial_derivative(tree, name) for name in names)
    except FormulaError as error:
        raise ConfigError.at("potential.V", str(error)) from None
    return Potential(Term((tree,), parameters, start), Term(slopes, parameters, start), dict(far))


def potential_of(scenario: Scenario) -> Potential:
    if len(scenario.fields) == 1:
        return potential_from(one_field_potential_of(scenario))
    assert isinstance(scenario.potential, FormulaPotential)
    tree = formula_tree(scenario.potential.V, scenario, ("phi", "x", "t"), "potential.V")
    numbers, far = tuple(scenario.numbers().items()), tuple(scenario.grid.far_place.items())
    return _of_several(tree, len(scenario.fields), numbers, far, scenario.time.first)


def potential_with(tree: Tree, count: int, like: Potential) -> Potential:
    """The V of so many fields that this tree gives, with the parameters, the far place and the time of another."""
    numbers, far, start = tuple(like.height.numbers.items()), tuple(like.far.items()), like.height.start
    if count > 1:
        return _of_several(tree, count, numbers, far, start)
    bias = like.one_field.bias if like.count == 1 else 0.0
    return potential_from(build_one_field("formula", tree, numbers, far, bias, start))


def with_masses(potential: Potential, squares: Sequence[Tree]) -> Potential:
    """V + Σ ½m²φ², with a tree for each field's m²."""
    fields = (("^", ("var", field_variable(index)), ("num", 2.0)) for index in range(potential.count))
    terms = [
        ("*", ("*", ("num", 0.5), mass), field) for mass, field in zip(squares, fields, strict=True) if mass != ZERO
    ]
    return (
        potential_with(balanced("+", [*potential.height.trees, *terms]), potential.count, potential)
        if terms
        else potential
    )


def with_barriers(potential: Potential, strengths: Sequence[float]) -> Potential:
    """V with a centrifugal term strength·φ²/2r² for each field."""
    r_squared = ("^", ("var", "x"), ("num", 2.0))
    return with_masses(potential, [("/", ("num", own), r_squared) if own else ZERO for own in strengths])
