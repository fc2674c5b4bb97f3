"""A start typed as formulas in x."""

import numpy as np

from kgflow.config.scenario import FormulaStart, Scenario
from kgflow.errors import ConfigError
from kgflow.formulas.formula import FormulaError, Tree, evaluate
from kgflow.formulas.parsing import parse_over
from kgflow.physics.solitons import State
from kgflow.physics.starts.base import Setting, Start
from kgflow.support.arrays import Array


def formula_tree(text: str, scenario: Scenario, names: tuple[str, ...], keys: str) -> Tree:
    """In `names` and in the tree, x stands for the grid's own coordinate."""
    try:
        return parse_over(text, (*names, *scenario.numbers()), scenario.grid.coordinate)
    except FormulaError as error:
        raise ConfigError.at(keys, str(error)) from None


def build(item: FormulaStart, setting: Setting) -> Start:
    phi = formula_tree(item.phi, setting.scenario, ("x",), "initial.phi")
    pi = formula_tree(item.pi, setting.scenario, ("x",), "initial.pi")

    def start(x: Array) -> State:
        values = {**setting.scenario.numbers(), "x": x}
        return evaluate(phi, values) + np.zeros_like(x), evaluate(pi, values) + np.zeros_like(x)

    return start
