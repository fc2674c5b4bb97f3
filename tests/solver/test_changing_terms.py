"""A V, a damping or a drive that changes. One Fourier mode obeys an ODE, which SciPy solves for reference."""

import numpy as np
import pytest
from helpers import scenario
from scipy.integrate import solve_ivp

import kgflow

MODE = {"type": "formula", "phi": "cos(x)"}
# The keys, and the mode's mass² and damping rate.
CASES = {
    "Mathieu": ({"V": "(1 + 0.6 * cos(2.8 * t)) * phi^2 / 2"}, lambda t: 1 + 0.6 * np.cos(2.8 * t), lambda t: 0),
    "drive": ({"drive": "-0.6 * cos(2.8 * t) * phi"}, lambda t: 1 + 0.6 * np.cos(2.8 * t), lambda t: 0),
    "expansion": ({"damping": "2 / (t + 1)"}, lambda t: 1, lambda t: 2 / (t + 1)),
    "all": (
        {"V": "2^(t / 4) * phi^2 / 2", "damping": "0.3 + 0.3 * sin(2 * t) + 0 * x", "drive": "phi * sin(t)"},
        lambda t: 2 ** (t / 4) - np.sin(t),
        lambda t: 0.3 + 0.3 * np.sin(2 * t),
    ),
}
JUMPS = {
    "between snapshots": ({"V": "(1 + 3 * step(t - 2.345)) * phi^2 / 2"}, lambda t: 1 + 3 * (t > 2.345), lambda t: 0),
    "on a snapshot": ({"V": "(1 + 3 * step(t - 2.4)) * phi^2 / 2"}, lambda t: 1 + 3 * (t > 2.4), lambda t: 0),
    "ramp": ({"V": "(1 + min(t / 1.3, 1)) * phi^2 / 2"}, lambda t: 1 + min(t / 1.3, 1), lambda t: 0),
    "brake": ({"damping": "step(t - 3.21)"}, lambda t: 1, lambda t: t > 3.21),
    "pulse": (
        {"V": "(1 + 100 * exp(-((t - 3.1) / 0.01)^2)) * phi^2 / 2"},
        lambda t: 1 + 100 * np.exp(-(((t - 3.1) / 0.01) ** 2)),
        lambda t: 0,
    ),
}


def errors(case, **solver):
    """Of the field, and of the energy balance."""
    keys, mass_squared, rate = case
    potential = {"type": "formula", "V": keys.get("V", "phi^2 / 2")}
    others = {name: value for name, value in keys.items() if name != "V"}
    result = kgflow.simulate(scenario(potential, MODE, np.pi, 8, 8, 11, solver=solver, **others))

    def ode(t, y):
        return y[1], -(1 + mass_squared(t)) * y[0] - rate(t) * y[1]

    longest = 0.01 if "exp" in potential["V"] else 1
    exact = solve_ivp(ode, (0, 8), (1, 0), "DOP853", result.t.values, rtol=1e-13, atol=1e-14, max_step=longest).y[0]
    balance = (result.energy + result.energy_lost - result.energy_gained).values
    return np.abs(result.phi.values - exact[:, None] * np.cos(result.x.values)).max(), np.ptp(balance) / balance[0]


@pytest.mark.parametrize("name", CASES)
@pytest.mark.parametrize(("integrator", "order", "dt"), [("verlet", 2, 0.02), ("rkn4", 4, 0.1), ("rkn6", 6, 0.2)])
def test_each_integrator_keeps_its_order(name, integrator, order, dt):
    coarse, fine = (errors(CASES[name], integrator=integrator, dt=step, tolerance=0.1) for step in (dt, dt / 2))
    assert np.log2(coarse[0] / fine[0]) > order - 0.3
    assert np.log2(coarse[1] / fine[1]) > order - 0.5


@pytest.mark.parametrize("name", CASES | JUMPS)
def test_the_default_step_meets_its_tolerance_and_closes_the_energy_balance(name):
    field, energy = errors((CASES | JUMPS)[name])
    assert field < 1e-8 and energy < 1e-8


@pytest.mark.parametrize("damping", [0.5, 6.0, 30.0])
def test_a_box_coasts_exactly_under_weak_and_strong_damping(damping):
    grid = {"x_min": 0, "x_max": 8, "y_min": 0, "y_max": 8, "points": [8, 8], "boundary": "periodic"}
    coasting = {"potential": {"type": "formula", "V": "0"}, "initial": {"type": "formula", "phi": "0", "pi": "1"}}
    coasting |= {"grid": grid, "damping": damping, "time": {"end": 0.2, "snapshots": 2}}
    result = kgflow.simulate(coasting | {"solver": {"integrator": "verlet", "dt": 0.05}})
    assert np.allclose(result.pi[-1], np.exp(-0.2 * damping), rtol=1e-13, atol=0)
    assert np.allclose(result.phi[-1], -np.expm1(-0.2 * damping) / damping, rtol=1e-13, atol=0)
