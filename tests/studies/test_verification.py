"""The second run: what it estimates, what it blames, and what it costs."""

import numpy as np
import pytest
from helpers import PAPER, breather, fields, scenario

import kgflow
from kgflow.analysis import check_health
from kgflow.config.scenario import Scenario
from kgflow.studies.accuracy import refinement as trials
from kgflow.studies.accuracy import verification as plan
from kgflow.studies.accuracy.refinement import Widening, refined_grid

CAUSES = {"step": "The time step", "grid": "The grid", "box": "The domain", "chaos": "chaotic"}


def health(case, **options):
    result = kgflow.simulate(case) if isinstance(case, dict) else case
    return check_health(result, **options).set_index("check")


def blamed(table):
    return {cause for cause, words in CAUSES.items() if words in table["advice"]["error_estimate"]}


def moving_kink(x, t):
    return np.tanh((x - 0.6 * t) / 0.8 / np.sqrt(2))


@pytest.mark.parametrize(
    ("case", "exact", "cause"),
    [
        (scenario("sine_gordon", "breather", 40, 512, 40), breather, set()),
        (scenario("sine_gordon", "breather", 40, 256, 40, 2), breather, set()),
        (scenario("sine_gordon", "breather", 40, 96, 40, 41), breather, {"grid"}),
        (scenario("sine_gordon", "breather", 40, solver={"integrator": "verlet", "dt": 0.05}), breather, {"step"}),
        (scenario("sine_gordon", "breather", 40, solver={"integrator": "rkn4", "dt": 0.125}), breather, set()),
        (scenario("phi4", {"type": "kink", "velocity": 0.6}, points=256), moving_kink, set()),
        (scenario("phi4", {"type": "kink", "velocity": 0.6}, points=100), moving_kink, {"grid"}),
    ],
)
def test_the_estimate_is_within_three_times_the_true_error_and_names_its_cause(case, exact, cause):
    result = kgflow.simulate(case)
    x, t, phi = fields(result)
    table = health(result)
    assert 1 / 3 < table["value"]["error_estimate"] / np.abs(phi - exact(x, t)).max() < 3
    assert blamed(table) == cause
    assert (table["value"]["trusted_until"] == t[-1, 0]) == (not cause)


def test_narrow_layers_are_blamed_and_the_estimate_is_the_distance_from_the_open_line():
    case = scenario("linear", "gaussian", 12, 128, 40, 41, "absorbing")
    case["grid"]["absorber_width"] = 2
    result = kgflow.simulate(case)
    x, t, phi = fields(result)
    k = np.linspace(0, 8, 2001)[:, None, None]
    exact = np.trapezoid(np.exp(-(k**2)) * np.cos(k * x) * np.cos(np.hypot(k, 1) * t), k, axis=0) * 2 / np.sqrt(np.pi)
    errors = np.abs(phi - exact)[:, np.abs(x) <= 10].max(axis=1)
    table = health(result)
    assert 1 / 3 < table["value"]["error_estimate"] / errors.max() < 3
    assert blamed(table) == {"box"}
    assert table["value"]["trusted_until"] == pytest.approx(t[np.argmax(errors > 1e-2) - 1, 0], abs=2)


PENDULUMS = scenario("sine_gordon", {"type": "formula", "phi": "3 + 0.1 * cos(pi * x / 10)"}, 10, 256, 300, 61)
PENDULUMS |= {"damping": 0.1, "drive": "1.2 * cos(0.7 * t)"}


def test_chaos_is_not_blamed_on_the_grid_and_refining_does_not_cure_it():
    result = kgflow.simulate(PENDULUMS)
    table = health(result)
    assert blamed(table) == {"chaos"} and "does not cure" in table["advice"]["error_estimate"]
    finer = [kgflow.simulate(PENDULUMS | {"grid": PENDULUMS["grid"] | {"points": n}}).phi for n in (512, 768)]
    assert np.abs(finer[0][-1, ::2].values - finer[1][-1, ::3].values).max() > 1
    trusted = result.t.values <= table["value"]["trusted_until"]
    assert trusted.sum() > 3 and np.abs(result.phi.values - finer[1].values[:, ::3])[trusted].max() < 1e-2


