"""The paper's errors, corrected one at a time, for one scenario."""

from kgflow.cli.stage import Job
from kgflow.config.scenario import PaperRun, Scenario
from kgflow.paper.corrections import correction_table
from kgflow.storage.netcdf import read_run
from kgflow.storage.tables import write_table


def main(job: Job) -> None:
    scenario, paper = Scenario.model_validate(job.settings["scenario"]), PaperRun(**job.settings["paper"])
    write_table(job.outputs[0], correction_table(scenario, paper, read_run(job.inputs[0])))
