"""One module for each kind of job, with a function `main`. A stage is known by its module's own name."""

from functools import cache
from pathlib import Path


@cache
def stage_module(name: str) -> str | None:
    """The full name of a stage's module. None if there is no such stage."""
    found = next(Path(__file__).parent.glob(f"*/{name}.py"), None) if name.isidentifier() else None
    return f"{__name__}.{found.parent.name}.{name}" if found else None
