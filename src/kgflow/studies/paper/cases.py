"""amangkurat's `key = value` case files, as a kgflow config."""

import re
from collections.abc import Container, Sequence
from pathlib import Path
from typing import Any

from kgflow.config.messages import validate
from kgflow.config.root import Config
from kgflow.config.values import to_number
from kgflow.errors import ConfigError, Fault
from kgflow.support import limits
from kgflow.support.text import closest, keyword, quoted, read_text, suggest

# What amangkurat 0.0.1 takes for a key that is left out. Initial conditions and potentials use kgflow's defaults.
_DEFAULTS = {"nx": 512, "x_min": -30, "x_max": 30, "t_final": 50, "dt": 0.01, "n_frames": 200, "adaptive_dt": True}
_DEFAULTS |= {"potential": "phi4", "ic_type": "gaussian"}  # type: ignore[dict-item]
_POTENTIALS = {"linear": ["mass"], "phi4": ["lambda", "vacuum"], "sine_gordon": []}
_INITIAL_KEYS = {
    "gaussian": ["amplitude", "width", "position", "velocity"],
    "kink": ["position", "velocity"],
    "breather": ["frequency", "position"],
    "kink_antikink": ["separation", "velocity"],
}
_CHOICES = {"potential": _POTENTIALS, "ic_type": _INITIAL_KEYS}
_NUMBERS = {"nx", "x_min", "x_max", "t_final", "dt", "n_frames", "fps", "dpi"}
_NUMBERS |= {key for table in _CHOICES.values() for keys in table.values() for key in keys}
_KNOWN = {*_NUMBERS, *_CHOICES, "scenario_name", "adaptive_dt", "colormap"}
_TRUTH = dict.fromkeys(["true", "yes", "on", "1"], True) | dict.fromkeys(["false", "no", "off", "0"], False)
_INCHES = (16, 10)  # of amangkurat's animation
_SOURCES = {"points": "nx", "end": "t_final", "snapshots": "n_frames", "grid": "x_max", "label": "scenario_name"}


def _number(key: str, text: str) -> float:
    text = re.sub(r"\s*[;,]+$", "", text)
    comma_may_group = re.fullmatch(r"[+-]?[1-9]\d{0,2},\d{3}", text)
    point_may_group = key in ("nx", "n_frames") and re.fullmatch(r"\d\.\d{3}", text)
    if comma_may_group or point_may_group:
        raise ValueError(
            f"{quoted(text)} is ambiguous: it could have decimals or thousands; write it as 1024 or 1.024e0."
        )
    has_decimal_comma = text.count(",") == 1 and "." not in text and "(" not in text
    number = to_number(text.replace(",", ".") if has_decimal_comma else text)
    return int(number) if number.is_integer() else number


def _value(key: str, text: str) -> Any:
    if key in _NUMBERS:
        return _number(key, text)
    if key in _CHOICES or key == "adaptive_dt":
        word = keyword(text.rstrip(";, "))
        options: Any = _CHOICES.get(key, _TRUTH)
        if word not in options:
            raise ValueError(f"{quoted(text)} is not a known choice; {suggest(word, options)}")
        return _TRUTH[word] if key == "adaptive_dt" else word
    return text.rstrip("; ")


def read_case(path: str | Path) -> tuple[dict[str, Any], dict[str, int], list[str]]:
    """The values by key, their lines, and notes on the lines that were passed over."""
    values: dict[str, Any] = {}
    lines: dict[str, int] = {}
    faults, notes = [], []
    for number, line in enumerate(read_text(path, limits.CONFIG_BYTES).split("\n"), 1):
        line, place = re.sub(r"(^\s*[#;]|\s#|(?<=\d)#|\s;\s).*", "", line).strip(), f"{path}:{number}"
        if not line.strip(";,"):
            continue
        pair = re.match(r"([A-Za-z_][\w -]*?)\s*(?:=|[:;\t])\s*(.*)", line)
        key = keyword(pair[1]) if pair else ""
        if not pair or (key not in _KNOWN and "=" not in line and not values):
            if values and not line.startswith("["):
                faults.append(Fault((), f"{quoted(line)} is not `key = value`; correct it, or start it with #.", place))
            else:
                notes.append(f"{place}: took {quoted(line)} for a title.")
        elif key in values:
            faults.append(Fault((key,), f"duplicate key, first on line {lines[key]}; remove one.", place))
        else:
            lines[key], text = number, re.sub(r"""^(["'])(.*)\1$""", r"\2", pair[2])
            try:
                values[key] = _value(key, text)
            except ValueError as error:
                faults.append(Fault((key,), str(error), place))
    if not faults and not values.keys() & _KNOWN:
        faults.append(Fault((), "has none of amangkurat's keys; give a case file of `key = value` lines.", str(path)))
    if faults:
        raise ConfigError(faults)
    return values, lines, notes


