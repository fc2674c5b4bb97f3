"""Planes and lines through a grid against time, of a field or of any formula.

Stored slices serve where they are more frequent than snapshots.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace

import numpy as np

from kgflow.analysis.context import Span, absorbing_scenario, energy_density_at, stored_scenario
from kgflow.analysis.measures.quantity import Quantity
from kgflow.analysis.measures.stored import formula_field
from kgflow.grid.base import Grid
from kgflow.grid.box import Box
from kgflow.grid.segment import Segment
from kgflow.grid.stored import grid_of
from kgflow.physics.boundaries.absorbing import free_span
from kgflow.storage.frequent import TIME, held_by
from kgflow.storage.run import Run, coordinates_of, frequent_rows
from kgflow.storage.snapshots import Snapshots, StoredField
from kgflow.support.arrays import Array

Held = Mapping[str, float]


@dataclass(frozen=True, eq=False)
class CrossSection:
    """One field where some coordinates are `held`."""

    field: str
    held: Held
    axes: Mapping[str, Array]  # those that remain
    t: Array
    values: Snapshots  # (t, *axes)
    label: str = ""  # of a formula, which then stands in place of the field

    @property
    def place(self) -> str:
        """Where it lies, such as `y = 0`. It is empty for a whole 2D grid."""
        return ", ".join(f"{axis} = {at:z.4g}".replace("-", "−") for axis, at in self.held.items())


def _axes(run: Run) -> dict[str, Array]:
    return dict(zip(coordinates_of(run.attrs), run.axes, strict=True))


def _cut(box: Grid, names: list[str], values: Array, held: Held) -> Array:
    """`names` are those of the domain's axes, which a result that has lost one need not have in the usual order."""
    return box.slice_at(values, {list(box.place)[names.index(axis)]: at for axis, at in held.items()})


def _mapped(field: Snapshots, rows: range, shape: list[int], change: Callable[[Array], Array]) -> StoredField:
    return StoredField((len(rows), *shape), lambda some: np.array([change(field[row]) for row in rows[some]]))


def _narrowed(run: Run, section: CrossSection, held: Held) -> CrossSection:
    """The part of a section in which more coordinates are held."""
    more = {axis: at for axis, at in held.items() if axis not in section.held}
    if not more:
        return section
    lines = dict(zip(_axes(run), grid_of(run).axes, strict=True))
    box, names = Box([lines[axis] for axis in section.axes]), list(section.axes)
    axes = {axis: x for axis, x in section.axes.items() if axis not in more}
    shape, rows = [len(x) for x in axes.values()], range(len(section.t))
    values = _mapped(section.values, rows, shape, lambda phi: _cut(box, names, phi, more))
    return CrossSection(run.name, dict(sorted({**section.held, **more}.items())), axes, section.t, values)


def stored_sections(run: Run) -> list[CrossSection]:
    rows, found = frequent_rows(run), []
    for name, values in run.frequent.items():
        if name.startswith("slice_") and name.split("_", 2)[2] == run.name and len(rows) >= len(run.t):
            held, t = held_by(name, run.attrs), run.frequent[TIME][rows.start : rows.stop]
            axes = {axis: x for axis, x in _axes(run).items() if axis not in held}
            found.append(
                CrossSection(run.name, held, axes, t, _mapped(values, rows, list(values.shape[1:]), np.asarray))
            )
    return found


def whole_section(run: Run) -> CrossSection:
    return CrossSection(run.name, {}, _axes(run), run.t, run.phi)


def section_at(run: Run, held: Held) -> CrossSection:
    """The section, from a stored slice that contains it, or else from the snapshots."""
    containing = (section for section in stored_sections(run) if section.held.items() <= held.items())
    return _narrowed(run, next(containing, whole_section(run)), held)


def formula_section(run: Run, formula: str, held: Held) -> CrossSection:
    """A formula where some coordinates are held. A field itself is taken from a stored slice, if one contains that."""
    quantity = Quantity(formula, stored_scenario(run), len(run.axes))
    if quantity.tree[0] == "var" and quantity.tree[1] in run.fields:
        return section_at(run.seen_as(quantity.tree[1]), held)
    where = [np.array([held[name]]) if name in held else slice(None) for name in _axes(run)]
    axes = {name: x for name, x in _axes(run).items() if name not in held}
    field, shape = formula_field(run, quantity, where), [len(x) for x in axes.values()]
    values = StoredField((len(run.t), *shape), lambda rows: field[rows].reshape(-1, *shape))
    return CrossSection(run.name, held, axes, run.t, values, formula)


def excess_energy_section(run: Run, held: Held) -> CrossSection:
    """The energy density above the vacuum's.

    It does not continue beyond an end as the field does, so nothing is assumed there.
    """
    box, names = Box([Segment(axis.x, axis.dx) for axis in grid_of(run).axes]), list(_axes(run))
    axes = {name: x for name, x in _axes(run).items() if name not in held}

    def read(rows: slice) -> Array:
        densities = (energy_density_at(run, row) for row in range(len(run.t))[rows])
        return np.array([np.maximum(_cut(box, names, own, held), 0) for own in densities if own is not None])

    return CrossSection(run.name, held, axes, run.t, StoredField((len(run.t), *map(len, axes.values())), read))


