"""Walls, changing terms and heat in a box, against answers found another way."""

import numpy as np
import pytest
from boxes.squares import run, square
from scipy.integrate import solve_ivp

from kgflow.analysis import phase_series
from kgflow.storage.datasets import as_run
from kgflow.storage.run import energy_balance


def test_a_volume_with_a_different_boundary_on_each_axis_rings_at_its_own_frequency():
    grid = {"x_min": 0, "x_max": 3, "y_min": 0, "y_max": 2, "z_min": 0, "z_max": 5, "points": [32, 32, 8]}
    grid["boundary"] = {"x": "dirichlet", "y": {"left": "neumann", "right": "dirichlet"}}
    mode = "sin(2 * pi * x / 3) * cos(3 * pi * y / 4) * sin(pi * z / 5 + 1)"
    result = run("linear", {"type": "formula", "phi": mode}, grid, 1)
    omega = np.sqrt(1 + np.pi**2 * (4 / 9 + 9 / 16 + 1 / 25))
    assert result.attrs["boundary"] == "x: dirichlet; y: neumann/dirichlet; z: antiperiodic"
    assert np.abs(result.phi - result.phi[0] * np.cos(omega * result.t)).max() < 1e-9
    assert result.energy.values == pytest.approx(omega**2 / 2 * 30 / 8, rel=1e-9)


def test_the_work_of_walls_on_two_axes_closes_the_energy_balance():
    pushed = {"left": {"type": "neumann", "value": "0.4 * sin(t / 2)^6"}, "right": "neumann"}
    tilted = {"type": "neumann", "value": "-0.2 * tanh(t / 2)^6"}
    result = run("sine_gordon", "gaussian", square(8, 96, boundary={"x": pushed, "y": tilted}), 3)
    assert result.energy_gained[-1] > 0.5
    assert np.abs(energy_balance(as_run(result).series)).max() < 1e-3 * result.energy_gained[-1]


def test_a_changing_mass_and_damping_follow_the_equation_of_one_mode():
    potential = {"type": "formula", "V": "(1 + 0.4 * cos(3 * t)) * phi^2 / 2"}
    initial = {"type": "formula", "phi": "cos(x + 2 * y)"}
    result = run(potential, initial, square(np.pi, 8), 5, damping="0.1 * t")

    def rates(t, y):
        return y[1], -(6 + 0.4 * np.cos(3 * t)) * y[0] - 0.1 * t * y[1]

    amplitude = solve_ivp(rates, (0, 5), [1, 0], "DOP853", rtol=1e-12, atol=1e-14).y[0, -1]
    assert np.abs(result.phi[-1] - amplitude * result.phi[0]).max() < 1e-8
    assert np.abs(energy_balance(as_run(result).series)).max() < 1e-6


def test_a_bath_gives_each_mode_of_a_plane_its_temperature():
    grid = {"x_min": 0, "x_max": 16, "y_min": 0, "y_max": 24, "points": [32, 24]}
    result = run("linear", {"type": "formula", "phi": "0"}, grid, 60, 61, damping=1, temperature=0.3).sel(
        t=slice(10, 60)
    )
    kx, ky = 2 * np.pi * np.fft.fftfreq(32, 0.5)[:, None], 2 * np.pi * np.fft.fftfreq(24, 1.0)
    assert float((result.pi**2).mean()) == pytest.approx(0.3 / 0.5, rel=0.03)
    assert float((result.phi**2).mean()) == pytest.approx(0.3 / (16 * 24) * np.sum(1 / (kx**2 + ky**2 + 1)), rel=0.05)


def test_the_probe_does_not_magnify_noise_beside_an_edge():
    grid = {"x_min": 0, "x_max": 16, "y_min": 0, "y_max": 16, "points": 16}
    result = run("linear", {"type": "formula", "phi": "0"}, grid, 200, damping=1, temperature=0.3)
    assert (phase_series(result, [0.4, 0.3])["velocity"] ** 2).mean() == pytest.approx(0.3, rel=0.3)
