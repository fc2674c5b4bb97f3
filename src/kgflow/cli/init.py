"""`kgflow init`."""

from argparse import Namespace
from pathlib import Path

from kgflow.cli.schema import schema_text
from kgflow.errors import StorageError
from kgflow.support.files import write_text
from kgflow.support.provenance import workflow_root


def main(arguments: Namespace) -> None:
    path = Path(arguments.folder, "config.yaml")
    if path.exists():
        raise StorageError(f"{path}: exists already and was left as it is; remove it, or name another folder.")
    template = (workflow_root() / "config.yaml").read_text(encoding="utf-8")
    write_text(path.with_name("config.schema.json"), schema_text())
    write_text(path, template.replace("$schema=workflow/", "$schema="))
    print(f"Wrote {path}. Edit it, then run `kgflow check` and `kgflow run` in its folder.")
