"""Scenarios and commands that many tests use."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import yaml

ROOT = Path(__file__).parent.parent
DATA = ROOT / "tests" / "data"
KGFLOW = [sys.executable, "-m", "kgflow"]
DEFAULT = yaml.safe_load((ROOT / "config.yaml").read_text(encoding="utf-8"))
PAPER = DEFAULT["scenarios"]
QUICK = {"figures": {"dpi": 50}, "animation": {"width": 240, "height": 150}}


def scenario(potential="phi4", initial="kink", half=30, points=512, end=10, snapshots=11, boundary="auto", **rest):
    grid = {"x_min": -half, "x_max": half, "points": points, "boundary": boundary}
    return {
        "potential": potential,
        "initial": initial,
        "grid": grid,
        "time": {"end": end, "snapshots": snapshots},
        **rest,
    }


def fields(result):
    """x as a row, t as a column, and φ."""
    return result.x.values, result.t.values[:, None], result.phi.values


def breather(x, t, omega=0.5, speed=0.0):
    gamma, eta = 1 / np.sqrt(1 - speed**2), np.sqrt(1 - omega**2)
    return 4 * np.arctan(eta / omega * np.cos(omega * gamma * (t - speed * x)) / np.cosh(eta * gamma * (x - speed * t)))


def write_config(folder, config, name="config.yaml"):
    (folder / name).write_text(yaml.safe_dump(config, sort_keys=False, allow_unicode=True), encoding="utf-8")
    return folder / name


def call(command, folder, ok=True, env=None, **options):
    """Everything that the command printed."""
    done = subprocess.run(
        command,
        cwd=folder,
        env=os.environ | (env or {}),
        text=True,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        **options,
    )
    assert (done.returncode == 0) == ok, done.stdout[-4000:]
    assert "Traceback" not in done.stdout, done.stdout[-4000:]
    return done.stdout


def kgflow(folder, *words, **options):
    return call([*KGFLOW, *words], folder, **options)


def snakemake(folder, *words, **options):
    return call([sys.executable, "-m", "snakemake", "-s", ROOT / "Snakefile", "-c2", *words], folder, **options)


def jobs(output):
    """The count of each rule in Snakemake's table of jobs, which a real run leaves in the log that it names."""
    if log := re.search(r"^Full log: (.+)$", output, re.MULTILINE):
        output = Path(log[1]).read_text(encoding="utf-8")
    assert "Job stats:" in output or "Nothing to be done" in output, output[-4000:]
    table = output.partition("Job stats:")[2].partition("total")[0]
    return {rule: int(count) for rule, count in re.findall(r"^(\w+) +(\d+)$", table, re.MULTILINE)}


def edited_kgflow(folder, source, addition):
    """The environment in which commands use a copy of the package, with text added to one of its files."""
    shutil.copytree(ROOT / "src/kgflow", folder / "src/kgflow", dirs_exist_ok=True)
    shutil.copytree(ROOT / "workflow", folder / "workflow", dirs_exist_ok=True)
    with (folder / "src/kgflow" / source).open("a", encoding="utf-8") as file:
        file.write(addition)
    return {"PYTHONPATH": str(folder / "src")}


def moving_kink(velocity=0.2, **changes):
    """A scenario that costs next to nothing."""
    return scenario("phi4", {"type": "kink", "velocity": velocity}, 20, 128, 2, 5) | changes


def starting_from(path):
    return moving_kink(initial={"type": "file", "path": str(path)})


def files_in(folder):
    """Each file's content and date."""
    paths = (path for path in folder.rglob("*") if path.is_file())
    return {path.relative_to(folder).as_posix(): (path.read_bytes(), path.stat().st_mtime_ns) for path in paths}


def formula(potential):
    return {"type": "formula", "V": potential}


def cube(half, points, dimensions, **rest):
    """A line, a square or a cube about the origin."""
    ends = {f"{axis}_{end}": sign * half for axis in "xyz"[:dimensions] for end, sign in (("min", -1), ("max", 1))}
    return ends | {"points": points} | rest


def ball(radius, points, dimensions, **rest):
    return {"geometry": "radial", "dimensions": dimensions, "r_max": radius, "points": points} | rest
