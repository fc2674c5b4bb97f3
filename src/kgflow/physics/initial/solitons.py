"""Several objects in a row, each starting from the vacuum on which its left neighbour ends."""

from typing import Any, NamedTuple

import numpy as np

from kgflow.config.initial.base import InitialCondition
from kgflow.config.initial.static import StaticInitial
from kgflow.config.initial.types import Breather, Gaussian, Kink, Solitons
from kgflow.errors import ConfigError
from kgflow.physics.initial import gaussian
from kgflow.physics.initial.base import InitialData, Setting, as_initial_data, as_item, state_of
from kgflow.physics.initial.boosted import BoostedSoliton
from kgflow.physics.initial.bounce import Bubble
from kgflow.physics.initial.chain import Link, vacuum_chain
from kgflow.physics.initial.excited import excited, kink_soliton
from kgflow.physics.initial.relaxed import relaxed
from kgflow.physics.initial.rotating import refuse_rotating_background
from kgflow.physics.initial.static import static_soliton
from kgflow.physics.model.solitons import PlacedKink, State
from kgflow.support.arrays import Array, finite_or_zero

_FAR = 1e12
_IN_VACUUM = 0.05  # a formula ends in a vacuum if it is within this share of its own range


class Piece(NamedTuple):
    """An item with fields of its own, which run from `left` to `right`: any but a kink, a breather or a Gaussian."""

    initial_data: InitialData
    position: float
    left: Array
    right: Array
    soliton: BoostedSoliton | None = None


def _static_piece(item: StaticInitial, setting: Setting, keys: str) -> Piece:
    soliton = static_soliton(item, setting, keys)
    left, right = soliton.shape(np.array([-_FAR, _FAR])).T
    refuse_rotating_background(soliton.rotation, right, keys)
    is_radial = setting.scenario.grid.geometry != "line"
    return Piece(
        lambda x: as_initial_data(soliton.state(x)), soliton.position, right if is_radial else left, right, soliton
    )


def _sampled_piece(initial_data: InitialData, setting: Setting) -> Piece:
    """An item whose position and vacua are found by sampling. One that does not begin in a vacuum is simply added."""
    grid_spec = setting.scenario.grid
    x = np.linspace(*grid_spec.span, 4097)
    phi, pi = finite_or_zero(state_of(initial_data, x))
    activity = (np.gradient(phi, x, axis=1) ** 2 + pi**2).sum(axis=0) + 1e-300

    def vacuum_at(own: Array) -> Array | None:
        if len(own) == 1:
            nearest = setting.one_field_potential.nearest_minimum(float(own[0]))
            vacuum = None if nearest is None else np.array([nearest])
        else:
            vacuum = setting.potential.vacuum_near(own)
        close = vacuum is not None and np.abs(vacuum - own).max() <= _IN_VACUUM * np.ptp(phi, axis=1).max() + 1e-12
        return vacuum if close else None

    left, right = vacuum_at(phi[:, 0 if grid_spec.geometry == "line" else -1]), vacuum_at(phi[:, -1])
    if left is None:
        left = right = np.zeros(len(phi))
    return Piece(initial_data, float(np.average(x, weights=activity)), left, left if right is None else right)


def _link(item: Any, piece: Piece | None, setting: Setting, keys: str) -> Link:
    if isinstance(item, Kink):
        return Link(keys, 1 if item.type == "kink" else -1, item.vacua)
    if not piece:
        return Link(keys, background=item.background if isinstance(item, Gaussian) else None)
    left, right = float(piece.left[0]), float(piece.right[0])
    if not _steps(piece):
        return Link(keys, background=left if left or piece.soliton else None)
    return Link(keys, 1 if right > left else -1, (left, right), may_shift=True, vacua_key=setting.scenario.fields[0])


def _steps(piece: Piece) -> bool:
    return not np.allclose(piece.left, piece.right, rtol=1e-6, atol=1e-9)


def _levels(items: list[Any], pieces: list[Piece | None], setting: Setting, keys: list[str]) -> Array:
    """(items + 1, fields): the vacuum to the left of each item, and to the right of the last."""
    anchors = [piece for piece in pieces if piece and (piece.soliton or _steps(piece))]
    if any(isinstance(item, Kink) for item in items) or (setting.potential.count == 1 and not anchors):
        links = [_link(item, piece, setting, own) for item, piece, own in zip(items, pieces, keys, strict=True)]
        return np.array(vacuum_chain(links, setting.one_field_potential))[:, None]
    first = anchors[0].left if anchors else max((piece.left for piece in pieces if piece), key=np.any)
    return np.cumsum([first, *(piece.right - piece.left if piece else 0 * first for piece in pieces)], axis=0)


