"""One formula in the place and time that stands for the drives, to judge how sharp or how fast they are."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from kgflow.config.scenario import Scenario
from kgflow.formulas.evaluation import evaluate
from kgflow.formulas.names import field_variable, with_numbers
from kgflow.formulas.tree import Tree, balanced
from kgflow.physics.model.terms import ZERO, Term, drives_of
from kgflow.support.arrays import Array


class Drive(NamedTuple):
    tree: Tree | None  # in the coordinates and t alone; None if there is no drive

    @classmethod
    def standing_for(cls, terms: Sequence[Term], fields: Array | None = None) -> "Drive":
        """A sum whose weights let nothing cancel, with the fields held still. A lone f(x, t) stands for itself."""
        parts: list[Tree] = []
        for term in terms:
            held = np.full(len(term.trees), 0.37) if fields is None else fields
            numbers = {**term.numbers, **{field_variable(index): value for index, value in enumerate(held)}}
            for tree in (with_numbers(tree, numbers) for tree in term.trees if tree != ZERO):
                parts.append(("*", ("num", 0.87 ** len(parts)), tree) if parts else tree)
        return cls(balanced("+", parts) if parts else None)

    @classmethod
    def of(cls, scenario: Scenario) -> "Drive":
        return cls.standing_for([drives_of(scenario)])

    def __call__(self, x: Any, t: Any) -> Array:
        """x and t broadcast. In 2D or 3D, `x` maps each coordinate to its values."""
        place = x if isinstance(x, Mapping) else {"x": x}
        values = evaluate(self.tree or ZERO, {**place, "t": t})
        return values + np.zeros(np.broadcast_shapes(*map(np.shape, place.values()), np.shape(t)))
