"""From config files to a typed Config, collecting every mistake on the way."""

import os
import re
from collections.abc import Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

from kgflow.config.initial.files import file_items
from kgflow.config.messages import validate
from kgflow.config.root import Config
from kgflow.config.yaml_reader import Document, read_document
from kgflow.errors import ConfigError, Fault
from kgflow.support.text import quoted, suggest

_DEFAULT_SCENARIOS = ("linear_wave", "kink", "breather", "collision")


def _merge(base: Any, changes: Any) -> Any:
    if not (isinstance(base, Mapping) and isinstance(changes, Mapping)):
        return changes
    return {**base, **{str(key): _merge(base.get(str(key)), value) for key, value in changes.items()}}


def _section(data: Mapping[str, Any], name: str) -> dict[str, Any]:
    return data[name] if isinstance(data.get(name), dict) else {}


def file_keys(data: Mapping[str, Any]) -> list[tuple[dict[str, Any], str]]:
    """Each place at which a config's data names a file, as the mapping and its key."""
    places: list[tuple[Any, Any]] = []
    for sweep in _section(data, "sweeps").values():
        changes = _section(sweep, "set") if isinstance(sweep, dict) else {}
        places += [
            (changes, dotted) for dotted in changes if re.fullmatch(r"initial(\.items\.\d+)?\.path", str(dotted))
        ]
        parts = [changes.get("initial"), {"items": changes.get("initial.items")}]
        places += [(item, "path") for part in parts for item in file_items(part)]
    for scenario in _section(data, "scenarios").values():
        if isinstance(scenario, dict):
            places += [(scenario, "file"), *((item, "path") for item in file_items(scenario.get("initial")))]
    found = {(id(own), key): (own, key) for own, key in places if isinstance(own, dict)}  # an alias is one place
    return [(own, key) for own, key in found.values() if isinstance(own.get(key), str)]


def _anchor_paths(data: dict[str, Any], folder: Path) -> None:
    """Files that a config names are found from the config's own folder."""
    for container, key in file_keys(data):
        path = os.path.expanduser(container[key])  # noqa: PTH111 (never raises)
        container[key] = path if Path(path).is_absolute() else os.path.relpath(folder / path)


def _drop_leftovers(data: dict[str, Any]) -> list[Fault]:
    """Takes out the default config's `paper` entries and sweep, where their scenarios are gone. Gives one warning."""
    if not (scenarios := _section(data, "scenarios")):
        return []
    gone = [name for name in _DEFAULT_SCENARIOS if name not in scenarios]
    leftovers = [("paper", name) for name in _section(data, "paper") if name in gone]
    if _section(_section(data, "sweeps"), "resonance").get("scenario") == "collision" and "collision" in gone:
        leftovers.append(("sweeps", "resonance"))
    for section, name in leftovers:
        data[section] = {own: entry for own, entry in data[section].items() if own != name}
    listed = ", ".join(f"{section}.{name}" for section, name in leftovers)
    message = (
        "these entries are for default scenarios that the config no longer has, and are skipped; remove them: "
        f"{listed}."
    )
    return [Fault(leftovers[0][:1], message)] if leftovers else []


def _name_faults(data: Mapping[str, Any]) -> list[Fault]:
    faults = []
    for section in ("scenarios", "sweeps", "plots"):
        seen: dict[str, str] = {}
        for name in _section(data, section):
            if (first := seen.setdefault(name.casefold(), name)) != name:
                message = f"differs from {quoted(first)} only in case, which some file systems ignore; rename one."
                faults.append(Fault((section, name), message))
    references: dict[tuple[str, ...], Any] = {("paper", name): name for name in _section(data, "paper")}
    for name, sweep in _section(data, "sweeps").items():
        references["sweeps", name, "scenario"] = sweep.get("scenario") if isinstance(sweep, dict) else None
    if scenarios := _section(data, "scenarios"):
        faults += [
            Fault(path, f"there is no scenario {quoted(name)}; {suggest(name, scenarios)}")
            for path, name in references.items()
            if isinstance(name, str) and name not in scenarios
        ]
    return faults


def _sound_part(data: Mapping[str, Any], faults: list[Fault]) -> dict[str, Any]:
    """The entries in which nothing is wrong, so that their physics can be checked in the same pass."""
    broken = {fault.path[:2] for fault in faults}
    part = {
        section: {name: entry for name, entry in _section(data, section).items() if (section, name) not in broken}
        for section in ("scenarios", "paper", "sweeps")
    }
    part["paper"] = {name: entry for name, entry in part["paper"].items() if name in part["scenarios"]}
    part["sweeps"] = {name: entry for name, entry in part["sweeps"].items() if entry["scenario"] in part["scenarios"]}
    if not any(path[:1] in (("scenarios",), ("sweeps",)) for path in broken):  # else a plot may name what is missing
        part["plots"] = {
            name: entry for name, entry in _section(data, "plots").items() if ("plots", name) not in broken
        }
    return part


def load_config(paths: Sequence[str | Path], overrides: Mapping[str, Any]) -> tuple[Config | None, Document]:
    """Later files, then `overrides`, merge into earlier ones.

    If the document has faults, the Config holds only what is sound, and is None if nothing is.
    """
    merged = Document()
    for path in paths:
        document = read_document(path)
        _anchor_paths(document.data, Path(path).parent)
        merged = Document(
            _merge(merged.data, document.data), merged.places | document.places, merged.faults + document.faults
        )
    merged.data = _merge(merged.data, overrides)
    merged.places |= {(str(key),): "--config" for key, value in overrides.items() if not isinstance(value, Mapping)}
    merged.warnings = _drop_leftovers(merged.data)
    faults = _name_faults(merged.data)
    try:
        config: Config | None = validate(Config, merged.data)
    except ConfigError as error:
        faults += error.faults
    merged.faults += faults
    if faults:
        config = None
        with suppress(ConfigError, KeyError, TypeError):
            config = validate(Config, _sound_part(merged.data, faults))
    return config, merged
