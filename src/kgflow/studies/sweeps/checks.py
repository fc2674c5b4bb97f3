"""What can be told of a sweep's outcomes before it runs. Nothing here compiles or steps."""

from kgflow.config.initial.types import KinkAntikink
from kgflow.config.scenario import Scenario
from kgflow.studies.preparation import build_resolved


def why_no_outcome(sweep_run: Scenario) -> str | None:
    """The reason, or None if there is an outcome or if the initial condition is a file, which may not exist yet."""
    is_plain = len(sweep_run.grid.axes) == 1 and not (sweep_run.grid.is_lattice or sweep_run.expansion)
    if is_plain and (sweep_run.initial.paths or isinstance(sweep_run.initial, KinkAntikink)):
        return None
    from kgflow.analysis.solitons.scattering.setup import NoOutcome, scattering_setup_of

    try:
        scattering_setup_of(build_resolved(sweep_run))
    except NoOutcome as reason:
        return str(reason)
    return None
