"""The main tables of a study, for a manuscript."""

import pandas as pd

from kgflow.pipeline.job import Job
from kgflow.plots.latex import latex_table
from kgflow.storage.tables import read_table
from kgflow.support.files import write_text

# The columns that fit across a page, where not all do.
_COLUMNS = {
    "intensity": ["mean", "std", "median", "iqr", "skewness", "kurtosis"],
    "phase_space_summary": ["phi_mean", "phi_std", "velocity_mean", "velocity_std", "correlation"],
    "entropy_summary": ["weight", "measure", "initial", "final", "mean", "std"],
    "health": ["check", "value", "limit", "status"],
    "kruskal_wallis": ["epsilon_squared", "h", "groups", "count", "error"],
}


def _for_print(name: str, table: pd.DataFrame, labels: dict[str, str]) -> pd.DataFrame:
    def labelled(group: str) -> str:
        """A scenario, or in a comparison `SCENARIO: FIELD`."""
        scenario, _, field = group.rpartition(": ")
        return labels[group] if group in labels else f"{labels[scenario]}: {field}"

    table = table.drop(columns="label", errors="ignore")
    for column in {"scenario", "first", "second"} & set(table):
        table[column] = table[column] if name == "claims" else table[column].map(labelled)
    return table[[column for column in table if column in ("scenario", "field", *_COLUMNS.get(name, table))]]


def main(job: Job) -> None:
    for source, output in zip(job.inputs, job.outputs, strict=True):
        write_text(output, latex_table(_for_print(source.stem, read_table(source), job.settings["labels"])))
