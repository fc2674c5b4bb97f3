import pytest
from helpers import ROOT

from kgflow.config.sweep import with_values
from kgflow.pipeline.plan.load import load_plan
from kgflow.studies.sweeps.batch import batch_of
from kgflow.studies.sweeps.request import Request
from kgflow.studies.sweeps.run import run_sweep_point

SHIPPED = load_plan([ROOT / "config.yaml"]).sweeps["resonance"].base


@pytest.mark.parametrize("changes", [{}, {"grid.points": 100}, {"damping": 0.002}])
def test_shared_checks_give_what_a_run_of_its_own_does(changes):
    base, values = with_values(SHIPPED, changes), {"initial.velocity": 0.33}
    assert batch_of(base, values)
    shared = run_sweep_point(base, values)
    alone = run_sweep_point(with_values(base, values), {})
    assert shared.keys() == alone.keys()
    for name in shared.keys() - {"detail", "centre"}:
        is_text = isinstance(alone[name], str)
        assert shared[name] == (alone[name] if is_text else pytest.approx(alone[name], 1e-4, 1e-12, nan_ok=True)), name


def test_a_member_does_not_depend_on_those_before_it_nor_on_being_drawn():
    first = run_sweep_point(SHIPPED, {"initial.velocity": 0.27})
    run_sweep_point(SHIPPED, {"initial.velocity": 0.26005}, Request(lengthen=2))
    again = run_sweep_point(SHIPPED, {"initial.velocity": 0.27}, Request(drawn=True))
    assert repr(again | {"centre": ""}) == repr(first | {"centre": ""})


@pytest.mark.parametrize(
    "changes", [{"grid.x_max": 30}, {"drive": "1e-3 * x * sech(x)"}, {"damping": "1e-3 * (x + 30)"}]
)
def test_a_pair_in_lopsided_surroundings_has_checks_of_its_own(changes):
    assert batch_of(with_values(SHIPPED, changes), {"initial.velocity": 0.33}) is None
