"""`kgflow.modes`, against exact spectra."""

import numpy as np
import pytest
from scipy.special import ellipk

import kgflow

LUMP = {"type": "formula", "V": "phi^2/2 - phi^4/4"}


def modes(potential, initial, half=30, boundary="auto", **rest):
    initial = {"type": "static", "phi": initial} if isinstance(initial, str) else initial
    grid = {"x_min": -half, "x_max": half, "boundary": boundary}
    return kgflow.modes({"potential": potential, "initial": initial, "grid": grid} | rest)


def norms(found):
    squares = found.eigenfunction**2 * found.weight
    return squares.sum([name for name in squares.dims if name != "mode"]).values


@pytest.mark.parametrize("initial", ["1.5 * sech(x)", {"type": "formula", "phi": "sqrt(2) * sech(x)"}])
def test_lump_has_an_unstable_and_a_zero_mode(initial):
    found = modes(LUMP, initial)
    assert found.omega_squared.values == pytest.approx([-3, 0], abs=1e-10)
    assert found.kind.values.tolist() == ["unstable", "zero"]
    assert found.threshold == 1
    assert found.eigenfunction[0].values == pytest.approx(0.75**0.5 / np.cosh(found.x.values) ** 2, abs=1e-9)


def test_radial_mode_is_normalised_over_the_volume():
    found = modes(LUMP, "4 * exp(-r^2)", grid={"geometry": "radial", "dimensions": 3, "r_max": 20})
    assert found.omega_squared.values == pytest.approx([-15.292483], abs=1e-6)
    assert np.trapezoid(4 * np.pi * found.r**2 * found.eigenfunction[0] ** 2, found.r) == pytest.approx(1, abs=1e-3)
    assert norms(found) == pytest.approx(1, abs=1e-8)


@pytest.mark.parametrize("boundary", ["periodic", "dirichlet", "neumann"])
def test_mode_far_longer_than_the_box_is_neither_lost_nor_moved(boundary):
    """The well −s(s + 1) sech² x binds one mode, by s²."""
    well = {"type": "formula", "V": "phi^2/2 * (1 - 0.01 * 1.01 * sech(x)^2)"}
    with pytest.warns(kgflow.KgflowWarning, match="this domain"):
        found = modes(well, "0", 15, boundary)
    assert found.omega_squared.values == pytest.approx([1 - 1e-4], abs=1e-11)
    assert norms(found) == pytest.approx(1, abs=1e-7)


def test_wave_of_the_box_below_the_threshold_is_no_mode():
    """On a ring, this well's third level lies below 4, but on the line it has only two."""
    with pytest.warns(kgflow.KgflowWarning, match="this domain"):
        found = modes({"type": "formula", "V": "phi^2/2 * (4 - 1.95 * 2.95 * sech(x)^2)"}, "0", 6, "periodic")
    assert found.omega_squared.values == pytest.approx([4 - 1.95**2, 4 - 0.95**2], abs=1e-10)


def test_chain_of_kinks_that_fills_its_ring_has_lames_levels():
    m = 0.64
    with pytest.warns(kgflow.KgflowWarning, match="fills its domain"):
        found = modes("phi4", "0.8 * sin(0.615 * x)", 2 * ellipk(m) * (1 + m) ** 0.5, "periodic")
    lame = np.array([2 * (1 + m) - 2 * (1 - m + m**2) ** 0.5, 1 + m, 1 + 4 * m, 4 + m])
    assert found.omega_squared.values == pytest.approx(lame / (1 + m) - 1, abs=1e-10)


def test_unstable_kink_of_two_fields():
    potential = {"type": "formula", "V": "(phi^2 + psi^2 - 1)^2/2 + 0.6^2 * psi^2/2"}
    found = modes(potential, "tanh(x)", boundary="absorbing", fields=["phi", "psi"])
    assert found.omega_squared.values == pytest.approx([0.6**2 - 1, 0], abs=1e-10)
    assert found.eigenfunction.sel(mode=0, field="psi").max() == pytest.approx(0.5**0.5)


@pytest.mark.parametrize(
    "initial",
    [
        {"type": "antikink", "position": 2, "velocity": 0.5},
        {"type": "kink_antikink"},
        {"type": "solitons", "items": [{"type": "gaussian", "position": -9}, {"type": "kink"}]},
    ],
)
@pytest.mark.filterwarnings("ignore:These are the modes of item 1")
def test_any_start_with_kinks_gives_one_kink_at_rest(initial):
    found = modes("phi4", initial, half=6)
    assert found.omega_squared.values == pytest.approx([0, 1.5], abs=1e-10)
    assert norms(found) == pytest.approx(1, abs=1e-7)


@pytest.mark.parametrize("initial", [{"type": "gaussian"}, {"type": "formula", "phi": "tanh(x)"}])
def test_start_that_is_not_static_gets_a_reason(initial):
    with pytest.raises(kgflow.ConfigError, match="static"):
        modes("phi4", initial)


@pytest.mark.parametrize(
    ("potential", "initial", "exact"),
    [
        ("phi4", "kink", [0, 1.5]),
        ({"type": "formula", "V": "(phi^2 - 9)^2 / 4"}, "kink", [0, 13.5]),
        ({"type": "formula", "V": "phi^2/2 - phi^4/4"}, {"type": "static", "phi": "1.3 * sech(x)"}, [-3, 0]),
        ({"type": "formula", "V": "(20 - 12 * sech(x)^2) * phi^2 / 2"}, {"type": "static", "phi": 0}, [11, 16, 19]),
    ],
)
def test_the_error_of_a_mode_is_small_and_covers_the_true_one(potential, initial, exact):
    grid = {"x_min": -30, "x_max": 30, "boundary": "absorbing"}
    found = kgflow.modes({"potential": potential, "initial": initial, "grid": grid})
    assert (abs(found.omega_squared - exact) <= found.error).all() and found.error.max() < 1e-7
