import numpy as np
import pytest
from helpers import fields, scenario
from scipy.integrate import quad

import kgflow


def formula(text, **parameters):
    return {"type": "formula", "V": text, "parameters": parameters}


def double(r):
    return {"type": "double_sine_gordon", "r": r}, lambda p: 1 - np.cos(p) + r * (1 - np.cos(2 * p))


WELL = np.arccos(0.25)  # of the double sine-Gordon potential at r = −1
KINKS = {
    "phi4": ({"type": "phi4", "lambda": 2, "vacuum": 0.7}, lambda p: (p**2 - 0.49) ** 2 / 2, -0.7, 0.7),
    "sine_gordon": ("sine_gordon", lambda p: 1 - np.cos(p), 2 * np.pi, 4 * np.pi),
    "phi6": ("phi6", lambda p: p**2 * (1 - p**2) ** 2 / 2, 0, 1),
    "phi6 below": ("phi6", lambda p: p**2 * (1 - p**2) ** 2 / 2, -1, 0),
    "double": (*double(1), 0, 2 * np.pi),
    "double, small kink": (*double(-1), -WELL, WELL),
    "double, large kink": (*double(-1), WELL, 2 * np.pi - WELL),
    "formula": (
        formula("phi^2 * (a - phi)**2 * exp(phi) + 3", a=1.5),
        lambda p: p**2 * (1.5 - p) ** 2 * np.exp(p),
        0,
        1.5,
    ),
}


@pytest.mark.parametrize("name", KINKS)
def test_a_kink_has_the_mass_of_its_integral_and_stays_still(name):
    potential, v, a, b = KINKS[name]
    result = kgflow.simulate(scenario(potential, {"type": "kink", "vacua": [round(a, 2), round(b, 2)]}, 40, 2048, 20))
    mass = quad(lambda p: np.sqrt(2 * max(v(p) - v(a), 0)), a, b, epsabs=1e-12, epsrel=1e-12)[0]
    floor = 80 * (v(a) + 3 * (name == "formula"))
    assert result.energy[0] - floor == pytest.approx(mass, abs=1e-8)
    assert np.abs(result.phi - result.phi[0]).max() < 1e-7
    assert result.phi[0, [0, -1]].values == pytest.approx([a, b])
    assert set(result.charge.values) == {1}


@pytest.mark.parametrize(("text", "built_in"), [("(phi^2 - 1)^2 / 4", "phi4"), ("1 - cos(phi)", "sine_gordon")])
def test_a_formula_gives_what_the_built_in_potential_gives(text, built_in):
    start = {"type": "antikink", "velocity": 0.4, "position": -3}
    ours, theirs = (kgflow.simulate(scenario(potential, start)) for potential in (formula(text), built_in))
    assert np.abs(ours.phi - theirs.phi).max() < 1e-9


def test_the_phi6_kink_is_the_textbook_one():
    x, _, phi = fields(kgflow.simulate(scenario("phi6")))
    assert np.abs(phi - np.sqrt((1 + np.tanh(x)) / 2)).max() < 1e-7


def test_boosted_kink_has_energy_gamma_times_mass():
    result = kgflow.simulate(scenario("sine_gordon", {"type": "kink", "velocity": 0.6}))
    assert result.energy.values == pytest.approx(8 * 1.25, rel=1e-9)
    assert result.momentum.values == pytest.approx(8 * 1.25 * 0.6, rel=1e-9)


@pytest.mark.parametrize("vacua", [[1, 0], [0, 1], [0, -1]])
def test_a_pair_has_its_first_vacuum_outside(vacua):
    start = {"type": "kink_antikink", "vacua": vacua, "separation": 30}
    assert kgflow.simulate(scenario("phi6", start, 40)).phi[0, [0, 256]].values == pytest.approx(vacua, abs=1e-5)


def test_vacua_that_are_not_neighbours_are_refused():
    with pytest.raises(kgflow.ConfigError, match=r"initial\.vacua: .* from -1, 0, 1"):
        kgflow.simulate(scenario("phi6", {"type": "kink", "vacua": [-1, 1]}))
