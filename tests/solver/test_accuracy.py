"""The paper's four scenarios, with the right physics and default settings."""

import numpy as np
import pytest
from helpers import PAPER, breather, fields
from reference import solver as reference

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


@pytest.fixture(scope="module")
def reference_collision():
    x = reference.periodic_points(50, 1024)
    return reference.fields_at([25, 50, 75, 100], x, *reference.phi4_pair(x, 0.3), reference.phi4_slope, dt=0.05)


def test_the_collision_is_that_of_a_separate_implementation(results, reference_collision):
    assert np.abs(results["collision"].phi.sel(t=[25, 50, 75, 100]).values - reference_collision).max() < 1e-7


def test_energy_has_its_known_value_and_keeps_it(results):
    x = reference.periodic_points(50, 1024)
    of_the_pair = reference.energy(x, *reference.phi4_pair(x, 0.3), reference.phi4_potential)
    known = [np.sqrt(np.pi / 2) * 1.25, 2 * np.sqrt(2) / 3, 16 * np.sqrt(0.75), of_the_pair]
    for result, energy in zip(results.values(), known, strict=True):
        assert np.abs(result.energy / energy - 1).max() < 1e-9


def test_snapshots_fall_on_equal_times_and_the_last_on_the_end(results):
    np.testing.assert_array_equal(results["breather"].t, np.linspace(0, 80, 301))


@pytest.mark.parametrize("name", PAPER)
def test_doubling_the_points_leaves_the_entropy(name):
    finer = PAPER[name] | {"grid": PAPER[name]["grid"] | {"points": 2 * PAPER[name]["grid"]["points"]}}
    a, b = (entropy_series(kgflow.simulate(s))["shannon"].to_numpy() for s in (PAPER[name], finer))
    assert np.abs(a - b).max() < 1e-3


@pytest.mark.parametrize(("method", "dt"), [("rkn4", 0.1), ("rkn6", 0.2), ("rkn6", 0.1)])
def test_the_error_is_that_of_a_separate_implementation(method, dt):
    changes = {"solver": {"integrator": method, "dt": dt}, "time": {"end": 80, "snapshots": 2}}
    x, _, phi = fields(kgflow.simulate(PAPER["breather"] | changes))
    (theirs,) = reference.fields_at([80], x, breather(x, 0), np.zeros_like(x), np.sin, dt, method)
    exact = breather(x, 80)
    assert np.abs(phi[-1] - exact).max() == pytest.approx(np.abs(theirs - exact).max(), rel=0.05)


def test_verlets_default_step_is_healthy():
    result = kgflow.simulate(PAPER["breather"] | {"solver": {"integrator": "verlet"}})
    assert "warning" not in set(check_health(result)["status"])
