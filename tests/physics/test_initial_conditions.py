import numpy as np
import pytest
from helpers import DATA, breather, fields, scenario

import kgflow


def test_a_moving_breather_is_the_lorentz_boost():
    result = kgflow.simulate(
        scenario("sine_gordon", {"type": "breather", "frequency": 0.4, "velocity": 0.5}, 40, 1024, 20)
    )
    x, t, phi = fields(result)
    assert np.abs(phi - breather(x, t, 0.4, 0.5)).max() < 1e-8
    assert result.energy[0] == pytest.approx(16 * np.sqrt(0.84 / 0.75))


def test_a_sine_gordon_pair_passes_through_as_the_exact_solution_does():
    x, t, phi = fields(
        kgflow.simulate(scenario("sine_gordon", {"type": "kink_antikink", "velocity": 0.6}, 40, 1024, 30))
    )
    meeting = np.arcsinh(0.3 * np.exp(12.5)) / 0.75
    assert np.abs(phi - 4 * np.arctan(np.sinh(0.75 * (meeting - t)) / (0.6 * np.cosh(1.25 * x)))).max() < 1e-8


def test_a_gaussian_moving_right_has_pi_of_minus_u_times_its_slope():
    start = {"type": "gaussian", "velocity": 0.5, "wavenumber": 2, "position": 1, "background": 1, "amplitude": 0.1}
    result = kgflow.simulate(scenario("phi4", start, points=8192, end=0.1))
    x, _, phi = fields(result)
    assert phi[0] == pytest.approx(1 + 0.1 * np.exp(-((x - 1) ** 2) / 4) * np.cos(2 * (x - 1)))
    assert result.pi[0].values == pytest.approx(-0.5 * np.gradient(phi[0], x), abs=1e-5)


def test_a_packet_travels_at_its_group_velocity():
    start = {"type": "gaussian", "velocity": "group", "wavenumber": 2, "width": 8}
    x, _, phi = fields(kgflow.simulate(scenario("linear", start, 80, 1024, 30)))
    assert np.average(x, weights=phi[-1] ** 2) / 30 == pytest.approx(2 / np.sqrt(5), rel=0.005)


def test_solitons_are_joined_with_the_right_offsets():
    items = [{"type": "kink", "position": 0}, {"type": "kink", "position": -30}, {"type": "breather", "position": 60}]
    items.append({"type": "antikink", "position": 30, "velocity": 0.6})
    result = kgflow.simulate(scenario("sine_gordon", {"type": "solitons", "items": items}, 90, 2048))
    plateaus = result.phi[0].sel(x=[-60, -15, 15, 45, 85], method="nearest").values
    assert plateaus / (2 * np.pi) == pytest.approx([0, 1, 2, 1, 1], abs=1e-4)
    assert result.energy[0] == pytest.approx(8 + 8 + 10 + 16 * np.sqrt(0.75))


def test_phi6_kinks_climb_through_all_three_vacua():
    items = [{"type": "kink", "position": -10}, {"type": "kink", "position": 10}]
    result = kgflow.simulate(scenario("phi6", {"type": "solitons", "items": items}))
    assert (result.boundary, result.charge[0]) == ("antiperiodic", 2)
    with pytest.raises(kgflow.ConfigError, match="alternate"):
        kgflow.simulate(scenario("phi4", {"type": "solitons", "items": items}))


def test_a_formula_start_gives_a_travelling_wave():
    start = {"type": "formula", "phi": "cos(k*x)", "pi": "sqrt(1 + k^2) * sin(k*x)"}
    wave = scenario("linear", start, parameters={"k": 3}) | {"grid": {"x_min": 0, "x_max": "2*pi", "points": 32}}
    x, t, phi = fields(kgflow.simulate(wave))
    assert np.abs(phi - np.cos(3 * x - np.sqrt(10) * t)).max() < 1e-8


def test_a_csv_on_another_grid_is_interpolated(tmp_path):
    x = np.linspace(-25, 25, 2001)
    np.savetxt(tmp_path / "a.csv", np.c_[x, breather(x, 0)], delimiter=",", header="x,phi")
    x, t, phi = fields(kgflow.simulate(scenario("sine_gordon", {"type": "file", "path": tmp_path / "a.csv"})))
    assert np.abs(phi - breather(x, t)).max() < 1e-7


@pytest.mark.parametrize("points", [256, 400])
def test_a_netcdf_start_continues_from_the_last_snapshot(points):
    start = {"type": "file", "path": DATA / "format_1.nc"}
    x, t, phi = fields(kgflow.simulate(scenario("sine_gordon", start, 24, points, 5)))
    assert np.abs(phi - 4 * np.arctan(np.exp((x - 0.4 * (t + 4)) / np.sqrt(0.84)))).max() < 1e-5


@pytest.mark.parametrize(
    ("start", "message"),
    [
        ({"type": "formula", "phi": "1 / x"}, "not finite at x = 0"),
        ({"type": "formula", "phi": "y"}, r"initial\.phi: `y`"),
        ({"type": "file", "path": "absent.csv"}, "cannot be read"),
        ({"type": "file", "path": DATA / "pulse.nc"}, "has no `pi`"),
        ({"type": "breather"}, "only `sine_gordon`"),
    ],
)
def test_an_impossible_start_is_refused(start, message):
    with pytest.raises(kgflow.ConfigError, match=message):
        kgflow.simulate(scenario("phi4", start))
