"""Static starts, against exact solutions."""

import numpy as np
import pytest
from scipy.special import ellipj, ellipk

import kgflow
from kgflow.config.messages import validate
from kgflow.config.scenario import Scenario
from kgflow.physics.initial.base import state_of
from kgflow.physics.initial.builders import make_initial_data
from kgflow.physics.setup.build import build_problem

LUMP = {"type": "formula", "V": "phi^2/2 - phi^4/4"}
IMPURITY = {"type": "formula", "V": "(1 - 1.4 * sech(4 * x)^2) * (1 - cos(phi))"}
TWO_FIELDS = {"potential": {"type": "formula", "V": "(phi^2 + psi^2 - 1)^2/2 + psi^2/8"}, "fields": ["phi", "psi"]}


def sech(x):
    return 1 / np.cosh(x)


def line(half, boundary="auto", **rest):
    return {"x_min": -half, "x_max": half, "boundary": boundary, **rest}


def checked(potential, initial, grid, **rest):
    initial = {"type": "static", "phi": initial} if isinstance(initial, str) else {"type": "static", **initial}
    return validate(Scenario, {"potential": potential, "initial": initial, "grid": grid, "time": {"end": 1}, **rest})


def solved(*arguments, **rest):
    """x, and φ and π as (fields, points)."""
    scenario = checked(*arguments, **rest)
    x = np.linspace(*scenario.grid.span, 301)
    return x, *state_of(make_initial_data(scenario), x)


@pytest.mark.parametrize("boundary", ["auto", "absorbing", "neumann", "dirichlet"])
def test_kink_stays_where_its_guess_is(boundary):
    x, phi, pi = solved("phi4", "tanh(2 * (x - 3))", line(25, boundary))
    assert phi[0] == pytest.approx(np.tanh((x - 3) / 2**0.5), abs=1e-11)
    assert not pi.any()


@pytest.mark.parametrize("guess", ["exp(-(x + 2)^2)", "2 * exp(-(x + 2)^2 / 9)"])
def test_unstable_lump_is_found(guess):
    x, phi, _ = solved(LUMP, guess, line(30))
    assert phi[0] == pytest.approx(2**0.5 * sech(x + 2), abs=1e-11)


def test_moving_fluxon_on_a_short_ring_is_the_elliptic_wave():
    modulus, speed = 0.9, 0.6
    half = modulus * ellipk(modulus**2) * 0.8
    x, phi, pi = solved("sine_gordon", {"phi": f"pi + pi * x / {half}", "velocity": speed}, line(half))
    _, _, dn, angle = ellipj(x / 0.8 / modulus, modulus**2)
    assert phi[0] == pytest.approx(np.pi + 2 * angle, abs=1e-10)
    assert pi[0] == pytest.approx(-speed * 2 * dn / 0.8 / modulus, abs=1e-10)


def test_magnetic_field_at_a_wall_enters_as_a_kinks_tail():
    ends = {"left": "absorbing", "right": {"type": "neumann", "value": 1}}
    x, phi, _ = solved("sine_gordon", "0", {"x_min": -40, "x_max": 0, "boundary": ends})
    assert phi[0] == pytest.approx(4 * np.arctan(np.exp(x - np.arccosh(2))), abs=1e-11)


@pytest.mark.slow
def test_critical_bubble_under_a_drive_turns_where_energy_says():
    _, phi, _ = solved("phi4", "tanh(x + 3) - tanh(x - 3) - 1", line(30), drive=0.05)
    tilted = np.polynomial.Polynomial([0.25, -0.05, -0.5, 0, 0.25])
    false_vacuum = tilted.deriv().roots()[0]
    assert phi[0, 150] == pytest.approx(np.sort((tilted - tilted(false_vacuum)).roots().real)[2], abs=1e-10)


@pytest.mark.slow
def test_kink_far_from_an_impurity_comes_to_rest_on_it():
    _, phi, _ = solved(IMPURITY, "pi + pi * tanh(x - 3)", line(30))
    assert phi[0] + phi[0, ::-1] == pytest.approx(2 * np.pi, abs=1e-9)


