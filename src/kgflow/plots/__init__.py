"""Figures, animations and the report: tables and arrays in, figures and files out."""

from typing import Any

from kgflow.support.lazy import lazy_exports
from kgflow.support.matplotlib_import import import_matplotlib

_HOMES = {
    "panel": ["Panel", "make_panel"],
    "fields": ["spacetime_figure", "profiles_figure"],
    "intensity": ["intensity_figure"],
    "statistics": ["phase_space_figure", "entropy_figure", "conservation_figure"],
    "boxes.panels": ["box_figure"],
    "boxes.power": ["power_spectrum_figure"],
    "style": ["save_figure"],
    "animation.gif": ["write_gif"],
}
__all__ = [name for names in _HOMES.values() for name in names]
_find = lazy_exports(__name__, _HOMES)


def __getattr__(name: str) -> Any:
    if name in __all__:
        import_matplotlib()
    return _find(name)
