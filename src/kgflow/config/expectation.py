"""The model of a row of `expect`: a number or an outcome that the results must give."""

from typing import Annotated, Any, Literal, Self

from pydantic import WrapValidator, model_validator

from kgflow.config.values import Count, Keyword, Number, Section, Text, key, to_keyword, to_number
from kgflow.support.text import quoted, suggest

# The words that each outcome can be. Any other is a number.
WORDS = {
    "fate": ("capture", "reflect", "pass", "convert", "multiple", "undecided"),
    "outcome": ("capture", "escape", "undecided"),
}
_SUBJECTS = {"scenario": ("measure", "mode", "feature"), "sweep": ("feature", "measure", "outcome")}


def _word_or_number(value: Any, _: object) -> Any:
    is_word = any(to_keyword(value) in words for words in WORDS.values())
    if is_word or (isinstance(value, str) and value.isalpha() and len(value) > 3):  # no constant has so long a name
        return to_keyword(value)
    return to_number(value)


class Expectation(Section):
    """An expected result, which holds if |computed − value| ≤ tolerance. See [expectations](expectations.md)."""

    scenario: Text | None = key(None, "The scenario that it is about.")
    sweep: Text | None = key(None, "Or the sweep.")
    member: dict[str, Number] = key({}, "Values of the sweep's varied keys, which choose a run or a line of them.")
    measure: Text | None = key(None, "A measure of the scenario, or of the run.")
    mode: Count | None = key(None, "Or ω² of this mode of the scenario, counting from 0.", ge=0)
    outcome: Annotated[Literal["fate", "outcome", "bounces", "escape_velocity"], Keyword] | None = key(
        None, "Or this column of the run's outcome."
    )
    fit: Annotated[Literal["exponent", "growth_rate", "slope"], Keyword] | None = key(
        None, "With a sweep's `measure`: this parameter of its fit against the main key."
    )
    feature: Annotated[Literal["critical_speed", "window", "threshold", "action"], Keyword] | None = key(
        None, "Or this feature of the sweep; or the `action` of the scenario's static solution."
    )
    number: Count | None = key(None, "The window's number.", ge=0)
    edge: Annotated[Literal["low", "high"], Keyword] | None = key(None, "The window's edge.")
    bounces: Count | None = key(None, "The window's bounces. By default 2.", ge=0)
    value: Annotated[float | str, WrapValidator(_word_or_number)] = key(..., "A number, or a word such as `capture`.")
    tolerance: Number | None = key(None, "Absolute. A word or a count needs none.", ge=0)
    source: Text = key("", "Where the value comes from.")

    @model_validator(mode="after")
    def _names_one_thing(self) -> Self:
        if (self.scenario is None) == (self.sweep is None):
            raise ValueError("a row is about one `scenario` or one `sweep`; give exactly one of the two.")
        kind = "sweep" if self.scenario is None else "scenario"
        named = [name for name in ("measure", "mode", "outcome", "feature") if getattr(self, name) is not None]
        if len(named) != 1 or named[0] not in _SUBJECTS[kind]:
            raise ValueError(
                f"a row about a {kind} checks one thing; give exactly one of: {', '.join(_SUBJECTS[kind])}."
            )
        if self.feature and (self.feature == "action") != (kind == "scenario"):
            raise ValueError(f"a {kind} has no `{self.feature}`; a scenario has an `action`, and a sweep the others.")
        if self.fit and (kind, named) != ("sweep", ["measure"]):
            raise ValueError("a `fit` is of a sweep's `measure`; give those two, or remove it.")
        if self.member and kind == "scenario":
            raise ValueError("only a sweep has runs; remove `member`, or name a `sweep`.")
        if self.feature == "window" and (self.number is None or self.edge is None):
            raise ValueError("it does not say which edge of which window; add `number`, and `edge`: low or high.")
        if self.feature != "window" and (self.number, self.edge, self.bounces) != (None, None, None):
            raise ValueError("`number`, `edge` and `bounces` choose a window; add `feature: window`, or remove them.")
        return self

    @model_validator(mode="after")
    def _can_be_compared(self) -> Self:
        if words := WORDS.get(self.outcome or ""):
            if self.value not in words:
                raise ValueError(
                    f"the value {quoted(self.value)} is no {self.outcome}; {suggest(str(self.value), words)}"
                )
            if self.tolerance is not None:
                raise ValueError("a word has no `tolerance`; remove it.")
        elif isinstance(self.value, str):
            raise ValueError(f"the value {quoted(self.value)} is not a number; write one such as 0.5 or 1e-3.")
        elif self.tolerance is None and self.outcome != "bounces":
            raise ValueError("`tolerance` is missing; add the largest difference that you accept.")
        return self

    @property
    def window_bounces(self) -> int:
        return 2 if self.bounces is None else self.bounces

    @property
    def quantity(self) -> str:
        """What it checks, in words."""
        what = self.measure or self.outcome or self.feature or f"omega_squared of mode {self.mode}"
        if self.fit:
            what = f"{self.fit} of {what}"
        if self.feature == "window":
            what = f"{self.edge} edge of {self.window_bounces}-bounce window {self.number}"
        chosen = ", ".join(f"{name} = {value:.12g}" for name, value in self.member.items())
        return f"{what} at {chosen}" if chosen else what
