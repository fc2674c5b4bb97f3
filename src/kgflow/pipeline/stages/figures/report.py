"""The report, from the files that the other stages wrote.

A new section is a function from `Sources` to a `Section`, a template of that section's name in plots/report/, and a
line in `SECTIONS`. The files that it reads are inputs of the rule `write_report`.
"""

from typing import Any

from kgflow.pipeline.job import Job
from kgflow.pipeline.plan.load import plan_of
from kgflow.pipeline.plan.model import Plan
from kgflow.pipeline.report import boxes, measures, modes, sections
from kgflow.pipeline.report.plots import plots_section
from kgflow.pipeline.report.sources import Sources
from kgflow.plots.report.page import render
from kgflow.support.files import write_text

SECTIONS = (
    measures.expectations_section,
    sections.health_section,
    plots_section,
    measures.measures_section,
    sections.scenarios_section,
    boxes.boxes_section,
    sections.figures_section,
    modes.modes_section,
    sections.claims_section,
    sections.sweeps_section,
    sections.convergence_section,
    sections.tables_section,
    sections.provenance_section,
)


def _lead(plan: Plan) -> dict[str, Any]:
    """What the first sentence needs, to give an equation that covers every scenario."""
    count, simulated = len(plan.config.scenarios), [plan.scenario(name) for name in plan.simulated]
    damped, driven = any(s.damping for s in simulated), any(s.drive for s in simulated)
    terms = ["damping γ"] * damped + ["a drive f"] * driven
    remarks = f", with {' and '.join(terms)}{' where one is set' * (count > 1)}" if terms else ""
    if heated := sum(bool(s.temperature) for s in simulated):
        remarks += f". A heat bath adds noise to {'it' if count == 1 else f'{heated} of them'}"
    if imported := count - len(simulated):
        remarks += f". Imported from files, and taken as they are: {imported}"
    return {
        "scenarios": "One scenario" if count == 1 else f"{count} scenarios",
        "damped": damped,
        "driven": driven,
        "on_lines": all(s.grid.geometry == "line" for s in simulated),
        "several": any(len(s.fields) > 1 for s in simulated),
        "remarks": remarks,
        "has_paper": bool(plan.config.paper),
    }


def main(job: Job) -> None:
    plan = plan_of(job.settings)
    sources = Sources(plan, results=job.outputs[0].parent, inputs=job.inputs)
    sections = [section for make in SECTIONS if (section := make(sources))]
    write_text(job.outputs[0], render(sections, _lead(plan), plan.warnings))
