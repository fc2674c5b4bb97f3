"""The figures that suit a sweep."""

from pathlib import Path

import pandas as pd

from kgflow.pipeline.job import Job
from kgflow.plots import sweeps
from kgflow.plots.style import save_figure
from kgflow.storage.tables import read_table
from kgflow.studies.sweeps.store import open_sweep
from kgflow.studies.sweeps.tables import centre_field, main_key
from kgflow.support.files import write_text


def main(job: Job) -> list[Path]:
    (stamp,) = job.outputs
    sweep, store = open_sweep(job.inputs[0])
    outcomes, refined, windows = map(read_table, job.inputs[1:])
    key = main_key(sweep)
    keys = [key, *(other for other in sweep.vary if other != key)]
    figures = {"centre": sweeps.centre_figure(*centre_field(sweep, store), key, job.settings["colormap"])}
    if "outcome" in outcomes:
        figures["escape"] = sweeps.escape_figure(
            pd.concat([outcomes, refined]) if len(refined) else outcomes, windows, key
        )
        if len(keys) > 1:
            figures["map"] = sweeps.map_figure(outcomes, keys)
    else:
        figures["summary"] = sweeps.summary_figure(outcomes, keys)
    # Which figures suit is known only here, so they are not declared outputs. The stamp lists them.
    files = {name: [stamp.parent / "figures" / f"{name}.{kind}" for kind in ("png", "pdf")] for name in figures}
    written = [path for paths in files.values() for path in paths]
    job.claim(written)
    for name, figure in figures.items():
        save_figure(figure, *files[name], dpi=job.settings["dpi"])
    write_text(stamp, "\n".join([job.settings["stamp"], *figures]))
    return written
