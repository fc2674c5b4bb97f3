"""A run of a sweep gives the same numbers, whatever is computed before it or with it."""

import json

import pytest
from helpers import formula, scenario

from kgflow.config.scenario import Scenario
from kgflow.config.sweep import Sweep
from kgflow.pipeline.plan.load import plan_sweep
from kgflow.studies.sweeps.store import SweepStore

MEASURES = {"measures": {"centre": {"formula": "phi", "at": 0}, "top": {"formula": "abs(pi)", "over": "max"}}}
NOISE = {"type": "random", "amplitude": 0.05}
QUENCH = scenario(formula("phi^4/4 - tanh(t - 2) * phi^2/2"), NOISE, 16, 64, 6, damping=0.5, temperature=0.002)
IMPURITY = scenario(
    formula("(1 - 0.5 * sech(x)^2) * (1 - cos(phi))"), {"type": "kink", "position": -12}, 40, 256, 90, 11, "absorbing"
)
CASES = {
    "a heat bath": (QUENCH, {"seed": [1, 2, 3]}),
    "an impurity": (IMPURITY | {"solver": {"dt": 0.2}}, {"initial.velocity": [0.3, 0.35, 0.4]}),
    "a chosen step": (IMPURITY, {"initial.velocity": [0.3, 0.35, 0.4]}),
}


def store_in(folder, data, vary):
    plan = plan_sweep(Sweep(scenario="s", vary=vary), Scenario.model_validate(data))
    return SweepStore(folder, plan.base, plan.sweep, None, 0.0)


@pytest.mark.parametrize(("data", "vary"), CASES.values(), ids=CASES)
def test_a_run_depends_neither_on_its_neighbours_nor_on_when_it_is_measured(tmp_path, data, vary):
    together, alone, later = (store_in(tmp_path / name, data | MEASURES, vary) for name in "abc")
    assert all(together.complete([2, 0, 1])) and all(alone.complete([1]))
    values = together.sweep.values_of_run(1)
    assert together.get(values)["status"] == "ok"
    # As text, in which NaN equals NaN.
    assert len({json.dumps(store.get(values)) for store in (together, alone, later)}) == 1
    assert json.dumps(together.measures(values)) == json.dumps(alone.measures(values))
    for name, measure in later.measures(values).items():
        assert measure.curve.value == pytest.approx(together.measures(values)[name].curve.value, abs=1e-13)
