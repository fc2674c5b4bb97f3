import json
import os
import pty
import re
import subprocess
import sys

import jsonschema
import pytest
import yaml
from helpers import DEFAULT, ROOT, kgflow, scenario, write_config

from kgflow import open_result
from kgflow.cli.schema import json_schema, reference


@pytest.mark.parametrize("command", ["init", "check", "run", "convert", "schema"])
def test_each_command_has_help(tmp_path, command):
    assert f"usage: kgflow {command}" in kgflow(tmp_path, command, "--help")


def test_init_writes_the_default_config_and_never_overwrites(tmp_path):
    kgflow(tmp_path, "init", "new folder")
    path = tmp_path / "new folder/config.yaml"
    assert yaml.safe_load(path.read_text(encoding="utf-8")) == DEFAULT
    path.write_text("mine")
    assert "exists already" in kgflow(tmp_path, "init", "new folder", ok=False)
    assert path.read_text() == "mine"


def test_check_prints_the_plan_and_suggests_a_fast_size(tmp_path):
    write_config(
        tmp_path, {"scenarios": {"prime": scenario(points=1021, snapshots=101, solver={"dt": 0.03})}}, "a.yaml"
    )
    output = kgflow(tmp_path, "check", "a.yaml")
    assert (
        " ".join(output.splitlines()[1].split())
        == "prime accurate antiperiodic rkn6 0.025 400 0.05877 1,021 101 3.3 MB"
    )
    assert "1024 is a fast one nearby" in output


LONG_WORK = """
import time
from kgflow.support.progress import progress

with progress("work") as report:
    time.sleep(2.1)
    report(0.5)
"""


@pytest.mark.parametrize("on_terminal", [None, "stdout", "stderr"])
def test_long_work_shows_a_bar_in_a_terminal_only(on_terminal):
    screen, terminal = pty.openpty()
    streams = {name: terminal if name == on_terminal else subprocess.PIPE for name in ("stdout", "stderr")}
    done = subprocess.run([sys.executable, "-c", LONG_WORK], check=True, **streams)
    assert not done.stdout and not done.stderr  # what a log or a pipe would hold
    if on_terminal:
        os.set_blocking(screen, False)
        assert b"work:  50%" in os.read(screen, 1000)
    os.close(screen)
    os.close(terminal)


def test_the_schema_and_reference_are_those_of_the_models():
    assert json.loads((ROOT / "workflow/config.schema.json").read_text(encoding="utf-8")) == json_schema()
    assert (ROOT / "docs/reference.md").read_text(encoding="utf-8") == reference()


def test_the_schema_accepts_the_shipped_configs_and_catches_mistakes():
    jsonschema.Draft202012Validator.check_schema(json_schema())
    validate = jsonschema.Draft202012Validator(json_schema()).validate
    for path in [ROOT / "config.yaml", *ROOT.glob("examples/*.yaml")]:
        validate(yaml.safe_load(path.read_text(encoding="utf-8")))
    good = scenario({"type": "phi4"}, {"type": "kink"})
    validate({"scenarios": {"a": good}})
    for mistake in ({"dampin": 1}, {"damping": -1}, {"initial": {"type": "kink", "velocity": 1}}):
        with pytest.raises(jsonschema.ValidationError):
            validate({"scenarios": {"a": good | mistake}})


@pytest.mark.slow
def test_check_gives_a_range_that_holds_and_a_run_shows_its_restarts(tmp_path):
    grid = {"x_min": -10, "x_max": 10, "y_min": -10, "y_max": 10, "boundary": "absorbing"}
    initial = {"type": "gaussian", "amplitude": 2, "width": 2, "background": -1}
    case = {"potential": "phi4", "initial": initial, "grid": grid, "time": {"end": 4, "snapshots": 3}}
    write_config(tmp_path, {"scenarios": {"a": case}})
    planned = kgflow(tmp_path, "check")
    assert "absorbing layers cover 89%" in planned
    fewest, most = (int(a) * int(b) for a, b in re.findall(r"(\d+)×(\d+)", planned))
    assert "Restart: in a, the grid proved too coarse" in kgflow(tmp_path, "run", "netcdf")
    assert fewest < open_result(tmp_path / "results/accurate/data/a.nc").phi[0].size <= most
