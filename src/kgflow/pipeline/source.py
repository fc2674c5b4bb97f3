"""Where a workflow's config comes from, and how the same one reaches every job."""

import base64
import json
import os
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from kgflow.errors import ConfigError
from kgflow.pipeline.job import CONFIG_VARIABLE
from kgflow.support.fingerprint import digest

_HANDOVER = "kgflow_handover"  # a key of --config, which every executor passes on


@dataclass
class Source:
    """`files`, then `overrides`, make the config. A cluster job also knows the digest that it must have."""

    files: list[str]
    overrides: dict[str, Any]
    is_module: bool = False
    expected: str | None = None

    def check(self, found: str) -> None:
        if self.expected not in (None, found):
            raise ConfigError.in_file(
                ", ".join(self.files) or "the module's config",
                "this job sees another config or another kgflow than the run that submitted it; "
                "leave both as they are until the run ends, keep them at the same path on every node, and run again.",
            )


def _module_variable(workflow: Any) -> str:
    """A module must not add to the config of its host, so it declares a variable instead."""
    return f"KGFLOW_MODULE_{digest(workflow.modifier.globals['__name__'])}"


def find_source(workflow: Any) -> Source:
    """Snakemake's own reading of a file is passed over: it takes `no` for false, and cannot name a line."""
    if not workflow.modifier.is_main_snakefile():
        given = json.loads(json.dumps(workflow.config, default=str))
        expected = None if workflow.is_main_process else os.environ.get(_module_variable(workflow))
        return Source([] if given else ["config.yaml"], given, is_module=True, expected=expected)
    overrides = dict(workflow.config_settings.config or {})
    if handover := overrides.pop(_HANDOVER, None):
        files, expected = json.loads(base64.b16decode(handover.removeprefix("x")))
        return Source(files, overrides, expected=expected)
    files = workflow.overwrite_configfiles or [os.environ.get(CONFIG_VARIABLE, "config.yaml")]
    return Source([os.path.relpath(file) for file in files], overrides)


def hand_over(workflow: Any, source: Source, expected: str) -> None:
    """Tell the jobs that Snakemake submits. They may start with an empty environment."""
    if source.is_module:
        os.environ[_module_variable(workflow)] = expected
        workflow.register_envvars(_module_variable(workflow))
        return
    # As one word that no shell or YAML reader takes for anything else.
    word = "x" + base64.b16encode(json.dumps([source.files, expected]).encode()).decode()
    settings = workflow.config_settings
    settings.config_args = [*(settings.config_args or []), f"{_HANDOVER}={word}"]


def place_of(workflow: Any, path: str) -> Path:
    """Where a path of the rules lies on disk: under the module's `prefix`, if it has one."""
    return Path(workflow.modifier.path_modifier.replace_prefix(f"{path}/"))
