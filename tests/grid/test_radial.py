"""Radial grids, against exact solutions and the values of two other bases."""

import numpy as np
import pytest
from helpers import scenario
from scipy import special

import kgflow
from kgflow import analysis
from kgflow.storage.run import energy_balance

MASSLESS = {"type": "linear", "mass": 0}


def radial(dimensions, potential, initial, r_max, points, end, snapshots=11, boundary="auto", **rest):
    grid = {"geometry": "radial", "dimensions": dimensions, "r_max": r_max, "points": points, "boundary": boundary}
    return scenario(potential, initial, end=end, snapshots=snapshots, **rest) | {"grid": grid}


def bubble(radius):
    return {"type": "gaussian", "background": -1, "amplitude": 2, "width": radius}


def warnings(result):
    return set(analysis.check_health(result).query("status == 'warning'")["check"])


@pytest.mark.parametrize("points", [256, 255, "auto"])
def test_a_spherical_wave_passes_through_the_centre(points):
    start = {"type": "formula", "phi": "exp(-(r - 6)^2) + exp(-(r + 6)^2)"}
    result = kgflow.simulate(radial(3, MASSLESS, start, 30, points, 14, 15))
    r, t = result.r.values, result.t.values[:, None]

    def outgoing(s):
        return s * (np.exp(-((s - 6) ** 2)) + np.exp(-((s + 6) ** 2)))

    error = np.abs(result.phi - (outgoing(r - t) + outgoing(r + t)) / (2 * r)).max()
    health = analysis.check_health(result).set_index("check")
    assert error < 1e-7 and health["value"]["energy_error"] < 1e-9
    assert 1 / 3 < health["value"]["error_estimate"] / error < 3 and "warning" not in set(health["status"])


@pytest.mark.parametrize(
    ("dimensions", "energy", "centre"),
    [(2, 13.917255455, [0.603963557, 0.665137661]), (3, 72.951052345, [-0.165278563, -1.970211527])],
)
def test_an_oscillon_meets_the_values_of_a_fourier_bessel_basis(dimensions, energy, centre):
    result = kgflow.simulate(radial(dimensions, "phi4", bubble(2.7), 64, 640, 50, 3))
    path = analysis.phase_series(result, 0).set_index("t")["phi"]
    assert result.energy.values == pytest.approx(energy, rel=1e-9)
    assert np.interp([25, 50], path.index, path)[1] == pytest.approx(centre[1], abs=1e-7)
    half = kgflow.simulate(radial(dimensions, "phi4", bubble(2.7), 64, 640, 25, 2))
    assert analysis.phase_series(half, 0)["phi"].iloc[-1] == pytest.approx(centre[0], abs=1e-7)


@pytest.mark.parametrize("wall", ["dirichlet", "neumann"])
@pytest.mark.parametrize("dimensions", [2, 3, 4])
def test_a_bessel_wave_stands_against_a_wall_that_follows_it(dimensions, wall, tmp_path):
    order, omega = dimensions / 2 - 1, np.hypot(1.5, 1)

    def shape(r, extra=0):
        return special.jv(order + extra, 1.5 * r) / r**order

    r = np.linspace(1e-9, 12, 4001)
    np.savetxt(tmp_path / "a.csv", np.c_[r, shape(r)], delimiter=",", header="r,phi")
    value = shape(12.0) if wall == "dirichlet" else -1.5 * shape(12.0, 1)
    boundary = {"type": wall, "value": f"{value} * cos({omega} * t)"}
    result = kgflow.simulate(
        radial(dimensions, "linear", {"type": "file", "path": tmp_path / "a.csv"}, 12, 256, 30, 11, boundary)
    )
    assert np.abs(result.phi - shape(result.r) * np.cos(omega * result.t)).max() < 1e-7
    assert np.abs(energy_balance(result)).max() < 1e-7 * result.energy[0] < 1e-4 * np.ptp(result.energy_gained.values)


@pytest.mark.parametrize("dimensions", [2, 3, 4])
def test_integrals_carry_the_area_of_the_sphere(dimensions):
    """φ² = exp(−r²/2) is the normal density with σ = 1 in each direction."""
    result = kgflow.simulate(radial(dimensions, "linear", "gaussian", 20, 128, 1))
    assert result.energy[0] == pytest.approx((2 * np.pi) ** (dimensions / 2) * (1 + dimensions / 4) / 2, rel=1e-12)
    entropy = analysis.entropy_series(result)["shannon"][0]
    assert entropy == pytest.approx(dimensions / 2 * np.log(2 * np.pi * np.e), rel=1e-9)


@pytest.mark.parametrize(
    ("radius", "end", "dies"), [(2, 40, (0, 20)), pytest.param(2.7, 10_000, (5500, 6500), marks=pytest.mark.slow)]
)
def test_the_spherical_oscillon_lives_as_long_as_it_should(radius, end, dies):
    result = kgflow.simulate(radial(3, "phi4", bubble(radius), 50, 384, end, 2001, "absorbing"))
    alive = result.t.values[np.abs(result.phi.values[:, 0] + 1) > 0.5]
    assert dies[0] < alive[-1] < dies[1]
    assert np.abs(energy_balance(result)).max() < 1e-7 * result.energy[0]


def test_a_wall_that_was_not_asked_for_reports_its_reflections():
    assert warnings(kgflow.simulate(radial(2, MASSLESS, "gaussian", 15, 192, 30))) == {
        "wrapped_radiation",
        "error_estimate",
        "trusted_until",
    }
    assert warnings(kgflow.simulate(radial(2, MASSLESS, "gaussian", 15, 192, 30, boundary="dirichlet"))) == set()


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"initial": {"type": "formula", "phi": "exp(-x^2)"}}, "`x` is not an allowed name"),
        ({"parameters": {"r": 1}}, "coordinate `r`"),
        ({"grid": {"geometry": "radial", "dimensions": 5, "r_max": 9}}, r"grid\.dimensions: .*at most 4"),
        ({"grid": {"dimensions": 2, "r_max": 9}}, r"grid\.geometry: this is missing"),
        ({"grid": {"geometry": "radial", "dimensions": 2, "r_max": 9, "boundary": "periodic"}}, r"grid\.boundary: "),
    ],
)
def test_what_has_no_meaning_on_a_radius_is_refused(changes, message):
    with pytest.raises(kgflow.ConfigError, match=message):
        kgflow.simulate(radial(3, "linear", "gaussian", 20, 128, 1) | changes)
