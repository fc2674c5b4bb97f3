"""Each released example shows what its comment says. CI holds all of examples/ to their rows of `expect`."""

import numpy as np
import pytest
import yaml
from helpers import DATA

import kgflow
from kgflow import analysis


def run(example, name):
    text = (DATA / f"released/572ae29/examples/{example}.yaml").read_text(encoding="utf-8")
    case = yaml.safe_load(text)["scenarios"][name]
    result = kgflow.simulate(case)
    assert result.phi.shape == (case["time"]["snapshots"], case["grid"]["points"])
    assert result.t[-1] == case["time"]["end"]
    assert "warning" not in set(analysis.check_health(result)["status"])
    tracks = analysis.soliton_tracks(result)
    return result, analysis.soliton_summary(tracks, analysis.find_bounces(tracks))


def test_phi6_kinks_bounce():
    assert run("phi6_collision", "phi6_collision")[1]["bounces"].tolist() == [1, 1]


def test_the_oscillon_lasts_and_rings_below_the_mass_gap():
    result, solitons = run("oscillon", "oscillon")
    spectrum = analysis.frequency_spectrum(result)
    assert 1 < spectrum["omega"][spectrum["amplitude"].idxmax()] < np.sqrt(2)
    assert solitons[["kind", "last_seen"]].to_numpy().tolist() == [["lump", 120]]


def test_the_fluxon_reaches_the_predicted_speed():
    assert run("fluxon", "fluxon")[1]["final_velocity"].tolist() == pytest.approx([0.618], rel=0.01)


@pytest.mark.parametrize(("name", "turns", "speed"), [("slow", 1, -0.2), ("fast", 0, 0.5)])
def test_the_impurity_turns_back_only_the_slow_kink(name, turns, speed):
    (kink,) = run("impurity", name)[1].itertuples()
    assert (kink.turns, kink.final_velocity) == (turns, pytest.approx(speed, abs=0.02))
