"""Radial grids for a field that goes as r^ℓ Y_ℓ."""

import numpy as np
import pytest
from helpers import ball, formula
from scipy import integrate, special

import kgflow
from kgflow import analysis


def free_wave(r, t, dimensions, order):
    """From r^ℓ exp(−r²/2) at rest with m = 1, which is its own Hankel transform."""
    nu = order + dimensions / 2 - 1
    waves = integrate.quad_vec(
        lambda k: k ** (nu + 1) * np.exp(-(k**2) / 2) * special.jv(nu, k * r) * np.cos(np.hypot(k, 1) * t),
        0,
        12,
        epsabs=1e-12,
    )[0]
    return r ** (1 - dimensions / 2) * waves


@pytest.mark.parametrize("dimensions, order", [(2, 1), (2, 2), (2, 5), (3, 1), (3, 2), (3, 4), (4, 1), (4, 3)])
def test_a_free_wave_has_spectral_accuracy_and_keeps_its_energy(dimensions, order):
    result = kgflow.simulate(
        {
            "potential": "linear",
            "initial": {"type": "formula", "phi": f"r^{order} * exp(-r^2/2)"},
            "grid": ball(20, 80, dimensions, angular_momentum=order),
            "time": {"end": 6, "snapshots": 3},
            "solver": {"tolerance": 1e-10},
        }
    )
    exact = free_wave(result.r.values, 6, dimensions, order)
    assert np.abs(result.phi[-1] - exact).max() < 1e-8 * result.phi[0].max()
    assert np.ptp(result.energy.values) < 1e-8 * result.energy[0]
    assert analysis.check_health(result).query("status == 'warning'").empty


@pytest.mark.parametrize("dimensions", [2, 3])
def test_moving_a_spherical_solution_is_a_zero_mode_with_one_unit(dimensions):
    case = {"potential": formula("phi^2/2 - phi^4/4"), "initial": {"type": "static", "phi": "3*exp(-r^2)"}}
    modes = kgflow.modes(case | {"grid": ball(25, 400, dimensions)}, angular_momentum=1)
    assert abs(modes.omega_squared[0]) < 1e-7


@pytest.mark.parametrize("dimensions, order", [(2, 1), (3, 2)])
def test_a_harmonic_trap_has_the_levels_of_an_oscillator(dimensions, order):
    case = {"potential": formula("r^2 * phi^2/2"), "initial": {"type": "static", "phi": "0"}}
    modes = kgflow.modes(case | {"grid": ball(7.5, 128, dimensions, boundary="dirichlet")}, angular_momentum=order)
    assert modes.omega_squared.values[:3] == pytest.approx(4 * np.arange(3) + 2 * order + dimensions, abs=1e-8)


def test_a_field_that_does_not_vanish_at_the_centre_is_refused():
    case = {"potential": "linear", "initial": {"type": "formula", "phi": "exp(-r^2)"}, "time": {"end": 1}}
    with pytest.raises(kgflow.ConfigError, match="must vanish at r = 0"):
        kgflow.simulate(case | {"grid": ball(20, 80, 3, angular_momentum=1)})
