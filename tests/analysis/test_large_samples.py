"""Samples too large to keep whole. The limits are lowered, so that small ones are thinned many times over."""

import numpy as np
import pytest
from scipy import stats

from kgflow import analysis
from kgflow.analysis.statistics import distribution
from kgflow.analysis.statistics.intensity import Intensities
from kgflow.storage import snapshots

ROWS, POINTS = 200, 100


@pytest.fixture(autouse=True)
def low_limits(monkeypatch):
    monkeypatch.setattr(distribution, "MOST_VALUES", 2048)
    monkeypatch.setattr(distribution, "_QUANTILES", 256)
    monkeypatch.setattr(snapshots, "BLOCK_BYTES", 4096)


@pytest.fixture(scope="module")
def fields():
    random, shape = np.random.default_rng(1), (ROWS, POINTS)
    return {
        "normal": random.normal(size=shape),
        "growing": np.geomspace(1e-30, 3, ROWS * POINTS).reshape(shape),
        "steps": random.integers(0, 4, shape) / 2,
        "mostly one": np.where(random.random(shape) < 0.7, 1.0, random.random(shape)),
    }


def test_descriptives_stay_exact(fields):
    for phi in fields.values():
        size, row = np.abs(phi).ravel(), analysis.intensity_summary(phi).iloc[0]
        q1, median, q3 = np.quantile(size, [0.25, 0.5, 0.75])
        whisker = size[size <= q3 + 1.5 * (q3 - q1)].max()
        expected = {"q1": q1, "median": median, "q3": q3, "whisker_high": whisker, "std": size.std()}
        expected = {name: value * (value > 1e-9 * size.max()) for name, value in expected.items()}
        expected |= {"skewness": stats.skew(size), "kurtosis": stats.kurtosis(size)}
        assert row[list(expected)].to_dict() == pytest.approx(expected, rel=1e-12, abs=0)


def test_weighted_quartiles_stay_exact(fields):
    volumes = np.arange(0.5, POINTS) ** 3.1
    for field in fields.values():
        phi = field[1:]  # so that no quartile falls exactly between two rows
        weights = np.broadcast_to(volumes, phi.shape)
        expected = np.quantile(np.abs(phi), [0.25, 0.5, 0.75], weights=weights, method="inverted_cdf")
        assert Intensities(phi, volumes).quartiles().tolist() == expected.tolist()


def test_comparisons_keep_within_their_stated_error(fields):
    deltas, ranks = analysis.compare_intensities(fields)
    sizes = {name: np.abs(phi).ravel() for name, phi in fields.items()}
    for row in deltas.itertuples():
        wins = stats.mannwhitneyu(sizes[row.first], sizes[row.second]).statistic
        assert abs(row.delta - (2 * wins / (ROWS * POINTS) ** 2 - 1)) <= row.error < 0.04
    effect = stats.kruskal(*sizes.values()).statistic / (ranks["count"][0] - 1)
    assert abs(ranks["epsilon_squared"][0] - effect) <= ranks["error"][0] < 0.05


def test_a_sample_that_is_kept_whole_states_no_error(fields):
    deltas, ranks = analysis.compare_intensities({name: phi[:20] for name, phi in fields.items()})
    assert (deltas["error"] == 0).all() and ranks["error"][0] == 0
