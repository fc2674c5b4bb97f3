"""An expanding universe, prescribed or by Friedmann's equation."""

import numpy as np
import pytest
from helpers import cube, formula
from scipy import integrate

import kgflow
from kgflow import analysis
from kgflow.solver.integrators import INTEGRATORS

PLANCK_MASS = 5.4727174226**-0.5
INFLATON = {"potential": formula("phi^4/4"), "expansion": {"planck_mass": PLANCK_MASS, "time": "conformal"}}
LAPLACIANS = ["spectral", "lattice"]
LUMPY = {
    "potential": formula("phi^2/2 + phi^4/4"),
    "initial": {"type": "formula", "phi": "0.5 + 0.4 * cos(x)", "pi": "0.3 * sin(x)"},
    "time": {"start": 1, "end": 3, "snapshots": 3},
}
UNIVERSES = {
    "friedmann, cosmic": {"planck_mass": 0.9},
    "friedmann, conformal": {"planck_mass": 0.9, "time": "conformal"},
    "matter, cosmic": {"scale_factor": "2 * t^(2/3)"},
    "radiation, conformal": {"scale_factor": "t / 2", "time": "conformal"},
}


def by_ode_solver(result, universe, laplacian):
    """φ and a at the last time. Friedmann's equation is used in its first-order form, which kgflow does not use."""
    count, lapse, dx = len(result.x), int("time" in universe), float(result.x[1] - result.x[0])
    k = 2 * np.pi * np.fft.fftfreq(count, dx)
    squares = k**2 if laplacian == "spectral" else (2 / dx * np.sin(k * dx / 2)) ** 2

    def rates(t, y):
        phi, pi, a = y[:count], y[count:-1], y[-1]
        bend = -np.fft.ifft(squares * np.fft.fft(phi)).real
        density = np.mean(pi**2 / 2 / a ** (2 * lapse) - phi * bend / 2 / a**2 + phi**2 / 2 + phi**4 / 4)
        growth = a**lapse * np.sqrt(density / 3) / 0.9 if "planck_mass" in universe else (1 if lapse else 2 / 3) / t
        force = a ** (2 * lapse) * (bend / a**2 - phi - phi**3) - (3 - lapse) * growth * pi
        return np.concatenate([pi, force, [growth * a]])

    first = 1 if "planck_mass" in universe else 0.5 if lapse else 2
    start = np.concatenate([result.phi[0], result.pi[0], [first]])
    end = integrate.solve_ivp(rates, (1, 3), start, "DOP853", rtol=1e-13, atol=1e-14).y[:, -1]
    return end[:count], end[-1]


@pytest.mark.parametrize("laplacian", LAPLACIANS)
def test_the_homogeneous_inflaton_has_its_reference_values(laplacian):
    case = INFLATON | {"initial": {"type": "formula", "phi": "1", "pi": "-0.5000004166542"}}
    result = kgflow.simulate(
        case
        | {
            "grid": cube(4, 16, 1, laplacian=laplacian),
            "time": {"end": 20, "snapshots": 21},
            "solver": {"tolerance": 1e-9},
        }
    )
    assert result.scale_factor.sel(t=[1, 10, 20]).values == pytest.approx(
        [2.0959862572, 10.0771569055, 18.8207937564], abs=1e-8
    )
    assert result.phi.sel(t=[1, 10, 20], x=0).values == pytest.approx(
        [0.4589634005, -0.1014643587, 0.0587746107], abs=1e-8
    )


@pytest.mark.parametrize("laplacian", LAPLACIANS)
@pytest.mark.parametrize("name", UNIVERSES)
def test_each_integrator_keeps_its_order(name, laplacian):
    case = LUMPY | {"expansion": UNIVERSES[name], "grid": cube(np.pi, 24, 1, laplacian=laplacian, boundary="periodic")}
    exact, a = by_ode_solver(kgflow.simulate(case), UNIVERSES[name], laplacian)
    for integrator, method in INTEGRATORS.items():
        errors, longest = [], 0.1 if method.order > 2 else 0.02
        for dt in (longest, longest / 2):
            result = kgflow.simulate(case | {"solver": {"integrator": integrator, "dt": dt}})
            errors.append(np.abs(result.phi.values[-1] - exact).max() + abs(result.scale_factor.values[-1] - a))
        assert np.log2(errors[0] / errors[1]) > method.order - 0.3 or errors[1] < 1e-12, integrator


