import numpy as np
import pytest
from helpers import PAPER, breather, fields, scenario
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.integrate import solve_ivp

import kgflow
from kgflow.config.scenario import Scenario
from kgflow.solver.integrators import INTEGRATORS
from kgflow.storage.run import energy_balance
from kgflow.studies.accuracy.convergence import study_convergence
from kgflow.studies.simulation import make_stepper

STEPS = {"verlet": 0.02, "rkn4": 0.1, "rkn6": 0.2}
methods = pytest.mark.parametrize("method", INTEGRATORS.values(), ids=INTEGRATORS)


@methods
def test_each_method_has_its_order(method):
    errors = []
    for dt in (STEPS[method.name], STEPS[method.name] / 2):
        x, t, phi = fields(
            kgflow.simulate(
                scenario("sine_gordon", "breather", 40, 512, 20, solver={"integrator": method.name, "dt": dt})
            )
        )
        errors.append(np.abs(phi - breather(x, t)).max())
    assert np.log2(errors[0] / errors[1]) == pytest.approx(method.order, abs=0.2)


@methods
def test_damping_and_drive_keep_the_order(method):
    """A uniform field is a pendulum, which SciPy solves."""
    pendulum = solve_ivp(
        lambda t, y: [y[1], 0.5 * np.cos(1.3 * t) - 0.2 * y[1] - np.sin(y[0])],
        (0, 20),
        [1, 0],
        "DOP853",
        np.arange(0, 21, 2),
        rtol=3e-14,
        atol=1e-14,
    )
    errors = []
    for dt in (STEPS[method.name], STEPS[method.name] / 2):
        settings = {"damping": 0.2, "drive": "0.5 * cos(1.3 * t)", "solver": {"integrator": method.name, "dt": dt}}
        result = kgflow.simulate(scenario("sine_gordon", {"type": "formula", "phi": 1}, points=8, end=20, **settings))
        errors.append(np.abs(result.phi[:, 0] - pendulum.y[0]).max())
    assert np.log2(errors[0] / errors[1]) == pytest.approx(method.order, abs=0.2)


def test_the_energy_balance_closes_with_damping_drive_and_absorber():
    forced = scenario(
        "phi4", "kink_antikink", 50, 1024, 80, boundary="absorbing", damping=0.02, drive="0.2 * sin(3*t) * exp(-x^2)"
    )
    result = kgflow.simulate(forced)
    assert min(result.energy_lost[-1], abs(result.energy_gained[-1])) > 0.1
    assert np.abs(energy_balance(result)).max() < 1e-6


@pytest.mark.parametrize(("damping", "drive"), [(0.05, 0.02), (0.05, 0.05)])
def test_a_driven_kink_reaches_mclaughlin_and_scotts_speed(damping, drive):
    tracks = kgflow.analysis.soliton_tracks(
        kgflow.simulate(scenario("sine_gordon", end=300, snapshots=151, damping=damping, drive=drive))
    )
    assert -tracks["velocity"].iloc[-10:].mean() == pytest.approx(
        (1 + (4 * damping / (np.pi * drive)) ** 2) ** -0.5, rel=0.01
    )


def test_convergence_in_space_is_spectral():
    errors = []
    for points in (128, 192, 256, 320):
        x, t, phi = fields(kgflow.simulate(scenario("sine_gordon", "breather", 40, points, solver={"dt": 0.05})))
        errors.append(np.abs(phi - breather(x, t)).max())
    assert np.all(np.diff(np.log10(errors)) < -1.3)  # each 64 points gain the same factor, as no power law does


@methods
def test_time_reverses_to_rounding(method):
    def run(saved=None):
        stepper = make_stepper(
            Scenario(
                **scenario(
                    initial={"type": "kink_antikink", "separation": 8},
                    end=20,
                    solver={"integrator": method.name, "dt": 0.05},
                )
            )
        )
        if saved is not None:
            stepper.state[:2] = saved.phi[-1], -saved.pi[-1]
        return stepper.first(), list(stepper.blocks())[-1]

    start, end = run()
    assert np.abs(end.phi[-1] - start.phi[0]).max() > 0.5
    assert np.abs(run(end)[1].phi[-1] - start.phi[0]).max() < 1e-11