def points_within(x: Array, span: Span, margin: int = 0) -> slice:
    """The points in a span, with `margin` more on each side."""
    slack = 1e-9 * float(x[-1] - x[0])
    first, last = int(np.searchsorted(x, span[0] - slack)), int(np.searchsorted(x, span[1] + slack, "right"))
    return slice(max(first - margin, 0), min(last + margin, len(x)))


def cropped_section(section: CrossSection, spans: Mapping[str, Span], margin: int = 0) -> CrossSection:
    """The part within the `spans` of some coordinates and of t.

    An axis keeps its neighbours if under two points remain.
    """
    lines, kept = {"t": section.t, **section.axes}, []
    for name, x in lines.items():
        points = points_within(x, spans.get(name, (-np.inf, np.inf)), margin)
        kept.append(points if len(x[points]) > 1 or name not in spans else points_within(x, spans[name], 1))
    t, *axes = (x[points] for x, points in zip(lines.values(), kept, strict=True))
    if (shape := (len(t), *map(len, axes))) == section.values.shape:
        return section

    def read(rows: slice) -> Array:
        first, last, _ = rows.indices(len(t))
        return section.values[kept[0].start + first : kept[0].start + last, *kept[1:]]

    return replace(section, t=t, axes=dict(zip(section.axes, axes, strict=True)), values=StoredField(shape, read))


def without_layers(run: Run, section: CrossSection) -> CrossSection:
    """The part outside the absorbing layers, or all of it if there is no such part."""
    free = free_spans(run)
    spans = {name: free[name] for name, x in section.axes.items() if len(x[points_within(x, free[name])]) > 1}
    return cropped_section(section, spans)


def middle_of(run: Run) -> dict[str, float]:
    spans = zip(_axes(run), (axis.ends for axis in grid_of(run).axes), strict=True)
    return {name: 0.0 if abs(low + high) < 1e-9 * (high - low) else (low + high) / 2 for name, (low, high) in spans}


def plane_places(run: Run) -> list[Held]:
    """The planes to draw: a 2D grid itself, or the stored and the central planes of a 3D grid."""
    if len(run.axes) == 2:
        return [{}]
    stored = [section.held for section in stored_sections(run) if len(section.axes) == 2]
    central = [{axis: at} for axis, at in reversed(middle_of(run).items()) if not any(axis in own for own in stored)]
    return [*stored, *central][:3]


def _representative_line(run: Run, section: CrossSection) -> Held:
    """A line through the middle, along the first axis unless another line varies over twice as much."""
    middle, names = middle_of(run), list(section.axes)
    ranges = [np.zeros(())] * len(names)
    for row in {0, len(section.t) // 2, len(section.t) - 1}:
        phi = section.values[row]
        ranges = [np.maximum(before, np.ptp(phi, axis=axis)) for axis, before in enumerate(ranges)]
    widest = max(own.max() for own in ranges)
    for along, own in zip(names, ranges, strict=True):
        held = {axis: middle[axis] for axis in names if axis != along}
        if own[tuple(np.abs(section.axes[axis] - at).argmin() for axis, at in held.items())] >= widest / 2:
            return held
    along, own = next((name, own) for name, own in zip(names, ranges, strict=True) if own.max() >= 0.9 * widest)
    index = np.unravel_index(own.argmax(), own.shape)
    others = [axis for axis in names if axis != along]
    return {axis: float(section.axes[axis][at]) for axis, at in zip(others, index, strict=True)}


def line_section(run: Run) -> CrossSection:
    """The line that stands for the domain: a 1D grid itself, the first stored line, or one that shows what happens."""
    source = min(stored_sections(run), key=lambda section: len(section.axes), default=whole_section(run))
    return _narrowed(run, source, _representative_line(run, source)) if len(source.axes) > 1 else source


def free_spans(run: Run) -> dict[str, Span]:
    """For each axis, where its absorbing layers begin. That is infinitely far on a side without one."""
    scenario = absorbing_scenario(run)
    return {
        name: free_span(scenario.grid, axis) if scenario else (-np.inf, np.inf) for axis, name in enumerate(_axes(run))
    }


def layers_in(run: Run, line: CrossSection) -> list[Span]:
    """The stretches of a line that lie in an absorbing layer."""
    ((axis, x),) = line.axes.items()
    low, high = free_spans(run)[axis]
    spans = [(float(x[0]), min(low, float(x[-1]))), (max(high, float(x[0])), float(x[-1]))]
    return [(first, last) for first, last in spans if last - first > 1e-9 * (x[-1] - x[0])]


def series_of(run: Run) -> tuple[Array, dict[str, Array]]:
    """The times and the series, as often as they are stored. `momentum` is the size of its change."""
    rows, t, series = frequent_rows(run), run.t, dict(run.series)
    if len(rows) > len(run.t):
        named = (name for name in run.frequent if name.startswith("series_"))
        series = {name.removeprefix("series_"): run.frequent[name][rows.start : rows.stop] for name in named}
        t = series.pop("t")
    if changes := [values - values[0] for name, values in series.items() if name.startswith("momentum_")]:
        series["momentum"] = np.linalg.norm(changes, axis=0)
    return t, series
