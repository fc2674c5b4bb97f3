"""The report, from the files that the other stages wrote.

A new section is a function from `Sources` to a `ReportSection`, a template of that name in plots/report/, and a
line in `SECTIONS`. The files that it reads are inputs of the rule `write_report`.
"""

from kgflow.pipeline.job import Job
from kgflow.pipeline.plan.load import plan_of
from kgflow.pipeline.report import boxes, measures, modes, paper, sections, sweeps
from kgflow.pipeline.report.plots import plots_section
from kgflow.pipeline.report.sources import Sources
from kgflow.plots.report.page import render
from kgflow.support.files import write_text

SECTIONS = (
    paper.paper_section,
    sections.equations_section,
    measures.expectations_section,
    plots_section,
    measures.measures_section,
    sweeps.sweeps_section,
    modes.modes_section,
    sections.health_section,
    sections.scenarios_section,
    boxes.boxes_section,
    sections.figures_section,
    paper.claims_section,
    sections.convergence_section,
    sections.tables_section,
    sections.provenance_section,
)


def main(job: Job) -> None:
    plan = plan_of(job.settings)
    sources = Sources(plan, results=job.outputs[0].parent, inputs=job.inputs)
    sections = [section for make in SECTIONS if (section := make(sources))]
    write_text(job.outputs[0], render(sections, plan.warnings))
