"""The built-in potentials. One is a file here, and a name in `AnyBuiltIn`."""

from kgflow.config.potentials.base import BuiltIn
from kgflow.config.potentials.double_sine_gordon import DoubleSineGordon
from kgflow.config.potentials.linear import Linear
from kgflow.config.potentials.phi4 import Phi4
from kgflow.config.potentials.phi6 import Phi6
from kgflow.config.potentials.sine_gordon import SineGordon
from kgflow.config.values import models_by_type

AnyBuiltIn = Linear | Phi4 | SineGordon | Phi6 | DoubleSineGordon
BUILT_IN: dict[str, type[BuiltIn]] = models_by_type(AnyBuiltIn)
