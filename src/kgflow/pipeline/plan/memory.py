"""Whether a 2D or 3D grid will fit in this machine's memory."""

from kgflow.config.scenario import Scenario
from kgflow.errors import Fault
from kgflow.physics.boundaries.absorbing import absorber_width
from kgflow.support.machine import free_megabytes

_BASE_BYTES = 300_000_000  # Python and its libraries


def box_copies(fields: int) -> int:
    """The most that a simulation holds, in arrays of the size of one field."""
    return 6 + 6 * fields


def simulation_bytes(points: int, fields: int, is_box: bool) -> int:
    """An upper bound. A 1D run keeps tables and spectra that a 2D or 3D run does without."""
    return _BASE_BYTES + 8 * points * (box_copies(fields) if is_box else 20 + 10 * fields)


def verification_bytes(scenario: Scenario) -> int:
    """An upper bound for the verification run in 2D or 3D, which has a finer grid and both initial states."""
    if len(scenario.grid.axes) == 1 or scenario.verify == "off" or scenario.temperature:
        return 0
    fields, finer = len(scenario.fields), 3 if absorber_width(scenario.grid) else 2
    return _BASE_BYTES + 8 * scenario.grid.count * (finer * (5 + 5 * fields) + 2 * fields)


def memory_faults(scenario: Scenario, has_begun: bool = False) -> list[Fault]:
    """A job that `has_begun` is refused only if even its state cannot fit."""
    if len(scenario.grid.axes) == 1:
        return []
    points, fields, free = scenario.grid.count, len(scenario.fields), 10**6 * free_megabytes()

    def fault(what: str, needed: int, remedy: str) -> list[Fault]:
        shortage = f"{what} needs {needed / 1e9:,.1f} GB of memory and this machine has {free / 1e9:,.1f} GB free"
        return [Fault(("grid", "points"), f"{shortage}; {remedy}.")]

    needed = simulation_bytes(points, fields, is_box=True)
    if (8 * points * 5 * fields if has_begun else needed) > free:
        return fault("the simulation", needed, "use fewer points, or a larger machine")
    if not has_begun and (needed := verification_bytes(scenario)) > free:
        return fault("the verification run, which checks this one,", needed, "use fewer points, or set `verify: off`")
    return []
