"""An initial condition typed as formulas in the coordinates."""

from kgflow.config.initial.types import FormulaInitial
from kgflow.formulas.names import COORDINATES, rate_name
from kgflow.physics.initial.base import InitialData, Setting
from kgflow.physics.model.solitons import State
from kgflow.physics.model.terms import Term, formula_tree
from kgflow.support.arrays import Array


def build(item: FormulaInitial, setting: Setting) -> InitialData:
    scenario = setting.scenario
    names = [*scenario.fields, *map(rate_name, scenario.fields)]
    trees = tuple(formula_tree(item.formula(name), scenario, ("x",), f"initial.{name}") for name in names)
    formulas = Term(trees, scenario.numbers())

    def initial_data(*coordinates: Array) -> State:
        values = formulas((), dict(zip(COORDINATES, coordinates, strict=False)))
        phi, pi = values if len(values) == 2 else values.reshape(2, -1, *values.shape[1:])
        return phi, pi

    return initial_data