def _refuse_misplaced(piece: Piece, level: Array, setting: Setting, keys: str) -> None:
    """A solution may be lifted onto another vacuum only if V is the same there."""
    if not (piece.soliton or _steps(piece)) or np.allclose(level, piece.left, rtol=1e-6, atol=1e-9):
        return
    trials = setting.potential.trial_fields(float(np.abs(level - piece.left).max())) + piece.left[:, None]
    here, there = (setting.potential.gradient(trials + shift[:, None]) for shift in (0 * level, level - piece.left))
    if np.abs(here - there).max() > 1e-6 * np.abs(here).max():
        own, wanted = (", ".join(f"{value:z.6g}" for value in values) for values in (piece.left, level))
        raise ConfigError.at(
            keys, f"it starts from the vacuum {own}, but the row is at {wanted} there; start from that."
        )


class SolitonRow(NamedTuple):
    """The items from left to right, each with its number in the config. `kinks` and `solitons` go by that order."""

    numbers: list[int]
    items: list[Any]
    pieces: list[Piece | None]
    levels: Array
    kinks: dict[int, PlacedKink]
    solitons: dict[int, BoostedSoliton]


def _keys(number: int) -> str:
    return f"initial.items.{number}"


def _piece(item: InitialCondition, setting: Setting, number: int) -> Piece | None:
    """The item as a Piece, or None if it takes its vacua from its neighbours."""
    if isinstance(item, Kink | Breather | Gaussian):
        return None
    if isinstance(item, StaticInitial):
        return _static_piece(item, setting, _keys(number))
    with as_item(number):
        built = setting.build(item)
        if isinstance(built, Bubble):
            return Piece(built, built.centres[0][0], built.background, built.background)
        return _sampled_piece(built, setting)


def _arranged(row: Solitons, setting: Setting) -> SolitonRow:
    own = [_piece(item, setting, number) for number, item in enumerate(row.items)]
    placed: list[Any] = [piece or item for piece, item in zip(own, row.items, strict=True)]
    numbers = sorted(range(len(own)), key=lambda number: placed[number].position)
    items, pieces = [row.items[number] for number in numbers], [own[number] for number in numbers]
    levels = _levels(items, pieces, setting, list(map(_keys, numbers)))
    kinks, solitons = {}, {}
    for i, (number, item, piece) in enumerate(zip(numbers, items, pieces, strict=True)):
        if piece:
            _refuse_misplaced(piece, levels[i], setting, _keys(number))
            if piece.soliton:
                solitons[i] = piece.soliton.lifted(levels[i] - piece.left)
        elif isinstance(item, Kink):
            left, right = levels[i : i + 2, 0].tolist()
            kinks[i] = PlacedKink(setting.one_field_potential, left, right, item.position, item.velocity)
            solitons[i] = kink_soliton(kinks[i], item.excite, setting, _keys(number))
    return SolitonRow(numbers, items, pieces, levels, kinks, solitons)


def solitons_of(row: Solitons, setting: Setting) -> dict[int, BoostedSoliton]:
    """The kinks and static solutions from left to right, by their numbers in the config."""
    arranged = _arranged(row, setting)
    return {arranged.numbers[i]: soliton for i, soliton in arranged.solitons.items()}


def build(row: Solitons, setting: Setting) -> InitialData:
    """The sum of each item's departure from the vacuum on its left."""
    numbers, items, pieces, levels, kinks, solitons = _arranged(row, setting)
    # Relaxation knows only kinks that follow each other directly.
    all_kinks = None if any(piece and _steps(piece) for piece in pieces) else relaxed(list(kinks.values()), setting)

    def part(i: int) -> tuple[InitialData, Array]:
        """An item's own fields, and the level from which they depart."""
        item, piece = items[i], pieces[i]
        if piece:
            return piece.initial_data, piece.left
        if isinstance(item, Breather):
            with as_item(numbers[i]):
                return setting.build(item), np.zeros(1)
        if isinstance(item, Gaussian):
            return lambda x: gaussian.packet(item, setting.one_field_potential, float(levels[i, 0]), x), levels[i]
        return kinks[i].state, levels[i]

    parts = [part(i) for i in range(len(items)) if not (all_kinks and i in kinks)]

    def initial_data(x: Array) -> State:
        column = (-1, *[1] * np.ndim(x))
        state = np.array(state_of(all_kinks, x)) if all_kinks else np.zeros((2, levels.shape[1], *np.shape(x)))
        if not all_kinks:
            state[0] = levels[0].reshape(column)
        for own, base in parts:
            phi, pi = state_of(own, x)
            state[0] += phi - base.reshape(column)
            state[1] += pi
        return as_initial_data(state)

    return excited(initial_data, list(solitons.values()), setting)
