"""What the rest of kgflow may ask of an initial condition, whatever its type."""

from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, Any, ClassVar

from kgflow.config.values import Section
from kgflow.errors import Fault, KeyPath


class InitialCondition(Section):
    """The defaults describe a profile of one field that is a function of one coordinate."""

    if TYPE_CHECKING:
        type: Any

    # It is a function of one coordinate, which a 2D or 3D grid extends as a plane or a sphere.
    is_profile: ClassVar[bool] = True
    # It can describe any number of fields.
    allows_several_fields: ClassVar[bool] = False
    # The seed decides it.
    is_random: ClassVar[bool] = False
    # It may be, or hold, a static solution, whose normal modes can be computed.
    has_modes: ClassVar[bool] = False
    # It solves the equation only between its own vacua, so it cannot be added to just any background.
    needs_its_vacua: ClassVar[bool] = False
    # It has one length scale, so its own grid values show whether the grid resolves it.
    has_one_scale: ClassVar[bool] = False
    # A place where it crosses a barrier of V may be a kink, and not just the flank of a large swing.
    may_hold_kinks: ClassVar[bool] = True
    # It is one soliton, which moves without sending out waves.
    is_one_soliton: ClassVar[bool] = False

    @property
    def parts(self) -> Sequence["InitialCondition"]:
        """The items of `solitons`. Any other type is its own only part."""
        return [self]

    @property
    def paths(self) -> list[str]:
        """The files that it reads."""
        return [path for part in self.parts if part.type == "file" and (path := getattr(part, "path", None))]

    @property
    def positions(self) -> list[float]:
        """Where it may have features narrower than a grid cell."""
        return [self.position] if hasattr(self, "position") else []

    @property
    def known_background(self) -> float | None:
        """The field far away, where that need not be found by sampling."""
        return None

    @property
    def first_noise_step(self) -> int:
        """How many steps of a heat bath's noise were used up in making it."""
        return getattr(self, "noise_step", None) or 0

    def exact_formulas(self, fields: Sequence[str]) -> list[str]:
        """The formulas in the coordinates that give the fields and their rates as they are."""
        return []

    def faults(self, fields: Sequence[str], path: KeyPath = ()) -> Iterator[Fault]:
        """What in its keys does not suit the fields of these names."""
        yield from ()


def shape_faults(initial: InitialCondition, count: int) -> Iterator[Fault]:
    """The parts of an initial condition that cannot describe so many real fields."""
    for index, part in enumerate(initial.parts):
        if count > 1 and not part.allows_several_fields:
            path = ("type",) if part is initial else ("items", index, "type")
            remedy = "for several or for a complex one, use `formula`, `static`, `bounce`, `random` or `file`."
            yield Fault(path, f"`{part.type}` is a shape of one field; {remedy}")
