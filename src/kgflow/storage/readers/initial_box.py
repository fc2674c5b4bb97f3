"""A 2D or 3D initial condition from a file: a result's last snapshot, or a 1D or radial profile that is placed."""

from pathlib import Path

import numpy as np

from kgflow.config.box import AxisSpec, BoxSpec
from kgflow.config.initial.types import FileInitial
from kgflow.config.scenario import Scenario
from kgflow.errors import ConfigError, StorageError
from kgflow.formulas.names import rate_name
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
from kgflow.storage.readers.initial_profile import is_netcdf, read_initial_profile
from kgflow.storage.run import Run, coordinates_of, is_own
from kgflow.support.arrays import Array


def _holds_netcdf(path: Path) -> bool:
    """False too for a file that cannot be opened, which the line's reader then explains."""
    try:
        return is_netcdf(path)
    except OSError:
        return False


def _last_snapshot(path: Path, field: str | None) -> Run:
    from kgflow.storage.netcdf import read_initial_columns

    try:
        return read_initial_columns(path, field)
    except StorageError as error:
        raise ConfigError.at("initial.path", str(error)) from None


def _refusal(item: FileInitial, message: str) -> ConfigError:
    return ConfigError.at("initial.path", f"{item.path} {message}")


def _refuse_if_short(item: FileInitial, phi: Array, pi: Array, grid: Grid, grid_spec: BoxSpec) -> None:
    """Beyond its own domain an initial condition stays level, which suits only one that ends flat and at rest."""
    allowed = 1e-6 * max(np.abs(phi).max(), np.abs(pi).max())
    for axis, (line, spec) in enumerate(zip(grid.axes, grid_spec.axes, strict=False)):
        (low, high), slack = line.ends, line.dx / 100
        for is_short, end in ((spec.x_min < low - slack, [0, 1]), (spec.x_max > high + slack, [-2, -1])):
            slope, rate = np.diff(phi.take(end, axis), axis=axis), pi.take(end, axis)
            if is_short and max(np.abs(slope).max(), np.abs(rate).max()) > allowed:
                covered = f"covers only {spec.name} = {line.x[0]:g} to {line.x[-1]:g} and does not end flat"
                raise _refusal(item, f"{covered}; extend it or shrink the domain.")


def initial_data_on(grids: list[Grid], state: Array | list[list[Array]]) -> InitialData:
    """Interpolates the fields and rates on the points of `grids`. They are level beyond, and along any further axis."""

    def initial_data(*coordinates: Array) -> State:
        shape, lines = np.broadcast_shapes(*map(np.shape, coordinates)), grids[0].axes
        inside = [np.clip(x, *line.ends) for x, line in zip(coordinates, lines, strict=False)]
        places = [np.unique(x) for x in inside]
        index = tuple(np.searchsorted(own, x) for own, x in zip(places, inside, strict=True))
        found = np.empty((2, len(grids), *shape))
        for field, grid in enumerate(grids):
            found[0, field] = grid.read(state[0][field], places)[index]
            found[1, field] = grid.of_rates.read(state[1][field], places)[index]
        return as_initial_data(found)

    return initial_data


def _grid_of_file(run: Run, pi: Array, grid_spec: BoxSpec) -> Grid:
    """Another program's file does not give its boundary conditions, and any file may have been resampled unevenly."""
    known = grid_of(run).axes if "axes" in run.attrs and all(map(is_even, run.axes)) else None
    lines: list[Grid] = []
    for axis, (x, spec) in enumerate(zip(run.axes, grid_spec.axes, strict=False)):
        if known and not isinstance(known[axis], Segment):
            lines.append(known[axis])
        else:
            field, rate = (np.moveaxis(own, axis, -1) for own in (run.phi[0], pi))
            lines.append(grid_of_samples(x, field, rate, None if spec.ends else spec.span))
    return Box(lines)


def _of_a_box(item: FileInitial, first: Run, scenario: Scenario, grid_spec: BoxSpec) -> InitialData:
    if item.direction or item.centre:
        raise ConfigError.at("initial", "a 2D or 3D result keeps its own coordinates; remove `direction` and `centre`.")
    if (names := coordinates_of(first.attrs)) != grid_spec.coordinates[: len(names)]:
        raise _refusal(
            item, f"has the axes {', '.join(names)}, unlike this grid; select a slice of it, or rename them."
        )
    grids, fields, rates = [], [], []
    for index, name in enumerate(scenario.fields):
        run = first
        if index:  # a result of kgflow's came whole
            is_at_hand = is_own(first.attrs) and name in first.fields
            run = first.seen_as(name) if is_at_hand else _last_snapshot(Path(item.path), name)
        if run.pi is None:
            raise _refusal(item, f"has no `{rate_name(name)}`, so its motion is unknown; add it, as zeros for rest.")
        grids.append(_grid_of_file(run, run.pi[0], grid_spec))
        _refuse_if_short(item, run.phi[0], run.pi[0], grids[-1], grid_spec)
        fields.append(run.phi[0])
        rates.append(run.pi[0])
    return initial_data_on(grids, [fields, rates])


def read_initial_box(scenario: Scenario) -> InitialData:
    item, grid_spec = scenario.initial, scenario.grid
    assert isinstance(item, FileInitial)
    assert isinstance(grid_spec, BoxSpec)
    path, named = Path(item.path), scenario.fields[0] if len(scenario.fields) > 1 else None
    run = _last_snapshot(path, named) if _holds_netcdf(path) else None
    if run and len(run.axes) > 1:
        return _of_a_box(item, run, scenario, grid_spec)
    is_radial = run is not None and coordinates_of(run.attrs) == ("r",)
    if is_radial and item.direction:
        raise ConfigError.at("initial.direction", "a radial result is placed about a `centre`; remove this.")
    frame = frame_of(item, scenario, "initial", is_radial)
    assert frame
    low, high = span_along(grid_spec, frame)
    period = None if frame.is_round or frame.axis is not None else period_along(grid_spec, frame)
    if period:
        middle = float(run.x[0] + run.x[-1]) / 2 if run else 0.0
        low, high = middle - period / 2, middle + period / 2
    line = read_initial_profile(item.path, AxisSpec(x_min=0.0 if frame.is_round else low, x_max=high), scenario.fields)
    return spread_over(repeated(line, low, period, potential_of(scenario)) if period else line, frame)