def _initial_condition(case: dict[str, Any], notes: list[str]) -> dict[str, Any]:
    kind = case.pop("ic_type")
    start = {"type": kind} | {key: case.pop(key) for key in _INITIAL_KEYS[kind] if key in case}
    if kind == "gaussian" and start.get("velocity"):
        notes.append(
            "amangkurat's Gaussian `velocity` sets φ_t = velocity·φ and does not move it; kept so, as a formula."
        )
        shape = {"amplitude": 1, "position": 0, "width": 2} | start
        phi = "{amplitude} * exp(-((x - ({position})) / {width})^2)".format(**shape)
        return {"type": "formula", "phi": phi, "pi": f"{start['velocity']} * {phi}"}
    return start


def _with_guess(key: str, values: dict[str, Any]) -> str:
    guess = None if key in _KNOWN else closest(key, _KNOWN - values.keys())
    return f"{key} (did you mean {guess}?)" if guess else key


def _free_name(path: str | Path, taken: Container[str]) -> str:
    stem = re.sub(r"\W+", "_", Path(path).stem).strip("_")[:24].lower() or "case"
    name, count = stem, 1
    while name in taken:
        count += 1
        name = f"{stem}_{count}"
    return name


def _convert(values: dict[str, Any], name: str, notes: list[str]) -> dict[str, Any]:
    """One case as a whole config."""
    case = _DEFAULTS | values
    kind, start = case.pop("potential"), _initial_condition(case, notes)
    if start["type"] in ("kink", "kink_antikink") and kind != "phi4":
        notes.append(f"amangkurat starts from the φ⁴ kink in any potential; kgflow takes the kink of `{kind}`.")
    if start["type"] == "breather" and kind != "sine_gordon":
        notes.append(
            "the breather solves only `sine_gordon`; change the potential or the initial condition before running."
        )
    scenario = {
        **({"label": case.pop("scenario_name")} if "scenario_name" in case else {}),
        "potential": {"type": kind} | {key: case.pop(key) for key in _POTENTIALS[kind] if key in case},
        "initial": start,
        "grid": {"x_min": case.pop("x_min"), "x_max": case.pop("x_max"), "points": case.pop("nx")},
        "time": {"end": case.pop("t_final"), "snapshots": case.pop("n_frames") + 1},
    }
    paper = {"dt": case.pop("dt")} | ({} if case.pop("adaptive_dt") else {"adaptive": False})
    animation = {key: case.pop(key) for key in ("fps", "colormap") if key in case}
    if dpi := case.pop("dpi", None):
        animation |= {"width": round(dpi * _INCHES[0]), "height": round(dpi * _INCHES[1])}
    if case:
        notes.append(f"ignored {', '.join(_with_guess(key, values) for key in case)}.")
    return {"scenarios": {name: scenario}, "paper": {name: paper}, "animation": animation}


def convert_cases(paths: Sequence[str | Path]) -> tuple[dict[str, Any], list[str]]:
    """The config, and what its user should know of the conversion."""
    config: dict[str, dict[str, Any]] = {"scenarios": {}, "paper": {}, "animation": {}}
    notes: list[str] = []
    faults: list[Fault] = []
    for path in paths:
        name = _free_name(path, config["paper"])
        lines: dict[str, int] = {}
        remarks: list[str] = []
        try:
            values, lines, passed_over = read_case(path)
            converted = _convert(values, name, remarks)
            validate(Config, converted)
        except ConfigError as error:
            faults += [fault if fault.place else _in_case(fault, path, lines) for fault in error.faults]
            continue
        for key, value in converted.pop("animation").items():
            if (first := config["animation"].setdefault(key, value)) != value:
                remarks.append(f"one config has one animation {key}; kept {first}, not {value}.")
        for section, entries in converted.items():
            config[section] |= entries
        notes += passed_over + [f"{path}: {remark}" for remark in remarks]
    if faults:
        raise ConfigError(faults)
    return {section: entries for section, entries in config.items() if entries}, notes


def _in_case(fault: Fault, path: str | Path, lines: dict[str, int]) -> Fault:
    """A fault of the converted config, under the case file's own key and line."""
    last = str(fault.path[-1])
    key = "dpi" if fault.path[0] == "animation" and last in ("width", "height") else _SOURCES.get(last, last)
    return Fault((key,), fault.message, f"{path}:{lines[key]}" if key in lines else str(path))
