"""A field's name, as figures write it."""

import re
import unicodedata

_GREEK = {unicodedata.name(chr(code)).split()[-1].lower(): chr(code) for code in range(ord("α"), ord("ω") + 1)}
_GREEK["lambda"] = _GREEK.pop("lamda")
del _GREEK["omicron"]  # which looks like an o
_INDICES = str.maketrans("0123456789", "₀₁₂₃₄₅₆₇₈₉")
_OF_COMPLEX = {"abs": ("|{}|", "|{}|"), "arg": ("arg {}", r"\arg {}"), "charge": ("ρ({})", r"\rho({})")}


def symbol(field: str) -> str:
    """ψ for psi, ψ₁ for psi1, and |ψ| for the section `abs:psi`. Any other name stays as it is."""
    kind, colon, name = field.rpartition(":")
    if colon:
        return _OF_COMPLEX[kind][0].format(symbol(name))
    if field.endswith(("_re", "_im")) and field[:-3]:
        return f"{field[-2:].capitalize()} {symbol(field[:-3])}"
    stem = field.rstrip("0123456789")
    return _GREEK[stem] + field[len(stem) :].translate(_INDICES) if stem in _GREEK else field


def math_symbol(field: str) -> str:
    """The symbol for use between dollar signs. Closing digits become an index."""
    kind, colon, name = field.rpartition(":")
    if colon:
        return _OF_COMPLEX[kind][1].format(math_symbol(name))
    if field.endswith(("_re", "_im")) and field[:-3]:
        return rf"\mathrm{{{field[-2:].capitalize()}}}\,{math_symbol(field[:-3])}"
    stem = field.rstrip("0123456789")
    index = f"_{{{field[len(stem) :]}}}" if stem != field else ""
    stem = stem.removesuffix("_") if index else stem
    return (f"\\{stem}" if stem in _GREEK else "\\mathit{" + stem.replace("_", "\\_") + "}") + index


def weight_text(weight: str) -> str:
    """ψ² for `psi_squared`."""
    return f"{symbol(weight.removesuffix('_squared'))}²" if weight.endswith("_squared") else weight


def formula_text(formula: str) -> str:
    """A formula as a label, with its Greek letters."""
    words = {f"{kind}_density": f"{kind} density" for kind in ("energy", "kinetic", "gradient", "potential")}
    words |= {"scale_factor": "a", "hubble": "H", "phi": "ϕ", "PI": "π"}

    def spelled(name: re.Match[str]) -> str:
        stem, bar, suffix = name[0].partition("_")
        return words.get(name[0]) or words.get(stem, symbol(stem)) + bar + suffix

    text = re.sub(r"[^\W\d]\w*", spelled, " ".join(formula.split()))
    text = re.sub(r"abs\(([^()]*)\)", r"|\1|", text).replace("**", "^")
    return re.sub(r"\^([234])(?![\d.])", lambda power: "²³⁴"[int(power[1]) - 2], text).replace("-", "−")
