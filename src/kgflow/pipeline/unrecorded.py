"""Recognising a results folder that has no records, such as one from version 0.1.0, or one whose records were deleted.

A file that is not named here is taken for the user's, and a run that would overwrite it is refused.
"""

from collections.abc import Iterator
from pathlib import Path

from kgflow.pipeline.archives import own_attrs

_TABLES = """entropy entropy_summary centroid envelope intensity kde cliffs_delta kruskal_wallis phase_space
    phase_space_summary spectrum health tracks solitons bounces corrections claims measures modes modes_notes
    power_spectrum""".split()  # noqa: SIM905
_FIGURES = ["spacetime", "profiles", "intensity", "phase_space", "entropy", "conservation"]
_FIGURES += ["modes", "mode_amplitude", "power_spectrum"]
_SWEEP_FIGURES = ["centre", "escape", "map", "summary", "periods", "critical", "measures"]
_SWEEP_FILES = ["sweep.json", ".stamp", "outcomes.csv", "refined.csv", "windows.csv", "means.csv"]


def _images(folder: Path, names: list[str]) -> list[Path]:
    return [folder / f"{name}.{kind}" for name in names for kind in ("png", "pdf")]


def _holds(path: Path, *words: bytes) -> bool:
    return path.is_file() and all(word in path.read_bytes() for word in words)


def _of_study(folder: Path, logs: Path) -> Iterator[Path]:
    runs = [path for path in (*folder.glob("data/*.nc"), *folder.glob("raw/*.frames")) if own_attrs(path)]
    logged = {path.stem for stage in ("simulate", "netcdf") for path in logs.glob(f"{stage}/*.log")}
    if not runs and not logged:
        return
    yield from logs.rglob("*.log")
    yield from (path for path in runs if path.stem in logged)
    yield from (folder / "claims.csv", folder / "claims.ok", *_images(folder / "figures", _FIGURES))
    for table in _TABLES:
        yield from (folder / "stats" / f"{table}.csv", folder / "tables" / f"{table}.tex")
    for name in logged | {path.stem for path in runs}:
        yield folder / "gifs" / f"{name}.gif"
        yield from _images(folder / "figures" / "panels", [name])
        yield from (folder / "stats" / table / f"{name}.csv" for table in _TABLES)


def _of_sweep(folder: Path, logs: Path) -> Iterator[Path]:
    if _holds(folder / "sweep.json", b'"base"', b'"vary"'):
        yield from (folder / name for name in _SWEEP_FILES)
        yield from (path for path in folder.glob("chunks/*.txt") if path.stem.isdecimal())
        yield from _images(folder / "figures", _SWEEP_FIGURES)
        yield from logs.glob("*.log")


def _of_convergence(folder: Path, logs: Path) -> Iterator[Path]:
    names = {path.stem for path in logs.glob("scenarios/*.log")}
    if names or (folder / ".stamp").exists():
        yield from logs.rglob("*.log")
        yield from (folder / ".stamp", *_images(folder, ["convergence"]))
        for table in ("errors", "summary"):
            yield folder / f"{table}.csv"
            yield from folder.glob(f"{table}/*.csv")


def unrecorded_results(results: Path) -> list[Path]:
    """The files and logs that an earlier run seems to have written."""
    logs, found = results / "logs", list[Path]()
    for study in ("accurate", "paper"):
        found += _of_study(results / study, logs / study)
    for folder in results.glob("sweeps/*"):
        found += _of_sweep(folder, logs / "sweeps" / folder.name)
    found += _of_convergence(results / "convergence", logs / "convergence")
    has_report = _holds(results / "report.html", b"kgflow", b'id="provenance"')
    if has_report:
        found += [results / name for name in ("report.html", "expectations.csv", "expectations.ok")]
    if has_report or (logs / "accurate" / "figures.log").exists():
        found.append(logs / "report.log")
    return [path for path in found if path.is_file()]
