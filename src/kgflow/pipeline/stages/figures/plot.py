"""One of the config's `plots`: its figure and its numbers, or its film."""

import json

from kgflow.config.measure import Measure
from kgflow.config.plot import Plot
from kgflow.config.sweep import Sweep
from kgflow.pipeline.job import Job
from kgflow.plots.custom.canvas import Drawn
from kgflow.plots.custom.film import write_animation
from kgflow.plots.custom.views import LabelledRun
from kgflow.plots.style import save_figure
from kgflow.storage.netcdf import open_run
from kgflow.storage.tables import read_table, write_table
from kgflow.studies.plotting import draw_curves, draw_formula, draw_sweep, scenario_lines


def _of_sweep(plot: Plot, job: Job) -> Drawn:
    definition = json.loads(job.inputs[0].read_text(encoding="utf-8"))
    measures = {name: Measure(**data) for name, data in definition["base"]["measures"].items()}
    tables = {path.stem: read_table(path) for path in job.inputs[1:]}
    return draw_sweep(plot, Sweep.model_validate(definition["sweep"]), measures, tables)


def _of_measures(plot: Plot, job: Job) -> Drawn:
    lines = []
    for (name, label), curves, values in zip(job.settings["labels"], job.inputs[::2], job.inputs[1::2], strict=True):
        measures = {own: Measure(**data) for own, data in job.settings["measures"][name]}
        lines += scenario_lines(name, label, measures, read_table(curves), read_table(values))
    return draw_curves(plot, lines)


def _sources(job: Job) -> list[LabelledRun]:
    return [
        LabelledRun(name, label, open_run(path))
        for (name, label), path in zip(job.settings["labels"], job.inputs, strict=True)
    ]


def main(job: Job) -> None:
    plot = Plot.model_validate(job.settings["plot"])
    if "animation" in job.settings:
        write_animation(job.outputs[0], plot, _sources(job)[0], job.settings["animation"])
        return
    if "sweep" in job.settings:
        drawn = _of_sweep(plot, job)
    else:
        drawn = _of_measures(plot, job) if plot.draws_measure else draw_formula(plot, _sources(job))
    *images, numbers = job.outputs
    save_figure(drawn.figure, *images, dpi=job.settings["dpi"])
    write_table(numbers, drawn.numbers())
