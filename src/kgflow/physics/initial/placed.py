"""1D profiles in 2D or 3D: as planes along a direction, or round about a centre. docs/2d-3d.md has the rules."""

from collections import defaultdict
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from kgflow.config.grid import RadialSpec
from kgflow.config.initial.base import InitialCondition
from kgflow.config.initial.static import StaticInitial
from kgflow.config.initial.types import Gaussian, Solitons
from kgflow.errors import ConfigError, Fault
from kgflow.physics.initial import gaussian
from kgflow.physics.initial.base import InitialData, Setting, as_initial_data, state_of
from kgflow.physics.initial.boosted import BoostedSoliton
from kgflow.physics.initial.bounce import Bubble
from kgflow.physics.initial.frames import Frame, frame_of, refuse_if_not_static_there
from kgflow.physics.initial.planes import plane, spread_over
from kgflow.physics.initial.rotating import refuse_rotating_background, rotation_of
from kgflow.physics.initial.static import static_soliton
from kgflow.physics.model.solitons import State, lorentz
from kgflow.support.arrays import Array, finite_or_zero

_OFF_CENTRE = 1e-9  # stands for r = 0, where the angle has no value
_IN_VACUUM = 0.05  # of its range: a profile that ends this near to a vacuum has only its tail left there


class PlacedShape(NamedTuple):
    """An initial condition in the domain, and the level from which it departs.

    `anchored` says that it needs that level.
    """

    initial_data: InitialData
    background: Array
    anchored: bool = False
    centre: tuple[float, ...] | None = None
    vortices: Sequence[tuple[int, int]] = ()  # the complex fields in which it winds about a vacuum that is not 0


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


def _in_motion(soliton: BoostedSoliton, frame: Frame, velocity: float) -> InitialData:
    """A round solution that is static in its own frame, but for any rotation of its phase."""
    gamma, rotation = lorentz(velocity), soliton.rotation
    winds = rotation is not None and rotation.windings.any()

    def initial_data(*coordinates: Array) -> State:
        along, axes = frame.along(coordinates), zip(coordinates, frame.centre, frame.direction, strict=True)
        offsets = np.array(
            np.broadcast_arrays(*(x - origin + share * (gamma - 1) * along for x, origin, share in axes))
        )
        offsets = offsets[:2] if winds else offsets  # a string lies along z
        r, direction = np.linalg.norm(offsets, axis=0), frame.direction[: len(offsets)]
        phi = soliton.shape(r)
        offsets[0], r = np.where(r > 0, offsets[0], _OFF_CENTRE), np.where(r > 0, r, _OFF_CENTRE)
        slope = soliton.slope(r) * np.tensordot(direction, offsets, 1) / r if velocity else 0 * phi
        state = np.array([phi, -velocity * gamma * slope])
        if rotation and winds:
            x, y = offsets
            turning = -velocity * gamma * (x * direction[1] - y * direction[0]) / r**2
            state[1] += rotation.rate_of_turning(soliton.shape(r), np.multiply.outer(rotation.windings, turning))
            state = np.array(
                [rotation.turned(own, np.multiply.outer(rotation.windings, np.arctan2(y, x))) for own in state]
            )
        return as_initial_data(rotation.oscillating(state, -velocity * gamma * along, gamma) if rotation else state)

    return initial_data


def _round(item: Any, frame: Frame, setting: Setting) -> tuple[InitialData, Array]:
    """The initial condition on a radial grid, and its fields at the domain's furthest corner."""
    scenario, grid_spec, is_static = setting.scenario, setting.scenario.grid, isinstance(item, StaticInitial)
    if is_static and item.velocity and item.excite:
        raise ConfigError.at("initial.excite", "a round solution can move or wobble, but not both; remove one.")
    reach = float(np.linalg.norm(np.abs(np.array(grid_spec.spans) - np.array(frame.centre)[:, None]).max(axis=1)))
    windings = item.windings(scenario.declared_fields, scenario.complex) if is_static else {}
    grid = RadialSpec(geometry="radial", dimensions=len(grid_spec.spans), r_max=reach, boundary="absorbing")
    if any(windings.values()):  # it depends on the distance from a line along z
        grid = grid.model_copy(
            update={"dimensions": 2, "angular_momentum": {name: abs(n) for name, n in windings.items()}}
        )
    radial = setting._replace(scenario=scenario.model_copy(update={"grid": grid}))
    if is_static and not item.excite:
        soliton = static_soliton(item.model_copy(update={"velocity": 0.0}), radial)
        return _in_motion(soliton, frame, item.velocity), soliton.shape(np.array([reach]))[:, 0]
    profile = radial.build(item)
    return spread_over(profile, frame), state_of(profile, np.array([reach]))[0, :, 0]


