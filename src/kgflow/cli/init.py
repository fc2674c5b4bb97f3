"""`kgflow init`."""

import re
from argparse import Namespace
from pathlib import Path

from kgflow.cli.schema import schema_text
from kgflow.errors import ConfigError, StorageError
from kgflow.support.files import write_text
from kgflow.support.provenance import workflow_root
from kgflow.support.text import quoted

_SCHEMA_LINE = "# yaml-language-server: $schema=config.schema.json\n#\n"


def _shipped(name: str) -> str:
    return (workflow_root() / name).read_text(encoding="utf-8")


def _example(name: str) -> str:
    known = sorted(path.stem for path in (workflow_root() / "examples").glob("*.yaml"))
    if (stem := name.removesuffix(".yaml").lower().replace("-", "_")) not in known:
        raise ConfigError.at("--example", f"there is no example {quoted(name)}; use one of: {', '.join(known)}.")
    return _SCHEMA_LINE + re.sub(r"(?m)^results_dir: .*\n", "", _shipped(f"examples/{stem}.yaml"))


def _config(arguments: Namespace) -> str:
    if arguments.example is not None:
        return _example(arguments.example)
    if arguments.blank:
        return _shipped("workflow/templates/blank.yaml")
    return _shipped("config.yaml").replace("$schema=workflow/", "$schema=")


def main(arguments: Namespace) -> None:
    folder, files = Path(arguments.folder), {}
    only_adds_rules = arguments.snakefile and not arguments.blank and arguments.example is None
    if not (only_adds_rules and (folder / "config.yaml").exists()):
        files[folder / "config.yaml"] = _config(arguments)
    if arguments.snakefile:
        files[folder / "Snakefile"] = _shipped("workflow/templates/own_rules.smk")
    for path in files:
        if path.exists():
            raise StorageError(f"{path}: exists already and was left as it is; remove it, or name another folder.")
    write_text(folder / "config.schema.json", schema_text())
    for path, text in files.items():
        write_text(path, text)
    them = "them" if len(files) > 1 else "it"
    print(
        f"Wrote {' and '.join(map(str, files))}. Edit {them}, then run `kgflow check` and `kgflow run` in that folder."
    )
