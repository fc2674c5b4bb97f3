"""Statistics: a result or arrays in, pandas tables out. What is undefined is NaN.

Functions that take a `result` accept the Dataset of `kgflow.simulate` or `kgflow.open_result`.
"""

from kgflow.support.lazy import lazy_exports

_HOMES = {
    "entropy": ["entropy_series", "entropy_summary", "centroid_summary", "envelope"],
    "intensity": ["intensity_summary", "intensity_density", "cliffs_delta", "compare_intensities"],
    "phase": ["phase_series", "phase_summary", "frequency_spectrum"],
    "tracks": ["soliton_tracks", "soliton_summary", "find_bounces"],
    "health": ["check_health"],
}
__all__ = [name for names in _HOMES.values() for name in names]
__getattr__ = lazy_exports(__name__, _HOMES)
