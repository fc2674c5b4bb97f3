"""Plots, curves, events and blow-ups in the workflow."""

import numpy as np
import pytest
from helpers import QUICK, jobs, kgflow, moving_kink, scenario, snakemake, write_config

from kgflow import open_result
from kgflow.storage.tables import read_table

CENTRE = {"centre": {"formula": "phi", "at": 0}}
POLE = scenario(
    {"type": "formula", "V": "-phi^4/4"},
    {"type": "formula", "phi": "1/sqrt(2)", "pi": "1/sqrt(8)"},
    4,
    16,
    5,
    6,
    "periodic",
)
POLE["measures"] = {"large": {"formula": "phi", "at": 0, "take": "first_above", "level": 4}}  # φ = √2/(2 − t)


def test_a_bad_plot_gets_its_line_before_any_job(tmp_path):
    plots = {
        "a": {"kind": "spacetime", "formula": "ph"},
        "b": {"kind": "curves", "scenario": "kinq"},
        "c": {"kind": "map"},
    }
    path = write_config(tmp_path, {"scenarios": {"kink": moving_kink()}, "plots": plots})
    output, lines = kgflow(tmp_path, "check", ok=False), [line.strip() for line in path.read_text().splitlines()]
    for key, line in (("a.formula", "formula: ph"), ("b.scenario", "scenario: kinq"), ("c.kind", "kind: map")):
        assert f"config.yaml:{lines.index(line) + 1} plots.{key}: " in output


@pytest.mark.slow
def test_editing_a_plot_redraws_that_one_alone(tmp_path):
    plots = {
        "density": {"kind": "spacetime", "scenario": "slow", "formula": "energy_density"},
        "film": {"kind": "animation", "scenario": "fast", "formula": "pi"},
        "centres": {"kind": "curves", "measure": "centre", "title": "<b>Centres</b>"},
        "speeds": {"kind": "sweep"},
        "family": {"kind": "curves", "sweep": "speeds"},
    }
    scenarios = {"slow": moving_kink(0.1, measures=CENTRE), "fast": moving_kink(0.6, measures=CENTRE)}
    sweeps = {"speeds": {"scenario": "slow", "vary": {"initial.velocity": [0.1, 0.3, 0.6]}}}
    config = {"scenarios": scenarios, "sweeps": sweeps, "plots": plots, **QUICK}
    write_config(tmp_path, config)
    snakemake(tmp_path)
    folder = tmp_path / "results/plots"
    assert {path.name for path in folder.iterdir()} == {f"{n}.{s}" for n in plots for s in ("png", "pdf", "csv")} | {
        "film.gif"
    }
    for table, speed in (
        (read_table(folder / "centres.csv").query("scenario == 'fast'"), 0.6),
        (read_table(folder / "family.csv")[:201], 0.1),
    ):
        assert table["value"].tolist() == pytest.approx(
            np.tanh(-speed * table["t"] / np.sqrt(2 - 2 * speed**2)), abs=1e-3
        )
    assert "&lt;b&gt;Centres" in (tmp_path / "results/report.html").read_text(encoding="utf-8")
    plots["density"]["scale"] = "log"
    write_config(tmp_path, config)
    assert jobs(snakemake(tmp_path)) == {"draw_plot": 1, "write_report": 1, "all": 1}


@pytest.mark.slow
def test_a_run_that_stops_is_finished_and_one_that_blows_up_keeps_its_results(tmp_path):
    stopped = POLE | {"time": {"end": 5, "snapshots": 6, "series": 51, "stop": "large"}}
    write_config(tmp_path, {"scenarios": {"stopped": stopped}, **QUICK})
    snakemake(tmp_path, "all", "convergence")
    result = open_result(tmp_path / "results/accurate/data/stopped.nc")
    assert (
        result.t[:-1].values.tolist() == [0, 1] and result.series_t[-1] == result.t[-1] and len(result.series_t) == 18
    )
    write_config(tmp_path, {"scenarios": {"stopped": stopped, "pole": POLE}, **QUICK})
    assert "scenarios.pole: the field blew up at t = " in snakemake(tmp_path, ok=False)
    table = read_table(tmp_path / "results/accurate/stats/measures.csv")
    assert table["measure"].tolist() == ["large", "large", "blow_up_time"]
    assert (np.abs(table["value"] - [2 - 2**0.5 / 4, 2 - 2**0.5 / 4, 2]) <= table["error"]).all()
    assert (tmp_path / "results/report.html").exists()
