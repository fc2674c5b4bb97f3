"""The sine-Gordon breather."""

from kgflow.config.initial.types import Breather
from kgflow.errors import ConfigError
from kgflow.physics.initial.base import InitialData, Setting
from kgflow.physics.model.solitons import breather


def build(item: Breather, setting: Setting) -> InitialData:
    if setting.one_field_potential.kind != "sine_gordon":
        raise ConfigError.at(
            "initial.type",
            "the breather solves only `sine_gordon`; use that potential, or a `gaussian` initial condition.",
        )
    return lambda x: breather(item.frequency, item.velocity, x - item.position, 0.0)
