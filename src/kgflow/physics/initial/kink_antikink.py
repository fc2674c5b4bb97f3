"""A kink and its antikink, placed about x = 0."""

from kgflow.config.initial.types import KinkAntikink
from kgflow.physics.initial.base import InitialData, Setting
from kgflow.physics.initial.excited import excited, kink_soliton
from kgflow.physics.initial.relaxed import relaxed
from kgflow.physics.model.kinks import vacuum_pair
from kgflow.physics.model.solitons import PlacedKink, State, sine_gordon_pair
from kgflow.support.arrays import Array


def build(item: KinkAntikink, setting: Setting) -> InitialData:
    potential = setting.one_field_potential
    outside, inside = vacuum_pair(potential, item.vacua, "initial")
    left = PlacedKink(potential, outside, inside, -item.separation / 2, item.velocity)
    right = PlacedKink(potential, inside, outside, item.separation / 2, -item.velocity)

    def exact(x: Array) -> State:
        phi, pi = sine_gordon_pair(item.separation, item.velocity, x, 0.0)
        return (outside + phi, pi) if inside > outside else (outside - phi, -pi)

    def superposed(x: Array) -> State:
        first, second = left.state(x), right.state(x)
        return first[0] + second[0] - inside, first[1] + second[1]

    plain = exact if potential.kind == "sine_gordon" and item.velocity > 0 else superposed
    solitons = [kink_soliton(kink, item.excite, setting) for kink in (left, right)]
    return excited(relaxed([left, right], setting) or plain, solitons, setting)
