"""A 2D or 3D initial condition from a file: a result's last snapshot, or a 1D or radial profile that is placed."""

from collections.abc import Sequence

import numpy as np

from kgflow.config.box import AxisSpec, BoxSpec
from kgflow.config.initial.types import FileInitial
from kgflow.config.scenario import Scenario
from kgflow.errors import ConfigError
from kgflow.grid.base import Grid
from kgflow.grid.box import Box
from kgflow.grid.imported import grid_of_samples
from kgflow.grid.segment import Segment
from kgflow.grid.stored import grid_of
from kgflow.physics.initial.base import InitialData, as_initial_data
from kgflow.physics.initial.frames import frame_of
from kgflow.physics.initial.planes import period_along, repeated, span_along, spread_over
from kgflow.physics.model.potential import potential_of
from kgflow.physics.model.solitons import State
from kgflow.storage.layout import is_even
from kgflow.storage.readers.initial_profile import profile_of
from kgflow.storage.readers.snapshot import Snapshot
from kgflow.storage.run import is_own
from kgflow.support.arrays import Array

Span = tuple[float, float]


def _refusal(item: FileInitial, message: str) -> ConfigError:
    return ConfigError.at("initial.path", f"{item.path} {message}")


def _reach(line: Grid, spec: AxisSpec) -> Span:
    """Where an axis can be read. Periodic data at the cells' centres reach back to the end of the domain."""
    low, high = line.ends
    return (spec.x_min, high) if line.is_periodic and 0 < low - spec.x_min < 1.01 * line.dx else (low, high)


def _refuse_if_short(item: FileInitial, phi: Array, pi: Array, grid: Grid, grid_spec: BoxSpec) -> None:
    """Beyond its own domain an initial condition stays level, which suits only one that ends flat and at rest."""
    allowed = 1e-6 * max(np.abs(phi).max(), np.abs(pi).max())
    for axis, (line, spec) in enumerate(zip(grid.axes, grid_spec.axes, strict=False)):
        (low, high), slack = _reach(line, spec), line.dx / 100
        for is_short, end in ((spec.x_min < low - slack, [0, 1]), (spec.x_max > high + slack, [-2, -1])):
            slope, rate = np.diff(phi.take(end, axis), axis=axis), pi.take(end, axis)
            if is_short and max(np.abs(slope).max(), np.abs(rate).max()) > allowed:
                covered = f"covers only {spec.name} = {line.x[0]:g} to {line.x[-1]:g} and does not end flat"
                raise _refusal(item, f"{covered}; extend it or shrink the domain.")


def initial_data_on(grids: list[Grid], state: Array | list[list[Array]], spans: Sequence[Span] = ()) -> InitialData:
    """Interpolates the fields and rates on the points of `grids`.

    They are level along any further axis, and beyond the grids' ends or, if given, the `spans`.
    """
    spans = spans or [line.ends for line in grids[0].axes]

    def initial_data(*coordinates: Array) -> State:
        shape = np.broadcast_shapes(*map(np.shape, coordinates))
        inside = [np.clip(x, *span) for x, span in zip(coordinates, spans, strict=False)]
        places = [np.unique(x) for x in inside]
        index = tuple(np.searchsorted(own, x) for own, x in zip(places, inside, strict=True))
        found = np.empty((2, len(grids), *shape))
        for field, grid in enumerate(grids):
            found[0, field] = grid.read(state[0][field], places)[index]
            found[1, field] = grid.of_rates.read(state[1][field], places)[index]
        return as_initial_data(found)

    return initial_data


def _grid_of_file(snapshot: Snapshot, grid_spec: BoxSpec) -> Grid:
    """Another program's file does not give its boundary conditions, and any file may have been resampled unevenly."""
    is_described = is_own(snapshot.attrs) and "axes" in snapshot.attrs and all(map(is_even, snapshot.axes))
    known, lines = grid_of(snapshot).axes if is_described else None, list[Grid]()
    for axis, (x, spec) in enumerate(zip(snapshot.axes, grid_spec.axes, strict=False)):
        if known and not isinstance(known[axis], Segment) and not getattr(known[axis], "closed", False):
            lines.append(known[axis])
        else:
            field, rate = (np.moveaxis(own, axis, -1) for own in (snapshot.phi, snapshot.pi))
            lines.append(grid_of_samples(x, field, rate, None if spec.ends else spec.span))
    return Box(lines)


def _of_a_box(snapshots: Sequence[Snapshot], item: FileInitial, grid_spec: BoxSpec) -> InitialData:
    if item.direction or item.centre or item.position:
        raise ConfigError.at("initial", "a 2D or 3D result keeps its own coordinates; remove the keys that place it.")
    if (names := snapshots[0].coordinates) != grid_spec.coordinates[: len(names)]:
        raise _refusal(
            item, f"has the axes {', '.join(names)}, unlike this grid; select a slice of it, or rename them."
        )
    grids, fields, rates = [], [], []
    for snapshot in snapshots:
        grids.append(_grid_of_file(snapshot, grid_spec))
        kept = tuple(map(slice, grids[-1].shape))  # a last point may only repeat the first
        fields.append(snapshot.phi[kept])
        rates.append(snapshot.pi[kept])
        _refuse_if_short(item, fields[-1], rates[-1], grids[-1], grid_spec)
    return initial_data_on(grids, [fields, rates], list(map(_reach, grids[0].axes, grid_spec.axes)))


def initial_data_in_box(snapshots: Sequence[Snapshot], item: FileInitial, scenario: Scenario) -> InitialData:
    """From a snapshot of each field."""
    first, grid_spec = snapshots[0], scenario.grid
    assert isinstance(grid_spec, BoxSpec)
    if len(first.axes) > 1:
        return _of_a_box(snapshots, item, grid_spec)
    is_radial = first.coordinates == ("r",)
    if is_radial and any(getattr(grid_of(own), "angular_momentum", 0) for own in snapshots):
        raise _refusal(item, "has an angular momentum, and so is not round; use `static` with `winding`.")
    if is_radial and item.direction:
        raise ConfigError.at("initial.direction", "a radial result is placed about a `centre`; remove this.")
    frame = frame_of(item, scenario, "initial", is_radial)
    assert frame
    low, high = span_along(grid_spec, frame)
    period = None if frame.is_round or frame.axis is not None else period_along(grid_spec, frame)
    if period:
        middle = 0.0 if first.t is None else float(first.x[0] + first.x[-1]) / 2
        low, high = middle - period / 2, middle + period / 2
    line = profile_of(snapshots, item, AxisSpec(x_min=0.0 if frame.is_round else low, x_max=high))
    return spread_over(repeated(line, low, period, potential_of(scenario)) if period else line, frame)
