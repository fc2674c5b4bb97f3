"""A study's config and the files that it reads, under names that hold wherever the archive is unpacked."""

import os
from pathlib import Path

import yaml

from kgflow.config.loading import file_keys
from kgflow.config.yaml_reader import read_document
from kgflow.errors import StorageError
from kgflow.pipeline.export.software import files_under
from kgflow.pipeline.job import own_snakefile
from kgflow.pipeline.plan.inputs import archive_name
from kgflow.pipeline.plan.model import Plan

Content = Path | str | bytes
# The archive's own files and folders.
RESERVED = ("run", "envs", ".venv", "config.yaml", "README.md", "methods.md", "references.bib", "checksums.json")


def _stays_inside(name: str, *taken: str) -> bool:
    """Whether a path can stay as it is written."""
    path = Path(name)
    is_taken = any(path.is_relative_to(other) for other in (*RESERVED, *taken))
    return bool(path.parts) and not (path.is_absolute() or name.startswith("~") or ".." in path.parts or is_taken)


def results_name(plan: Plan) -> str:
    """The folder of results, in the archive."""
    return plan.config.results_dir if _stays_inside(plan.config.results_dir) else "results"


def config_files(plan: Plan, config: Path) -> dict[str, Content]:
    """The config is copied as it is, unless a path in it must change. Then the original is packed too."""
    data, results = read_document(config).data, results_name(plan)
    files: dict[str, Content] = {}
    is_changed = results != plan.config.results_dir
    for number, (container, key) in enumerate(file_keys(data), 1):
        written = container[key]
        source = config.parent / os.path.expanduser(written)  # noqa: PTH111 (never raises)
        if origin := plan.origins.of_file(str(source)):
            container[key] = f"{results}/{archive_name(origin)}"
        else:
            container[key] = written if _stays_inside(written, results) else f"inputs/{number}/{source.name}"
            files[Path(container[key]).as_posix()] = source
        is_changed |= Path(container[key]) != Path(written)
    if not is_changed:
        return files | {"config.yaml": config}
    text = yaml.safe_dump(data | {"results_dir": results}, sort_keys=False, allow_unicode=True, default_flow_style=None)
    heading = "# config.original.yaml, with its paths moved into this folder.\n"
    return files | {"config.yaml": heading + text, "config.original.yaml": config}


def further_files(plan: Plan, included: list[str]) -> dict[str, Content]:
    """The study's own Snakefile, and the files and folders that the user has named."""
    files: dict[str, Content] = {"Snakefile": snakefile} if (snakefile := own_snakefile(Path())) else {}
    for name in included:
        if not Path(name).exists():
            raise StorageError(f"{name}: there is no such file or folder; check the name after --include.")
        if not _stays_inside(name, results_name(plan)):
            raise StorageError(
                f"{name}: it lies outside this folder, among the results, or has the name of one of the archive's own "
                "files; copy it here under another name, and include that."
            )
        files.update(files_under(Path(name), name))
    return files
