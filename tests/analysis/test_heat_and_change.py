import numpy as np
import pytest
from helpers import scenario

import kgflow
from kgflow import analysis
from kgflow.config.scenario import Scenario
from kgflow.errors import ConfigError, KgflowWarning
from kgflow.studies.accuracy.convergence import study_convergence
from kgflow.studies.sweeps.run import run_sweep_point

REST = {"type": "formula", "phi": 0}
QUENCH = {"type": "formula", "V": "phi^4 / 4 - tanh((t - 10) / 5) * phi^2 / 2"}
COUNT = {"kinks": {"formula": "phi", "over": "kinks"}}


def bath(potential="linear", initial=REST, **keys):
    usual = {"half": 64, "points": 256, "end": 60, "snapshots": 61, "damping": 0.5, "temperature": 0.05}
    return scenario(potential, initial, **(usual | keys))


def health(result):
    return analysis.check_health(result, verify="off").set_index("check")


def warnings(result):
    return set(health(result).query("status == 'warning'").index)


def radial(dimensions, boundary):
    grid = {"geometry": "radial", "dimensions": dimensions, "r_max": 128, "points": 256, "boundary": boundary}
    return bath() | {"grid": grid}


@pytest.mark.parametrize(
    "case",
    [
        bath(),
        bath("phi4", "kink", boundary="dirichlet"),
        bath(boundary="absorbing", solver={"integrator": "rkn4"}),
        radial(2, "neumann"),
        radial(3, "dirichlet"),
    ],
)
@pytest.mark.filterwarnings("ignore:.*innermost point")
def test_a_default_bath_passes_its_checks_and_has_its_temperature(case):
    result = kgflow.simulate(case)
    found = health(result)
    assert set(found.loc[["energy_error", "thermal_step", "thermal_grid", "temperature_error"], "status"]) == {"ok"}
    assert "warning" not in set(found["status"])
    if case["potential"] == "linear":  # each mode holds T
        assert float(result.energy[30:].mean()) == pytest.approx(256 * 0.05, rel=0.07)


@pytest.mark.parametrize(
    ("case", "expected"),
    [
        (bath(solver={"integrator": "verlet", "dt": 0.25}), {"thermal_step"}),
        (
            bath(damping=8, snapshots=241, solver={"integrator": "verlet", "dt": 0.25}),
            {"thermal_step", "temperature_error"},
        ),
        (bath("phi4", {"type": "formula", "phi": 1}, points=64), {"thermal_grid"}),
        (bath(end=4), set()),
    ],
)
def test_each_check_of_a_bath_fires_for_its_own_fault(case, expected):
    found = warnings(kgflow.simulate(case))
    consequences = {"energy_error", "temperature_error"} if "thermal_step" in expected else set()
    assert expected <= found <= expected | consequences


def test_what_a_bath_makes_doubtful_is_said_before_the_run():
    with pytest.warns(KgflowWarning, match="depend on dx"):
        result = kgflow.simulate(bath("phi4", points="auto", end=1, snapshots=2))
    assert result.dx * 2**0.5 == pytest.approx(0.5, rel=0.05)
    with pytest.warns(KgflowWarning, match="magnifies"):
        result = kgflow.simulate(bath(boundary={"type": "dirichlet", "value": "sin(t / 8)^4"}, end=1, snapshots=2))
    assert warnings(result) == {"thermal_walls"}
    disc = {"geometry": "radial", "dimensions": 2, "r_max": 16, "points": 32}
    with pytest.warns(KgflowWarning, match="innermost point"):
        kgflow.simulate(bath(end=1, snapshots=2) | {"grid": disc})
    assert "other noise" in study_convergence(Scenario.model_validate(bath()))[1].loc[0, "reason"]


