"""Recognising a results folder that has no records, because they were deleted or it is from the first release.

A file that is not named here, or a table with other columns, is taken for the user's. A run that would overwrite it is
refused.
"""

from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

from kgflow.pipeline.freshness.archives import own_attrs

_TABLES = """entropy entropy_summary centroid envelope intensity kde cliffs_delta kruskal_wallis phase_space
    phase_space_summary spectrum health tracks solitons bounces corrections claims measures modes modes_notes
    power_spectrum curves lumps""".split()  # noqa: SIM905
_FIGURES = ["spacetime", "profiles", "intensity", "phase_space", "entropy", "conservation"]
_FIGURES += ["modes", "mode_amplitude", "power_spectrum"]
_SWEEP_FIGURES = ["centre", "escape", "map", "summary", "periods", "critical", "measures"]
_SWEEP_FILES = ["sweep.json", ".stamp", "figures.txt", "outcomes.csv", "refined.csv", "windows.csv"]
# What a header holds, where that is not `scenario,label,`.
_COLUMNS = {
    "cliffs_delta": b"first,second,delta,",
    "kruskal_wallis": b"epsilon_squared,",
    "corrections": b"final_error",
    "expectations": b"scenario,sweep,measure,feature,",
    "means": b"_standard_error",
}


def _images(folder: Path, names: list[str]) -> list[Path]:
    return [folder / f"{name}.{kind}" for name in names for kind in ("png", "pdf")]


def _holds(path: Path, *words: bytes) -> bool:
    return path.is_file() and all(word in path.read_bytes() for word in words)


def _own_tables(folder: Path, names: list[str]) -> Iterator[Path]:
    for name in names:
        with suppress(OSError), (path := folder / f"{name}.csv").open("rb") as file:
            if _COLUMNS.get(name, b"scenario,label,") in file.readline():
                yield path


def _of_study(folder: Path, logs: Path) -> Iterator[Path]:
    runs = [path for path in (*folder.glob("data/*.nc"), *folder.glob("raw/*.frames")) if own_attrs(path)]
    logged = {path.stem for stage in ("simulate", "netcdf") for path in logs.glob(f"{stage}/*.log")}
    if not runs and not logged:
        return
    yield from logs.rglob("*.log")
    yield from (path for path in runs if path.stem in logged)
    yield from (folder / "claims.csv", folder / "claims.ok", *_images(folder / "figures", _FIGURES))
    yield from _own_tables(folder / "stats", _TABLES)
    yield from (folder / "tables" / f"{table}.tex" for table in _TABLES)
    for name in logged | {path.stem for path in runs}:
        yield folder / "gifs" / f"{name}.gif"
        if _holds(xdmf := folder / "data" / f"{name}.xdmf", f"{name}.h5:/x".encode()):
            yield from (xdmf, xdmf.with_suffix(".h5"))
        yield from _images(folder / "figures" / "panels", [name])
        yield from _images(folder / "figures" / "comparison" / name, _FIGURES)
        yield from (folder / "stats" / table / f"{name}.csv" for table in _TABLES)


def _of_sweep(folder: Path, logs: Path) -> Iterator[Path]:
    if _holds(folder / "sweep.json", b'"base"', b'"vary"'):
        yield from (folder / name for name in _SWEEP_FILES)
        yield from _own_tables(folder, ["means"])
        yield from (path for path in folder.glob("chunks/*.txt") if path.stem.isdecimal())
        yield from _images(folder / "figures", _SWEEP_FIGURES)
        yield from logs.glob("*.log")


def _of_convergence(folder: Path, logs: Path) -> Iterator[Path]:
    has_summary = any(_holds(path, b"integrator,order,observed_order,") for path in folder.glob("summary/*.csv"))
    if has_summary or any(logs.glob("scenarios/*.log")) or (folder / ".stamp").exists():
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
        found += [results / "report.html", results / "expectations.ok", *_own_tables(results, ["expectations"])]
    if has_report or (logs / "accurate" / "figures.log").exists():
        found.append(logs / "report.log")
    return [path for path in found if path.is_file()]
