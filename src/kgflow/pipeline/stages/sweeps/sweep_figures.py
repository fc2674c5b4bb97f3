"""The figures that suit a sweep."""

from pathlib import Path

import pandas as pd
from matplotlib.figure import Figure

from kgflow.formulas.names import real_fields
from kgflow.pipeline.job import Job
from kgflow.plots import outcomes, sweeps
from kgflow.plots.style import save_figure
from kgflow.storage.tables import read_table
from kgflow.studies.measures.sweep_figures import figures_of_measures
from kgflow.studies.measures.sweep_tables import without_measures
from kgflow.studies.sweeps.store import open_sweep
from kgflow.studies.sweeps.tables import centre_field
from kgflow.support.files import write_text


def _of_outcomes(
    sweep_runs: pd.DataFrame, refined: pd.DataFrame, windows: pd.DataFrame, keys: list[str]
) -> dict[str, Figure]:
    added = refined[refined["outcome"] != "undecided"]  # most of those were stopped on purpose
    figures = {
        "escape": outcomes.escape_figure(pd.concat([sweep_runs, added]) if len(added) else sweep_runs, windows, keys)
    }
    if len(keys) > 1:
        figures["map"] = outcomes.map_figure(sweep_runs, windows, keys)
        if (windows["feature"] == "critical_speed").any():
            figures["critical"] = outcomes.critical_figure(windows, keys)
    if len(timed := outcomes.timed_windows(windows, keys)):
        figures["periods"] = outcomes.periods_figure(timed, keys)
    return figures


def main(job: Job) -> list[Path]:
    (listing,) = job.outputs
    sweep, store = open_sweep(job.inputs[0])
    tables = {path.stem: read_table(path) for path in job.inputs[1:] if path.stem != "curves"}
    sweep_runs = without_measures(tables["outcomes"], measures := list(store.base["measures"]))
    keys = [sweep.main_key, *(other for other in sweep.vary if other != sweep.main_key)]
    fields, title, figures = (
        real_fields(store.base["fields"], store.base.get("complex") or ()),
        sweeps.fixed_values(sweep_runs, keys[1:]),
        {},
    )
    for index, field in enumerate(fields):
        values, t, phi, place = centre_field(sweep, store, index)
        figure = sweeps.centre_figure(values, t, phi, keys[0], job.settings["colormap"], place, title, field)
        figures[f"centre_{field}" if index else "centre"] = figure
    has_outcomes = "bounces" in sweep_runs
    if has_outcomes:
        figures |= _of_outcomes(
            sweep_runs, sweep_runs[:0] if sweep.threshold else tables["refined"], tables["windows"], keys
        )
    if not has_outcomes or store.base["initial"]["type"] != "kink_antikink":  # whose runs end at different times
        figures["summary"] = sweeps.summary_figure(sweep_runs, keys, fields)
    if measures:
        figures |= figures_of_measures(sweep, measures, tables)
    # Which figures suit is known only here, so they are not declared outputs. The one output lists them.
    files = {name: [listing.parent / "figures" / f"{name}.{kind}" for kind in ("png", "pdf")] for name in figures}
    written = [path for paths in files.values() for path in paths]
    job.claim(written)
    for name, figure in figures.items():
        save_figure(figure, *files[name], dpi=job.settings["dpi"])
    write_text(listing, "".join(f"{name}\n" for name in figures))
    return written
