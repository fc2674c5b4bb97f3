"""Writing the archive."""

import json
import os
import shutil
import stat
import subprocess
import sys
import zipfile
from collections.abc import Mapping
from pathlib import Path

from kgflow.errors import StorageError
from kgflow.pipeline.export.checksums import checksum_of
from kgflow.pipeline.export.methods import bibtex, methods_text
from kgflow.pipeline.export.software import own_lock, own_wheel
from kgflow.pipeline.export.study_files import Content, config_files, further_files, results_name
from kgflow.pipeline.freshness.archives import RETIRED
from kgflow.pipeline.freshness.identity import Identities
from kgflow.pipeline.freshness.records import Ledger
from kgflow.pipeline.job import own_snakefile
from kgflow.pipeline.plan.load import load_plan
from kgflow.support.files import atomic
from kgflow.support.provenance import workflow_root

CHECKSUMS = "checksums.json"
_NUMBERS = (".csv", ".tsv", ".txt", ".dat", ".json", ".npy")  # other formats may hold a date
_EXECUTABLE, _PLAIN = 0o100755, 0o100644
_README = """\
# A kgflow study

    python3 run

regenerates the study, and says whether its numbers match those that were exported. Then open `{results}/report.html`.
It needs Python 3.11 to 3.13 on Linux or macOS, and a network to fetch the pinned libraries into `.venv`.

| file | holds |
|---|---|
| `config.yaml` | the study |
| `methods.md`, `references.bib` | what was run, and what to cite |
| `checksums.json` | the SHA-256 of each table, and of the variables of each NetCDF file |
| `{wheel}` | the kgflow that exported it, with its source |
| `envs/` | the versions of the libraries |

`python3 run kgflow --help` gives the other commands.
"""


def _ask_workflow(config: Path, *words: str) -> str:
    command = [sys.executable, "-P", "-m", "kgflow", "run", str(config), *words]
    done = subprocess.run(command, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True, errors="replace")
    if done.returncode:
        raise StorageError(done.stdout.strip())
    return done.stdout


def _require_up_to_date(config: Path, results: Path, own_outputs: list[str]) -> None:
    """Each of kgflow's tables and NetCDF files is an input of the report, or is made with one."""
    if "Nothing to be done" not in _ask_workflow(config, str(results / "report.html"), *own_outputs, "--dry-run"):
        words = "kgflow run" if config == Path("config.yaml") else f"kgflow run {config}"
        raise StorageError(f"{results}: the results are missing or out of date; run `{words}`, and export again.")


def _own_outputs(config: Path, ledger: Ledger) -> list[str]:
    """The files that the study's own rules make by default."""
    rows = (
        (line.split("\t") for line in _ask_workflow(config, "--summary").splitlines()) if own_snakefile(Path()) else ()
    )
    paths = [row[0] for row in rows if len(row) > 4 and row[0] != "output_file" and Path(row[0]).is_file()]
    return [path for path in paths if not ((name := ledger.name(path)) and ledger.record(name))]


def _name_in_archive(path: str, ledger: Ledger, results: str) -> str:
    """From the archive's folder of results."""
    return ledger.name(path) or os.path.relpath(path, results)


def _numbers_in(ledger: Ledger, left_out: list[str]) -> list[str]:
    """The names of the tables and NetCDF files. A scenario's part of a table is in the whole one."""
    folders = tuple(f"{folder}/" for folder in (RETIRED, *left_out))
    names = [name for name in ledger.recorded() if ledger.exists(name) and not name.startswith(folders)]
    parts = [name for name in names if ledger.exists(f"{Path(name).parent}.csv")]
    numbers = sorted(name for name in set(names) - set(parts) if name.endswith((".csv", ".nc")))
    if edited := [name for name in numbers if not ledger.wrote(name)]:
        raise StorageError(f"{ledger.results / edited[0]}: it was edited; delete it, run again, and export again.")
    return numbers


def _write_zip(path: Path, files: Mapping[str, Content]) -> None:
    with atomic(path) as partial, zipfile.ZipFile(partial, "w") as archive:
        for name, content in files.items():
            entry = zipfile.ZipInfo(name)  # without a date, so that the same study gives the same archive
            entry.compress_type = zipfile.ZIP_DEFLATED
            entry.external_attr = (_EXECUTABLE if _is_executable(name, content) else _PLAIN) << 16
            if not isinstance(content, Path):
                archive.writestr(entry, content)
                continue
            entry.file_size = content.stat().st_size
            with content.open("rb") as source, archive.open(entry, "w") as target:
                shutil.copyfileobj(source, target)


def _is_executable(name: str, content: Content) -> bool:
    return name == "run" or (isinstance(content, Path) and bool(content.stat().st_mode & stat.S_IXUSR))


def _refuse_foreign_file(path: Path) -> None:
    """An earlier export may be replaced."""
    if path.suffix.lower() != ".zip":
        raise StorageError(f"{path}: the archive is a ZIP file; end its name in .zip.")
    if path.exists() and not (zipfile.is_zipfile(path) and zipfile.Path(path, CHECKSUMS).exists()):
        raise StorageError(f"{path}: exists already, and is no exported study; remove it, or choose another name.")


def export_study(path: Path, config: Path, included: list[str]) -> list[str]:
    """Returns what to tell the user."""
    _refuse_foreign_file(path)
    plan = load_plan([config])
    files = further_files(plan, included) | config_files(plan, config)
    ledger, results = Ledger(plan.origins.results), results_name(plan)
    _require_up_to_date(config, ledger.results, own_outputs := _own_outputs(config, ledger))
    made = [folder for folder in plan.extra_folders if Identities(plan).is_complete(ledger, folder)]
    left_out = [folder for folder in plan.extra_folders if folder not in made]
    sweeps = [name for name in plan.sweeps if f"sweeps/{name}" in made]
    targets = [
        "all",
        *["convergence"] * ("convergence" in made),
        *["modes"] * ledger.exists("accurate/stats/modes.csv"),
    ]
    targets += [f"{Path(results)}/sweeps/{name}/figures" for name in sweeps]
    checksums = {name: checksum_of(ledger.results / name) for name in _numbers_in(ledger, left_out)}
    comparable = [path for path in own_outputs if Path(path).suffix in _NUMBERS and not Path(path).is_absolute()]
    checksums |= {_name_in_archive(path, ledger, results): checksum_of(Path(path)) for path in comparable}
    (wheel_name, wheel), methods = own_wheel(), methods_text(plan, sweeps)
    files |= {
        "run": workflow_root() / "run",
        "README.md": _README.format(results=results, wheel=wheel_name),
        "methods.md": methods,
        "references.bib": bibtex(methods),
        CHECKSUMS: json.dumps({"results_dir": results, "targets": targets, "results": checksums}, indent=1),
        wheel_name: wheel,
        "envs/requirements-core.txt": own_lock(),
        "envs/requirements-uv.txt": workflow_root() / "envs/requirements-uv.txt",
    }
    _write_zip(path, files)
    lines = [f"The sweep {name} has not been run, and has no checksums." for name in plan.sweeps if name not in sweeps]
    if others := [path for path in own_outputs if path not in comparable]:
        lines.append(f"{len(others)} of your rules' files, such as {others[0]}, will be made again but not compared.")
    return [
        *lines,
        f"Wrote {path}, with the checksums of {len(checksums)} results. Unpacked, `python3 run` checks them.",
    ]
