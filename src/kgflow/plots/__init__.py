"""Figures, animations and the report: tables and arrays in, figures and files out."""

from kgflow.support.lazy import lazy_exports

_HOMES = {
    "panel": ["Panel", "make_panel"],
    "fields": ["spacetime_figure", "profiles_figure"],
    "statistics": ["intensity_figure", "phase_space_figure", "entropy_figure", "conservation_figure"],
    "style": ["save_figure"],
    "animation.gif": ["write_gif"],
}
__all__ = [name for names in _HOMES.values() for name in names]
__getattr__ = lazy_exports(__name__, _HOMES)