def test_radial_lump_has_its_known_height():
    _, phi, _ = solved(LUMP, "3 * exp(-r^2)", {"geometry": "radial", "dimensions": 3, "r_max": 20})
    assert phi[0, 0] == pytest.approx(4.33738768, abs=1e-8)


@pytest.mark.parametrize("speed", [0, 0.6])
def test_both_kinks_of_two_fields(speed):
    gamma = (1 - speed**2) ** -0.5
    guess = {"phi": "tanh(x)", "velocity": speed}
    x, phi, pi = solved(initial=guess, grid=line(60), **TWO_FIELDS)
    assert phi == pytest.approx(np.array([np.tanh(gamma * x), 0 * x]), abs=1e-10)
    assert pi[0] == pytest.approx(-speed * gamma * sech(gamma * x) ** 2, abs=1e-10)
    x, phi, _ = solved(initial=guess | {"psi": "sech(x)"}, grid=line(60), **TWO_FIELDS)
    assert phi == pytest.approx(np.array([np.tanh(gamma * x / 2), 0.75**0.5 * sech(gamma * x / 2)]), abs=1e-10)


def test_start_is_the_same_on_any_grid_and_in_a_wider_open_box():
    x = np.linspace(-20, 20, 41)
    grids = line(30, "absorbing", points=64), line(70, "absorbing", points=4096)
    narrow, wide = (make_initial_data(checked("phi6", "(1 + tanh(x)) / 2", grid))(x)[0] for grid in grids)
    assert narrow == pytest.approx(wide, abs=1e-11)


def test_static_and_formula_items_join_a_row_of_kinks():
    items = [
        {"type": "antikink", "position": 15},
        {"type": "formula", "phi": "0.1 * exp(-x^2)", "pi": "0.2 * exp(-x^2)"},
        {"type": "static", "phi": "tanh(x + 15)", "velocity": 0.6},
    ]
    x, phi, pi = solved("phi4", {"type": "solitons", "items": items}, line(40))
    depth, bump = 1.25 * (x + 15) / 2**0.5, np.exp(-(x**2))
    assert phi[0] == pytest.approx(np.tanh(depth) - np.tanh((x - 15) / 2**0.5) - 1 + 0.1 * bump, abs=1e-10)
    assert pi[0] == pytest.approx(0.2 * bump - 0.75 / 2**0.5 * sech(depth) ** 2, abs=1e-10)


def test_static_fluxons_stack():
    items = [{"type": "static", "phi": f"pi + pi * tanh(x - {place})"} for place in (-10, 10)]
    x, phi, _ = solved("sine_gordon", {"type": "solitons", "items": items}, line(40))
    assert phi[0] == pytest.approx(4 * np.arctan(np.exp(x + 10)) + 4 * np.arctan(np.exp(x - 10)), abs=1e-10)


@pytest.mark.parametrize(
    ("potential", "initial", "grid", "words"),
    [
        (LUMP, "0.1 * exp(-x^2)", line(20), "falls to a plain vacuum"),
        ("phi4", "tanh(x + 4) - tanh(x - 4) - 1", line(40, "absorbing"), "does not converge"),
        ("phi4", "1 / x", line(20), "initial.phi: the guess is not finite at x = 0"),
        (IMPURITY, {"phi": "pi + pi * tanh(x)", "velocity": 0.3}, line(20), "initial.velocity: V or the drive changes"),
        (
            LUMP,
            {"phi": "4 * exp(-r^2)", "velocity": 0.3},
            {"r_max": 9, "geometry": "radial", "dimensions": 3},
            "radial",
        ),
        (
            "phi4",
            {"type": "solitons", "items": [{"type": "static", "phi": f"tanh(x - {place})"} for place in (-9, 9)]},
            line(30),
            "initial.items.1: it starts from the vacuum -1, but the row is at 1",
        ),
    ],
)
def test_what_has_no_solution_says_so(potential, initial, grid, words):
    with pytest.raises(kgflow.ConfigError, match=words):
        build_problem(checked(potential, initial, grid))
