"""Where a workflow's config comes from, and how the same one reaches every job."""

import base64
import json
import os
from dataclasses import dataclass
from typing import Any

from kgflow.errors import ConfigError
from kgflow.pipeline.job import CONFIG_VARIABLE
from kgflow.pipeline.snakemake_adapter import Snakemake
from kgflow.support.fingerprint import digest

_HANDOVER = "kgflow_handover"  # a key of --config, which every executor passes on


@dataclass
class Source:
    """`files`, then `overrides`, make the config. A cluster job also knows the digest that it must have."""

    files: list[str]
    overrides: dict[str, Any]
    expected: str | None = None

    def check(self, found: str) -> None:
        if self.expected not in (None, found):
            raise ConfigError.in_file(
                ", ".join(self.files) or "the module's config",
                "this job sees another config or another kgflow than the run that submitted it; "
                "leave both as they are until the run ends, keep them at the same path on every node, and run again.",
            )


def _module_variable(snakemake: Snakemake) -> str:
    """A module must not add to the config of its host, so it declares a variable instead."""
    return f"KGFLOW_MODULE_{digest(snakemake.module_name)}"


def find_source(snakemake: Snakemake) -> Source:
    """Snakemake's own reading of a file is passed over: it takes `no` for false, and cannot name a line."""
    if snakemake.is_module:
        given = snakemake.module_config
        expected = None if snakemake.is_main_process else os.environ.get(_module_variable(snakemake))
        return Source([] if given else ["config.yaml"], given, expected=expected)
    overrides = snakemake.config_overrides
    if handover := overrides.pop(_HANDOVER, None):
        files, expected = json.loads(base64.b16decode(handover.removeprefix("x")))
        return Source(files, overrides, expected=expected)
    files = snakemake.config_files or [os.environ.get(CONFIG_VARIABLE, "config.yaml")]
    return Source([os.path.relpath(file) for file in files], overrides)


def hand_over(snakemake: Snakemake, source: Source, expected: str) -> None:
    """Tell the jobs that Snakemake submits. They may start with an empty environment."""
    if snakemake.is_module:
        os.environ[_module_variable(snakemake)] = expected
        snakemake.pass_variable_to_jobs(_module_variable(snakemake))
        return
    # As one word that no shell or YAML reader takes for anything else.
    word = "x" + base64.b16encode(json.dumps([source.files, expected]).encode()).decode()
    snakemake.pass_config_to_jobs(_HANDOVER, word)
