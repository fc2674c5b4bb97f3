"""The paper's errors, corrected one at a time, for one scenario."""

from kgflow.config.scenario import PaperRun, Scenario
from kgflow.pipeline.job import Job
from kgflow.storage.netcdf import open_run
from kgflow.storage.tables import write_table
from kgflow.studies.paper.corrections import correction_table


def main(job: Job) -> None:
    scenario, paper = Scenario.model_validate(job.settings["scenario"]), PaperRun(**job.settings["paper"])
    write_table(job.outputs[0], correction_table(scenario, paper, open_run(job.inputs[0])))
