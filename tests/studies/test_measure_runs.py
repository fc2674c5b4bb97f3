"""Measures through checkpoints, repeats and long runs, and what is refused before any run."""

import io

import numpy as np
import pytest
from helpers import scenario, write_config

import kgflow
from kgflow.analysis import measure_table
from kgflow.analysis.measures import frequency
from kgflow.analysis.observers import accumulator as gauge
from kgflow.config.scenario import Scenario
from kgflow.errors import ConfigError
from kgflow.pipeline.plan.load import load_plan
from kgflow.studies.accuracy import verification as plan
from kgflow.studies.simulation import describe, make_stepper

# φ = cos 2t everywhere.
SWING = scenario({"type": "linear", "mass": 2}, {"type": "formula", "phi": "1"}, 4, 16, 40, 3, solver={"dt": 0.05})
MEASURES = {
    "omega": {"formula": "phi", "at": 0, "take": "frequency"},
    "mean": {"formula": "phi^2", "over": "mean", "take": "mean"},
    "top": {"formula": "t*phi", "over": "max", "take": "max"},
    "fall": {"formula": "phi*exp(-t/10)", "at": 1, "take": "last_above", "level": 0.2},
}


def stepper_for(measures):
    stepper = make_stepper(Scenario.model_validate(SWING | {"measures": measures}), probe=0.0)
    stepper.rows = 70
    return stepper


def finished(stepper):
    while not stepper.done:
        stepper.advance()
    return describe(stepper)["measures"]


def checkpoint_of(stepper):
    file = io.BytesIO()
    np.savez(file, **stepper.save())
    file.seek(0)
    return dict(np.load(file))


@pytest.fixture
def small_memory(monkeypatch):
    monkeypatch.setattr(gauge, "_CHUNK", 100)
    monkeypatch.setattr(frequency, "_MOST_SAMPLES", 900)


def test_a_resumed_run_gives_the_same_digits_and_goes_on_without_a_new_measure(small_memory):
    whole, saved = stepper_for(MEASURES), []
    whole.first()
    while not whole.done:
        saved.append(checkpoint_of(whole))
        whole.advance()
    for state in saved[::5]:
        resumed = stepper_for(MEASURES)
        resumed.restore(state)
        assert finished(resumed) == finished(whole)
    changed = stepper_for(MEASURES | {"new": {"formula": "pi", "at": 0}})
    changed.restore(saved[4])
    assert finished(changed).startswith(finished(whole)[:-1]) and finished(changed).endswith('"reading": null}}')
    assert max(len(values.ravel()) for state in saved for name, values in state.items() if "measure_" in name) <= 900


def test_values_hold_across_chunks_and_from_a_repeat(small_memory):
    from scipy.optimize import brentq

    peak = brentq(lambda t: np.cos(2 * t) - 2 * t * np.sin(2 * t), 12 * np.pi, 12.2 * np.pi)
    fall = brentq(lambda t: np.cos(2 * t) * np.exp(-t / 10) - 0.2, 5 * np.pi, 5.2 * np.pi)
    exact = [2, (1 + np.sinc(160 / np.pi)) / 2, peak * np.cos(2 * peak), fall]
    during = measure_table(kgflow.simulate(SWING | {"measures": MEASURES}))
    repeated = measure_table(kgflow.simulate(SWING), MEASURES)
    assert (np.abs(during.value - exact) <= during.error).all() and during.error.max() < 1e-5
    assert repeated.value.tolist() == pytest.approx(during.value.tolist(), abs=1e-12)


def test_a_long_run_has_errors_only_as_far_as_it_is_checked(monkeypatch):
    monkeypatch.setattr(plan, "FREE_WORK", 0)
    measures = {"early": {"formula": "phi", "at": 0, "before": 2}, "late": {"formula": "phi", "at": 0}}
    result = kgflow.simulate(SWING | {"measures": measures})
    early, late = measure_table(result).itertuples()
    assert early.error < 1e-6 and np.isnan(late.error) and "`verify: full`" in late.note
    assert late.value == pytest.approx(np.cos(80), abs=1e-8)
    assert measure_table(result, verify="full").error.notna().all()


def planned(tmp_path, measure=MEASURES["omega"], row=None, **rest):
    config = {
        "scenarios": {"a": SWING | {"measures": {"m": measure}} | rest},
        "sweeps": {"s": {"scenario": "a", "vary": {"potential.mass": [1, 2]}}},
        "expect": [{"value": 1, "tolerance": 0.1} | row] if row else [],
    }
    return load_plan([write_config(tmp_path, config)])


@pytest.mark.parametrize(
    ("measure", "message"),
    [
        ({"formula": "psi", "at": 0}, r"yaml:\d+ scenarios.a.measures.m.formula: `psi` is not an allowed name"),
        ({"formula": "phi"}, "measures.m: it does not say where"),
        ({"formula": "phi", "at": 9}, "m.at: 9 is outside the domain"),
        ({"formula": "phi", "at": 0, "after": 40}, "m.after: the run ends at t = 40"),
        ({"formula": "phi", "at": 0, "take": "last_above"}, "has no `level`"),
        ({"formula": "phi", "over": "intergal"}, "did you mean `integral`"),
    ],
)
def test_a_bad_measure_is_refused_at_its_place(tmp_path, measure, message):
    with pytest.raises(ConfigError, match=message):
        planned(tmp_path, measure)


def test_a_measures_parameter_is_not_idle_but_a_doubtful_pi_is_named(tmp_path):
    assert planned(tmp_path, {"formula": "g*pi*sin(PI*x)", "at": 0}, parameters={"g": 2}).warnings == []
    (warning,) = planned(tmp_path, {"formula": "phi/(2*pi)", "at": 0}).warnings
    assert "write `PI`" in warning


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ({"scenario": "b", "measure": "m"}, r"yaml:\d+ expect.0.scenario: the config has no scenario `b`"),
        ({"scenario": "a", "measure": "n"}, "has no measure `n`; use one of: m"),
        ({"scenario": "a", "feature": "critical_speed"}, "a scenario has no `critical_speed`"),
        ({"sweep": "s", "feature": "critical_speed"}, "the sweep has none"),
        ({"sweep": "s", "measure": "m"}, "does not say which run"),
        ({"sweep": "s", "measure": "m", "member": {"potential.mass": 1.4}}, "the nearest has 1"),
        ({"sweep": "s", "outcome": "fate", "value": "captrue"}, "did you mean `capture`"),
        ({"scenario": "a", "measure": "m", "tolerance": None}, "`tolerance` is missing"),
    ],
)
def test_a_row_that_names_nothing_real_is_refused(tmp_path, row, message):
    with pytest.raises(ConfigError, match=message):
        planned(tmp_path, row=row)
