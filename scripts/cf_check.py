"""Check every NetCDF file under the given folders against the version of the CF conventions that it names.

    ./run python scripts/cf_check.py results

It adds a small result of each other form: a volume, a radial grid, and two fields in a plane.
The checker, IOOS's compliance-checker, is installed from envs/cf-checker.txt into a temporary environment.
"""

import json
import re
import subprocess
import sys
import tempfile
from collections import defaultdict
from pathlib import Path

import netCDF4

LOCK = Path(__file__).resolve().parent.parent / "envs/cf-checker.txt"
SQUARE = {"x_min": -9, "x_max": 9, "y_min": -9, "y_max": 9, "points": 32}
LUMP = {"potential": "linear", "initial": "gaussian", "time": {"end": 1, "snapshots": 3}}
TWO_FIELDS = {
    "fields": ["phi", "psi"],
    "potential": {"type": "formula", "V": "(phi^2 + psi^2) / 2"},
    "initial": {"type": "formula", "phi": "exp(-(x^2 + y^2) / 4)", "psi_t": "exp(-(x^2 + y^2) / 4)", "psi": "0"},
}
SLICED = {"end": 1, "snapshots": 2, "series": 5, "slices": {"plane": {"y": 0}}}
SAMPLES = {
    "volume": LUMP | {"grid": SQUARE | {"z_min": -9, "z_max": 9, "boundary": {"z": "neumann"}}, "time": SLICED},
    "radial": LUMP | {"grid": {"geometry": "radial", "dimensions": 3, "r_max": 12, "points": 64}},
    "two_fields": TWO_FIELDS | {"grid": SQUARE, "time": SLICED},
}


def cf_version(path: Path) -> str:
    with netCDF4.Dataset(path) as file:
        named = re.search(r"CF-(\d+\.\d+)", getattr(file, "Conventions", ""))
    if not named:
        sys.exit(f"{path} names no version of CF in its `Conventions`.")
    return named[1]


def install_checker(env: Path) -> Path:
    subprocess.run(["uv", "venv", "--quiet", "--python", sys.executable, env], check=True)
    install = ["uv", "pip", "install", "--quiet", "--python", env / "bin/python"]
    subprocess.run([*install, "--no-deps", "--require-hashes", "-r", LOCK], check=True)
    return env / "bin/compliance-checker"


def make_samples(folder: Path) -> list[Path]:
    (folder / "config.yaml").write_text(json.dumps({"scenarios": SAMPLES}), encoding="utf-8")
    command = [sys.executable, "-m", "kgflow", "run", "config.yaml", "netcdf", "--cores", "1"]
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True)
    if done.returncode:
        sys.exit(f"{done.stdout}{done.stderr}\nThe sample results could not be made.")
    return [folder / f"results/accurate/data/{name}.nc" for name in SAMPLES]


def main(folders: list[str]) -> None:
    if not (found := sorted(path for folder in folders for path in Path(folder).rglob("*.nc"))):
        sys.exit(f"There is no NetCDF file under {' or '.join(folders)}; run the workflow first.")
    with tempfile.TemporaryDirectory() as scratch:
        by_version = defaultdict(list)
        for path in [*found, *make_samples(Path(scratch))]:
            by_version[cf_version(path)].append(path)
        checker = install_checker(Path(scratch, "env"))
        for version, paths in by_version.items():
            done = subprocess.run([checker, f"--test=cf:{version}", *paths], capture_output=True, text=True)
            if done.returncode:
                sys.exit(f"{done.stdout}{done.stderr}\nNot every file follows CF {version}.")
            print(f"{len(paths)} NetCDF files follow CF {version}.")


if __name__ == "__main__":
    if len(sys.argv) < 2:
        sys.exit(__doc__)
    main(sys.argv[1:])
