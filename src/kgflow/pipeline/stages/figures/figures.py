"""Those of a study's six figures that the job's outputs name."""

from kgflow.pipeline.job import Job
from kgflow.plots import fields, intensity, statistics
from kgflow.plots.panel import TABLES, make_panel
from kgflow.plots.style import save_figure
from kgflow.storage.netcdf import open_run
from kgflow.storage.tables import read_table
from kgflow.studies.study import study_named


def main(job: Job) -> None:
    settings, panels = job.settings, []
    stacked = {path.stem: read_table(path) for path in job.inputs if path.suffix == ".csv" and path.stem in TABLES}
    for path in (path for path in job.inputs if path.suffix == ".nc"):
        tables = {name: table[table["scenario"] == path.stem] for name, table in stacked.items()}
        panels.append(make_panel(open_run(path), settings["labels"][path.stem], tables, settings.get("layers", False)))
    shared_scales = study_named(settings["study"]).shares_scales
    figures = {
        "spacetime": lambda: fields.spacetime_figure(panels, settings["colormap"], shared_scales),
        "profiles": lambda: fields.profiles_figure(panels),
        "intensity": lambda: intensity.intensity_figure(panels),
        "phase_space": lambda: statistics.phase_space_figure(panels, shared_scales),
        "entropy": lambda: statistics.entropy_figure(panels),
        "conservation": lambda: statistics.conservation_figure(panels),
    }
    for name, draw in figures.items():
        if paths := [path for path in job.outputs if path.stem == name]:
            save_figure(draw(), *paths, dpi=settings["dpi"])