def _vortices_of(item: InitialCondition, background: Array, setting: Setting) -> list[tuple[int, int]]:
    if not isinstance(item, StaticInitial) or not (rotation := rotation_of(item, setting.scenario, "initial")):
        return []
    each = zip(rotation.pairs, rotation.windings, strict=True)
    return [pair for pair, winding in each if winding and np.hypot(*background[list(pair)]) > 0]


def _sampled_part(initial_data: InitialData, setting: Setting) -> PlacedShape:
    """A part that is known only by its values. Its background is the vacuum in the lowest corner, if there is one."""
    spans = setting.scenario.grid.spans
    mesh = np.meshgrid(*(np.linspace(*span, 33) for span in spans), indexing="ij", sparse=True)
    phi = finite_or_zero(state_of(initial_data, *mesh)[0]).reshape(setting.potential.count, -1)
    vacuum = setting.potential.vacuum_near(phi[:, 0])
    return PlacedShape(
        initial_data, vacuum if np.abs(vacuum - phi[:, 0]).max() <= _IN_VACUUM * np.ptp(phi) + 1e-12 else 0 * vacuum
    )


def _part(item: InitialCondition, frame: Frame | None, setting: Setting) -> PlacedShape:
    if frame is None:
        built = setting.build(item)
        return (
            PlacedShape(built, built.background, True) if isinstance(built, Bubble) else _sampled_part(built, setting)
        )
    if isinstance(item, Gaussian) and frame.is_localised:
        return _oscillon(item, frame, setting)
    if any(isinstance(own, StaticInitial) for own in item.parts):
        refuse_if_not_static_there(frame, setting, "initial")
    initial_data, edge = _round(item, frame, setting) if frame.is_round else plane(item, frame, setting)
    if any(own.needs_its_vacua for own in item.parts):
        background, centre = setting.potential.vacuum_near(edge), frame.centre if frame.is_round else None
        if isinstance(item, StaticInitial) and item is not setting.scenario.initial:
            refuse_rotating_background(
                rotation_of(item, setting.scenario, "initial"), np.where(np.abs(edge) > _IN_VACUUM, edge, 0), "initial"
            )
        return PlacedShape(initial_data, background, True, centre, _vortices_of(item, background, setting))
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
        frame = None if item.type == "file" else frame_of(item, setting.scenario, f"initial.items.{number}")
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


def _multiply(state: Array, factor: Array, pair: tuple[int, int], size: float) -> None:
    """Multiplies one complex field of a state by that of another, over its `size` far away."""
    (phi, pi), (other, rate) = (own[:, pair[0]] + 1j * own[:, pair[1]] for own in (state, factor))
    product = np.array([phi * other, pi * other + phi * rate]) / size
    state[:, pair[0]], state[:, pair[1]] = product.real, product.imag


def _summed(row: Solitons, setting: Setting) -> InitialData:
    """Each part's departure from its background, added to the background of the first that needs its own.

    Vortices multiply the field instead, so that their windings add up.
    """
    parts = _parts(row, setting)
    order = sorted(parts, key=lambda number: (not parts[number].anchored, not parts[number].background.any()))
    base = parts[order[0]].background.copy()
    for a, b in parts[order[0]].vortices:
        base[[a, b]] = np.hypot(base[a], base[b]), 0
    added: list[PlacedShape] = []

    def initial_data(*coordinates: Array) -> State:
        shape = np.broadcast_shapes(*map(np.shape, coordinates))
        state, column = np.zeros((2, len(base), *shape)), (-1, *[1] * len(shape))
        state[0] = base.reshape(column)
        for part in sorted(added, key=lambda own: bool(own.vortices)):
            own = state_of(part.initial_data, *coordinates)
            others = [field for field in range(len(base)) if not any(field in pair for pair in part.vortices)]
            state[:, others] += own[:, others]
            state[0, others] -= part.background[others].reshape(column)
            for pair in part.vortices:
                _multiply(state, own, pair, float(np.hypot(*part.background[list(pair)])))
        return as_initial_data(state)

    for number in order:
        part = parts[number]
        if part.anchored and added and not part.vortices:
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
