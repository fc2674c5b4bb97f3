"""Measures against exact solutions. Each must lie within its own error, and that error must be small."""

import numpy as np
import pytest
from helpers import scenario
from scipy.integrate import quad

import kgflow
from kgflow.analysis import measure_table

OMEGA, CENTRE = 0.5, 0.3
ETA, PERIOD = np.sqrt(1 - OMEGA**2), 2 * np.pi / OMEGA
HEIGHT, ENERGY = 4 * np.arctan(ETA / OMEGA), 16 * ETA
ABOVE_ONE = np.arccos(np.tan(0.25) * OMEGA / ETA) / OMEGA  # the time for which the centre stays above 1


def exact(x, t):
    return 4 * np.arctan(ETA / OMEGA * np.cos(OMEGA * t) / np.cosh(ETA * (x - CENTRE)))


def at(formula, where=CENTRE, **rest):
    return {"formula": formula, "at": where, **rest}


def over(formula, how, **rest):
    return {"formula": formula, "over": how, **rest}


TWO_PERIODS = {"take": "mean", "after": 1, "before": 1 + 2 * PERIOD}
OF_A_BREATHER = {
    "between steps": (at("phi", 0.77, before=33.3), exact(0.77, 33.3)),
    "slope": (at("phi_x", 1.1), (exact(1.1 + 1e-20j, 60) * 1e20).imag),
    "peak": (at("phi", take="max", after=1), HEIGHT),
    "corner": (at("abs(phi)", take="min"), 0),
    "rectified": (at("abs(phi)", **TWO_PERIODS), quad(lambda t: exact(CENTRE, t), 0, PERIOD / 4)[0] * 4 / PERIOD),
    "duty": (at("step(phi - 1)", **TWO_PERIODS), 2 * ABOVE_ONE / PERIOD),
    "frequency": (at("phi", take="frequency"), OMEGA),
    "doubled": (over("phi^2", "integral", take="frequency"), 2 * OMEGA),
    "energy": (over("energy_density", "integral", take="mean"), ENERGY),
    "moment": (over("x*energy_density", "integral"), ENERGY * CENTRE),
    "half": (over("step(x - 0.3)*energy_density", "integral"), ENERGY / 2),
    "trough": (over("phi", "min", take="min"), -HEIGHT),
    "fastest": (over("pi", "max", take="max", before=5 * PERIOD / 4), 4 * ETA),
    "crossing": (at("phi", take="last_above", level=1, before=3.5 * PERIOD), 3 * PERIOD + ABOVE_ONE),
    "lock-in": (
        over("energy_density*sin(40*t)^2", "integral", take="mean", before=2),
        ENERGY * (1 - np.sinc(160 / np.pi)) / 2,
    ),
}


def breather(measures, **options):
    start = {"type": "breather", "position": CENTRE}
    return scenario("sine_gordon", start, **{"half": 35, "points": 400, "end": 60} | options, measures=measures)


def table(data):
    return measure_table(kgflow.simulate(data)).set_index("measure")


def assert_holds(cases, found, within):
    for name, (_, value) in cases.items():
        assert abs(found.value[name] - value) <= found.error[name] <= within, name


def measures_of(cases):
    return {name: measure for name, (measure, _) in cases.items()}


@pytest.mark.parametrize(
    ("options", "within"),
    [
        ({"snapshots": 2}, 2e-4),
        pytest.param({"solver": {"integrator": "verlet", "dt": 0.02}}, 3e-3, marks=pytest.mark.slow),
        pytest.param({"half": 55, "points": "auto", "boundary": "absorbing"}, 2e-4, marks=pytest.mark.slow),
    ],
)
def test_a_breathers_measures_lie_within_their_errors(options, within):
    assert_holds(OF_A_BREATHER, table(breather(measures_of(OF_A_BREATHER), **options)), within)


def test_a_kink_is_integrated_to_the_very_ends_of_its_ring():
    place = 1.5 + 0.4 * 5
    cases = {
        "mean": (over("phi", "mean"), -place / 25),
        "plus": (over("step(phi)", "integral"), 25 - place),
        "zero": (over("abs(phi)", "min"), 0),
    }
    start = {"type": "kink", "position": 1.5, "velocity": 0.4}
    found = table(scenario("phi4", start, 25, 256, 5, measures=measures_of(cases)))
    assert_holds(cases, found, 0.1)
    assert found.error["mean"] < 1e-8


@pytest.mark.parametrize(("dimensions", "volume"), [(2, np.pi * 12**2), (3, 4 / 3 * np.pi * 12**3)])
def test_a_radial_measure_has_the_spheres_area_and_leaves_out_the_layer(dimensions, volume):
    bump = np.pi ** (dimensions / 2)
    cases = {
        "volume": (over("1", "integral"), volume),
        "mean": (over("phi", "mean"), bump / volume),  # with V = 0, ∫φ is conserved
        "strain": (over("phi_r^2/2 + pi^2/2", "integral"), dimensions / 2 * bump / 2 ** (dimensions / 2)),
    }
    if dimensions == 3:
        cases["centre"] = (at("phi", 0, take="min"), -2 * np.exp(-1.5))
    data = scenario({"type": "linear", "mass": 0}, {"type": "formula", "phi": "exp(-r^2)"}, end=3)
    grid = {"geometry": "radial", "dimensions": dimensions, "r_max": 18, "points": 160, "boundary": "absorbing"}
    assert_holds(cases, table(data | {"grid": grid, "measures": measures_of(cases)}), 1e-6)


