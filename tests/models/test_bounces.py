"""Bounces, found without a guess."""

import math

import numpy as np
import pytest
from helpers import ball, cube, formula
from scipy import integrate

import kgflow
from kgflow import analysis

CUBIC = formula("phi^2/2 - phi^3/2 + phi^4/10")


def bounce(potential, dimensions, reach=40, fields=("phi",), **keys):
    case = {"fields": fields, "potential": formula(potential), "initial": {"type": "bounce"} | keys}
    return kgflow.modes(case | {"grid": ball(reach, 512, dimensions)})


def sphere(dimensions):
    return 2 * math.pi ** (dimensions / 2) / math.gamma(dimensions / 2)


def test_the_o4_bounce_has_its_reference_values():
    found = bounce(CUBIC["V"], 4)
    assert np.polyfit(found.r.values[:8] ** 2, found.phi.values[:8], 4)[-1] == pytest.approx(2.86076178, abs=1e-8)
    assert float(found.action) == pytest.approx(1511.882944, abs=1e-6)
    assert found.action_error < 1e-8
    assert list(found.kind.values).count("unstable") == 1


@pytest.mark.parametrize("dimensions", [2, 3, 4])
def test_a_logarithmic_potential_has_a_gaussian_bounce(dimensions):
    """φ = exp((d − r²)/2). V″ is infinite in the vacuum, so a tiny constant stands in the logarithm."""
    found = bounce("phi^2 - phi^2/2 * log(phi^2 + 1e-14) - phi^2/2", dimensions, 10)
    assert float(found.action) == pytest.approx(math.exp(dimensions) * math.pi ** (dimensions / 2) / 2, rel=1e-8)


@pytest.mark.parametrize("dimensions", [2, 3, 4])
@pytest.mark.parametrize("tilt", [1e-2, 1e-4])
def test_a_thin_wall_has_colemans_action(dimensions, tilt):
    tension, depth = 2 * 2**0.5 / 3, 4 * tilt / 3
    radius = (dimensions - 1) * tension / depth
    found = bounce(f"(phi^2 - 1)^2/4 + {tilt} * (phi - phi^3/3)", dimensions, 2 * radius, false_vacuum=1)
    assert float(found.action) == pytest.approx(
        sphere(dimensions) * radius ** (dimensions - 1) * tension / dimensions, rel=20 * tilt**2
    )


@pytest.mark.parametrize("scale, mass", [(1, 1), (246, 1e3), (1e-3, 1e-2)])
def test_a_potential_without_a_floor_decays_in_any_units(scale, mass):
    """The ground state of ∇²φ = φ − φ³ in 3D has ∫φ² = 18.8972513, which is its action too."""
    found = bounce(f"{mass**2} * (phi^2/2 - phi^4/(4 * {scale**2}))", 3, 30 / mass)
    assert float(found.action) == pytest.approx(18.8972513 * scale**2 / mass, rel=1e-8)


def test_the_bounce_in_one_dimension_is_an_integral():
    case = {"potential": formula("phi^2/2 - phi^3/3"), "initial": {"type": "bounce"}, "grid": cube(40, 512, 1)}
    found = kgflow.modes(case)
    assert float(found.action) == pytest.approx(6 / 5, rel=1e-10)
    assert found.omega_squared.values == pytest.approx([-5 / 4, 0, 3 / 4], abs=1e-8)


def test_turning_the_fields_does_not_change_the_action():
    u, v = "(0.6*a + 0.8*b - 1)", "(0.8*a - 0.6*b)"
    found = bounce(f"{u}^2/2 - {u}^3/2 + {u}^4/10 + 3*{v}^2", 4, fields=["a", "b"], false_vacuum=[0.6, 0.8])
    assert float(found.action) == pytest.approx(1511.882944, abs=1e-6)


def test_a_curved_path_agrees_with_a_boundary_value_solver():
    text = "(a^2 + 5*b^2) * (5*(a - 1)^2 + (b - 1)^2) + 80*(b^4/4 - b^3/3)"
    found = bounce(text, 3, 8, ["a", "b"])

    def equation(r, y):
        a, b, near, far = *y[:2], y[0] ** 2 + 5 * y[1] ** 2, 5 * (y[0] - 1) ** 2 + (y[1] - 1) ** 2
        force = [2 * a * far + 10 * (a - 1) * near, 10 * b * far + 2 * (b - 1) * near + 80 * (b**3 - b**2)]
        return np.array([*y[2:], *force])

    r = np.linspace(0, 8, 400)
    guess = np.round([np.interp(r, found.r, found[name]) for name in "ab"], 2)
    solved = integrate.solve_bvp(
        equation,
        lambda low, high: [*low[2:], *high[:2]],
        r,
        [*guess, *np.gradient(guess, r, axis=1)],
        S=np.diag([0, 0, -2, -2]),
        tol=1e-8,
        max_nodes=10**5,
    )
    gradient = integrate.simpson(solved.x**2 * (solved.y[2:] ** 2).sum(axis=0), x=solved.x)
    assert float(found.action) == pytest.approx(4 * math.pi * gradient / 3, rel=1e-7)


def test_a_bubble_expands_on_its_hyperbola():
    """The O(3) bounce, continued to real time in two dimensions, depends on r² − t² alone."""
    initial = {"type": "bounce", "symmetry": 3, "centre": [1, -2]}
    result = kgflow.simulate(
        {"potential": CUBIC, "initial": initial, "grid": cube(32, 256, 2), "time": {"end": 3, "snapshots": 2}}
    )
    assert float(result.phi[-1].sel(x=6, y=-2)) == pytest.approx(float(result.phi[0].sel(x=5, y=-2)), abs=1e-6)
    assert abs(result.energy[0]) < 1e-6


def test_several_bubbles_are_placed_and_one_may_cross_a_periodic_boundary():
    items = [{"type": "bounce", "centre": centre} for centre in ([-12, 0], [29, 20])]
    case = {
        "potential": CUBIC,
        "initial": {"type": "solitons", "items": items},
        "grid": cube(32, 192, 2, boundary="periodic"),
    }
    result = kgflow.simulate(case | {"time": {"end": 0.1, "snapshots": 2}})
    assert float(result.energy[0]) == pytest.approx(2 * float(bounce(CUBIC["V"], 2).action), rel=1e-7)
    assert analysis.measure_table(result, {"n": {"formula": "phi", "over": "lumps", "threshold": 1}}).value.item() == 2


@pytest.mark.parametrize(
    "potential, keys, words",
    [
        (CUBIC["V"], {"false_vacuum": 2.9}, "does not decay"),
        ("(phi^2 - 1)^2/4", {"false_vacuum": 1}, "does not decay"),
        ("-phi^2", {}, "no well"),
        ("phi^2/2 - phi^4/4", {}, r"no O\(4\) bounce"),
        ("phi^2/2 - phi^3 * exp(-r^2)", {}, "depends on the place"),
    ],
)
def test_what_has_no_bounce_is_refused(potential, keys, words):
    with pytest.raises(kgflow.ConfigError, match=words):
        bounce(potential, 4, **keys)
