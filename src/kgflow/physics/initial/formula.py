"""A start typed as formulas in the coordinates."""

from kgflow.config.initial.types import FormulaStart
from kgflow.formulas.names import COORDINATES, rate_name
from kgflow.physics.initial.base import Setting, Start
from kgflow.physics.model.solitons import State
from kgflow.physics.model.terms import Term, formula_tree
from kgflow.support.arrays import Array


def build(item: FormulaStart, setting: Setting) -> Start:
    scenario = setting.scenario
    names = [*scenario.fields, *map(rate_name, scenario.fields)]
    trees = tuple(formula_tree(item.formula(name), scenario, ("x",), f"initial.{name}") for name in names)
    formulas = Term(trees, scenario.numbers())

    def start(*coordinates: Array) -> State:
        values = formulas((), dict(zip(COORDINATES, coordinates, strict=False)))
        phi, pi = values if len(values) == 2 else values.reshape(2, -1, *values.shape[1:])
        return phi, pi

    return start
