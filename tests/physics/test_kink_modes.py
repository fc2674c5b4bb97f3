"""The spectra of kinks, against exact ones."""

import numpy as np
import pytest

from kgflow.config.messages import validate
from kgflow.config.scenario import Scenario
from kgflow.errors import ConfigError
from kgflow.physics.model.kinks import vacuum_pair
from kgflow.physics.model.one_field import one_field_potential_of
from kgflow.physics.static.modes import kink_modes


def spectrum(potential):
    box = {"grid": {"x_min": -5, "x_max": 5}, "time": {"end": 1}}
    found = one_field_potential_of(validate(Scenario, {"potential": potential, "initial": "kink", **box}))
    return kink_modes(found, *vacuum_pair(found, None, "initial"))


@pytest.mark.parametrize(
    ("potential", "levels", "threshold"),
    [
        ("phi4", [0, 1.5], 2),
        ({"type": "phi4", "lambda": 400, "vacuum": 1e-3}, [0, 6e-4], 8e-4),
        ("sine_gordon", [0], 1),
        ("phi6", [0], 1),
        ({"type": "formula", "V": "(1 - phi^2)^4"}, [0], 0),
    ],
)
def test_kinks_have_their_known_levels_and_no_others(potential, levels, threshold):
    found = spectrum(potential)
    assert found.omega_squared == pytest.approx(levels, rel=1e-10)
    assert found.threshold == pytest.approx(threshold, rel=1e-12)


def test_shape_mode_of_phi4_is_tanh_sech_with_unit_norm():
    x = np.linspace(-30, 30, 301)
    exact = (9 / 8) ** 0.25 * np.tanh(x / 2**0.5) / np.cosh(x / 2**0.5)
    assert spectrum("phi4").modes[1].shape(x)[0] == pytest.approx(exact, abs=1e-9)


def test_mode_that_is_hundreds_of_kinks_long_is_found():
    """To first order, a second harmonic r binds a mode by (16r/3)²."""
    found = spectrum({"type": "double_sine_gordon", "r": 1e-4})
    assert found.threshold - found.omega_squared[1] == pytest.approx((16e-4 / 3) ** 2, rel=2e-3)


def test_kink_between_unequal_vacua_has_no_modes():
    with pytest.raises(ConfigError, match="differ in depth"):
        spectrum({"type": "formula", "V": "(phi^2 - 1)^2 / 4 - 0.01 * phi"})
