"""What can be told of a sweep's outcomes before it runs. Nothing here compiles or steps."""

from kgflow.config.initial.types import FileInitial, KinkAntikink
from kgflow.config.scenario import Scenario
from kgflow.studies.preparation import build_resolved


def why_no_outcome(sweep_run: Scenario) -> str | None:
    """The reason, or None if there is an outcome or if the initial condition is a file, which may not exist yet."""
    if isinstance(sweep_run.initial, FileInitial | KinkAntikink) and len(sweep_run.grid.axes) == 1:
        return None
    from kgflow.analysis.solitons.scattering.setup import NoOutcome, scattering_setup_of

    try:
        scattering_setup_of(build_resolved(sweep_run))
    except NoOutcome as reason:
        return str(reason)
    return None
