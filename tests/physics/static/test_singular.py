"""Static solutions and modes of singular potentials come out right, or are refused with the cause."""

import numpy as np
import pytest

import kgflow
from kgflow.analysis import check_health, measure_table
from kgflow.config.scenario import Scenario
from kgflow.physics.model.potential import potential_of
from kgflow.physics.static import cross_check
from kgflow.physics.static.at_rest import at_rest

pytestmark = pytest.mark.filterwarnings("ignore::kgflow.KgflowWarning", "error::RuntimeWarning")
LINE = {"x_min": -30, "x_max": 30, "boundary": "absorbing"}


def ball(dimensions, r_max=30, **more):
    return {"geometry": "radial", "dimensions": dimensions, "r_max": r_max, **more}


def case(potential, guess, grid, **more):
    initial = guess if guess == "kink" else {"type": "static", **(guess if isinstance(guess, dict) else {"phi": guess})}
    return {"potential": {"type": "formula", "V": potential}, "initial": initial, "grid": grid, **more}


def value_at(modes, r, field="phi"):
    return modes[field].interp(r=r, method="cubic").values


LEVELS = np.arange(1, 11)
VORTEX = "(phi^2 - 1)^2 / 4 + phi^2 / (2 * r^2)"


@pytest.mark.parametrize("guess", ["tanh(r)", "r / sqrt(r^2 + 4)"])
def test_the_global_vortex(guess):
    """The values are from SciPy's boundary-value solver."""
    modes = kgflow.modes(case(VORTEX, guess, ball(2)))
    assert value_at(modes, [1, 2]) == pytest.approx([0.52005, 0.80496], abs=1e-5)
    assert (modes.omega_squared[0].item(), modes.threshold.item()) == pytest.approx((1.6269, 2), abs=1e-4)


def test_the_global_monopole_has_its_power_law_tail():
    """f = 1 − 1/r² − 3/(2r⁴) + …, by expanding the equation."""
    modes = kgflow.modes(case("(phi^2 - 1)^2 / 4 + phi^2 / r^2", "tanh(r / 2)", ball(3)))
    assert value_at(modes, 25) == pytest.approx(1 - 25**-2 - 1.5 * 25**-4, abs=1e-7)


def test_the_fubini_instanton_ends_in_a_point_of_inflection():
    modes = kgflow.modes(case("-phi^4 / 4", "sqrt(8) / (1 + r^2)", ball(4, 40)))
    # Every size is a solution: φ = √8 a/(a² + r²), so 1/φ is linear in r².
    slope, offset = np.polyfit(modes.r.values[:40] ** 2, np.sqrt(8) / modes.phi.values[:40], 1)
    assert offset == pytest.approx(1, abs=1e-4) and slope * offset == pytest.approx(1, abs=1e-7)
    assert modes.phi.values == pytest.approx(np.sqrt(8) * offset / (offset**2 + modes.r.values**2), abs=1e-6)
    assert modes.kind.values.tolist().count("unstable") == 1


@pytest.mark.parametrize(
    ("scenario", "expected", "note"),
    [
        (case("(4 - 2 / r) * phi^2 / 2", 0, ball(3)), 4 - 1 / LEVELS**2, "infinitely many"),
        (case("(4 - 2 / r + 2 / r^2) * phi^2 / 2", 0, ball(3)), 4 - 1 / (LEVELS + 1) ** 2, "infinitely many"),
        (case("(9 - 2 / r) * phi^2 / 2", 0, ball(2)), 9 - 1 / (LEVELS - 0.5) ** 2, "infinitely many"),
        # ℓ(ℓ + 1) = 3/4 has ℓ = 1/2, so the modes start as a fractional power.
        pytest.param(
            case("(4 - 2 / r + 0.75 / r^2) * phi^2 / 2", 0, ball(3)),
            4 - 1 / (LEVELS + 0.5) ** 2,
            "infinitely many",
            marks=pytest.mark.slow,
        ),
        (case("abs(1 - phi^2) / 2", "kink", LINE), LEVELS**2 - 1.0, "compact"),
        (case("2 * abs(1 - phi^2)", "kink", LINE), 4 * (LEVELS**2 - 1.0), "compact"),
    ],
)
def test_exact_spectra_that_are_cut_short_say_so(scenario, expected, note):
    modes = kgflow.modes(scenario)
    assert modes.omega_squared.values == pytest.approx(expected, abs=1e-6)
    assert note in modes.attrs["notes"]


