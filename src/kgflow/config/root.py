"""The model of a whole config file."""

from collections.abc import Mapping
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Discriminator, Field, Tag, model_validator

from kgflow.config.expectation import Expectation
from kgflow.config.plot import Plot
from kgflow.config.scenario import PaperRun, Scenario, StoredScenario
from kgflow.config.settings import AnalysisSettings, AnimationSettings, FigureSettings
from kgflow.config.sweep import Sweep
from kgflow.config.values import Count, Keyword, Name, Number, Section, Text, key
from kgflow.support import limits


def _kind(value: Any) -> str:
    stored = "file" in value if isinstance(value, Mapping) else isinstance(value, StoredScenario)
    return "<stored>" if stored else "<simulated>"


def _plain_folder(folder: str) -> str:
    if not folder or folder.startswith("-") or not folder.isprintable() or set(folder) & set("{}"):
        raise ValueError("the folder's name is empty, starts with `-` or has braces; choose a plain name.")
    return folder


AnyScenario = Annotated[
    Annotated[Scenario, Tag("<simulated>")] | Annotated[StoredScenario, Tag("<stored>")], Discriminator(_kind)
]


class Config(Section):
    """config.yaml."""

    scenarios: dict[Name, AnyScenario] = key(
        ..., "The `accurate` study: scenarios by name.", min_length=1, max_length=limits.SCENARIOS
    )
    expect: list[Expectation] = key([], "Values that the results must give.", max_length=limits.SCENARIOS)
    paper: dict[Text, Annotated[PaperRun, BeforeValidator(lambda value: {} if value is None else value)]] = key(
        {}, "The scenarios that also run by the paper's recipe. Omit it to skip that study."
    )
    sweeps: dict[Name, Sweep] = key({}, "Parameter sweeps by name.", max_length=limits.SCENARIOS)
    plots: dict[Name, Plot] = key({}, "Figures of one's own, by name.", max_length=limits.SCENARIOS)
    results_dir: Annotated[Text, AfterValidator(_plain_folder)] = key("results", "Where everything is written.")
    seed: Count = key(
        0, "Seeds noise, random initial conditions, and the samples that the paper's statistics draw.", ge=0
    )
    checkpoint_seconds: Number = key(2.0, "Least wall time between a simulation's checkpoints.", ge=0)
    keep_going: bool = key(True, "Whether the other jobs go on when one fails.")
    lock: Annotated[Literal["results", "all", "none"], Keyword] = key(
        "results", "What keeps a second run out. `all` adds Snakemake's lock, which covers your own rules' files too."
    )
    analysis: AnalysisSettings = Field(default_factory=AnalysisSettings, description="Statistics.")
    figures: FigureSettings = Field(default_factory=FigureSettings, description="Figures.")
    animation: AnimationSettings = Field(default_factory=AnimationSettings, description="GIFs.")

    @model_validator(mode="after")
    def _hand_down_the_seed(self) -> Self:
        for name, scenario in self.scenarios.items():
            if isinstance(scenario, Scenario) and scenario.is_random and scenario.seed is None:
                self.scenarios[name] = scenario.model_copy(update={"seed": self.seed})
        return self

    @property
    def studies(self) -> list[str]:
        return ["paper", "accurate"] if self.paper else ["accurate"]

    def studies_of(self, name: str) -> list[str]:
        return ["accurate", "paper"] if name in self.paper else ["accurate"]

    def label(self, name: str) -> str:
        return self.scenarios[name].label or name
