import pandas as pd
import pytest
from helpers import DEFAULT, PAPER, QUICK, jobs, kgflow, scenario, snakemake, write_config
from reference.scattering import stored

RESONANCE = DEFAULT["sweeps"]["resonance"]
OUTCOMES = "results/sweeps/s/outcomes.csv"


def configure(folder, **changes):
    sweep = {"scenario": "collision", "set": RESONANCE["set"]} | changes
    write_config(folder, {"scenarios": {"collision": PAPER["collision"]}, "sweeps": {"s": sweep}, **QUICK})


def computed(folder):
    return sum(int(path.read_text().split()[0]) for path in folder.glob("results/sweeps/s/chunks/*.txt"))


@pytest.mark.slow
def test_the_shipped_sweep_finds_the_windows_and_joins_the_report(default_run):
    assert "simulate_scenario" not in jobs(snakemake(default_run, "sweeps", "convergence"))
    folder = default_run / "results/sweeps/resonance"
    outcomes, windows = (pd.read_csv(folder / f"{name}.csv") for name in ("outcomes", "windows"))
    assert list(outcomes)[:4] == ["initial.velocity", "outcome", "bounces", "escape_velocity"] and len(outcomes) == 1000
    reference, two = stored(), windows[windows["bounces"] == 2][:10]
    found = pd.concat([two, windows[windows["feature"] == "critical_speed"]])
    expected = [*reference["two_bounce_windows"], [reference["critical_speed"]] * 2]
    uncertainties = found[["low_uncertainty", "high_uncertainty"]].to_numpy()
    assert (abs(found[["low", "high"]].to_numpy() - expected) < uncertainties).all() and uncertainties.max() <= 2e-5
    assert two["number"].tolist() == list(range(1, 11)) and set(found["error_basis"]) == {"rerun"}
    assert two["mode_frequency"].iloc[0] == pytest.approx(1.5**0.5)
    assert two["frequency"].iloc[0] == pytest.approx(1.5**0.5, rel=0.02)
    assert {path.name for path in folder.glob("figures/*.png")} == {"centre.png", "escape.png", "periods.png"}
    assert not jobs(snakemake(default_run, "-n"))  # `sweeps` has brought the report up to date
    renamed = write_config(default_run, DEFAULT, "renamed.yaml")
    assert set(jobs(snakemake(default_run, "-n", "--configfile", renamed))) == {"write_report", "all"}
    page = (default_run / "results/report.html").read_text(encoding="utf-8")
    assert 'id="sweeps"' in page and 'id="convergence"' in page and len(page) < 25e6


@pytest.mark.slow
def test_only_missing_members_are_computed_and_chunking_changes_nothing(tmp_path):
    configure(tmp_path, vary={"initial.velocity": [0.2, 0.3, 1.2]}, chunks=1)
    kgflow(tmp_path, "run", OUTCOMES, "-c1")
    # As a kill leaves it: the last line cut short.
    (store,) = tmp_path.glob("results/sweeps/s/members/*/*.jsonl")
    store.write_bytes(store.read_bytes()[:-9])
    wider = {"initial.velocity": [0.2, 0.25, 0.3, 1.2, 0.4]}
    configure(tmp_path, vary=wider, chunks=1)
    kgflow(tmp_path, "run", OUTCOMES, "-c1")
    assert computed(tmp_path) == 3
    table = pd.read_csv(tmp_path / OUTCOMES)
    assert table["status"].tolist() == ["ok", "ok", "ok", "failed", "ok"]
    assert "speed of light" in table["reason"][3]

    (fresh := tmp_path / "fresh").mkdir()
    configure(fresh, vary=wider, chunks=3)
    kgflow(fresh, "run", OUTCOMES, "-c2")
    assert (fresh / OUTCOMES).read_text() == (tmp_path / OUTCOMES).read_text()


def test_two_keys_give_their_product_and_any_start_gives_summaries(tmp_path):
    runaway = scenario({"type": "formula", "V": "phi^2 / 2 - g * phi^4", "parameters": {"g": 0}}, "gaussian")
    sweeps = {
        "s": {
            "scenario": "collision",
            "set": RESONANCE["set"],
            "vary": {"damping": [0, 0.05], "initial.velocity": [0.3, 0.4]},
        },
        "plain": {"scenario": "pulse", "vary": {"potential.parameters.g": [0, 5], "initial.amplitude": [1, 2]}},
    }
    write_config(
        tmp_path, {"scenarios": {"collision": PAPER["collision"], "pulse": runaway}, "sweeps": sweeps, **QUICK}
    )
    assert "Sweep plain: 2 finished, 2 blew up" in kgflow(tmp_path, "run", "sweeps")
    assert pd.read_csv(tmp_path / OUTCOMES)["outcome"].tolist()[:2] == ["escape", "escape"]
    plain = pd.read_csv(tmp_path / "results/sweeps/plain/outcomes.csv")
    assert plain["energy"][:2].tolist() == pytest.approx([1.5666427, 4 * 1.5666427])
    assert plain["energy_error"][0] < 1e-9 and "blew up at t" in plain["reason"][2]
    assert (tmp_path / "results/sweeps/s/figures/map.pdf").exists()
    assert (tmp_path / "results/sweeps/plain/figures/summary.pdf").exists()


def test_a_hundred_thousand_members_make_few_jobs(tmp_path):
    configure(tmp_path, vary={"initial.velocity": {"from": 0.1, "to": 0.3, "count": 100_000}})
    assert 2 < jobs(kgflow(tmp_path, "run", "sweeps", "-n"))["run_chunk"] <= 64
