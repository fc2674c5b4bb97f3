"""Install kgflow outside the checkout, from a wheel and from a git URL, and compare its results with the checkout's.

    ./run snakemake --cores 2 && ./run python scripts/package_check.py

The git URL gives the last commit, so commit first.
"""

import os
import subprocess
import sys
import tempfile
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
RESULTS = ROOT / "results"


def run(*command: str | Path, folder: Path, **options: object) -> None:
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True, **options)
    if done.returncode:
        sys.exit(f"{' '.join(map(str, command))} failed:\n{done.stderr[-6000:]}")


def contents(results: Path) -> dict[Path, bytes]:
    """Every table, figure and GIF of the two studies. NetCDF files and the report also record their commit."""
    paths = (path for study in ("paper", "accurate") for path in (results / study).rglob("*"))
    return {
        p.relative_to(results): p.read_bytes() for p in paths if p.suffix in (".csv", ".tex", ".png", ".pdf", ".gif")
    }


def check(name: str, source: str, folder: Path) -> None:
    folder.mkdir()
    programs = folder / "env" / "bin"
    run("uv", "venv", "--python", sys.executable, "env", folder=folder)
    # The lock only constrains versions here, so a dependency missing from pyproject.toml is noticed.
    lock = (ROOT / "envs/requirements.txt").read_text().splitlines()
    (folder / "pins.txt").write_text("\n".join(line.rstrip(" \\") for line in lock if line[:1].isalnum()))
    install = ["uv", "pip", "install", "--compile-bytecode", "--python", programs / "python", "-c", "pins.txt"]
    run(*install, source, folder=folder)
    inactive = {key: value for key, value in os.environ.items() if key != "VIRTUAL_ENV"} | {"PATH": os.defpath}
    for command in ("init", "run"):
        run(programs / "kgflow", command, folder=folder, env=inactive)
    ours, theirs = contents(RESULTS), contents(folder / "results")
    if different := sorted(str(path) for path in ours.keys() | theirs.keys() if ours.get(path) != theirs.get(path)):
        sys.exit(f"From {name}, these differ from the checkout's: {', '.join(different)}")
    commit = subprocess.check_output(["git", "rev-parse", "HEAD"], cwd=ROOT).strip()
    if commit not in (folder / "results/report.html").read_bytes():
        sys.exit(f"From {name}, the report does not name the commit.")
    print(f"From {name}, all {len(ours)} tables, figures and GIFs equal the checkout's.")


def main() -> None:
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        run("uv", "build", "--wheel", "--out-dir", folder, folder=ROOT)
        check("a wheel", str(next(folder.glob("*.whl"))), folder / "from a wheel, déjà")
        check("a git URL", f"git+{ROOT.as_uri()}", folder / "git")


if __name__ == "__main__":
    main()
