"""`time.start`, and runs that go on from another's result."""

import numpy as np
import pytest
from helpers import QUICK, scenario, snakemake, write_config
from scipy.special import j0, j1

import kgflow
from kgflow import analysis
from kgflow.config.scenario import Scenario
from kgflow.storage.tables import read_table
from kgflow.studies.accuracy.convergence import study_convergence
from kgflow.studies.sweeps.run import run_sweep_point

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")
STEP = {"solver": {"dt": 0.05}}
MOVING = {"left": "neumann", "right": {"type": "dirichlet", "value": "0.1 * sin(t / 2)^4"}}
CHANGING = {
    "damping": scenario("linear", "gaussian", 30, 256, damping="2 / (t + 1)"),
    "potential": scenario({"type": "formula", "V": "(1 + 0.5 * cos(2 * t)) * phi^2 / 2"}, "gaussian", 30, 256),
    "boundary": scenario("linear", "gaussian", 15, 256, boundary=MOVING, drive="exp(-x^2) * sin(t)"),
    "bath": scenario("linear", {"type": "formula", "phi": 0}, 16, 64, damping=1, temperature=0.1),
    "plane": scenario("linear", "gaussian", drive="exp(-x^2 - y^2) * sin(t)")
    | {"grid": {"x_min": -12, "x_max": 12, "y_min": -12, "y_max": 12, "points": 64}},
}


def second_leg(case, folder, **time):
    first = kgflow.simulate(case | {"time": {"end": 4, "snapshots": 2}})
    first.to_netcdf(folder / "first.nc")
    initial = {"type": "file", "path": str(folder / "first.nc")}
    return first, case | {"initial": initial, "time": {"snapshots": 2, **time}}


@pytest.mark.parametrize("name", CHANGING)
def test_two_legs_equal_one_run(name, tmp_path):
    case = CHANGING[name] | STEP
    whole = kgflow.simulate(case | {"time": {"end": 8, "snapshots": 3}})
    second = kgflow.simulate(second_leg(case, tmp_path, start="auto", end=8)[1])
    assert second.t.values.tolist() == [4, 8]
    assert np.abs(second.phi[-1].values - whole.phi[-1].values).max() < 1e-11


def test_a_clock_that_starts_again_under_a_changing_term_gets_a_warning(tmp_path, recwarn):
    with pytest.warns(kgflow.KgflowWarning, match="start: auto"):
        kgflow.simulate(second_leg(CHANGING["damping"], tmp_path, end=1)[1])
    kgflow.simulate(second_leg(CHANGING["damping"], tmp_path, start=0, end=1)[1])
    kgflow.simulate(second_leg(scenario("linear", "gaussian"), tmp_path, end=1)[1])
    assert not [own for own in recwarn if own.category is kgflow.KgflowWarning]


@pytest.mark.parametrize("through_a_table", [False, True])
def test_a_continued_bath_never_replays_its_noise(through_a_table, tmp_path):
    """The damping forgets the initial state, so the same noise would give nearly the same field."""
    first, case = second_leg(
        scenario("linear", "gaussian", 256, 1024, boundary="neumann", damping=2, temperature=1) | STEP, tmp_path, end=4
    )
    if through_a_table:
        # A table must be smooth, so it gets only the mean of the last state.
        first.phi[-1].to_series().to_frame().assign(phi=first.phi[-1].mean().item()).to_csv(tmp_path / "first.csv")
        case["initial"]["path"] = str(tmp_path / "first.csv")
    assert abs(np.corrcoef(first.pi[-1], kgflow.simulate(case).pi[-1])[0, 1]) < 0.15


def test_terms_that_are_singular_at_zero_run_from_a_later_time():
    """A wave in an expanding universe: φ = J₀(ωt) cos kx solves φ_tt + φ_t/t − φ_xx + φ = 0, with ω² = k² + 1."""
    omega = np.hypot(np.pi / 4, 1)
    initial = {"type": "formula", "phi": f"{j0(2 * omega)} * cos(pi * x / 4)"}
    initial["pi"] = f"{-omega * j1(2 * omega)} * cos(pi * x / 4)"
    case = scenario({"type": "formula", "V": "phi^2 / 2 + 1e-30 * phi^2 / t"}, initial, 4, 32, damping="1 / t")
    case |= {
        "time": {"start": 2, "end": 12, "snapshots": 3},
        "measures": {"p": {"formula": "phi", "at": 0, "before": 9}},
    }
    result = kgflow.simulate(case)
    assert result.phi.sel(x=0).values == pytest.approx(j0(omega * np.array([2, 7, 12])), abs=1e-8)
    health = analysis.check_health(result).set_index("check")
    assert "warning" not in set(health["status"]) and health["value"]["trusted_until"] == 12
    assert analysis.measure_table(result)["value"][0] == pytest.approx(j0(9 * omega), abs=1e-8)
    path = analysis.phase_series(result)
    assert len(path) > 20 and path["phi"].to_numpy() == pytest.approx(j0(omega * path["t"].to_numpy()), abs=1e-8)
    assert study_convergence(Scenario(**case))[1]["error_estimate"][0] < 1e-8


def test_a_kink_starts_from_its_position_at_a_negative_first_time():
    case = scenario("sine_gordon", {"type": "kink", "position": -5, "velocity": 0.5}, 30, 256)
    result = kgflow.simulate(case | {"time": {"start": -10, "end": 0, "snapshots": 2}})
    tracks = analysis.soliton_tracks(result)
    assert tracks["position"].to_numpy() == pytest.approx(0.5 * tracks["t"].to_numpy(), abs=1e-4)
    assert analysis.check_health(result).set_index("check")["status"]["exact_error"] == "ok"


def test_an_outcome_does_not_depend_on_the_first_time():
    case = scenario("phi4", {"type": "kink_antikink", "velocity": 0.2}, 40, 256, boundary="absorbing")
    early, late = (
        run_sweep_point(Scenario(**case | {"time": {"start": t, "end": t + 120}}).model_dump(mode="json"), {})
        for t in (0, 1000)
    )
    assert (late["outcome"], late["bounces"]) == ("escape", 2)
    assert late["escape_velocity"] == pytest.approx(early["escape_velocity"], rel=1e-6)


@pytest.mark.parametrize(
    ("time", "message"),
    [
        ({"start": 5, "end": 5}, "time.end: .*after the first time"),
        ({"start": "auto", "end": 5}, "time.start: .*`file`"),
    ],
)
def test_a_clock_that_cannot_run_is_refused(time, message):
    with pytest.raises(kgflow.ConfigError, match=message):
        kgflow.simulate(scenario() | {"time": time})


@pytest.mark.slow
def test_the_workflow_continues_a_scenario_on_its_clock(tmp_path):
    whole = CHANGING["damping"] | {"measures": {"energy": {"formula": "energy_density", "over": "integral"}}}
    initial = {"type": "file", "path": "results/accurate/data/first.nc"}
    second = whole | {"initial": initial, "time": {"start": "auto", "end": 10}}
    scenarios = {"whole": whole, "first": whole | {"time": {"end": 4}}, "second": second}
    write_config(tmp_path, {"scenarios": scenarios, **QUICK})
    assert "Warning" not in snakemake(tmp_path)
    energies = read_table(tmp_path / "results/accurate/stats/measures.csv")["value"]
    assert energies[2] == pytest.approx(energies[0], rel=1e-8)