def test_an_automatic_step_that_misses_its_tolerance_says_so():
    """Near the edge of a two-bounce window, the collision magnifies the step's error."""
    case = scenario("phi4", {"type": "kink_antikink", "velocity": 0.2034}, 40, 512, 160, boundary="periodic")
    table = health(case)
    assert table["status"]["error_estimate"] == "warning" and blamed(table) == {"step"}
    assert table["status"]["trusted_until"] == "ok"


def test_a_fixed_step_over_a_pulse_is_blamed():
    case = scenario("sine_gordon", points=256, drive="70 * exp(-((t - 7.03) / 0.003)^2)", solver={"dt": 0.1})
    table = health(case)
    assert blamed(table) == {"step"} and 6.5 < table["value"]["trusted_until"] < 7.1


def test_a_weak_impurity_that_both_grids_miss_is_reported():
    potential = {"type": "formula", "V": "(1 + 30 * exp(-((x - 1.03) / 1e-4)^2)) * (1 - cos(phi))"}
    assert blamed(health(scenario(potential, points=256))) == {"grid"}


@pytest.mark.parametrize("snapshots", [2, 2001])
def test_a_long_run_is_checked_for_a_third_of_its_work_and_says_so(monkeypatch, snapshots):
    result = kgflow.simulate(scenario("sine_gordon", "breather", 30, 256, 400, snapshots))
    spent, field = [], trials.Trial.field

    def counted(trial, times, where):
        spent.append(trial.cost(times)[-1])
        return field(trial, times, where)

    monkeypatch.setattr(plan, "FREE_WORK", 0)
    monkeypatch.setattr(trials.Trial, "field", counted)
    row = health(result).loc["trusted_until"]
    assert 1 / 5 < sum(spent) / ((256 + 100) * 11 * result.steps) < 1 / 3
    assert 15 < row["value"] < 50 and f"{row['value'] / 400:.0%} of this long run" in row["advice"]
    assert health(result, verify="full")["value"]["trusted_until"] == 400


@pytest.mark.parametrize("word", ["off", "Off", False])
def test_verification_can_be_turned_off(word):
    assert health(scenario(verify=word))["status"][["error_estimate", "trusted_until"]].tolist() == ["undefined"] * 2


@pytest.mark.parametrize(
    "cut",
    [
        lambda r: r.isel(x=slice(None, None, 3)),
        lambda r: r.sel(x=slice(-5, 9), t=slice(3, 8)),
        lambda r: r.isel(t=-1),
        lambda r: r[["phi", "pi"]],
    ],
)
def test_a_cut_result_is_still_checked_and_raises_no_alarm(cut):
    result = kgflow.simulate(PAPER["breather"] | {"time": {"end": 10, "snapshots": 11}})
    table = health(cut(result))
    assert "warning" not in set(table["status"]) and table["value"]["error_estimate"] < 1e-8
    with pytest.warns(kgflow.KgflowWarning, match="no longer those of the run"):
        assert health(cut(result.assign(phi=1.01 * result.phi)))["status"]["error_estimate"] == "undefined"


def test_a_start_file_that_has_gone_gives_way_to_the_first_snapshot(tmp_path):
    x = np.linspace(-30, 30, 3001)
    np.savetxt(tmp_path / "a.csv", np.c_[x, breather(x, 0)], delimiter=",", header="x,phi")
    result = kgflow.simulate(scenario("sine_gordon", {"type": "file", "path": tmp_path / "a.csv"}))
    assert health(result)["value"]["error_estimate"] < 1e-8
    (tmp_path / "a.csv").unlink()
    assert health(result)["value"]["error_estimate"] < 1e-8


def test_a_widened_grid_has_wider_layers_and_keeps_the_spacing():
    grid = Scenario(**scenario(half=50, points=400, boundary="absorbing")).grid
    wider = refined_grid(grid, [600], Widening(margin=30, factor=2))
    assert (wider.span, wider.absorber_width, wider.points) == ((-80, 80), 40, 960)
