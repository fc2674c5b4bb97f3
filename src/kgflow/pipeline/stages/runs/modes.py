"""The modes of every scenario's initial condition: their table, the notes on them, and their figure."""

import sys
from typing import Any

from kgflow.errors import ConfigError
from kgflow.physics.setup.modes import modes_of
from kgflow.pipeline.job import Job
from kgflow.pipeline.plan.load import plan_of
from kgflow.plots.modes import ModeRow, modes_figure
from kgflow.plots.style import save_figure
from kgflow.storage.tables import cell, write_rows
from kgflow.studies.modes import COLUMNS, mode_rows


def main(job: Job) -> None:
    plan, (table, notes_table, *images) = plan_of(job.settings), job.outputs
    rows: list[tuple[Any, ...]] = [("scenario", "label", *COLUMNS)]
    notes, drawn = [], []
    for name in plan.config.scenarios:
        label = plan.config.label(name)
        if name not in plan.simulated:
            notes.append((name, label, "It has none, since it is imported from a file."))
            continue
        scenario = plan.scenario(name)
        try:
            modes = modes_of(scenario)
        except ConfigError as error:
            notes.append((name, label, f"It has none: {error.faults[0].message}"))
            continue
        if not modes.spectrum.modes:
            modes = modes.noting(f"No mode lies below the continuum, which begins at {modes.spectrum.threshold:.7g}.")
        rows += [(name, label, *row) for row in mode_rows(modes)]
        notes += [(name, label, note) for note in modes.spectrum.notes]
        own = modes.scenario or scenario
        drawn.append(ModeRow(label, own.fields, own.grid.coordinate, modes))
    write_rows(table, (map(cell, row) for row in rows))
    write_rows(notes_table, (map(cell, row) for row in [("scenario", "label", "reason"), *notes]))
    save_figure(modes_figure(drawn), *images, dpi=plan.config.figures.dpi)
    for name, _, note in notes:
        print(f"{name}: {note}", file=sys.stderr)
