import numpy as np
import pytest
from helpers import scenario

from kgflow.config.scenario import Scenario
from kgflow.grid.periodic import PeriodicAxis
from kgflow.grid.segment import Segment
from kgflow.physics.model import conserved
from kgflow.physics.model.kinks import kink_profile
from kgflow.physics.model.one_field import one_field_potential_of
from kgflow.physics.model.potential import potential_of
from kgflow.physics.model.problem import Problem

X = np.arange(-30, 30, 0.125)
PERIODIC = PeriodicAxis(X, 0.125)
TILTED_PHI4 = "(phi^2 - 1)^2 / 4 - 0.01 * (phi - phi^3 / 3)"
PHI4_MASS = 2 * np.sqrt(2) / 3


def potential(text, **rest):
    return one_field_potential_of(Scenario.model_validate(scenario({"type": "formula", "V": text}, **rest)))


def energy(of, grid, text, phi, **rest):
    """`of` is the density or the excess of a field at rest, which may have a first axis for snapshots."""
    case, fields = (
        Scenario.model_validate(scenario({"type": "formula", "V": text}, **rest)),
        np.atleast_2d(phi)[:, None],
    )
    problem = Problem(case, (grid,), potential_of(case), np.array([fields[0], 0 * fields[0]]))
    return of(problem, 0.0, fields, 0 * fields)


@pytest.mark.parametrize(
    ("text", "minima", "error"),
    [
        ("4 * (phi - 100)^2 * (phi - 101)^2", [100, 101], 1e-12),
        ("(phi - 3)^2 * (phi - 3.0001)^2", [3, 3.0001], 1e-12),
        ("(phi + 7e4)^2 * (phi + 70002)^2", [-70002, -7e4], 1e-9),
        ("phi^2 * (phi - 1)^2 * (phi - 500)^2", [0, 1, 500], 1e-12),
        ("(phi^2 - 1e-12)^2", [-1e-6, 1e-6], 1e-18),
        ("phi^2 * (1 - log(phi^2)) / 2", [0], 0),
        ("phi^2 * log(phi^2)^2", [-1, 0, 1], 1e-12),
        ("phi * log(phi)", [1 / np.e], 1e-12),
        ("log(phi)^2 * (log(phi) + 12)^2", [np.exp(-12), 1], 1e-12),
        ("phi^2.5 * (1 - phi)^2", [0, 1], 1e-12),
        ("phi^4 * (1 - phi^2)^2", [-1, 0, 1], 1e-12),
        ("phi^40", [0], 0),
        ("phi^4 - 4 * phi^3 + 6 * phi^2 - 4 * phi", [1], 1e-4),
        ("(abs(phi - 2) - 1 + abs(abs(phi - 2) - 1))^2", [2], 1e-9),
        ("abs(phi - 0.3)", [0.3], 1e-12),
        ("-1 / (phi - 0.3)^2", [], 0),
        ("log(phi^2)", [], 0),
        ("-phi^2", [], 0),
        ("phi^3", [], 0),
        ("exp(phi)", [], 0),
        ("tanh(phi)^2", [0], 0),
        ("sech(phi)^2 * sinh(phi)^2", [0], 0),
    ],
)
def test_the_search_finds_every_well_and_nothing_else(text, minima, error):
    assert potential(text).minima() == pytest.approx(minima, abs=error, rel=0)


def test_energy_is_measured_from_the_well_that_the_field_is_in():
    phi = np.arcsin(0.01) + 0.1 * np.exp(-((X - 5) ** 2) / 4)
    for grid in (PERIODIC, Segment(X, 0.125)):
        density = energy(conserved.energy_density, grid, "1 - cos(phi) - 0.01 * phi", phi)[0]
        assert np.average(X, weights=density) == pytest.approx(5, abs=1e-6)


def test_a_bubble_has_its_energy_in_its_walls_however_snapshots_are_batched():
    bubble = np.tanh((X + 10) / np.sqrt(2)) - np.tanh((X - 10) / np.sqrt(2)) - 1
    phi = np.stack([bubble, 0 * X - 1, 0 * X + 1, 1e3 * bubble])
    assert energy(conserved.excess_energy, PERIODIC, TILTED_PHI4, phi)[:3] == pytest.approx([2 * PHI4_MASS, 0, 0])
    alone = [energy(conserved.energy_density, PERIODIC, TILTED_PHI4, row)[0] for row in phi]
    assert np.array_equal(energy(conserved.energy_density, PERIODIC, TILTED_PHI4, phi), alone)


@pytest.mark.parametrize(
    ("text", "drive", "background"),
    [("1 - cos(phi)", 0.3, np.arcsin(0.3)), ("(2 + tanh(x)) * (1 - cos(phi)) + sin(x)", 0, 0.0)],
)
def test_a_background_at_rest_has_no_excess_energy(text, drive, background):
    assert energy(conserved.excess_energy, PERIODIC, text, 0 * X + background, drive=drive) < 1e-13


def test_a_shallow_well_inside_a_kink_takes_none_of_its_energy():
    double = potential(text := "1 - cos(phi) + 3 * (1 - cos(2 * phi))")
    profile = kink_profile(double, 0.0, 2 * np.pi)
    grid, phi = PeriodicAxis(X, 0.125, 1, 2 * np.pi), profile.shape(X)[0][None]
    assert energy(conserved.excess_energy, grid, text, phi) == pytest.approx(profile.mass)
    assert conserved.topological_charge(grid, double, phi) == 1


def test_a_wall_between_unequal_wells_has_a_charge_and_a_profile():
    tilted = potential(TILTED_PHI4)
    assert conserved.topological_charge(PeriodicAxis(X, 0.125, 1, 2.0), tilted, np.tanh(X)[None]) == 1
    profile = kink_profile(tilted, -1.0, 1.0)
    assert (profile.centre, profile.mass) == pytest.approx((0, PHI4_MASS), abs=1e-3)
