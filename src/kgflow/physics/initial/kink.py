"""One kink or antikink."""

from kgflow.config.initial.types import Kink
from kgflow.physics.initial.base import InitialData, Setting
from kgflow.physics.initial.excited import excited, kink_soliton
from kgflow.physics.initial.relaxed import relaxed
from kgflow.physics.model.kinks import vacuum_pair
from kgflow.physics.model.solitons import PlacedKink


def build(item: Kink, setting: Setting) -> InitialData:
    low, high = sorted(vacuum_pair(setting.one_field_potential, item.vacua, "initial"))
    left, right = (low, high) if item.type == "kink" else (high, low)
    kink = PlacedKink(setting.one_field_potential, left, right, item.position, item.velocity)
    plain = relaxed([kink], setting) or kink.state
    return excited(plain, [kink_soliton(kink, item.excite, setting)], setting)
