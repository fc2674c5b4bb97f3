"""Statistics: a result or arrays in, pandas tables out. What is undefined is NaN.

Functions that take a `result` accept the Dataset of `kgflow.simulate` or `kgflow.open_result`.
"""

from kgflow.support.lazy import lazy_exports

_HOMES = {
    "statistics.entropy": ["entropy_series", "entropy_summary", "centroid_summary", "envelope"],
    "statistics.intensity": ["intensity_summary", "intensity_density"],
    "statistics.comparison": ["cliffs_delta", "compare_intensities"],
    "statistics.phase": ["phase_series", "phase_summary", "frequency_spectrum"],
    "statistics.power": ["power_spectrum"],
    "solitons.tables": ["soliton_tracks", "soliton_summary", "find_bounces"],
}
# The health table includes a verification run, which is a study's work.
_MODULES = {f"analysis.{home}": names for home, names in _HOMES.items()}
_MODULES["studies.accuracy.health"] = ["check_health"]
_MODULES["studies.measures.results"] = ["measure_table", "measure_curves"]
_MODULES["studies.measures.lump_catalogue"] = ["lump_catalogue"]
__all__ = [name for names in _MODULES.values() for name in names]
__getattr__ = lazy_exports("kgflow", _MODULES)
