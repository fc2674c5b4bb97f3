"""Make every file in envs/ from pyproject.toml: `./run python scripts/lock.py [--upgrade]`.

Existing pins are kept unless --upgrade is given.
"""

import re
import subprocess
import sys
import tomllib
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
ENVS = ROOT / "envs"
LOCK = ENVS / "requirements.txt"
HEADER = "# Made by scripts/lock.py from pyproject.toml. Do not edit.\n"
CONDA = ["python=3.11.7", "pip=24.0"]
# What each conda file leaves out of the project's dependencies.
OMITTED = {"solver": {"snakemake", "matplotlib", "jinja2", "pillow"}, "analysis": {"snakemake"}}


def resolve(*arguments: str, stdin: str | None = None) -> str:
    command = ["uv", "pip", "compile", "--quiet", "--universal", "--python-version", "3.11"]
    command += ["--no-header", "--no-annotate", *arguments]
    return subprocess.check_output(command, cwd=ROOT, input=stdin, text=True)


def write_lock(path: Path, *arguments: str) -> None:
    text = resolve("--generate-hashes", "-o", str(path), *arguments, *sys.argv[1:])
    path.write_text(HEADER + (text or path.read_text()))


def write_conda(name: str, dependencies: list[str]) -> None:
    """Conda supplies Python and pip the rest, so that the versions are exactly the lock's."""
    wanted = [d for d in dependencies if re.split(r"[^\w-]", d)[0].lower() not in OMITTED[name]]
    pins = ENVS / f".{name}.txt"
    resolve("-", "-c", str(LOCK), "-o", str(pins), stdin="\n".join(wanted))
    # Not `nodefaults`: conda 26.7 takes it for a channel, which a mirror of conda-forge lacks.
    lines = ["channels:", "  - conda-forge", "dependencies:"]
    lines += [f"  - {spec}" for spec in CONDA] + ["  - pip:"]
    lines += [f'      - "{pin}"' for pin in pins.read_text().splitlines()]
    pins.unlink()
    (ENVS / f"{name}.yaml").write_text(HEADER + "\n".join(lines) + "\n")


def main() -> None:
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    development = ["pyproject.toml", "--extra", "dev"]
    write_lock(LOCK, *development)
    for extra in project["optional-dependencies"].keys() - {"dev"}:
        write_lock(ENVS / f"requirements-{extra}.txt", *development, "--extra", extra, "-c", str(LOCK))
    write_lock(ENVS / "requirements-core.txt", "pyproject.toml", "--group", "build", "-c", str(LOCK))
    write_lock(ENVS / "requirements-uv.txt", "--group", "uv", "-c", str(LOCK))
    write_lock(ENVS / "cf-checker.txt", "--group", "cf")
    for name in OMITTED:
        write_conda(name, project["dependencies"])


if __name__ == "__main__":
    main()
