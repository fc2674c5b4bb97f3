"""What can be told of a sweep's outcomes before it runs. Nothing here compiles or steps."""

from kgflow.config.initial.types import FileStart, KinkAntikink
from kgflow.config.scenario import Scenario
from kgflow.studies.preparation import pose_resolved


def why_no_outcome(member: Scenario) -> str | None:
    """None if it has one, or if its start is a file, which may not exist yet."""
    if isinstance(member.initial, FileStart | KinkAntikink) and len(member.grid.axes) == 1:
        return None
    from kgflow.analysis.solitons.scattering.setup import NoOutcome, arena_of

    try:
        arena_of(pose_resolved(member))
    except NoOutcome as reason:
        return str(reason)
    return None
