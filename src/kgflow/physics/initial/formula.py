"""An initial condition typed as formulas in the coordinates."""

from kgflow.config.initial.types import FormulaInitial
from kgflow.formulas.names import COORDINATES
from kgflow.physics.initial.base import InitialData, Setting
from kgflow.physics.model.solitons import State
from kgflow.physics.model.terms import Term, initial_trees
from kgflow.support.arrays import Array


def build(item: FormulaInitial, setting: Setting) -> InitialData:
    scenario = setting.scenario
    trees = initial_trees(item, scenario, "initial") + initial_trees(item, scenario, "initial", of_rates=True)
    formulas = Term(trees, scenario.numbers())

    def initial_data(*coordinates: Array) -> State:
        values = formulas((), dict(zip(COORDINATES, coordinates, strict=False)))
        phi, pi = values if len(values) == 2 else values.reshape(2, -1, *values.shape[1:])
        return phi, pi

    return initial_data
