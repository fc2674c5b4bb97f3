"""A config's measures, checked against the run or the file that each will read."""

from kgflow.analysis.context import stored_scenario
from kgflow.analysis.measures.reach import ends_of
from kgflow.config.scenario import Scenario, StoredScenario
from kgflow.pipeline.plan.inputs import Origins
from kgflow.studies.measures.checks import check_measures, refuse_faults


def check_measures_of(scenario: Scenario | StoredScenario, origins: Origins) -> None:
    """The result of another scenario may not exist yet, so that scenario speaks for it."""
    if not scenario.measures:
        return
    source = scenario
    while isinstance(source, StoredScenario) and (origin := origins.of_file(source.file)):
        source = origins.config.scenarios[origin[1]]
    if isinstance(source, Scenario):
        check_measures(source.model_copy(update={"measures": scenario.measures}))
        return
    from kgflow.grid.stored import grid_of
    from kgflow.storage.netcdf import open_run

    run = open_run(source.file)
    refuse_faults(scenario.measures, stored_scenario(run), ends_of(grid_of(run)), (float(run.t[0]), float(run.t[-1])))