def test_what_has_no_meaning_is_undefined_with_its_reason():
    reasons = {
        "constant": at("pi", 1, take="frequency"),
        "never exceeds": at("phi", take="last_above", level=2),
        "not finite at t = 0": at("log(phi)", -3, take="mean"),
        "does not oscillate": at("exp(-t)", take="frequency"),
    }
    measures = {f"m{index}": measure for index, measure in enumerate(reasons.values())}
    found = table(scenario(half=20, points=256, end=5, measures=measures))
    assert found.value.isna().all()
    assert all(reason in note for reason, note in zip(reasons, found.note, strict=True))


def test_a_file_is_measured_from_its_snapshots_unless_they_are_too_coarse():
    import xarray

    def imported(t):
        x = np.linspace(-20, 20, 300)
        data = xarray.Dataset({"phi": (("t", "x"), exact(x, t[:, None]))}, {"t": t, "x": x})
        measures = {"f": at("phi", take="frequency"), "last": at("phi"), "rate": at("pi")}
        return measure_table(data, measures).set_index("measure")

    fine, aliased = imported(np.linspace(0, 80, 400)), imported(np.arange(40) * 1.05 * PERIOD)
    assert fine.value["f"] == pytest.approx(OMEGA, abs=1e-6)
    assert fine.error.isna().all() and "needs `pi`" in fine.note["rate"]
    assert np.isnan(aliased.value["f"]) and "too far apart" in aliased.note["f"]
    assert aliased.value["last"] == pytest.approx(exact(CENTRE, 39 * 1.05 * PERIOD), abs=1e-9)


def test_every_field_of_a_q_ball_is_measured():
    omega, eta = 0.8, 0.6
    cases = {
        "charge": (over("phi*psi_t - psi*pi", "integral", take="mean"), 4 * omega * eta),
        "turning": (at("psi", 0.4, take="frequency"), omega),
        "slope": (at("psi_x", 1), -np.sqrt(2) * eta**2 * np.tanh(eta) / np.cosh(eta) * np.sin(omega * 30)),
        "energy": (over("energy_density", "integral"), 4 * eta * (omega**2 + eta**2 / 3)),
    }
    potential = {"type": "formula", "V": "(phi^2 + psi^2)/2 - (phi^2 + psi^2)^2/4"}
    start = {"type": "formula", "phi": "sqrt(2)*0.6*sech(0.6*x)", "psi_t": "0.8*sqrt(2)*0.6*sech(0.6*x)"}
    data = scenario(potential, start, 45, 360, 30, fields=["phi", "psi"], measures=measures_of(cases))
    assert_holds(cases, table(data), 1e-6)


def test_a_bath_gives_equipartition_and_no_error():
    start, measures = {"type": "formula", "phi": "0"}, {"kinetic": over("pi^2", "mean", take="mean", after=20)}
    found = table(scenario("linear", start, 32, 128, 300, damping=0.5, temperature=0.1, measures=measures))
    assert found.value["kinetic"] == pytest.approx(0.1 / 0.5, rel=0.04)  # T/dx, within three standard errors
    assert np.isnan(found.error["kinetic"]) and "`seed`" in found.note["kinetic"]


@pytest.mark.slow
def test_a_standing_wave_is_measured_in_a_plane(monkeypatch):
    monkeypatch.setattr("kgflow.grid.slabs.SLAB_VALUES", 500)  # so that there are several
    omega = np.sqrt(1 + 4 + 1)  # φ = sin(x − 0.1) sin(2y − 0.3) cos ωt
    cases = {
        "point": (at("phi_y", [0.7, 1.1], take="max"), 2 * np.sin(0.6) * abs(np.cos(1.9))),
        "omega": (at("phi", 0, take="frequency"), omega),
        "energy": (over("energy_density", "integral", take="mean"), omega**2 * np.pi**2 / 2),
        "moment": (over("x*y*phi", "mean"), np.cos(0.1) * np.cos(0.3) / 2 * np.cos(8 * omega)),
        "peak": (over("phi", "max", before=0.5), abs(np.cos(0.5 * omega))),
        "slope": (over("phi_y", "min", before=0.5), -2 * abs(np.cos(0.5 * omega))),
    }
    data = scenario("linear", {"type": "formula", "phi": "sin(x - 0.1)*sin(2*y - 0.3)"}, end=8)
    grid = {"x_min": 0, "x_max": "2*pi", "y_min": 0, "y_max": "2*pi", "points": [32, 48], "boundary": "periodic"}
    found = table(data | {"grid": grid, "measures": measures_of(cases)})
    missed = np.abs(found.value - [value for _, value in cases.values()])
    assert missed.max() < 1e-5
    assert (missed <= found.error).all()
    assert found.error.max() < 1e-4
