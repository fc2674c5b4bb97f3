import numpy as np
import pytest
from helpers import scenario

import kgflow
from kgflow import analysis
from kgflow.config.scenario import Scenario
from kgflow.errors import ConfigError
from kgflow.physics.initial.base import state_of
from kgflow.physics.initial.builders import make_initial_data
from kgflow.studies.preparation import build_resolved

LINE = {"x_min": -7, "x_max": 13}
PLANE = LINE | {"y_min": 0, "y_max": 12}


def case(grid, seed=1, **start):
    return Scenario.model_validate(scenario("linear", {"type": "random", **start}, seed=seed) | {"grid": grid})


def test_each_mode_has_the_power_that_was_asked_for():
    grid = {"x_min": 0, "x_max": 20000, "points": 2**15}
    start = make_initial_data(case(grid, spectrum="1 / (k^2 + 1)", k_max=3, rate_amplitude=2, rate_spectrum="k^2"))
    k = 2 * np.pi * np.fft.rfftfreq(2**15, 20000 / 2**15)
    phi, pi = np.fft.rfft(start(np.arange(2**15) * 20000 / 2**15))
    inside = (k > 0) & (k <= 3)
    for modes, wanted in ((phi, 1 / (k[inside] ** 2 + 1)), (pi, k[inside] ** 2)):
        bands = np.array([band.mean() for band in np.array_split(np.abs(modes[inside]) ** 2 / wanted, 6)])
        assert bands / bands.mean() == pytest.approx(1, abs=4 / 1590**0.5)
        assert np.abs(modes[~inside]).max() < 1e-10 * np.abs(modes).max()
    assert abs(np.corrcoef(phi[inside].real, pi[inside].real)[0, 1]) < 0.04


def test_correlations_fall_over_the_correlation_length_in_every_direction():
    grid = {"x_min": 0, "x_max": 300, "y_min": 0, "y_max": 300}
    x = np.arange(300.0)
    phi, _ = make_initial_data(case(grid, amplitude=1, correlation_length=2))(x[:, None], x)
    for shift in ((2, 0), (0, 3), (2, 2)):
        assert np.mean(phi * np.roll(phi, shift, (0, 1))) == pytest.approx(np.exp(-np.dot(shift, shift) / 8), abs=0.03)


@pytest.mark.parametrize(
    "grid",
    [
        LINE,
        LINE | {"boundary": "dirichlet"},
        LINE | {"boundary": {"left": "neumann", "right": "dirichlet"}},
        {"geometry": "radial", "dimensions": 2, "r_max": 20},
        {"geometry": "radial", "dimensions": 3, "r_max": 20, "boundary": "neumann"},
        {"geometry": "radial", "dimensions": 4, "r_max": 20},
        PLANE | {"boundary": {"x": "neumann", "y": "periodic"}},
    ],
)
def test_it_fits_its_boundaries_and_has_its_rms_on_any_grid(grid):
    problem = build_resolved(
        case(grid | {"points": 128}, amplitude=0.3, correlation_length=3, background=2, rate_amplitude=0.1)
    )
    space = problem.grid
    assert space.integral((problem.phi - 2) ** 2) / space.volume == pytest.approx(0.09, rel=1e-5)
    assert space.integral(problem.pi**2) / space.volume == pytest.approx(0.01, rel=1e-5)
    some = space.scattered(40)
    other = make_initial_data(case(grid | {"points": 77}, amplitude=0.3, correlation_length=3, background=2))
    assert state_of(other, *space.place_of(some).values())[0, 0] == pytest.approx(problem.phi.flat[some], abs=1e-12)
    assert (
        np.abs(
            build_resolved(case(grid | {"points": 128}, 2, amplitude=0.3, correlation_length=3, background=2)).phi
            - problem.phi
        ).max()
        > 0.1
    )


@pytest.mark.parametrize("boundary", ["antiperiodic", "absorbing"])
def test_the_second_run_vouches_for_it(boundary):
    start = {"type": "random", "amplitude": {"phi": 0.2, "psi": 0.1}, "correlation_length": 2}
    potential = {"type": "formula", "V": "(phi^2 + psi^2) / 2 + phi^2 * psi^2"}
    result = kgflow.simulate(scenario(potential, start, 30, "auto", 2, boundary=boundary, fields=["phi", "psi"]))
    health = analysis.check_health(result).set_index("check")
    assert health.loc["trusted_until", "value"] == 2
    assert "warning" not in set(health["status"])


@pytest.mark.parametrize(
    ("start", "words"),
    [
        ({"spectrum": "1 / (k^2 + 1)"}, "initial.k_max: the spectrum has not died away"),
        ({"spectrum": "1 - k", "k_max": 3}, "initial.spectrum: it is negative"),
        ({"k_max": 0.01}, "no wave that fits the domain"),
        ({"correlation_length": 0.02}, "cannot hold the initial condition"),
    ],
)
def test_a_spectrum_that_cannot_be_drawn_is_refused(start, words):
    with pytest.raises(ConfigError, match=words):
        build_resolved(case(LINE | {"points": 64}, **start))