@pytest.mark.parametrize(
    ("scenario", "expected"),
    [
        # From finite differences.
        (case("(30 - 30 * sech(r)^2 + 2 / r^2) * phi^2 / 2", 0, ball(3, 20)), [21.5759, 29.3790]),
        (case("(4 - 2 / sqrt(1 + x^2)) * phi^2 / 2", 0, LINE), [2.6604, 3.4502, 3.6971, 3.8146]),
        # A Robin boundary with the coefficient −c binds exp(−cx).
        (
            case(
                "2 * phi^2",
                0,
                LINE | {"boundary": {"left": {"type": "robin", "coefficient": -1}, "right": "absorbing"}},
            ),
            [3],
        ),
    ],
)
def test_the_lowest_modes(scenario, expected):
    assert kgflow.modes(scenario).omega_squared.values[: len(expected)] == pytest.approx(expected, abs=1e-4)


@pytest.mark.parametrize(
    ("scenario", "cause"),
    [
        (case("(4 - 2 / r^2) * phi^2 / 2", 0, ball(3)), "no lowest mode"),
        (case("(4 - 0.1 / r^2) * phi^2 / 2", 0, ball(2)), "no lowest mode"),
        (case("(abs(phi) - 1)^2 / 2", "kink", LINE), "V′ jumps"),
    ],
)
def test_what_has_no_reliable_modes_is_refused_with_the_cause(scenario, cause):
    with pytest.raises(kgflow.ConfigError, match=cause):
        kgflow.modes(scenario)


def test_the_finite_volumes_catch_a_wrong_solution_and_wrong_modes():
    scenario = Scenario(**case("(phi^2 - 1)^2 / 4", "tanh(x)", LINE, time={"end": 1}))
    found = at_rest(scenario.initial, scenario, potential_of(scenario))
    kink = found.background
    cross_check.check_modes(kink, kink.edges, np.array([0, 1.5]), 2.0)
    for wrong in ([0.0], [0, 1.45], [0, 1.55], [0, 1.5, 1.9]):
        with pytest.raises(kgflow.ConfigError, match="finite volumes"):
            cross_check.check_modes(kink, kink.edges, np.array(wrong), 2.0)
    with pytest.raises(kgflow.ConfigError, match="finite volumes"):
        cross_check.check_solution(kink._replace(shape=lambda x: 1.001 * kink.shape(x)), found.slope, "initial")


@pytest.mark.parametrize("radius", [7, 10, 14])
def test_a_bounce_is_found_from_a_small_guess_and_passes_its_checks(radius):
    bounce = case("(phi^2 - 1)^2 / 4 - 0.1 * phi", f"-tanh(r - {radius})", ball(4, 40), time={"end": 1, "snapshots": 2})
    result = kgflow.simulate(bounce)
    assert result.r[np.abs(result.phi[0]).argmin("r")].item() == pytest.approx(3 * (2 * np.sqrt(2) / 3) / 0.2, abs=0.4)
    assert "warning" not in set(check_health(result)["status"])


@pytest.mark.parametrize("ell", [1, 2, 3])
def test_a_wave_with_a_centrifugal_term_has_an_error_that_holds(ell):
    """r^ℓ times the wave of 3 + 2ℓ dimensions, which is a Hankel transform of the Gaussian."""
    from scipy.integrate import quad
    from scipy.special import spherical_jn

    wave = case(f"(1 + {ell * (ell + 1)} / r^2) * phi^2 / 2", 0, ball(3, 20, points=128), time={"end": 5})
    wave |= {"initial": {"type": "formula", "phi": f"r^{ell} * exp(-r^2 / 2)"}}
    (row,) = measure_table(kgflow.simulate(wave), {"p": {"formula": "phi", "at": 3}}).itertuples()

    def mode(k):
        return k ** (ell + 2) * np.exp(-(k**2) / 2) * spherical_jn(ell, 3 * k) * np.cos(5 * np.hypot(k, 1))

    assert abs(row.value - np.sqrt(2 / np.pi) * quad(mode, 0, 12, limit=200)[0]) <= row.error < 1e-2