def test_measures_in_a_bath_are_those_of_the_steps_themselves():
    measures = {take: {"formula": "pi^2", "at": 0, "take": take} for take in ("mean", "max")}
    result = kgflow.simulate(bath(half=8, points=32, snapshots=301, solver={"dt": 0.2}, measures=measures))
    table, squares = analysis.measure_table(result), result.pi.sel(x=0).values ** 2
    assert table["value"].tolist() == pytest.approx([np.trapezoid(squares) / 300, squares.max()], rel=1e-9)
    assert not table["note"].str.contains("Sampling").any()


def test_a_kink_in_a_bath_is_one_track_and_a_replay_meets_the_same_noise():
    case = bath("phi4", {"type": "kink", "position": 5}, points=512, temperature=0.08, end=40, snapshots=3, seed=2)
    result = kgflow.simulate(case | {"measures": COUNT})
    tracks = analysis.soliton_tracks(result)
    assert (set(tracks["track"]), set(tracks["kind"])) == ({1}, {"kink"})
    assert len(tracks) > 50
    assert tracks["path"].notna().all()
    left_over = float(-result.phi[-1].sum() / np.abs(result.phi[-1]).mean()) * result.dx / 2
    assert tracks["position"].iloc[-1] == pytest.approx(left_over, abs=2.5)
    assert analysis.measure_table(result).loc[0, "value"] == 1
    series = analysis.phase_series(result).set_index("t")
    assert series.loc[40.0, "velocity"] == result.pi.sel(x=0)[-1]


def test_a_quench_makes_as_many_kinks_as_it_leaves_domains():
    result = kgflow.simulate(bath(QUENCH, half=200, points=1024, temperature=0.01, damping=1, measures=COUNT))
    late = np.sign(result.phi[-1].values)
    domains = np.count_nonzero(late != np.roll(late, 1))
    assert domains > 16
    assert analysis.measure_table(result).loc[0, "value"] == domains
    tracks = analysis.soliton_tracks(result)
    assert np.count_nonzero(tracks["t"] == 60) == domains
    assert tracks["t"].min() > 10
    assert not warnings(result)


def test_kinks_are_counted_only_of_the_field_itself():
    with pytest.raises(ConfigError, match="write `phi`"):
        kgflow.simulate(bath(measures={"n": {"formula": "pi", "over": "kinks"}}))


@pytest.mark.parametrize(
    "case",
    [
        scenario(QUENCH, {"type": "gaussian", "amplitude": 0.01}, end=30, points=768),
        scenario({"type": "formula", "V": "(1 + 0.4 * cos(2 * t)) * phi^2 / 2"}, "gaussian", end=60),
        scenario("linear", {"type": "formula", "phi": "1 + 0.1 * exp(-x^2)"}, damping="2 / (1 + t)"),
    ],
)
def test_changing_terms_raise_no_false_alarm(case):
    found = health(kgflow.simulate(case))
    assert "warning" not in set(found["status"])
    assert found.loc["energy_error", "value"] < 1e-6


def test_a_kink_is_followed_in_wells_that_move():
    """With φ = ψ + ct, this is the sine-Gordon equation for ψ."""
    start = {"type": "formula", "phi": "4 * arctan(exp(1.25 * x))", "pi": "0.3 - 1.5 * sech(1.25 * x)"}
    case = scenario({"type": "formula", "V": "1 - cos(phi - 0.3 * t)"}, start, end=30, snapshots=3)
    tracks = analysis.soliton_tracks(kgflow.simulate(case))
    assert set(tracks["kind"]) == {"kink"}
    assert tracks["position"].to_numpy() == pytest.approx(0.6 * tracks["t"], abs=2e-3)


def test_an_outcome_is_undefined_where_the_vacua_do_not_stay():
    fading = {"type": "formula", "V": "phi^4 / 4 - (1 - t / 5) * phi^2 / 2"}
    assert "vacua move" in run_sweep_point(scenario(fading, "kink_antikink"), {})["reason"]
    assert "bath" in run_sweep_point(bath("phi4", "kink_antikink", end=2), {})["reason"]
