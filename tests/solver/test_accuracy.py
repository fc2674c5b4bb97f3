"""The paper's four scenarios, with the right physics and default settings."""

import numpy as np
import pytest
from helpers import PAPER, breather, fields

import kgflow
from kgflow.analysis import check_health, entropy_series


@pytest.fixture(scope="module", params=["rkn6", "rkn4"])
def results(request):
    return {name: kgflow.simulate(s | {"solver": {"integrator": request.param}}) for name, s in PAPER.items()}


def test_the_linear_wave_follows_its_modes(results):
    x, t, phi = fields(results["linear_wave"])
    omega = np.hypot(2 * np.pi * np.fft.fftfreq(512, 60 / 512), 1)
    assert np.abs(phi - np.fft.ifft(np.fft.fft(np.exp(-(x**2) / 4)) * np.cos(omega * t))).max() < 1e-8


def test_the_breather_follows_its_formula(results):
    x, t, phi = fields(results["breather"])
    assert np.abs(phi - breather(x, t)).max() < 1e-8


def test_the_kink_stays_still(results):
    x, _, phi = fields(results["kink"])
    assert np.abs(phi - np.tanh(x / np.sqrt(2))).max() < 1e-9


def test_the_collision_meets_the_reference_values(results):
    centre = results["collision"].phi.sel(x=0, t=[25, 50, 75, 100]).values
    assert centre == pytest.approx([0.8978396857, 0.9479362303, 0.9959959914, 1.0063957180], abs=1e-7)


def test_energy_has_its_known_value_and_keeps_it(results):
    known = [np.sqrt(np.pi / 2) * 1.25, 2 * np.sqrt(2) / 3, 16 * np.sqrt(0.75), 1.97666484443]
    for result, energy in zip(results.values(), known, strict=True):
        assert np.abs(result.energy / energy - 1).max() < 1e-9


def test_snapshots_fall_on_equal_times_and_the_last_on_the_end(results):
    np.testing.assert_array_equal(results["breather"].t, np.linspace(0, 80, 301))


@pytest.mark.parametrize("name", PAPER)
def test_doubling_the_points_leaves_the_entropy(name):
    finer = PAPER[name] | {"grid": PAPER[name]["grid"] | {"points": 2 * PAPER[name]["grid"]["points"]}}
    a, b = (entropy_series(kgflow.simulate(s))["shannon"].to_numpy() for s in (PAPER[name], finer))
    assert np.abs(a - b).max() < 1e-3


@pytest.mark.parametrize(
    ("method", "dt", "error"), [("rkn4", 0.1, 7.5e-8), ("rkn6", 0.2, 5.0e-9), ("rkn6", 0.1, 7.9e-11)]
)
def test_the_error_is_that_of_a_separate_implementation(method, dt, error):
    changes = {"solver": {"integrator": method, "dt": dt}, "time": {"end": 80, "snapshots": 2}}
    x, _, phi = fields(kgflow.simulate(PAPER["breather"] | changes))
    assert np.abs(phi[-1] - breather(x, 80)).max() == pytest.approx(error, rel=0.05)


def test_verlets_default_step_is_healthy():
    result = kgflow.simulate(PAPER["breather"] | {"solver": {"integrator": "verlet"}})
    assert "warning" not in set(check_health(result)["status"])
