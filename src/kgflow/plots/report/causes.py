"""Why a scenario's two studies differ, in words. The experiments of corrections.csv decide which words apply."""

from typing import NamedTuple

import pandas as pd

from kgflow.plots.report.content import cell_text

_OTHER_PROBLEM = 0.02  # of the energy: a correction that moves the initial energy or momentum more changes the problem
_MOSTLY = 0.1  # a correction that leaves less than this share of an error was its cause
_NOTICEABLE = 1e-6  # the distance between the studies is resolved to this

_BOUNDARY = "The initial condition is not periodic, but the recipe’s grid is, so φ jumps at the boundary and radiates."
_FORMULAS = {
    "breather": "The printed formula does not solve the equation, and its π carries momentum, so the breather drifts.",
    "kink_antikink": "The printed formula lacks the offset −v, so the field outside the pair starts on top of the "
    "barrier, and a sign error sends both kinks to the right.",
}
_ANY_FORMULA = "The printed formula for the initial condition does not solve the equation with these parameters."
_STEP_CHANGES = "changing the time step rescales the velocity"
_PERIOD = "the periodic domain is one grid spacing too long"


class Cause(NamedTuple):
    solves_other_problem: bool
    words: str


def _changes(rows: pd.DataFrame, correction: str) -> list[str]:
    """What a correction does to the initial energy and momentum, if it moves them noticeably."""
    before, after, found = rows.loc["none"], rows.loc[correction], []
    scale = max(abs(before["energy"]), abs(after["energy"]))
    for name in ("energy", "momentum"):
        wrong, right = (own[name] if abs(own[name]) > _NOTICEABLE * scale else 0.0 for own in (before, after))
        if abs(wrong - right) > _OTHER_PROBLEM * (abs(after["energy"]) or scale):
            found.append(f"{name} is {cell_text(float(wrong), 3)} instead of {cell_text(float(right), 3)}")
    return found


def _lesser_faults(rows: pd.DataFrame) -> str:
    energy_error, distance = rows["energy_error"], rows["final_error"]
    faults = [_STEP_CHANGES] * bool(energy_error["step changes"] < _MOSTLY * energy_error["none"])
    faults += [_PERIOD] * bool(distance["all four"] > max(2 * distance["all five"], _NOTICEABLE))
    ending = f"the field ends {cell_text(float(distance['none']), 2)} from the accurate one"
    reasons = f", because {' and '.join(faults)}" if faults else ""
    return f"It solves the intended problem{', but' if faults else ', and'} {ending}{reasons}."


def cause_of(corrections: pd.DataFrame, initial_type: str) -> Cause:
    """From one scenario's rows of corrections.csv."""
    rows, sentences = corrections.set_index("correction"), []
    for correction, words in (("boundary", _BOUNDARY), ("start", _FORMULAS.get(initial_type, _ANY_FORMULA))):
        if changes := _changes(rows, correction):
            sentences += [words, f"The initial {', and the '.join(changes)}."]
    return Cause(bool(sentences), " ".join(sentences) or _lesser_faults(rows))
