"""What the report's sections are made from: the config, and the files that the other stages wrote."""

import csv
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from kgflow.config.root import Config
from kgflow.pipeline.plan.model import Plan
from kgflow.plots.report.content import LONGEST_SHOWN, Table, data_url, make_table
from kgflow.storage.tables import read_table

_LARGEST_DOWNLOAD = 1_000_000  # bytes


@dataclass(frozen=True)
class Sources:
    plan: Plan
    results: Path
    inputs: list[Path]  # those of the rule `write_report`. Any other file may be out of date

    @property
    def config(self) -> Config:
        return self.plan.config

    @property
    def studies(self) -> list[str]:
        return self.config.studies

    def has(self, name: str) -> bool:
        """Whether this file of the results is up to date. Every `name` is relative to the results folder."""
        return self.results / name in self.inputs

    def image(self, name: str) -> str:
        return data_url("image/png", (self.results / name).read_bytes())

    def table(self, name: str, **options: Any) -> Table:
        """A table for the macros `grid` and `folded`. Rows that are not shown are only counted."""
        path = self.results / name
        with path.open(encoding="utf-8", newline="") as file:
            rows = sum(1 for _ in csv.reader(file)) - 1
        table = make_table(name, read_table(path, rows=LONGEST_SHOWN + 1), **options)
        table.omitted = rows - len(table.rows)
        if path.stat().st_size <= _LARGEST_DOWNLOAD:
            table.download = data_url("text/csv", path.read_bytes())
        return table