@pytest.mark.parametrize(("method", "dt"), [("verlet", 0.05), ("rkn4", 0.15)])
@pytest.mark.slow
def test_energy_does_not_drift_over_a_million_steps(method, dt):
    result = kgflow.simulate(
        scenario("sine_gordon", "breather", 20, 192, 10**6 * dt, 2001, solver={"integrator": method, "dt": dt})
    )
    error = (result.energy - result.energy[0]).values
    assert result.steps == 10**6
    assert abs(error[-500:].mean() - error[:500].mean()) < 0.1 * np.ptp(error[:500])


@methods
def test_the_stability_limits_are_where_growth_begins(method):
    assert method.growth(np.linspace(0, method.safe, 5000)).max() == 0
    assert method.growth(np.linspace(method.safe, method.safe + 0.01, 500)).max() > 0
    in_bands = method.growth(np.linspace(0, method.stability, 400_001)).max()
    assert in_bands <= method.band_growth < 0.01 < method.growth(np.array([method.stability + 0.02]))


def test_a_step_in_a_narrow_unstable_band_is_refused_for_a_long_run():
    dt = 3.166 / np.hypot(np.pi * 256 / 60, 1)  # the Nyquist mode sits in rkn4's band
    with pytest.raises(kgflow.ConfigError, match="unstable for rkn4"):
        kgflow.simulate(scenario("linear", "gaussian", 30, 256, 10**5 * dt, solver={"integrator": "rkn4", "dt": dt}))


def test_a_blow_up_names_its_time():
    """φ″ = φ³ from φ = 1 at rest reaches infinity at t = 1.854."""
    runaway = scenario(
        {"type": "formula", "V": "-phi^4 / 4"}, {"type": "formula", "phi": 1}, snapshots=2, solver={"dt": 0.001}
    )
    with pytest.raises(kgflow.SimulationError, match=r"blew up at t = 1\.85"):
        kgflow.simulate(runaway)


@pytest.mark.parametrize(
    ("name", "changes"),
    [
        ("linear_wave", {}),
        ("breather", {}),
        ("breather", {"solver": {"integrator": "verlet", "dt": 0.01}}),
        ("breather", {"solver": {"integrator": "rkn4"}, "grid": {"x_min": -40, "x_max": 40, "points": 256}}),
        ("kink", {"initial": {"type": "kink", "velocity": 0.6}, "grid": {"x_min": -25, "x_max": 25, "points": 256}}),
    ],
)
def test_the_error_estimate_is_within_three_times_the_true_error(name, changes):
    row = study_convergence(Scenario(**PAPER[name] | changes))[1].iloc[0]
    assert 1 / 3 < row["error_estimate"] / row["true_error"] < 3
    assert row["observed_order"] == pytest.approx(row["order"], abs=0.2)


@settings(max_examples=15)
@given(
    st.sampled_from(["phi4", "sine_gordon", "phi6"]),
    st.integers(96, 160),
    st.floats(0.1, 1),
    st.floats(-0.8, 0.8),
    st.integers(-9, 9),
)
def test_the_solver_respects_mirror_sign_and_shift(potential, points, amplitude, speed, cells):
    def run(**changes):
        start = {"type": "gaussian", "amplitude": amplitude, "velocity": speed} | changes
        return kgflow.simulate(scenario(potential, start, 20, points, 3, 3, solver={"dt": 0.05})).phi.values

    phi = run()
    assert np.abs(run(amplitude=-amplitude) + phi).max() < 1e-11
    assert np.abs(run(velocity=-speed) - np.roll(phi[:, ::-1], 1, axis=1)).max() < 1e-11
    assert np.abs(run(position=cells * 40 / points) - np.roll(phi, cells, axis=1)).max() < 1e-11


@pytest.mark.parametrize("points", [8, 9, 10, 14, 97, 100, 254, 1021])
@pytest.mark.parametrize("order", [3, 2.5], ids=["periodic", "antiperiodic"])
def test_any_number_of_points_is_right(points, order):
    k = order * np.pi / 30
    x, t, phi = fields(
        kgflow.simulate(scenario("linear", {"type": "formula", "phi": f"sin({k} * x + 1)"}, points=points))
    )
    assert np.abs(phi - np.sin(k * x + 1) * np.cos(np.hypot(k, 1) * t)).max() < 1e-8
