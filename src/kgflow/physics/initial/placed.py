"""1D profiles in 2D or 3D: as planes along a direction, or round about a centre. docs/2d-3d.md has the rules."""

from collections import defaultdict
from typing import Any, NamedTuple

import numpy as np

from kgflow.config.box import BoxSpec
from kgflow.config.grid import RadialSpec
from kgflow.config.initial.base import InitialCondition
from kgflow.config.initial.static import StaticInitial
from kgflow.config.initial.types import Gaussian, Solitons
from kgflow.errors import ConfigError, Fault
from kgflow.physics.initial import gaussian
from kgflow.physics.initial.base import InitialData, Setting, as_initial_data, state_of
from kgflow.physics.initial.frames import Frame, frame_of, refuse_if_not_static_there
from kgflow.physics.initial.planes import plane, spread_over
from kgflow.physics.model.solitons import State, lorentz
from kgflow.support.arrays import Array

_DERIVATIVE = np.array([-1, 9, -45, 0, 45, -9, 1]) / 60
_IN_VACUUM = 0.05  # of its range: a profile that ends this near to a vacuum has only its tail left there


class PlacedShape(NamedTuple):
    """An initial condition in the domain, and the level from which it departs.

    `anchored` says that it needs that level.
    """

    initial_data: InitialData
    background: Array
    anchored: bool = False
    centre: tuple[float, ...] | None = None


def _on_any_shape(line: InitialData, places: Array) -> Array:
    return state_of(line, np.ravel(places)).reshape(2, -1, *np.shape(places))


def _oscillon(item: Gaussian, frame: Frame, setting: Setting) -> PlacedShape:
    """The 1D wave packet along the direction, with the same envelope across it."""
    at_origin = item.model_copy(update={"position": 0.0})

    def initial_data(*coordinates: Array) -> State:
        along, radius = frame.along(coordinates), frame.radius(coordinates)
        state = _on_any_shape(
            lambda x: gaussian.packet(at_origin, setting.one_field_potential, item.background, x), along
        )
        across = np.exp(-np.maximum(radius**2 - along**2, 0) / item.width**2)
        return item.background + (state[0, 0] - item.background) * across, state[1, 0] * across

    return PlacedShape(initial_data, np.array([item.background]))


def _boosted(radial: InitialData, frame: Frame, velocity: float) -> InitialData:
    """A round solution that is static in its own frame."""
    gamma, h = lorentz(velocity), 2e-3

    def initial_data(*coordinates: Array) -> State:
        along = frame.along(coordinates)
        across = np.maximum(frame.radius(coordinates) ** 2 - along**2, 0)
        near = [_on_any_shape(radial, np.sqrt((gamma * along + n * h) ** 2 + across))[0] for n in range(-3, 4)]
        return as_initial_data(np.array([near[3], -velocity * gamma * np.tensordot(_DERIVATIVE, near, 1) / h]))

    return initial_data


def _round(item: Any, frame: Frame, setting: Setting) -> tuple[InitialData, Array]:
    """The initial condition on a radial grid, and its fields at the domain's furthest corner."""
    grid_spec, velocity = setting.scenario.grid, item.velocity if isinstance(item, StaticInitial) else 0.0
    assert isinstance(grid_spec, BoxSpec)
    if velocity and item.excite:
        raise ConfigError.at("initial.excite", "a round solution can move or wobble, but not both; remove one.")
    reach = float(np.linalg.norm(np.abs(np.array(grid_spec.spans) - np.array(frame.centre)[:, None]).max(axis=1)))
    grid = RadialSpec(geometry="radial", dimensions=len(grid_spec.spans), r_max=reach, boundary="absorbing")
    at_rest = item.model_copy(update={"velocity": 0.0}) if velocity else item
    radial = setting._replace(scenario=setting.scenario.model_copy(update={"grid": grid})).build(at_rest)
    outside = state_of(radial, np.array([reach]))[0, :, 0]
    return _boosted(radial, frame, velocity) if velocity else spread_over(radial, frame), outside


def _sampled_part(initial_data: InitialData, setting: Setting) -> PlacedShape:
    """A part that is known only by its values. Its background is the vacuum in the lowest corner, if there is one."""
    spans = setting.scenario.grid.spans
    mesh = np.meshgrid(*(np.linspace(*span, 33) for span in spans), indexing="ij", sparse=True)
    phi = np.nan_to_num(state_of(initial_data, *mesh)[0], posinf=0, neginf=0).reshape(setting.potential.count, -1)
    vacuum = setting.potential.vacuum_near(phi[:, 0])
    return PlacedShape(
        initial_data, vacuum if np.abs(vacuum - phi[:, 0]).max() <= _IN_VACUUM * np.ptp(phi) + 1e-12 else 0 * vacuum
    )


