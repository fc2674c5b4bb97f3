"""The models of a static initial condition, and of an excited mode."""

from collections.abc import Iterator, Sequence
from typing import Any, ClassVar, Literal

from pydantic import ConfigDict

from kgflow.config.field_names import ForEachField, FormulaForEachField, value_for
from kgflow.config.initial.placement import Placed
from kgflow.config.values import Count, Number, Section, Speed, Text, key
from kgflow.errors import Fault, KeyPath
from kgflow.support import limits
from kgflow.support.text import quoted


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
    omega: ForEachField | None = key(
        None, "ω, for a complex field f·exp(iωt + inθ + i·phase), whose guess is that of f. Or one for each."
    )
    winding: ForEachField | None = key(None, "n, in 2D. In 3D it makes a straight string along z. Or one for each.")
    phase: ForEachField | None = key(None, "The phase at its centre, in radians. Or one for each.")

    def rotation_keys(self, fields: Sequence[str]) -> dict[str, Any]:
        """Those of `omega`, `winding` and `phase` that are given. One that names a field is that field's guess."""
        given = {name: getattr(self, name) for name in ("omega", "winding", "phase") if name not in fields}
        return {name: value for name, value in given.items() if value is not None}

    def windings(self, fields: Sequence[str], complex_fields: Sequence[str] | None) -> dict[str, int]:
        given = self.rotation_keys(fields).get("winding", 0)
        return {name: round(value_for(name, given)) for name in complex_fields or ()}

    def faults(self, fields: Sequence[str], path: KeyPath = ()) -> Iterator[Fault]:
        yield from super().faults(fields, path)
        given = self.rotation_keys(fields).get("winding", 0.0)
        for value in given.values() if isinstance(given, dict) else [given]:
            if isinstance(value, str) or not float(value).is_integer() or abs(value) > limits.ANGULAR_MOMENTUM:
                yield Fault((*path, "winding"), f"{quoted(value)} is no winding number; use a small whole number.")
