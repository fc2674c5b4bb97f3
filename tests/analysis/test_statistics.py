import numpy as np
import pytest
from helpers import PAPER, scenario
from hypothesis import assume, given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from scipy import stats

import kgflow
from kgflow import analysis
from kgflow.analysis.statistics.comparison import size_class

samples = arrays(float, st.integers(5, 40), elements=st.integers(-300, 300).map(lambda n: n / 64), fill=st.nothing())


@given(samples, samples)
def test_cliffs_delta_agrees_with_brute_force(a, b):
    assert analysis.cliffs_delta(a, b) == pytest.approx(np.sign(a[:, None] - b).mean())


@given(st.lists(samples, min_size=2, max_size=4))
def test_comparisons_agree_with_scipy_and_brute_force(groups):
    sizes = [np.abs(group) for group in groups]
    assume(np.ptp(np.concatenate(sizes[:2])) > 0)
    deltas, ranks = analysis.compare_intensities(dict(zip("abcd", groups, strict=False)))
    assert ranks["h"][0] == pytest.approx(stats.kruskal(*sizes).statistic, abs=1e-9)
    # Near H = 0, p goes as √H, which would magnify the rounding of SciPy's own H.
    assert ranks["p_value"][0] == pytest.approx(stats.chi2.sf(ranks["h"][0], len(groups) - 1), abs=1e-9)
    assert deltas["delta"][0] == pytest.approx(np.sign(sizes[0][:, None] - sizes[1]).mean())
    assert deltas["unresolved"][0] == pytest.approx(np.mean(sizes[0][:, None] == sizes[1]))
    assert "not independent" in ranks["note"][0]


@given(samples)
def test_descriptives_and_density_agree_with_scipy(phi):
    size = np.abs(phi)
    assume(np.ptp(size) > 0)
    row, density = analysis.intensity_summary(phi).iloc[0], analysis.intensity_density(phi)
    expected = [np.median(size), stats.iqr(size), stats.skew(size), stats.kurtosis(size), np.std(size)]
    assert row[["median", "iqr", "skewness", "kurtosis", "std"]].tolist() == pytest.approx(expected, abs=1e-9)
    curve = stats.gaussian_kde(size)(density["intensity"])
    assert density["density"].to_numpy() == pytest.approx(curve / curve.max(), abs=1e-4)


def test_size_classes_are_romanos():
    assert [size_class(d) for d in (0.146, -0.147, 0.33, -0.474)] == ["negligible", "small", "medium", "large"]


def test_entropies_of_a_gaussian_are_the_known_integrals():
    """φ² = exp(−(x − 3)²/2) is the normal density with σ = 1."""
    row = analysis.entropy_series(kgflow.simulate(scenario("linear", {"type": "gaussian", "position": 3}))).iloc[0]
    renyi = {a: np.log(2 * np.pi) / 2 + np.log(a) / (2 * (a - 1)) for a in (0.5, 2, 10)}
    expected = {"shannon": stats.norm.entropy(), "centroid": 3} | {f"renyi_{a}": h for a, h in renyi.items()}
    expected |= {f"tsallis_{q}": (1 - np.exp((1 - q) * renyi[q])) / (q - 1) for q in (0.5, 2)}
    assert row[list(expected)].to_dict() == pytest.approx(expected)


def test_the_energy_centroid_follows_a_kink():
    series = analysis.entropy_series(kgflow.simulate(scenario(initial={"type": "kink", "velocity": 0.4})))
    assert analysis.centroid_summary(series).set_index("weight")["velocity"]["energy"] == pytest.approx(0.4)


def test_a_constant_signal_is_undefined_not_noise():
    result = kgflow.simulate(PAPER["kink"])
    row = analysis.phase_summary(analysis.phase_series(result)).iloc[0]
    assert np.isnan(row["correlation"]) and row["phi_std"] == row["velocity_max"] == 0
    assert analysis.frequency_spectrum(result)["amplitude"].isna().all()
    assert (analysis.entropy_summary(analysis.entropy_series(result))["std"] == 0).all()


def test_the_probe_between_grid_points_sees_the_breathers_frequency():
    result = kgflow.simulate(scenario("sine_gordon", "breather", points=511, end=200, snapshots=401))
    path, spectrum = analysis.phase_series(result), analysis.frequency_spectrum(result)
    assert path["phi"].to_numpy() == pytest.approx(4 * np.arctan(np.sqrt(3) * np.cos(path["t"] / 2)), abs=1e-5)
    assert spectrum["omega"][spectrum["amplitude"].idxmax()] == pytest.approx(0.5, abs=0.005)
