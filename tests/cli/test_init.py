import pytest
import yaml
from helpers import DEFAULT, QUICK, ROOT, kgflow, moving_kink, write_config

from kgflow.cli.main import main
from kgflow.pipeline.plan.load import load_plan


def test_a_blank_study_has_one_scenario_and_nothing_of_the_paper(tmp_path):
    assert main(["init", str(tmp_path), "--blank"]) == 0
    plan = load_plan([tmp_path / "config.yaml"])
    assert len(plan.runs) == 1 and not plan.sweeps and not plan.warnings


def test_an_example_is_the_gallerys_with_its_results_in_the_usual_place(tmp_path, capsys):
    assert main(["init", str(tmp_path), "--example", "Q-balls"]) == 0
    shipped = yaml.safe_load((ROOT / "examples/q_balls.yaml").read_bytes())
    del shipped["results_dir"]
    assert yaml.safe_load((tmp_path / "config.yaml").read_bytes()) == shipped
    assert main(["init", str(tmp_path / "other"), "--example", "../config"]) == 2
    assert "use one of: boundary, " in capsys.readouterr().err and not (tmp_path / "other").exists()


def test_nothing_is_written_if_any_file_is_in_the_way(tmp_path):
    (tmp_path / "Snakefile").write_text("mine")
    assert main(["init", str(tmp_path), "--snakefile"]) == 1
    assert [path.read_text() for path in tmp_path.iterdir()] == ["mine"]


def test_replacing_the_default_scenarios_gives_one_warning(tmp_path):
    plan = load_plan([write_config(tmp_path, DEFAULT | {"scenarios": {"mine": moving_kink()}})])
    (warning,) = (own for own in plan.warnings if " seed: " not in own)
    assert "paper.linear_wave" in warning and "sweeps.resonance" in warning
    assert list(plan.runs) == [("accurate", "mine")]


@pytest.mark.slow
def test_a_snakefile_joins_an_existing_study_and_its_rules_run(tmp_path):
    write_config(tmp_path, {"scenarios": {"mine": moving_kink()}, **QUICK})
    kgflow(tmp_path, "init", "--snakefile")
    kgflow(tmp_path, "run")
    assert float((tmp_path / "results/own/mine_peak.txt").read_text()) == pytest.approx(1, abs=1e-6)
    assert (tmp_path / "results/report.html").exists()