def test_the_energies_by_term_obey_friedmanns_constraint_and_a_long_step_is_warned_of():
    case = LUMPY | {"expansion": UNIVERSES["friedmann, conformal"], "grid": cube(np.pi, 48, 1, boundary="periodic")}
    result = kgflow.simulate(case)
    terms = result.energy_kinetic + result.energy_gradient + result.energy_potential
    assert terms.values == pytest.approx(result.energy.values)
    assert (terms / (2 * np.pi * result.scale_factor**3)).values == pytest.approx(
        3 * (0.9 * result.hubble.values) ** 2, rel=1e-6
    )
    assert float(result.energy_gradient[0]) == pytest.approx(0.16 * np.pi / 2)
    assert kgflow.evaluate(result, "energy_density * scale_factor^3").mean("x").values == pytest.approx(
        terms.values / (2 * np.pi)
    )
    rough = kgflow.simulate(case | {"solver": {"integrator": "verlet", "dt": 0.07}})
    statuses = [analysis.check_health(own).set_index("check").status["friedmann_error"] for own in (result, rough)]
    assert statuses == ["ok", "warning"]


def test_a_massless_wave_in_de_sitter_space_freezes_as_it_should():
    """φ = (cos η + η sin η) cos x, for a = −1/η."""
    initial = {"type": "formula", "phi": "(cos(10) + 10*sin(10)) * cos(x)", "pi": "-10 * cos(10) * cos(x)"}
    case = {"potential": formula("0"), "initial": initial, "expansion": {"scale_factor": "-1/t", "time": "conformal"}}
    result = kgflow.simulate(
        case | {"grid": cube(np.pi, 16, 1, boundary="periodic"), "time": {"start": -10, "end": -0.05}}
    )
    assert np.abs(result.phi - (np.cos(result.t) + result.t * np.sin(result.t)) * np.cos(result.x)).max() < 1e-5


@pytest.mark.parametrize("name", UNIVERSES)
def test_a_run_is_continued_with_its_scale_factor(name):
    case = LUMPY | {
        "expansion": UNIVERSES[name],
        "grid": cube(np.pi, 48, 1, boundary="periodic"),
        "solver": {"dt": 0.02},
    }
    first = kgflow.simulate(case | {"time": {"start": 1, "end": 2}})
    second = kgflow.simulate(case | {"initial": first, "time": {"start": "auto", "end": 3}})
    assert np.abs(second.phi.values[-1] - kgflow.simulate(case).phi.values[-1]).max() < 1e-9


@pytest.mark.parametrize("laplacian", LAPLACIANS)
def test_vacuum_fluctuations_have_half_a_quantum_in_each_mode(laplacian):
    initial = {"type": "random", "spectrum": "vacuum", "hbar": 1e-6, "k_max": 2.5}
    case = {"potential": formula("2 * phi^2"), "initial": initial, "grid": cube(20, 48, 3, laplacian=laplacian)}
    result = kgflow.simulate(case | {"time": {"end": 0.1, "snapshots": 2}})
    k, dx = 2 * np.pi * np.fft.fftfreq(48, 40 / 48), 40 / 48
    own = k if laplacian == "spectral" else 2 / dx * np.sin(k * dx / 2)
    squares, lengths = (np.add.outer(np.add.outer(q**2, q**2), q**2) for q in (own, k))
    omega = np.sqrt(4 + squares[(lengths > 0) & (lengths <= 2.5**2)])
    variances = [float((result[name][0] ** 2).mean()) for name in ("phi", "pi")]
    assert variances == pytest.approx([(1e-6 / 2 * omega**power).sum() / 40**3 for power in (-1, 1)], rel=0.04)
    shells = analysis.occupation_numbers(result, times=1).query("k < 2.3")
    assert abs(np.average(shells.occupation, weights=shells.waves)) < 0.02


@pytest.mark.parametrize(
    "changes, words",
    [
        ({"damping": 0.1}, "all the energy"),
        ({"potential": formula("phi^2 * (2 + cos(t))")}, "all the energy"),
        ({"potential": formula("phi^2 - 5")}, "none below 0"),
        ({"grid": cube(np.pi, 32, 1, boundary="absorbing")}, "homogeneous"),
        ({"expansion": {"scale_factor": "2 - t"}}, "not positive"),
        ({"expansion": {"scale_factor": "t"}, "damping": 0.1, "temperature": 1}, "heat bath"),
        ({"expansion": {"time": "cosmic"}}, "give either"),
    ],
)
def test_what_has_no_meaning_is_refused(changes, words):
    with pytest.raises(kgflow.ConfigError, match=words):
        kgflow.simulate(LUMPY | {"expansion": {"planck_mass": 1}, "grid": cube(np.pi, 32, 1)} | changes)
