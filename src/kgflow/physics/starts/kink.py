"""One kink or antikink."""

from kgflow.config.initial import Kink
from kgflow.physics.kinks import vacuum_pair
from kgflow.physics.solitons import PlacedKink
from kgflow.physics.starts.base import Setting, Start
from kgflow.physics.starts.excited import excited, kink_body
from kgflow.physics.starts.relaxed import relaxed


def build(item: Kink, setting: Setting) -> Start:
    low, high = sorted(vacuum_pair(setting.potential, item.vacua, "initial"))
    left, right = (low, high) if item.type == "kink" else (high, low)
    kink = PlacedKink(setting.potential, left, right, item.position, item.velocity)
    plain = relaxed([kink], setting) or kink.state
    return excited(plain, [kink_body(kink, item.excite, setting)], setting)
