"""Whether a box will fit in this machine's memory."""

from kgflow.config.scenario import Scenario
from kgflow.errors import Fault
from kgflow.pipeline.machine import free_megabytes

_BASE_BYTES = 300_000_000  # Python and its libraries


def box_copies(fields: int) -> int:
    """The most that a simulation holds, in arrays of the size of one field."""
    return 6 + 6 * fields


def simulation_bytes(points: int, fields: int, is_box: bool) -> int:
    """At most. A line keeps tables and spectra that a box does without."""
    return _BASE_BYTES + 8 * points * (box_copies(fields) if is_box else 20 + 10 * fields)


def memory_faults(scenario: Scenario, has_begun: bool = False) -> list[Fault]:
    """A job that `has_begun` is refused only if even its state cannot fit."""
    points, fields, free = scenario.grid.count, len(scenario.fields), 10**6 * free_megabytes()
    needed = simulation_bytes(points, fields, is_box=True)
    if len(scenario.grid.axes) == 1 or (8 * points * 5 * fields if has_begun else needed) <= free:
        return []
    message = (
        f"the simulation needs {needed / 1e9:,.1f} GB of memory and this machine has {free / 1e9:,.1f} GB free; "
        "use fewer points, or a larger machine."
    )
    return [Fault(("grid", "points"), message)]
