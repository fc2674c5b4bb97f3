"""The drive f(x, t)."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from kgflow.config.scenario import Scenario
from kgflow.formulas.formula import Tree, evaluate
from kgflow.physics.starts import formula_tree
from kgflow.support.arrays import Array


class Drive(NamedTuple):
    tree: Tree | None  # None if there is no drive
    numbers: Mapping[str, float]

    @classmethod
    def of(cls, scenario: Scenario) -> "Drive":
        if isinstance(scenario.drive, str):
            return cls(formula_tree(scenario.drive, scenario, ("x", "t"), "drive"), scenario.numbers())
        return cls(("num", scenario.drive) if scenario.drive else None, {})

    def __call__(self, x: Any, t: Any) -> Array:
        """x and t broadcast."""
        values = evaluate(self.tree or ("num", 0.0), {**self.numbers, "x": x, "t": t})
        return values + np.zeros(np.broadcast_shapes(np.shape(x), np.shape(t)))
