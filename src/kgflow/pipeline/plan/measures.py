"""A config's measures, checked against the run or the file that each will read."""

from kgflow.config.scenario import Scenario, StoredScenario
from kgflow.pipeline.plan.inputs import Origins
from kgflow.studies.measures.checks import refuse_faults
from kgflow.studies.plot_checks import RunExtent


def extent_for(scenario: Scenario | StoredScenario, origins: Origins) -> RunExtent | None:
    """The result of another scenario may not exist yet, so that scenario speaks for it. None for an awaited file."""
    while isinstance(scenario, StoredScenario) and (origin := origins.of_file(scenario.file)):
        scenario = origins.config.scenarios[origin[1]]
    if isinstance(scenario, Scenario):
        return RunExtent.of_scenario(scenario)
    if scenario.file in origins.awaited:
        return None
    from kgflow.storage.netcdf import open_run

    return RunExtent.of_run(open_run(scenario.file))


def check_measures_of(scenario: Scenario | StoredScenario, origins: Origins) -> None:
    if scenario.measures and (domain := extent_for(scenario, origins)):
        refuse_faults(scenario.measures, domain.scenario, list(domain.spans.values()), domain.times)
