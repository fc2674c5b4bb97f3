"""Configs that read their own results."""

import shutil

import pytest
from helpers import DATA, moving_kink, starting_from, write_config

from kgflow import ConfigError
from kgflow.cli.main import main
from kgflow.pipeline.plan.load import load_plan

ARCHIVE = "results/accurate/data/{}.nc"


@pytest.fixture(autouse=True)
def in_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize("reader", [starting_from, lambda path: {"file": str(path)}])
@pytest.mark.parametrize("way", ["absolute", "dots", "link", "linked folder", "hard link"])
def test_a_scenario_may_not_read_its_own_result(tmp_path, reader, way):
    own = tmp_path / ARCHIVE.format("a")
    own.parent.mkdir(parents=True)
    shutil.copy(DATA / "format_1.nc", own)
    (tmp_path / "link.nc").symlink_to(own)
    (tmp_path / "folder").symlink_to(own.parent)
    (tmp_path / "hard.nc").hardlink_to(own)
    paths = {"absolute": own, "dots": "results/accurate/data/../data/a.nc", "link": "link.nc"}
    paths |= {"linked folder": "folder/a.nc", "hard link": "hard.nc"}
    with pytest.raises(ConfigError, match=r"config.yaml:\d+ scenarios.a.*own result"):
        load_plan([write_config(tmp_path, {"scenarios": {"a": reader(paths[way])}})])


def test_a_circle_is_named_beside_the_other_faults(tmp_path):
    scenarios = {"a": {"file": ARCHIVE.format("b")}, "b": {"file": ARCHIVE.format("a")}}
    scenarios |= {"c": starting_from(ARCHIVE.format("a")), "d": starting_from("missing.csv")}
    with pytest.raises(ConfigError) as caught:
        load_plan([write_config(tmp_path, {"scenarios": scenarios})])
    assert [fault.path[1] for fault in caught.value.faults] == ["a", "b", "d"]
    assert "a → b → a" in str(caught.value)


def test_check_accepts_a_start_that_is_still_to_be_made(tmp_path, capsys):
    scenarios = {"c": starting_from(ARCHIVE.format("b")), "b": {"file": ARCHIVE.format("a")}, "a": moving_kink()}
    assert main(["check", str(write_config(tmp_path, {"scenarios": scenarios}))]) == 0
    assert "c: runs after b" in capsys.readouterr().out


def test_such_a_scenario_is_still_checked(tmp_path):
    scenarios = {"a": moving_kink(), "b": starting_from(ARCHIVE.format("a")) | {"drive": "sin(y"}}
    with pytest.raises(ConfigError, match=r"scenarios\.b\.drive"):
        load_plan([write_config(tmp_path, {"scenarios": scenarios})])
