"""Complex fields, Q-balls and vortices."""

import json

import numpy as np
import pytest
from helpers import ball, cube, formula
from scipy.interpolate import CubicSpline

import kgflow
from kgflow import analysis, plots

BRIEF = {"end": 0.01, "snapshots": 2}
Q_BALL = {"complex": ["phi"], "potential": formula("abs(phi)^2/2 - abs(phi)^4/4"), "time": BRIEF}
GOLDSTONE = {"complex": ["phi"], "potential": formula("(abs(phi)^2 - 1)^2/4"), "time": BRIEF}
ROUND = {"type": "static", "phi": "2 * exp(-r^2/3)", "omega": 0.8}
VORTEX = {"type": "static", "phi": "tanh(r)", "winding": 1}
# By SciPy's boundary-value solver: f(0), the charge and the energy.
Q_BALLS = {2: (1.3237205, 9.360717, 9.594735), 3: (2.6024326, 25.196335, 31.495419)}


def field(result, name="phi"):
    return result[f"{name}_re"].values + 1j * result[f"{name}_im"].values


def exact_q_ball(x, t, omega, speed=0.0, position=0.0, phase=0.0):
    gamma, eta, x = 1 / np.sqrt(1 - speed**2), np.sqrt(1 - omega**2), x - position
    return (
        2**0.5 * eta / np.cosh(eta * gamma * (x - speed * t)) * np.exp(1j * (omega * gamma * (t - speed * x) + phase))
    )


def test_a_complex_field_is_two_real_ones_beside_any_others():
    shared = {"grid": cube(15, 128, 1), "time": {"end": 3, "snapshots": 3}, "solver": {"dt": 0.02}, "damping": 0.1}
    as_complex = {
        "fields": ["psi", "chi"],
        "complex": ["psi"],
        "potential": formula("abs(psi)^2/2 + chi^2 + 0.2*chi*re(psi^2) + 0.1*im(conj(psi)*exp(i*chi))"),
        "initial": {"type": "formula", "psi": "exp(-x^2 + i*x)", "psi_t": "i*sech(x)^4", "chi": "exp(-(x - 1)^2)"},
        "drive": {"psi": "0.1 * exp(i*t - x^2)"},
    }
    as_real = {
        "fields": ["a", "b", "chi"],
        "potential": formula("(a^2 + b^2)/2 + chi^2 + 0.2*chi*(a^2 - b^2) + 0.1*(a*sin(chi) - b*cos(chi))"),
        "initial": {"type": "formula", "a": "exp(-x^2)*cos(x)", "b": "exp(-x^2)*sin(x)", "b_t": "sech(x)^4"}
        | {"chi": "exp(-(x - 1)^2)"},
        "drive": {"a": "0.1 * cos(t) * exp(-x^2)", "b": "0.1 * sin(t) * exp(-x^2)"},
    }
    one, other = kgflow.simulate(shared | as_complex), kgflow.simulate(shared | as_real)
    assert np.abs(field(one, "psi") - (other.a + 1j * other.b).values).max() < 1e-12
    assert np.abs(one.chi - other.chi).max() < 1e-12


def test_a_scenario_keeps_its_own_name_i():
    case = Q_BALL | {"parameters": {"i": 2}, "initial": {"type": "formula", "phi": "i * exp(-x^2) / 10"}}
    start = field(kgflow.simulate(case | {"grid": cube(10, 64, 1)}))[0]
    assert start.real.max() == pytest.approx(0.2) and not start.imag.any()


@pytest.mark.parametrize("speed, omega", [(0.0, 0.8), (0.5, -0.9)])
def test_a_boosted_q_ball_on_a_line_is_the_exact_one(speed, omega):
    initial = {"type": "static", "phi": "sech(x + 3)", "omega": omega, "velocity": speed, "phase": 1.0}
    result = kgflow.simulate(
        Q_BALL | {"initial": initial, "grid": cube(60, 640, 1), "time": {"end": 6, "snapshots": 3}}
    )
    assert (
        np.abs(field(result) - exact_q_ball(result.x.values, result.t.values[:, None], omega, speed, -3, 1)).max()
        < 1e-6
    )
    assert result.charge_phi.values == pytest.approx(4 * omega * np.sqrt(1 - omega**2), abs=1e-8)


@pytest.mark.parametrize("dimensions", Q_BALLS)
def test_round_q_balls_have_their_reference_values(dimensions):
    result = kgflow.simulate(Q_BALL | {"initial": ROUND, "grid": ball(40, 320, dimensions)})
    centre = np.polyfit(result.r.values[:6] ** 2, result.phi_re.values[0, :6], 5)[-1]
    assert (centre, result.charge_phi[0], result.energy[0]) == pytest.approx(Q_BALLS[dimensions], abs=1e-6)


@pytest.mark.parametrize("dimensions, points, half", [(2, 256, 28), pytest.param(3, 160, 16, marks=pytest.mark.slow)])
def test_a_boost_keeps_the_charge_and_makes_a_four_vector_of_the_energy(dimensions, points, half):
    moving = ROUND | {"velocity": 0.4, "direction": [3, -2, 1][:dimensions]}
    result = kgflow.simulate(Q_BALL | {"initial": moving, "grid": cube(half, points, dimensions)})
    _, charge, energy = Q_BALLS[dimensions]
    assert (result.charge_phi[0], result.energy[0]) == pytest.approx((charge, energy / np.sqrt(1 - 0.4**2)), rel=1e-6)