def _part(item: InitialCondition, frame: Frame | None, setting: Setting) -> PlacedShape:
    if frame is None:
        return _sampled_part(setting.build(item), setting)
    if isinstance(item, Gaussian) and frame.is_localised:
        return _oscillon(item, frame, setting)
    if any(isinstance(own, StaticInitial) for own in item.parts):
        refuse_if_not_static_there(frame, setting, "initial")
    initial_data, edge = _round(item, frame, setting) if frame.is_round else plane(item, frame, setting)
    if any(own.needs_its_vacua for own in item.parts):
        return PlacedShape(
            initial_data, setting.potential.vacuum_near(edge), True, frame.centre if frame.is_round else None
        )
    backgrounds = [own.known_background for own in sorted(item.parts, key=lambda own: not isinstance(own, Gaussian))]
    return (
        _sampled_part(initial_data, setting)
        if None in backgrounds
        else PlacedShape(initial_data, np.array(backgrounds[:1]))
    )


def _renumbered(error: ConfigError, numbers: list[int], as_row: bool) -> ConfigError:
    """The faults of some items, under their numbers among all."""
    faults = []
    for fault in error.faults:
        path = fault.path
        if as_row and path[:2] == ("initial", "items") and len(path) > 2:
            path = ("initial", "items", numbers[int(path[2])], *path[3:])
        elif not as_row and path[:1] == ("initial",) and path[1:2] != ("items",):
            path = ("initial", "items", numbers[0], *path[1:])
        faults.append(Fault(path, fault.message))
    return ConfigError(faults)


def _parts(row: Solitons, setting: Setting) -> dict[int, PlacedShape]:
    """The parts, by the number of their first item. Items that are placed alike form one row, as in 1D."""
    groups: dict[tuple[Frame | None, int], list[int]] = defaultdict(list)
    for number, item in enumerate(row.items):
        frame = frame_of(item, setting.scenario, f"initial.items.{number}")
        groups[frame, number if frame is None or frame.is_localised else -1].append(number)
    parts = {}
    for (frame, _), numbers in groups.items():
        items = [row.items[number] for number in numbers]
        whole = row.model_copy(update={"items": items}) if len(items) > 1 else items[0]
        try:
            parts[numbers[0]] = _part(whole, frame, setting)
        except ConfigError as error:
            raise _renumbered(error, numbers, len(items) > 1) from None
    return parts


def _refuse_misplaced(part: PlacedShape, level: Array, setting: Setting, number: int) -> None:
    """A kink or a static solution may be lifted onto another vacuum only if V is the same there."""
    shift = setting.potential.vacuum_near(level) - part.background
    trials = setting.potential.trial_fields(max(float(np.abs(shift).max()), 1.0)) + part.background[:, None]
    here, there = setting.potential.gradient(trials), setting.potential.gradient(trials + shift[:, None])
    if np.abs(here - there).max() > 1e-6 * np.abs(here).max():
        own, wanted = (", ".join(f"{v:z.6g}" for v in values) for values in (part.background, part.background + shift))
        raise ConfigError.at(
            f"initial.items.{number}",
            f"it lies in the vacuum {own}, but the items before it leave {wanted} there; swap kink and antikink, "
            "move it, or use a `formula`.",
        )


def _summed(row: Solitons, setting: Setting) -> InitialData:
    """Each part's departure from its background, added to the background of the first that needs its own."""
    parts = _parts(row, setting)
    order = sorted(parts, key=lambda number: (not parts[number].anchored, not parts[number].background.any()))
    base = parts[order[0]].background
    added: list[PlacedShape] = []

    def initial_data(*coordinates: Array) -> State:
        shape = np.broadcast_shapes(*map(np.shape, coordinates))
        state, column = np.zeros((2, len(base), *shape)), (-1, *[1] * len(shape))
        state[0] = base.reshape(column)
        for part in added:
            state += state_of(part.initial_data, *coordinates)
            state[0] -= part.background.reshape(column)
        return as_initial_data(state)

    for number in order:
        part = parts[number]
        if part.anchored and added:
            level = state_of(initial_data, *np.array(part.centre)[:, None])[0, :, 0] if part.centre else base
            _refuse_misplaced(part, level, setting, number)
        added.append(part)
    return initial_data


def build_in_box(item: InitialCondition, setting: Setting) -> InitialData:
    """The initial condition on a 2D or 3D grid."""
    if isinstance(item, Solitons):
        return _summed(item, setting)
    frame = frame_of(item, setting.scenario, "initial")
    return _part(item, frame, setting).initial_data if frame else setting.build(item)
