"""Check every NetCDF file under a folder against the version of the CF conventions that it names.

    ./run python scripts/cf_check.py results

The checker, IOOS's compliance-checker, is installed from envs/cf-checker.txt into a temporary environment.
"""

import re
import subprocess
import sys
import tempfile
from collections import defaultdict
from pathlib import Path

import netCDF4

LOCK = Path(__file__).resolve().parent.parent / "envs/cf-checker.txt"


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


def main(folder: Path) -> None:
    by_version = defaultdict(list)
    for path in sorted(folder.rglob("*.nc")):
        by_version[cf_version(path)].append(path)
    if not by_version:
        sys.exit(f"There is no NetCDF file under {folder}; run the workflow first.")
    with tempfile.TemporaryDirectory() as scratch:
        checker = install_checker(Path(scratch, "env"))
        for version, paths in by_version.items():
            done = subprocess.run([checker, f"--test=cf:{version}", *paths], capture_output=True, text=True)
            if done.returncode:
                sys.exit(f"{done.stdout}{done.stderr}\nNot every file under {folder} follows CF {version}.")
            print(f"{len(paths)} NetCDF files follow CF {version}.")


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    main(Path(sys.argv[1]))
