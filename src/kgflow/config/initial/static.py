"""The models of a static initial condition, and of an excited mode."""

from typing import ClassVar, Literal

from pydantic import ConfigDict

from kgflow.config.field_names import FormulaForEachField
from kgflow.config.initial.placement import Placed
from kgflow.config.values import Count, Number, Section, Speed, Text, key


class Excite(Section):
    """Adds A η(x) cos(ωt + phase) in the rest frame, where η is a bound mode with ∫η² = 1."""

    mode: Count = key(1, "Its number, counting from 0 in order of ω². A kink's mode 0 is its translation.", ge=0)
    amplitude: Number = key(..., "A.")
    phase: Number = key(0.0, "In radians.")


class StaticInitial(FormulaForEachField, Placed):
    """The static solution nearest a guess, boosted. Each further field has its guess under its name, or 0."""

    model_config = ConfigDict(extra="allow")  # which the second base would undo

    has_rates: ClassVar[bool] = False

    has_modes: ClassVar[bool] = True
    needs_its_vacua: ClassVar[bool] = True

    type: Literal["static"]
    phi: Text | None = key(None, "The guess, at rest: a formula in the coordinate and the parameters.")
    velocity: Speed = key(0.0, "Positive to the right.")
    excite: Excite | None = key(None, "One of its modes, set going.")
