"""A sweep's curves, thresholds, survival curves and fits."""

import numpy as np
import pandas as pd
import pytest
from helpers import scenario
from scipy import special

from kgflow.analysis.statistics.laws import fit_laws
from kgflow.config.scenario import Scenario
from kgflow.config.sweep import Sweep
from kgflow.pipeline.plan.load import plan_sweep
from kgflow.studies.measures.ensembles import Lifetimes, curve_columns, ensemble_tables, sweep_curve_rows
from kgflow.studies.measures.sweep_records import MeasureRecord
from kgflow.studies.measures.sweep_tables import with_measures
from kgflow.studies.sweeps.store import SweepStore
from kgflow.studies.sweeps.tables import tabulate

ESCAPES = {"formula": "abs(phi)", "over": "max", "take": "first_above", "level": 3}
# A uniform field that starts at 0 passes the barrier of this V if its rate is above 1/√2.
THROWN = scenario(
    {"type": "formula", "V": "phi^2/2 - phi^4/4"}, {"type": "formula", "phi": 0, "pi": "v"}, 4, 16, 30, 31, "periodic"
)
THROWN |= {"parameters": {"v": 0.5}, "solver": {"dt": 0.1}, "measures": {"escapes": ESCAPES}}


def swept(folder, data, **keys):
    plan = plan_sweep(Sweep(scenario="s", **keys), Scenario.model_validate(data))
    store = SweepStore(folder, plan.base, plan.sweep, None, 0.0)
    tables = tabulate(plan.sweep, store)
    curves = pd.DataFrame(sweep_curve_rows(plan.sweep, store), columns=curve_columns(plan.sweep))
    return plan.sweep, store, tables._replace(outcomes=with_measures(tables.outcomes, plan.sweep, store)), curves


@pytest.mark.parametrize("stop", [None, "escapes"])
def test_a_threshold_is_located_whether_the_runs_beyond_it_stop_or_blow_up(tmp_path, stop):
    keys = {"vary": {"parameters.v": [0.5, 1.0]}, "threshold": {"measure": "escapes", "level": 30}, "refine": 1e-4}
    _, _, tables, curves = swept(tmp_path, THROWN, set={"time.stop": stop}, **keys)
    (row,) = tables.windows.itertuples()
    assert (row.feature, row.error_basis) == ("threshold", "rerun")
    assert abs(row.low - 0.5**0.5) <= row.low_uncertainty < 2e-4
    bound, free = tables.outcomes.to_dict("records")
    assert bound["status"] == "ok" and np.isnan(bound["escapes"]) and free["escapes"] > 2
    assert free["status"] == ("ok" if stop else "failed")
    if not stop:  # ∫dφ/√(1 − φ² + φ⁴/2) from 0 to ∞
        assert free["blow_up_time"] == pytest.approx(2**0.25 * special.ellipk((1 + 0.5**0.5) / 2), abs=0.2)
    assert curves.groupby("parameters.v")["t"].max().tolist() == pytest.approx([30, free["escapes"]], abs=0.45)


def test_curves_are_averaged_over_the_seeds(tmp_path):
    data = scenario("linear", {"type": "random", "amplitude": 0.5, "background": 1}, 8, 64, 5, 6, "periodic")
    data["measures"] = {
        "centre": {"formula": "phi", "at": 0},
        "low": {"formula": "phi", "at": 0, "take": "first_below", "level": -0.9},
    }
    sweep, store, tables, curves = swept(tmp_path, data, vary={"seed": [1, 2, 3, 4, 4]})
    last = curves[curves["measure"] == "centre"].iloc[-1]
    each = tables.outcomes.iloc[:4]
    assert [last.value, last.standard_error, last.seeds] == pytest.approx(
        [each["centre"].mean(), each["centre"].sem(), 4]
    )
    means, survival = ensemble_tables(sweep, store, tables.outcomes)
    assert 0 < each["low"].count() < 4
    assert means["low_rate"].item() == pytest.approx(each["low"].count() / each["low"].fillna(5).sum())
    assert survival["survival"].iloc[-1] == pytest.approx(each["low"].isna().mean())


def lifetimes(times, end):
    return Lifetimes([MeasureRecord(t if t < end else np.nan, start=0.0, end=end, until=min(t, end)) for t in times])


def test_a_decay_rate_counts_the_runs_that_never_decayed():
    found = lifetimes(np.random.default_rng(0).exponential(20, 4000), 10)
    rate, error = found.rate()
    assert abs(rate - 1 / 20) < 3 * error < 0.004 and not found.note()
    t, share, standard_error, _ = np.transpose(list(found.survival()))
    assert (np.abs(share - np.exp(-t / 20)) <= 4 * standard_error + 1e-3).all()


def test_a_decay_that_is_not_exponential_gets_a_note():
    assert "the rate rises" in lifetimes(10 + np.random.default_rng(0).exponential(5, 100), 40).note()


def test_the_law_that_holds_is_the_one_without_a_note():
    x = np.array([1.0, 2, 4, 8, 16])
    fits = {fit.fit: fit for fit in fit_laws(x, -3 * x**-0.25, 0 * x)}
    assert (fits["exponent"].value, fits["exponent"].constant) == pytest.approx((-0.25, -3))
    assert [name for name, fit in fits.items() if not fit.note] == ["exponent"]
    scattered = [
        fit_laws(x, x**2 * (1 + 0.05 * noise), 0.05 * x**2)[2]
        for noise in np.random.default_rng(0).normal(size=(200, 5))
    ]
    assert np.mean([abs(fit.value - 2) < 2 * fit.error and not fit.note for fit in scattered]) > 0.93
