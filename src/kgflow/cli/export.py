"""`kgflow export`."""

from argparse import Namespace
from pathlib import Path

from kgflow.pipeline.export.archive import export_study


def main(arguments: Namespace) -> None:
    print(*export_study(Path(arguments.archive), Path(arguments.config), arguments.include), sep="\n")
