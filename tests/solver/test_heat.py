import numba
import numpy as np
import pytest
from helpers import scenario
from scipy import stats

import kgflow
from kgflow.config.scenario import Scenario
from kgflow.solver import noise
from kgflow.studies.simulation import make_stepper

REST = {"type": "formula", "phi": 0}


def bath(points=2048, end=10, snapshots=11, **keys):
    return scenario("linear", REST, points / 4, points, end, snapshots, **({"damping": 1, "temperature": 0.05} | keys))


def test_the_noise_is_normal_and_uncorrelated():
    @numba.njit
    def draw(key):
        return np.array([noise.normal(key, count) for count in range(200_000)])

    first, second = draw(noise.key_of(0)), draw(noise.key_of(1))
    assert stats.kstest(first, "norm").pvalue > 0.01
    for other in (second, np.roll(first, 1), np.roll(first, 2)):
        assert max(abs(np.corrcoef(first**power, other**power)[0, 1]) for power in (1, 2)) < 4 / len(first) ** 0.5


@pytest.mark.parametrize(
    ("integrator", "damping"), [("rkn6", 0.3), ("rkn4", 1), pytest.param("verlet", 1, marks=pytest.mark.slow)]
)
def test_the_default_step_reaches_equilibrium_within_one_per_cent(integrator, damping):
    case = bath(4096, 300 / damping**0.5, 201, damping=damping, solver={"integrator": integrator})
    result = kgflow.simulate(case).isel(t=slice(20, None))
    k = 2 * np.pi * np.fft.fftfreq(4096, 0.5)
    assert float((result.pi**2).mean()) == pytest.approx(0.05 / 0.5, rel=0.01)
    assert float((result.phi**2).mean()) == pytest.approx(0.05 / 2048 * np.sum(1 / (k**2 + 1)), rel=0.01)
    balance = result.energy + result.energy_lost - result.energy_gained
    assert np.abs(balance).max() < 0.005 * result.energy_lost[-1]


def test_a_seed_decides_the_field_whatever_the_blocks_and_after_a_resume():
    case = bath(3000, 2, 3, seed=3, boundary="absorbing")
    result = kgflow.simulate(case)
    assert np.abs(kgflow.simulate(case | {"seed": 4}).phi - result.phi)[-1].mean() > 0.05
    first, second = (make_stepper(Scenario.model_validate(case)) for _ in range(2))
    first.evaluations = 30
    first.advance()
    second.restore(first.save())
    while not second.done:
        last = second.advance()
    assert np.array_equal(last.phi[-1], result.phi[-1])


def test_without_heat_the_bath_is_the_damped_equation():
    case = scenario("sine_gordon", "breather", damping=0.05)
    assert np.abs(kgflow.simulate(case | {"temperature": 1e-20}).phi - kgflow.simulate(case).phi).max() < 1e-6
