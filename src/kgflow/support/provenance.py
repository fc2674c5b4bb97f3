"""Which code made a result."""

import platform
import subprocess
import tomllib
from functools import cache
from importlib.metadata import PackageNotFoundError, distributions, version
from pathlib import Path

_PACKAGE = Path(__file__).parent.parent
_RECORDED = "kgflow numpy scipy numba llvmlite rocket-fft sympy netCDF4 xarray pandas matplotlib snakemake"


def workflow_root() -> Path:
    """The folder with the Snakefile: inside an installed wheel, else the checkout."""
    shipped = _PACKAGE / "_workflow"
    return shipped if shipped.is_dir() else _PACKAGE.parent.parent


def _own_version() -> str:
    """Of the code that is running, which a conda environment has not installed."""
    for installed in distributions(name="kgflow", path=[str(_PACKAGE.parent)]):
        return installed.version
    try:
        project = tomllib.loads((workflow_root() / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    except (OSError, KeyError, ValueError):
        project = {}
    return project["version"] if project.get("name") == "kgflow" and "version" in project else version("kgflow")


@cache
def versions() -> dict[str, str]:
    found = {"python": platform.python_version()}
    for name in _RECORDED.split():
        try:
            found[name] = _own_version() if name == "kgflow" else version(name)
        except PackageNotFoundError:
            found[name] = "not installed"
    return found


@cache
def commit() -> str:
    """kgflow's own commit, with `-dirty` for uncommitted edits, or `unknown`."""
    root = workflow_root()
    if (root / "commit").is_file():
        return (root / "commit").read_text()
    if not (root / ".git").exists():
        return "unknown"
    command = ["git", "--no-optional-locks", "describe", "--always", "--abbrev=40", "--exclude=*"]
    edits = ["git", "--no-optional-locks", "status", "--porcelain", "--untracked-files=no"]
    try:
        head, dirty = (
            subprocess.check_output(c, cwd=root, text=True, stderr=subprocess.DEVNULL) for c in (command, edits)
        )
    except (OSError, subprocess.CalledProcessError):
        return "unknown"
    return head.strip() + ("-dirty" if dirty else "")