def test_two_q_balls_are_added_with_their_relative_phase():
    items = [
        {"type": "static", "phi": f"sech(x + {30 * side})", "omega": 0.8, "velocity": 0.2 * side, "phase": phase}
        for side, phase in ((1, 0.0), (-1, 2.0))
    ]
    result = kgflow.simulate(Q_BALL | {"initial": {"type": "solitons", "items": items}, "grid": cube(80, 768, 1)})
    x = result.x.values
    assert (
        np.abs(field(result)[0] - exact_q_ball(x, 0, 0.8, 0.2, -30) - exact_q_ball(x, 0, 0.8, -0.2, 30, 2)).max() < 1e-8
    )


def test_the_global_vortex_has_its_profile_and_its_mode():
    case = GOLDSTONE | {"initial": VORTEX, "grid": ball(40, 640, 2, angular_momentum=1)}
    result, modes = kgflow.simulate(case), kgflow.modes(case)
    assert CubicSpline(result.r, result.phi_re[0])([1, 2]) == pytest.approx([0.52005, 0.80496], abs=5e-6)
    assert float(modes.omega_squared[0]) == pytest.approx(1.6269, abs=5e-5)
    assert float(modes.threshold) == pytest.approx(2)


def test_a_stored_scenario_gives_its_vortex_again():
    first = kgflow.simulate(GOLDSTONE | {"initial": VORTEX | {"phase": 0.7}, "grid": ball(30, 160, 2)})
    again = kgflow.simulate(json.loads(first.attrs["scenario"]))
    assert np.abs(field(again) - field(first)).max() < 1e-9


@pytest.mark.parametrize("winding", [1, -2])
def test_a_spinning_q_ball_stands_still_in_the_plane_and_has_n_times_its_charge_as_spin(winding):
    initial = {"type": "static", "phi": f"(r/2)^{abs(winding)} * exp(-r^2/12)", "omega": 0.8}
    case = Q_BALL | {
        "initial": initial | {"winding": winding},
        "grid": cube(32, 192, 2),
        "time": {"end": 1, "snapshots": 2},
    }
    result = kgflow.simulate(case)
    first, last = field(result)
    assert np.abs(last - first * np.exp(0.8j)).max() < 1e-5
    spin = kgflow.evaluate(result, "re(conj(phi_t) * (x*phi_y - y*phi_x))")[0].sum() * (64 / 192) ** 2
    assert float(spin) == pytest.approx(winding * float(result.charge_phi[0]), rel=1e-6)


def test_a_boosted_spinning_q_ball_keeps_its_shape():
    initial = {
        "type": "static",
        "phi": "r/2 * exp(-r^2/12)",
        "omega": 0.8,
        "winding": 1,
        "velocity": 0.5,
        "direction": [0, 1],
    }
    result = kgflow.simulate(
        Q_BALL | {"initial": initial, "grid": cube(32, 192, 2), "time": {"end": 2, "snapshots": 2}}
    )
    first, last = field(result)
    assert np.abs(last - np.roll(first, 3, axis=1) * np.exp(0.8j * 2 * 0.75**0.5)).max() < 1e-5


def test_a_vortex_and_an_antivortex_are_placed_and_counted():
    items = [VORTEX | {"winding": side, "centre": [5 * side + 0.1, 0.1]} for side in (1, -1)]
    case = GOLDSTONE | {"initial": {"type": "solitons", "items": items}, "grid": cube(24, 96, 2, boundary="absorbing")}
    result = kgflow.simulate(case)
    count = analysis.measure_table(result, {"n": {"formula": "phi", "over": "vortices"}}).value.item()
    assert count == 2
    assert np.abs(field(result)[0, 48, 20]) == pytest.approx(1, abs=0.02)


def test_the_figures_show_a_stationary_q_ball_as_stationary():
    initial = {"type": "static", "phi": "sech(x)", "omega": 0.8}
    result = kgflow.simulate(
        Q_BALL | {"initial": initial, "grid": cube(30, 256, 1), "time": {"end": 8, "snapshots": 9}}
    )
    images = [
        np.ma.filled(image.get_array(), np.nan) for axes in plots.spacetime_figure(result).axes for image in axes.images
    ]
    assert len(images) == 3
    modulus, _, charge = (min(np.nanmax(np.ptp(image, axis=axis)) for axis in (0, 1)) for image in images)
    assert max(modulus, charge) < 1e-5


@pytest.mark.parametrize(
    "changes, words",
    [
        ({"potential": formula("phi^2")}, "complex"),
        ({"potential": formula("abs(phi)^2/2 - abs(phi)^4/4 + 0.01*re(phi^2)")}, "V changes as the fields turn"),
        ({"complex": None, "potential": formula("phi^2/2 - phi^4/4")}, "needs a complex field"),
        ({"complex": ["chi"]}, "chi"),
        ({"drive": 0.1}, "does not turn"),
        ({"initial": ROUND | {"winding": 1}, "grid": ball(20, 64, 3)}, "2 dimensions"),
        ({"initial": ROUND | {"omega": 1.2}}, "initial"),
        ({"initial": "kink", "grid": cube(20, 64, 1)}, "one field"),
    ],
)
def test_what_has_no_meaning_is_refused(changes, words):
    with pytest.raises(kgflow.ConfigError, match=words):
        kgflow.simulate(Q_BALL | {"initial": ROUND, "grid": ball(20, 128, 2)} | changes)


def test_a_q_ball_has_no_modes_of_this_kind():
    with pytest.raises(kgflow.ConfigError, match="omega"):
        kgflow.modes(Q_BALL | {"initial": ROUND, "grid": ball(20, 128, 2)})
