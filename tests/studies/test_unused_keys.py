import pytest
from helpers import PAPER, scenario

import kgflow

WELL = {"type": "formula", "V": "g * phi^2 / 2", "parameters": {"g": 1}}
BUMP = {"type": "gaussian", "position": 9, "amplitude": 0.1, "background": 2}


def case(**changes):
    return scenario(end=1, points=256) | changes


@pytest.mark.parametrize(
    ("changes", "named"),
    [
        (
            {"potential": WELL, "initial": "gaussian", "parameters": {"g": 2}},
            "^parameters.g: .* hides it",
        ),
        ({"potential": WELL | {"V": "phi^2 / 2"}, "initial": "gaussian"}, "potential.parameters.g: no formula"),
        ({"parameters": {"lambda": 2}}, "parameters.lambda: .*set potential.lambda"),
        ({"parameters": {"force": 2}, "drive": "0.1 * sech(x)"}, "parameters.force: no formula"),
        ({"grid": case()["grid"] | {"absorber_width": 5}}, "grid.absorber_width"),
        ({"grid": case()["grid"] | {"absorber_rate": 5}}, "grid.absorber_rate"),
        ({"solver": {"dt": 0.05, "tolerance": 1e-6}}, "solver.tolerance"),
        ({"solver": {"dt": 0.2}}, "solver.dt: time.snapshots hides"),
        ({"initial": {"type": "solitons", "items": ["kink", BUMP]}}, "initial.items.1.background"),
        ({"initial": {"type": "kink", "position": 90}}, "initial.position"),
    ],
)
def test_a_key_without_effect_is_named(changes, named):
    with pytest.warns(kgflow.KgflowWarning, match=named) as caught:
        kgflow.simulate(case(**changes))
    assert len(caught) == 1


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    "changes",
    [
        PAPER["collision"] | {"time": {"end": 1}},
        {"potential": WELL | {"V": "phi^2 / 2"}, "initial": {"type": "formula", "phi": "g * sech(x)"}},
        {"solver": {"dt": 0.05, "tolerance": 1e-6}, "drive": "sin(t) * sech(x)"},
    ],
)
def test_keys_that_act_are_not(changes):
    assert kgflow.simulate(case(**changes)).t[-1] == 1
