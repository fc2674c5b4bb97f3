"""Install kgflow outside the checkout, and compare its results with the checkout's.

    ./run snakemake --cores 2 && ./run python scripts/package_check.py

The sdist, by way of the wheel that is built from it, runs the whole default study. The git URL builds the same wheel
but for its commit, so it runs one scenario. It gives the last commit, so commit first.
"""

import os
import subprocess
import sys
import tempfile
import zipfile
from pathlib import Path

import xarray

ROOT = Path(__file__).resolve().parent.parent
RESULTS = ROOT / "results"
ONE_RUN = "accurate/data/kink.nc"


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


def inactive_environment() -> dict[str, str]:
    kept = {key: value for key, value in os.environ.items() if key not in ("VIRTUAL_ENV", "PYTHONPATH")}
    return kept | {"PATH": os.defpath}


def install_and_run(source: str, folder: Path, *targets: str) -> Path:
    """In an environment of its own, which is not activated. Returns the folder of results."""
    folder.mkdir()
    programs = folder / "env" / "bin"
    run("uv", "venv", "--python", sys.executable, "env", folder=folder)
    # The lock only constrains versions here, so a dependency missing from pyproject.toml is noticed.
    lock = (ROOT / "envs/requirements.txt").read_text().splitlines()
    (folder / "pins.txt").write_text("\n".join(line.rstrip(" \\") for line in lock if line[:1].isalnum()))
    install = ["uv", "pip", "install", "--python", programs / "python", "-c", "pins.txt"]
    run(*install, source, folder=folder)
    run(programs / "kgflow", "init", folder=folder, env=inactive_environment())
    run(programs / "kgflow", "run", *targets, folder=folder, env=inactive_environment())
    return folder / "results"


def last_commit() -> str:
    return subprocess.check_output(["git", "rev-parse", "HEAD"], cwd=ROOT, text=True).strip()


def check_sdist(folder: Path) -> None:
    run("uv", "build", "--out-dir", folder, folder=ROOT)  # the sdist, and then a wheel from the sdist alone
    results = install_and_run(str(next(folder.glob("*.whl"))), folder / "from the sdist, déjà")
    ours, theirs = contents(RESULTS), contents(results)
    if different := sorted(str(path) for path in ours.keys() | theirs.keys() if ours.get(path) != theirs.get(path)):
        sys.exit(f"From the sdist, these differ from the checkout's: {', '.join(different)}")
    if last_commit() not in (results / "report.html").read_text(encoding="utf-8"):
        sys.exit("From the sdist, the report does not name the commit.")
    print(f"From the sdist, all {len(ours)} tables, figures and GIFs equal the checkout's.")


def check_git_url(folder: Path) -> None:
    results = install_and_run(f"git+{ROOT.as_uri()}", folder / "git", f"results/{ONE_RUN}")
    ours, theirs = xarray.load_dataset(RESULTS / ONE_RUN), xarray.load_dataset(results / ONE_RUN)
    if not ours.equals(theirs):
        sys.exit(f"From a git URL, {ONE_RUN} differs from the checkout's.")
    if theirs.attrs["commit"] != last_commit():
        sys.exit(f"From a git URL, {ONE_RUN} names the commit {theirs.attrs['commit']}.")
    print(f"From a git URL, {ONE_RUN} equals the checkout's and names the commit.")


def check_export(folder: Path) -> None:
    """The installed kgflow exports a study of the gallery, which then runs on a PATH without kgflow or uv."""
    kgflow, study, unpacked = folder / "git/env/bin/kgflow", folder / "study", folder / "unpacked here"
    run(kgflow, "init", study, "--example", "wobble", folder=folder)
    run(kgflow, "run", folder=study)
    run(kgflow, "export", "study.zip", folder=study)
    zipfile.ZipFile(study / "study.zip").extractall(unpacked)
    run(Path(sys.executable).resolve(), unpacked / "run", folder=folder, env=inactive_environment())
    print("An exported study regenerates itself, and matches.")


def main() -> None:
    with tempfile.TemporaryDirectory() as scratch:
        check_sdist(Path(scratch))
        check_git_url(Path(scratch))
        check_export(Path(scratch))


if __name__ == "__main__":
    main()
