"""Health, the second run, automatic choices and convergence, in a box."""

import base64

import numpy as np
import pytest
from boxes.squares import run, scenario, square

from kgflow.analysis import check_health
from kgflow.config.scenario import Scenario
from kgflow.errors import ConfigError
from kgflow.studies.accuracy.convergence import study_convergence
from kgflow.studies.sweeps.request import Request
from kgflow.studies.sweeps.run import run_sweep_point

TILTED = {"type": "kink", "velocity": 0.5, "direction": [1, 1]}
BUMP = {"type": "gaussian", "amplitude": 1.5, "width": 2, "background": -1}


def health(result, verify=None):
    return check_health(result, verify).set_index("check")


def warnings(table):
    return set(table.index[table.status == "warning"])


@pytest.mark.parametrize(
    ("points", "solver", "cause"),
    [(32, {}, "The grid is too coarse"), (96, {"integrator": "verlet", "dt": 0.1}, "The time step is too long")],
)
def test_the_error_estimate_is_near_the_true_error_and_names_its_cause(points, solver, cause):
    table = health(run("sine_gordon", TILTED, square(18, points), 4, solver=solver))
    assert 1 / 3 < table.value["error_estimate"] / table.value["exact_error"] < 3
    assert cause in table.advice["error_estimate"]


def test_automatic_points_and_step_meet_the_tolerance_along_each_axis():
    initial = {"type": "formula", "phi": "exp(-x^2)"}
    result = run("linear", initial, square(8, "auto"), 1)
    table = health(result)
    assert result.sizes["y"] == 8 < result.sizes["x"] < 100
    assert table.value["exact_error"] < 1e-8
    assert not warnings(table)


def test_the_guard_refines_a_box_whose_field_sharpens():
    initial = {"type": "formula", "phi": "2 * cos(3 * x) * cos(y)"}
    result = run("phi4", initial, square(np.pi, "auto"), 2, solver={"tolerance": 1e-7})
    fine = run("phi4", initial, square(np.pi, [2 * result.sizes[name] for name in "xy"]), 2)
    assert result.sizes["x"] > 48
    assert np.abs(result.phi.values - fine.phi.values[:, ::2, ::2]).max() < 1e-6


def test_a_brief_pulse_in_one_corner_is_followed():
    drive = "exp(-(x - 4)^2 - (y + 4)^2) * exp(-((t - 0.537) / 0.002)^2) / (0.002 * sqrt(pi))"
    result = run("linear", {"type": "formula", "phi": "0"}, square(10, 64), 1, drive=drive)
    # The mean is an oscillator of frequency 1, kicked by the pulse's integral.
    assert float(result.phi[-1].mean()) == pytest.approx(np.pi / 400 * np.sin(1 - 0.537) * np.exp(-1e-6), rel=1e-8)


@pytest.mark.parametrize(
    ("initial", "more"),
    [
        ({"type": "formula", "phi": "exp(-((x - 1.13)^2 + (y + 2.31)^2) / 1e-3)"}, {}),
        ({"type": "gaussian", "width": 0.04, "centre": [1.13, -2.31]}, {}),
        ("gaussian", {"drive": "100 * exp(-((x - 1.13)^2 + (y + 2.31)^2) / 4e-3)"}),
    ],
)
def test_a_feature_between_the_points_is_refused(initial, more):
    with pytest.raises(
        ConfigError, match=r"cannot hold the (initial condition|drive).* near x = 1\.1.*use \[\d+, \d+\] points"
    ):
        run("linear", initial, square(10, 40), 1, **more)


def test_faults_of_the_start_are_reported():
    wrong = run("phi4", BUMP | {"background": -0.8}, square(8, 48), 6, 13)
    assert {"off_vacuum", "wrapped_radiation"} <= warnings(health(wrong, "off"))
    cut = run("linear", {"type": "gaussian", "centre": [0, 2.5]}, square(8, 48), 0.1)
    assert "edge_jump" in warnings(health(cut, "off"))


def test_energy_that_a_coarse_wall_spoils_is_put_down_to_the_grid():
    grids = (square(9, [points, 48], boundary={"x": "dirichlet"}) for points in (32, 96))
    coarse, fine = (run("phi4", BUMP, grid, 3, solver={"dt": 0.04}) for grid in grids)
    assert "grid.points" in health(coarse, "off").advice["energy_error"]
    assert health(fine, "off").status["energy_error"] == "ok"


def test_momentum_is_judged_along_the_axes_that_conserve_it():
    moving = BUMP | {"velocity": 0.5, "direction": [1, 1], "centre": [0, 0]}
    result = run("phi4", moving, square(8, 64, boundary={"x": "neumann"}), 12)
    assert np.ptp(result.momentum_x.values) > 0.01
    assert health(result, "off").value["momentum_error"] < 1e-6


@pytest.mark.filterwarnings("ignore:.*absorbing layers cover")
def test_layers_are_checked_by_wider_ones_and_report_a_wall_that_moves_in_them():
    result = run("sine_gordon", {"type": "kink", "velocity": 0.6}, square(15, 48, boundary="absorbing"), 5)
    table = health(result)
    assert table.value["energy_error"] < 1e-5
    assert "soliton_in_layer" in warnings(table)
    thin = run("linear", "gaussian", square(8, 32, boundary="absorbing", absorber_width=1), 20)
    assert "The domain is too small" in health(thin).advice["error_estimate"]


def test_a_ring_that_starts_in_a_layer_is_refused():
    with pytest.raises(ConfigError, match="a kink starts at x = -12, in an absorbing layer"):
        run("sine_gordon", {"type": "kink", "centre": [0, 0], "position": 12}, square(24, 96, boundary="absorbing"), 1)


@pytest.mark.slow
def test_convergence_finds_the_order_and_the_error():
    given = scenario("sine_gordon", TILTED, square(18, 80), 2, solver={"integrator": "verlet", "dt": 0.05})
    errors, summary = study_convergence(Scenario.model_validate(given))
    assert summary.observed_order[0] == pytest.approx(2, abs=0.1)
    assert summary.error_estimate[0] == pytest.approx(summary.true_error[0], rel=0.1)
    assert errors[errors.refined == "grid"].error.is_monotonic_decreasing


@pytest.mark.slow
def test_convergence_coarsens_the_axes_that_can_be():
    grid = square(18, [32, 96], boundary={"x": "neumann"})
    given = scenario("sine_gordon", {"type": "kink", "direction": "y"}, grid, 1)
    errors, _ = study_convergence(Scenario.model_validate(given))
    assert errors[errors.refined == "grid"].points.tolist()[-3:] == [32 * 48, 32 * 72, 32 * 96]


def test_a_member_of_a_sweep_has_each_component_and_reads_the_whole_probe():
    initial = {"type": "kink", "direction": "y", "position": -2}
    base = scenario("sine_gordon", initial, square(18, [8, 128]), 5, 6)
    record = run_sweep_point(base, {"initial.velocity": 0.6}, Request(probe=[40, 1.5]))
    assert record["momentum"] == 0
    assert record["momentum_y"] == pytest.approx(36 * 8 * 1.25 * 0.6, rel=1e-8)
    assert record["centroid_y"] > 9
    assert record["centre_place"] == [0, 1.5]  # a probe beyond a periodic axis is put in its middle
    at_probe = np.frombuffer(base64.b64decode(record["centre"]), "<f4")
    assert at_probe == pytest.approx(4 * np.arctan(np.exp(1.25 * (3.5 - 0.6 * np.arange(6)))), abs=1e-4)
