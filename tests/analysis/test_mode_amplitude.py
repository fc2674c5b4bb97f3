"""Excited modes swing as linear theory says, in the frame of the soliton that carries them."""

import numpy as np
import pytest
from helpers import kgflow as command
from helpers import scenario, write_config

import kgflow
from kgflow.storage.tables import read_table

OMEGA, SMALL = 1.5**0.5, 1e-5
LUMP = {"type": "formula", "V": "phi^2/2 - phi^4/4"}


def run(potential, initial, **options):
    return kgflow.simulate(scenario(potential, initial, **{"half": 25, "points": 256, "verify": "off"} | options))


def test_kink_at_rest_gets_the_exact_shape_mode():
    result = run("phi4", {"type": "kink", "excite": {"amplitude": 0.1, "phase": 1}}, end=1, snapshots=2)
    depth = result.x.values / 2**0.5
    eta = (9 / 8) ** 0.25 * np.tanh(depth) / np.cosh(depth)
    assert result.phi[0].values == pytest.approx(np.tanh(depth) + 0.1 * np.cos(1) * eta, abs=1e-8)
    assert result.pi[0].values == pytest.approx(-0.1 * OMEGA * np.sin(1) * eta, abs=1e-8)


@pytest.mark.parametrize("initial", [{"type": "kink"}, {"type": "antikink"}, {"type": "static", "phi": "tanh(x)"}])
def test_moving_kink_wobbles_in_its_proper_time_round_the_ring(initial):
    result = run("phi4", initial | {"velocity": 0.6, "excite": {"amplitude": SMALL, "phase": 0.4}}, end=60)
    assert result.mode_amplitude.values / SMALL == pytest.approx(np.cos(OMEGA * 0.8 * result.t.values + 0.4), abs=1e-3)
    assert result.mode_envelope.values / SMALL == pytest.approx(1, abs=1e-3)


def test_pair_is_its_own_mirror_image_and_has_no_amplitude_as_it_collides():
    initial = {"type": "kink_antikink", "velocity": 0.5, "excite": {"amplitude": 0.01}}
    result = run("phi4", initial, half=30, end=36, snapshots=3)
    assert result.phi[0, 1:].values == pytest.approx(result.phi[0, :0:-1].values, abs=1e-12)
    assert result.mode_amplitude[0] == pytest.approx(0.01, rel=1e-4)
    assert result.mode_amplitude_2.values == pytest.approx(result.mode_amplitude.values, abs=1e-7, nan_ok=True)
    assert np.isnan(result.mode_amplitude.values).tolist() == [False, True, False]


@pytest.mark.parametrize("speed", [0, 0.6])
def test_unstable_mode_grows_as_a_cosh(speed):
    initial = {"type": "static", "phi": "1.5 * sech(x)", "velocity": speed, "excite": {"mode": 0, "amplitude": 1e-6}}
    result = run(LUMP, initial, points=512, end=3)
    proper_time = result.t.values * (1 - speed**2) ** 0.5
    assert result.mode_amplitude.values == pytest.approx(1e-6 * np.cosh(3**0.5 * proper_time), rel=2e-3)


@pytest.mark.slow
def test_radial_mode_grows_at_its_known_rate():
    initial = {"type": "static", "phi": "4 * exp(-r^2)", "excite": {"mode": 0, "amplitude": -1e-5}}
    result = run(LUMP, initial, end=1, grid={"geometry": "radial", "dimensions": 3, "r_max": 15})
    assert result.mode_amplitude.values == pytest.approx(-1e-5 * np.cosh(15.292483**0.5 * result.t.values), rel=1e-3)


@pytest.mark.parametrize(
    ("potential", "mode", "words"),
    [
        ("sine_gordon", 1, r"there is no mode 1: .* are 0 \(ω² = 0\)"),
        ({"type": "double_sine_gordon", "r": 0.003}, 1, "widen"),
    ],
)
def test_mode_that_is_missing_or_too_long_is_refused(potential, mode, words):
    with pytest.raises(kgflow.ConfigError, match=words):
        run(potential, {"type": "kink", "excite": {"mode": mode, "amplitude": 0.1}})


@pytest.mark.slow
def test_workflow_tabulates_draws_and_reports_modes(tmp_path):
    pair = {"type": "kink_antikink", "velocity": 0.5, "excite": {"amplitude": 0.01}}
    scenarios = {
        "pair": scenario("phi4", pair, points=256, end=36, snapshots=3, verify="off"),
        "wave": scenario("linear", "gaussian", points=128, end=1, snapshots=3, verify="off"),
    }
    write_config(tmp_path, {"scenarios": scenarios, "figures": {"dpi": 50}})
    said = command(tmp_path, "run", "results/report.html")
    table = read_table(tmp_path / "results/accurate/stats/modes.csv")
    assert table[["scenario", "mode", "kind"]].values.tolist() == [["pair", 0, "zero"], ["pair", 1, "bound"]]
    assert [*table["omega_squared"], *table["threshold"]] == pytest.approx([0, 1.5, 2, 2], abs=1e-10)
    assert "a `gaussian` initial condition is not static" in said
    stored = kgflow.open_result(tmp_path / "results/accurate/data/pair.nc").mode_amplitude.values
    assert stored[:2] == pytest.approx([0.01, np.nan], rel=1e-4, nan_ok=True)
    page = (tmp_path / "results/report.html").read_text(encoding="utf-8")
    assert "the levels and the eigenfunctions" in page
    assert "amplitude of each excited mode" in page
