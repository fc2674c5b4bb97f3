import numpy as np
import pytest
from helpers import fields, scenario

import kgflow

GAMMA = 1.25  # at speed 0.6


@pytest.mark.parametrize("points", [768, 750, 769])
def test_a_phi4_kink_comes_round_as_an_antikink(points):
    result = kgflow.simulate(scenario("phi4", {"type": "kink", "velocity": 0.6}, 25, points, 100, 41))
    x, t, phi = fields(result)
    images = np.prod([np.tanh(GAMMA * (x - 0.6 * t + 50 * n) / np.sqrt(2)) for n in range(3)], axis=0)
    assert result.boundary == "antiperiodic"
    assert np.abs(phi - images).max() < 1e-7


@pytest.mark.parametrize("points", [768, 769])
def test_a_sine_gordon_kink_comes_round(points):
    result = kgflow.simulate(scenario("sine_gordon", {"type": "kink", "velocity": 0.6}, 25, points, 100, 41))
    x, t, phi = fields(result)
    images = sum(4 * np.arctan(np.exp(GAMMA * (x - 0.6 * t + 50 * n))) for n in range(3)) - 4 * np.pi
    assert result.boundary == "shifted"
    assert np.abs(phi - images).max() < 1e-7


@pytest.mark.parametrize(
    ("potential", "initial", "boundary", "remedy"),
    [
        ("phi4", "kink", "periodic", "use `antiperiodic`"),
        ("phi4", "kink", "shifted", "use `antiperiodic`"),
        ("phi4", "kink_antikink", "antiperiodic", "use `periodic`"),
        ("sine_gordon", "kink", "antiperiodic", "use `shifted`"),
        ({"type": "formula", "V": "phi^2 + phi^3 + phi^4"}, "gaussian", "antiperiodic", "V is not even"),
        ("linear", {"type": "gaussian", "position": 28}, "auto", "widen the domain"),
    ],
)
def test_a_start_that_does_not_fit_is_refused(potential, initial, boundary, remedy):
    with pytest.raises(kgflow.ConfigError, match=f"grid.boundary: .*{remedy}"):
        kgflow.simulate(scenario(potential, initial, boundary=boundary))


@pytest.mark.parametrize("k", [1, 2, 5])
def test_the_absorber_leaves_almost_none_of_a_packet(k):
    start = {"type": "gaussian", "wavenumber": k, "width": 10, "velocity": "group"}
    result = kgflow.simulate(scenario("linear", start, 70, 1024, 250, boundary="absorbing"))
    assert result.energy[-1] / result.energy[0] < 1e-5


@pytest.mark.parametrize(("potential", "mass"), [("phi4", 2 * np.sqrt(2) / 3), ("sine_gordon", 8), ("phi6", 0.25)])
def test_the_absorber_takes_the_waves_and_leaves_the_kink(potential, mass):
    packet = {"type": "gaussian", "wavenumber": 3, "width": 4, "velocity": "group", "position": 20, "amplitude": 0.01}
    start = {"type": "solitons", "items": [{"type": "kink"}, packet]}
    energy = kgflow.simulate(scenario(potential, start, 60, 1024, 120, boundary="absorbing")).energy
    assert abs(energy[-1] - mass) < 1e-4 * (energy[0] - mass)
